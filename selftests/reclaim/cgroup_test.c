// SPDX-License-Identifier: GPL-2.0
/* Reclaim within memory cgroups, without swap. */
#include <limits.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

FIXTURE(limit) {};
FIXTURE_SETUP(limit) { NEED_CGROUPS(); cgroups_setup(); }
FIXTURE_TEARDOWN_PARENT(limit) { cgroups_teardown(); }
FIXTURE_VARIANT(limit) { const char *file; int regions; long entry; };
FIXTURE_VARIANT_ADD(limit, max_small_ranges) { "memory.max", 1, 32 << 10 };
FIXTURE_VARIANT_ADD(limit, max_large_ranges) { "memory.max", 1, 32 * MIB };
FIXTURE_VARIANT_ADD(limit, max_many_regions) { "memory.max", 512, MIB / 2 };
FIXTURE_VARIANT_ADD(limit, high) { "memory.high", 1, MIB };

TEST_F_TIMEOUT(limit, holds_a_cache_of_four_times_its_size, SLOW)
{
	long entry = variant->entry / PAGE, lost = 0;
	struct region cache[512], other, pinned;

	cgroup_enter("other");
	other = unpinned_region(MIB_PAGES(4));
	/* Should memory.high not be met, this ends the test sooner than the throttling would. */
	cgroup_enter_limited("app", "65M");
	ASSERT_EQ(0, cgroup_write("app", variant->file, "64M"));
	pinned = filled_region(MIB_PAGES(8));

	for (int i = 0; i < variant->regions; i++) {
		cache[i] = mapped_region(MIB_PAGES(256) / variant->regions);
		fill_cache(cache[i], entry);
	}

	/* The cache has lost its oldest pages, and no more than it had to. */
	EXPECT_LT(48 * MIB, cgroup_field("app", "memory.stat", "shmem "));
	EXPECT_GE(64 * MIB, cgroup_field("app", "memory.stat", "shmem "));
	EXPECT_EQ(0, resident(cache[0], 0, entry));
	EXPECT_EQ(entry, resident(cache[variant->regions - 1], cache[0].pages - entry, entry));
	for (int i = 0; i < variant->regions; i++)
		lost += audit_cache(cache[i], entry) * entry;
	EXPECT_LE(MIB_PAGES(200), lost);
	EXPECT_EQ(pinned.pages, intact(pinned, 0, pinned.pages));
	EXPECT_EQ(0, audit_cache(other, other.pages));
}

CGROUP_FIXTURE(cgroup)

TEST_F_TIMEOUT(cgroup, lowering_the_limit_purges_what_it_must, SLOW)
{
	struct region r;

	cgroup_enter("app");
	r = unpinned_region(MIB_PAGES(48));
	ASSERT_EQ(0, cgroup_write("app", "memory.high", "32M"));
	EXPECT_GE(MIB_PAGES(32), resident(r, 0, r.pages));
	ASSERT_EQ(0, cgroup_write("app", "memory.max", "16M"));
	EXPECT_GE(MIB_PAGES(16), resident(r, 0, r.pages));
	EXPECT_LE(MIB_PAGES(12), resident(r, 0, r.pages));
}

TEST_F_TIMEOUT(cgroup, small_request_purges_a_little_of_a_large_range, SLOW)
{
	struct region r;
	long gone;

	cgroup_enter("app");
	r = unpinned_region(MIB_PAGES(32));
	cgroup_reclaim("app", "1M");
	gone = r.pages - resident(r, 0, r.pages);
	TH_LOG("asked for 1024 KiB, purged %ld", gone * PAGE / 1024);
	ASSERT_LE(MIB_PAGES(1), gone);
	ASSERT_GE(MIB_PAGES(4), gone);
	EXPECT_EQ(gone * PAGE, fdinfo(r.fd, "purged:\t"));
	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(r, gone, 0));
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, gone - 1, 1));
	EXPECT_EQ(r.pages - gone, intact(r, gone, r.pages - gone));
}

