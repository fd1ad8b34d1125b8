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

/* Returns the pages in a huge page. */
static long enable_huge_pages(void)
{
	cgroups_setup();
	MUST(!write_file(THP "enabled", "always"));
	MUST(!write_file(THP "shmem_enabled", "always"));
	MUST(!write_file(THP "defrag", "always"));
	/* Or khugepaged would fill the holes that a purge leaves, and lock the pages around them. */
	MUST(!write_file(THP "khugepaged/max_ptes_none", "0"));
	return huge_page_pages();
}

static void restore_settings(void)
{
	char most[24];

	sprintf(most, "%ld", access(THP, F_OK) ? 0 : huge_page_pages() - 1);
	write_file(THP "khugepaged/max_ptes_none", most);
	write_file(THP "use_zero_page", "1");
	write_file(THP "defrag", "madvise");
	write_file(THP "shmem_enabled", "never");
	cgroups_teardown();
}

FIXTURE(huge) { long pages; };

FIXTURE_SETUP(huge)
{
	NEED_HUGE_PAGES();
	self->pages = enable_huge_pages();
}

FIXTURE_TEARDOWN_PARENT(huge) { restore_settings(); }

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

	NEED_CGROUPS();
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

	NEED_CGROUPS();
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
	long long before = smaps_bytes("AnonHugePages:");

	r.map = map(r.fd, r.pages * PAGE, RW, MAP_PRIVATE);
	fill(r, 0, r.pages);
	ASSERT_EQ(!has_strict_mmap_hooks(), smaps_bytes("AnonHugePages:") > before);
	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_EQ(r.pages, purge_all(r));
	EXPECT_EQ(r.pages, intact(r, 0, r.pages));
}

/* A region that was purged whole. Touching one page of it brings its neighbours back too. */
FIXTURE(purged) { struct region r; long huge; };
FIXTURE_TEARDOWN_PARENT(purged) { restore_settings(); }
FIXTURE_VARIANT(purged) { bool by_ioctl; };
FIXTURE_VARIANT_ADD(purged, by_ioctl) { true };
FIXTURE_VARIANT_ADD(purged, by_reclaim) { false };

static void purge(struct region r, bool by_ioctl)
{
	if (by_ioctl)
		MUST(purge_all(r) > 0);
	else
		drop_caches();
}

FIXTURE_SETUP(purged)
{
	NEED_HUGE_PAGES();
	self->huge = enable_huge_pages();
	self->r = mapped_region(3 * self->huge);
	ASSERT_EQ(0, unpin(self->r, 0, 0));
	purge(self->r, true);
}

/* Pins and touches the page at @offset in each huge page. */
static void use_each(FIXTURE_DATA(purged) *self, long offset)
{
	for (long page = offset; page < self->r.pages; page += self->huge) {
		MUST(pin(self->r, page, 1) == ASHMEM_WAS_PURGED);
		fill(self->r, page, 1);
	}
	MUST(resident(self->r, 0, self->r.pages) >= self->huge);
}

static void unpin_each(FIXTURE_DATA(purged) *self, long offset)
{
	for (long page = offset; page < self->r.pages; page += self->huge)
		MUST(intact(self->r, page, 1) && !unpin(self->r, page, 1));
}

TEST_F_TIMEOUT(purged, neighbours_go_again_with_the_page_that_brought_them, SLOW)
{
	use_each(self, 7);
	unpin_each(self, 7);
	purge(self->r, variant->by_ioctl);
	EXPECT_EQ(0, resident(self->r, 0, self->r.pages));
}

/* The first purge splits the huge pages, so the second meets only small ones. */
TEST_F_TIMEOUT(purged, neighbours_go_again_with_the_last_of_two_pages, SLOW)
{
	use_each(self, 7);
	use_each(self, 100);
	unpin_each(self, 7);
	purge(self->r, variant->by_ioctl);
	unpin_each(self, 100);
	purge(self->r, variant->by_ioctl);
	EXPECT_EQ(0, resident(self->r, 0, self->r.pages));
}

/* The kernel takes it for granted that an area which can never be written has no anonymous page. */
FIXTURE(unwritable) { struct region r; };
FIXTURE_TEARDOWN_PARENT(unwritable) { restore_settings(); }
FIXTURE_VARIANT(unwritable) { int advice; };
FIXTURE_VARIANT_ADD(unwritable, as_mapped) { MADV_NORMAL };
FIXTURE_VARIANT_ADD(unwritable, advised) { MADV_HUGEPAGE };

FIXTURE_SETUP(unwritable)
{
	long size;

	NEED_HUGE_PAGES();
	size = enable_huge_pages() * PAGE;
	self->r = (struct region){ .fd = sized_region(3 * size), .pages = size / PAGE };
	ASSERT_EQ(0, call(self->r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	self->r.map = map(self->r.fd, 3 * size, PROT_READ, MAP_PRIVATE);
	ASSERT_EQ(0, madvise(self->r.map, 3 * size, variant->advice));
	self->r.map += -(uintptr_t)self->r.map % size;
}

TEST_F_TIMEOUT(unwritable, private_mapping_gets_no_anonymous_page_by_a_read, SLOW)
{
	long long before = smaps_bytes("AnonHugePages:");

	ASSERT_EQ(0, write_file(THP "use_zero_page", "0"));
	EXPECT_EQ(0, *word(self->r, 0, false));
	EXPECT_EQ(before, smaps_bytes("AnonHugePages:"));
}

TEST_F_TIMEOUT(unwritable, private_mapping_gets_no_anonymous_page_by_a_collapse, SLOW)
{
	long long before = smaps_bytes("AnonHugePages:");

	/* A huge read fault makes the area fit for a collapse, which also needs a small page to start from. */
	EXPECT_EQ(0, *word(self->r, self->r.pages, false));
	ASSERT_EQ(0, prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	EXPECT_EQ(0, *word(self->r, 0, false));
	ASSERT_EQ(0, prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0));
	/* It may be refused. */
	madvise(self->r.map, self->r.pages * PAGE, MADV_COLLAPSE);
	EXPECT_EQ(before, smaps_bytes("AnonHugePages:"));
	EXPECT_EQ(0, *word(self->r, 1, false));
}

TEST_HARNESS_MAIN
