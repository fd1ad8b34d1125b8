// SPDX-License-Identifier: GPL-2.0
/* Regions with huge pages. */
#include <sys/uio.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

static long long smaps_bytes(const char *key)
{
	return field(read_file("/proc/self/smaps_rollup"), key) * 1024;
}

/* The pages in a huge page. */
FIXTURE(huge) { long pages; };

FIXTURE_SETUP(huge)
{
	self->pages = atol(read_file(THP "hpage_pmd_size")) / PAGE;
	cgroups_setup();
	ASSERT_EQ(0, write_file(THP "enabled", "always"));
	ASSERT_EQ(0, write_file(THP "shmem_enabled", "always"));
	ASSERT_EQ(0, write_file(THP "defrag", "always"));
}

FIXTURE_TEARDOWN_PARENT(huge)
{
	write_file(THP "defrag", "madvise");
	write_file(THP "shmem_enabled", "never");
	cgroups_teardown();
}

TEST_F_TIMEOUT(huge, large_regions_are_mapped_with_them, SLOW)
{
	/* With an odd size, the second mapping cannot be aligned by luck as well. */
	for (int i = 1; i <= 2; i++) {
		struct region r = filled_region(self->pages + 1);

		EXPECT_EQ(0u, (uintptr_t)r.map % (self->pages * PAGE));
		EXPECT_LE(i * self->pages * PAGE, smaps_bytes("ShmemPmdMapped:"));
	}
}

TEST_F_TIMEOUT(huge, purge_within_one_is_exact, SLOW)
{
	struct region r = filled_region(2 * self->pages);
	long border = self->pages;

	ASSERT_EQ(0, unpin(r, 3, 2));
	ASSERT_EQ(0, unpin(r, border - 1, 2));
	ASSERT_EQ(4, purge_all(r));
	EXPECT_EQ(r.pages - 4, intact(r, 0, r.pages));
	EXPECT_EQ(0, intact(r, 3, 2) + intact(r, border - 1, 2));
	for (long page = 0; page < r.pages; page++)
		ASSERT_EQ(!intact(r, page, 1), pin(r, page, 1));
}

TEST_F_TIMEOUT(huge, cache_lives_under_a_limit, SLOW)
{
	/* Entries straddle the borders between huge pages. */
	const long entry = 48;
	struct region r;

	cgroup_enter_limited("app", "80M");
	r = mapped_region(MIB_PAGES(192));
	fill_cache(r, entry);
	cgroup_leave();
	for (long first = 0; first < r.pages; first += entry) {
		long answer = pin(r, first, entry);

		ASSERT_EQ(intact(r, first, entry) < entry, answer);
	}
	EXPECT_LE(112 * MIB, fdinfo(r.fd, "size:\t") - cgroup_field("app", "memory.current", ""));
}

/* If they did, the OOM killer would wait for ever for memory that never comes. */
TEST_F_TIMEOUT(huge, ones_that_cannot_be_split_do_not_count_as_freed, SLOW)
{
	struct region r = filled_region(MIB_PAGES(32));
	int pipe_ends[2];

	ASSERT_EQ(0, pipe(pipe_ends));
	for (long first = 0; first < r.pages; first += self->pages) {
		ASSERT_EQ(1, vmsplice(pipe_ends[1], &(struct iovec){ r.map + first * PAGE, 1 }, 1, 0));
		ASSERT_EQ(0, unpin(r, first + 1, self->pages - 1));
	}
	EXPECT_EQ(-EAGAIN, write_file(CGROUP_ROOT "/memory.reclaim", "16M"));
	EXPECT_LT(0, fdinfo(r.fd, "purged:\t"));
	EXPECT_EQ(r.pages, resident(r, 0, r.pages));
}

TEST_F_TIMEOUT(huge, private_ones_are_not_purged, SLOW)
{
	struct region r = { .fd = sized_region(4 * self->pages * PAGE), .pages = 4 * self->pages };

	r.map = map(r.fd, r.pages * PAGE, RW, MAP_PRIVATE);
	fill(r, 0, r.pages);
	ASSERT_LT(0, smaps_bytes("AnonHugePages:"));
	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_EQ(r.pages, purge_all(r));
	EXPECT_EQ(r.pages, intact(r, 0, r.pages));
}

TEST_HARNESS_MAIN