TEST_F_TIMEOUT(cgroup, oldest_goes_first_across_regions, SLOW)
{
	enum { REGIONS = 3, ENTRIES = 32 };
	const long entry = MIB_PAGES(1) / 4;
	struct { struct region r; long first; } order[REGIONS * ENTRIES];
	struct region r[REGIONS];
	long left = 0, last = 0;

	cgroup_enter("app");
	run_on_cpu(0);
	for (int i = 0; i < REGIONS; i++)
		r[i] = filled_region(ENTRIES * entry);
	/* The ranges touch. The order of the second round is the one that counts. */
	for (int i = 0; i < REGIONS; i++)
		ASSERT_EQ(0, unpin(r[i], 0, 0));
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		int n = (i * 37 + 11) % ARRAY_SIZE(order);

		order[i].r = r[n / ENTRIES];
		order[i].first = n % ENTRIES * entry;
		ASSERT_EQ(0, pin(order[i].r, order[i].first, entry));
		ASSERT_EQ(0, unpin(order[i].r, order[i].first, entry));
	}
	/* This does not make pages younger that are unpinned already. */
	ASSERT_EQ(0, unpin(order[0].r, 0, 0));

	ASSERT_EQ(0, cgroup_write("app", "memory.max", "12M"));
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		long here = resident(order[i].r, order[i].first, entry);

		if (last) {
			EXPECT_EQ(entry, here) TH_LOG("entry %zu", i);
		}
		left += last = here;
	}
	EXPECT_LE(MIB_PAGES(8), left);
}

TEST_F_TIMEOUT(cgroup, drop_caches_purges_everywhere, SLOW)
{
	struct region in_root = unpinned_region(1), in_app;

	cgroup_enter("app");
	in_app = unpinned_region(MIB_PAGES(8) + 1);
	drop_caches();
	EXPECT_EQ(0, resident(in_root, 0, in_root.pages));
	EXPECT_EQ(0, resident(in_app, 0, in_app.pages));
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(in_root, 0, 0));
}

/*
 * memory.current includes up to 64 pages that each CPU has charged in advance. So the tests of
 * records keep to one CPU, and make 320 pages of records or more, whatever the page size.
 */
#define RECORDS (5 * PAGE)

TEST_F_TIMEOUT(cgroup, records_are_charged_to_the_caller, SLOW)
{
	struct region r = mapped_region(2 * RECORDS);
	long long before;

	run_on_cpu(0);
	cgroup_enter("app");
	before = cgroup_field("app", "memory.current", "");
	for (long i = 0; i < RECORDS; i++)
		ASSERT_EQ(0, unpin(r, 2 * i, 1));
	EXPECT_LE(RECORDS * 64, cgroup_field("app", "memory.current", "") - before);
}

TEST_F_TIMEOUT(cgroup, records_of_purged_neighbours_are_freed, SLOW)
{
	struct region r = mapped_region(RECORDS);
	long long full;

	run_on_cpu(0);
	cgroup_enter("app");
	for (long page = 0; page < r.pages; page++)
		ASSERT_EQ(0, unpin(r, page, 1));
	full = cgroup_field("app", "memory.current", "");
	ASSERT_LE(r.pages, purge_all(r));
	EXPECT_LE(r.pages * 48, full - cgroup_field("app", "memory.current", ""));
}

TEST_F_TIMEOUT(cgroup, region_that_had_very_many_ranges_lives_under_a_limit, SLOW)
{
	struct region r = mapped_region(MANY_RANGES);

	fragment(r);
	cgroup_enter_limited("app", "8M");
	r.pages = MIB_PAGES(24);
	fill_cache(r, 16);
	EXPECT_LE(MIB_PAGES(16), audit_cache(r, 16) * 16);
}

TEST_F_TIMEOUT(cgroup, ranges_of_removed_cgroups_pass_to_the_parent, SLOW)
{
	/* More than reclaim looks at in one go, and the newest have nothing to give. */
	struct region r[100];

	for (size_t i = 0; i < ARRAY_SIZE(r); i++) {
		cgroup_enter("child");
		r[i] = unpinned_region(16);
		if (i >= 30)
			ASSERT_EQ(0, pin(r[i], 0, 0));
		cgroup_leave();
		cgroup_remove("child");
	}
	/* The kernel hands a cgroup's things over some time after rmdir. */
	FOR_SECONDS(20) {
		long left = 0;

		cgroup_reclaim(".", "4M");
		for (int i = 0; i < 30; i++)
			left += resident(r[i], 0, 16);
		if (!left)
			break;
	}
	for (size_t i = 0; i < ARRAY_SIZE(r); i++)
		EXPECT_EQ(i < 30, audit_cache(r[i], 16));
}

static void reclaim_until_gone(const char *group, struct region r)
{
	FOR_SECONDS(20) {
		cgroup_reclaim(group, "4M");
		if (!resident(r, 0, r.pages))
			break;
	}
}

/* Of the tree, only a and a/kept remain. */
TEST_F_TIMEOUT(cgroup, ranges_of_removed_trees_pass_to_the_nearest_heir, SLOW)
{
	const char *const names[] = { "a/x/1", "a/x/2/deep", "a/kept/gone", "a/y", "a/z/1" };
	const char *const folders[] = { "a", "a/x", "a/x/2", "a/kept", "a/z" };
	struct region r[ARRAY_SIZE(names)];

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
		cgroup_make_parent(folders[i]);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		cgroup_enter(names[i]);
		r[i] = unpinned_region(16);
		cgroup_leave();
		cgroup_remove(names[i]);
	}
	cgroup_remove("a/x/2");
	cgroup_remove("a/x");
	cgroup_remove("a/z");

	reclaim_until_gone("a/kept", r[2]);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		EXPECT_EQ(i == 2 ? 0 : 16, resident(r[i], 0, 16));
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		reclaim_until_gone("a", r[i]);
		EXPECT_EQ(1, audit_cache(r[i], 16));
	}
}

TEST_F_TIMEOUT(cgroup, limit_purges_however_deep_it_is_set, SLOW)
{
	char name[160] = "d", limit[32];
	struct region r = mapped_region(MIB_PAGES(32));

	while (strlen(name) < sizeof(name) - 3) {
		cgroup_make_parent(name);
		strcat(name, "/d");
	}
	cgroup_enter_limited(name, "16M");
	fill_cache(r, 16);
	/* And one that is so far above the pages takes all that it must, at once. */
	sprintf(limit, "%lld", cgroup_field("d", "memory.stat", "kernel ") + 4 * MIB);
	ASSERT_EQ(0, cgroup_write("d", "memory.max", limit));
	EXPECT_GE(MIB_PAGES(8), resident(r, 0, r.pages));
	EXPECT_LT(0, audit_cache(r, 16));
}

TEST_F_TIMEOUT(cgroup, region_is_reclaimed_again_after_running_empty, SLOW)
{
	struct region r = mapped_region(4);

	cgroup_enter("app");
	for (int round = 0; round < 3; round++) {
		fill_cache(r, 4);
		cgroup_reclaim("app", "1M");
		EXPECT_EQ(1, audit_cache(r, 4));
		cgroup_reclaim("app", "1M");
	}
}

TEST_F_TIMEOUT(cgroup, vast_empty_range_does_not_stall_reclaim, SLOW)
{
	struct region cache;

	cgroup_enter_limited("app", "8M");
	ASSERT_EQ(0, unpin(vast_region(LONG_MAX), 0, 0));
	cache = mapped_region(MIB_PAGES(16));
	fill_cache(cache, 16);
	EXPECT_LE(MIB_PAGES(4), resident(cache, 0, cache.pages));
}

TEST_HARNESS_MAIN
