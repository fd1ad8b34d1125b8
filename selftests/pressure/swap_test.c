// SPDX-License-Identifier: GPL-2.0
/* Regions on a machine with swap, which is a RAM disk. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "disk.h"
#include "hog.h"
#include "region.h"
#include "workload.h"

#define MGLRU "/sys/kernel/mm/lru_gen/enabled"

static long long swap_free(void)
{
	return field(read_file("/proc/meminfo"), "SwapFree:") * 1024 / PAGE;
}

FIXTURE(swap) {};

FIXTURE_SETUP(swap)
{
	NEED_SWAP();
	cgroups_setup();
	swap_on();
}

FIXTURE_TEARDOWN_PARENT(swap)
{
	swap_off();
	write_file(THP "shmem_enabled", "never");
	cgroups_teardown();
}

TEST_F(swap, takes_pinned_pages_and_gives_them_back)
{
	long long before = vm_events("pswpout ");
	struct region r = filled_region(256);

	ASSERT_EQ(0, madvise(r.map, r.pages * PAGE, MADV_PAGEOUT));
	EXPECT_LE(128, vm_events("pswpout ") - before);
	ASSERT_EQ(0, unpin(r, 0, 0));
	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(r, 0, 0));
	EXPECT_EQ(r.pages, intact(r, 0, r.pages));
}

TEST_F(swap, is_freed_by_a_purge)
{
	struct region r = filled_region(1024);
	long long before;

	ASSERT_EQ(0, madvise(r.map, r.pages * PAGE, MADV_PAGEOUT));
	before = swap_free();
	ASSERT_EQ(0, unpin(r, 0, 0));
	drop_caches();
	EXPECT_LE(512, swap_free() - before);
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, 0, 0));
	EXPECT_EQ(0, intact(r, 0, r.pages));
}

/* Makes a region whose first huge page is in swap, whole. The rest is small pages in memory. */
static void swap_out_a_huge_page(struct __test_metadata *_metadata, struct region *r)
{
	long long made, whole, written = vm_events("pswpout ");
	long huge;

	NEED_HUGE_PAGES();
	huge = huge_page_pages();
	made = vm_events("thp_file_alloc ");
	whole = vm_events("thp_swpout ");
	MUST(!write_file(THP "shmem_enabled", "advise") && !write_file(THP "defrag", "madvise"));
	*r = mapped_region(4 * huge);
	MUST(!madvise(r->map, huge * PAGE, MADV_HUGEPAGE));
	fill(*r, 0, r->pages);
	MUST(vm_events("thp_file_alloc ") == made + 1);
	MUST(!madvise(r->map, huge * PAGE, MADV_PAGEOUT));
	MUST(vm_events("pswpout ") > written);
	NEED(vm_events("thp_swpout ") > whole, "huge shmem pages in swap");
}

TEST_F_TIMEOUT(swap, is_not_read_to_purge_a_whole_huge_page, 120)
{
	struct region r = {};
	long long before;

	swap_out_a_huge_page(_metadata, &r);
	if (_metadata->exit_code == KSFT_SKIP)
		return;
	before = vm_events("pswpin ");
	ASSERT_EQ(0, unpin(r, 0, 0));
	drop_caches();
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, huge_page_pages() - 1, 1));
	EXPECT_EQ(before, vm_events("pswpin "));
}

/* The task enters reclaim while it holds the lock of the page that it is reading back. */
TEST_F_TIMEOUT(swap, gives_back_a_huge_page_that_is_partly_unpinned, 120)
{
	struct region r = {};
	long huge;

	NEED_CGROUPS();
	cgroup_enter("app");
	swap_out_a_huge_page(_metadata, &r);
	if (_metadata->exit_code == KSFT_SKIP)
		return;
	huge = huge_page_pages();
	ASSERT_EQ(0, unpin(r, 1, 0));

	ASSERT_EQ(0, cgroup_write("app", "memory.swap.max", "0"));
	cgroup_limit_growth("app", MIB / 2);
	EXPECT_EQ(1, intact(r, 0, 1));
	/* This waits for the purge that the read has held up. */
	ASSERT_LE(0, pin(r, 1, 1));

	/* The rest of the range must go. The huge page stays if the kernel fails to split it. */
	ASSERT_EQ(0, cgroup_write("app", "memory.high", "1M"));
	cgroup_leave();
	EXPECT_GE(MIB_PAGES(1), resident(r, huge, r.pages - huge));
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, huge - 1, 1));
	EXPECT_EQ(0, intact(r, 2, huge - 2));
	EXPECT_EQ(1, intact(r, 0, 1));
}

TEST_F_TIMEOUT(swap, gets_little_of_a_cache_in_a_cgroup, SLOW)
{
	NEED_CGROUPS();
	cgroup_enter_limited("app", "64M");
	EXPECT_GE(50, swapped_share(mapped_region(MIB_PAGES(256))));
}

TEST_F_TIMEOUT(swap, gets_little_of_a_cache_of_twice_the_memory, SLOW)
{
	EXPECT_GE(50, swapped_share(mapped_region(2 * memory_pages())));
}

/* Reclaim has the page cache to take, so the cache is to lose no more than its share. */
TEST_F_TIMEOUT(swap, does_not_cost_a_cache_more_when_a_file_is_read, SLOW)
{
	struct region cache = unpinned_region(memory_pages() / 8), buffer = private_memory(16);
	long long lost, written = -vm_events("pswpout ");
	int file = open(SPARE_DISK, O_RDONLY);

	for (long long left = free_bytes() * 6 / 5; left > 0; left -= buffer.pages * PAGE)
		ASSERT_EQ(buffer.pages * PAGE, read(file, buffer.map, buffer.pages * PAGE));
	lost = fdinfo(cache.fd, "purged:\t") / PAGE;
	written += vm_events("pswpout ");
	TH_LOG("%lld of %ld pages were purged, and %lld written to swap", lost, cache.pages, written);
	EXPECT_GE(cache.pages / 2, lost);
}

/*
 * Lowers @file to 32 MiB for 16 MiB that are needed and 32 MiB of cache. Was no more taken than had to be?
 * All that must fit easily beside a full RAM disk, or kswapd would purge too.
 */
static bool lowering_is_sparing(const char *file, bool by_madvise)
{
	bool mglru = !access(MGLRU, F_OK) && strtol(read_file(MGLRU), NULL, 0) & 1;
	struct region needed, cache;
	long long in_use, purged;

	cgroup_enter("app");
	needed = new_cache(MIB_PAGES(16), by_madvise);
	fill(needed, 0, needed.pages);
	cache = used_cache(MIB_PAGES(32), by_madvise);
	cgroup_leave();
	MUST(!cgroup_write("app", file, "32M"));
	in_use = cgroup_field("app", "memory.current", "");
	purged = by_madvise ? 0 : fdinfo(cache.fd, "purged:\t");
	ksft_print_msg("%s: %lld KiB stay in use, %lld are in swap, and the driver purged %lld\n",
		       by_madvise ? "MADV_FREE" : "ashmem", in_use / 1024,
		       cgroup_field("app", "memory.swap.current", "") / 1024, purged / 1024);
	MUST(!cgroup_write("app", file, "max") && intact(needed, 0, needed.pages) == needed.pages);
	destroy_cache(cache);
	destroy_cache(needed);
	/* Without MGLRU, the kernel by itself takes up to twice the difference, of MADV_FREE too. */
	return in_use >= 28 * MIB || (!mglru && purged <= 4 * MIB);
}

/* It is one cgroup throughout, whose limit is lowered again and again. */
TEST_F_TIMEOUT(swap, and_a_purge_do_not_both_make_up_for_a_lowered_limit, SLOW)
{
	NEED_CGROUPS();
	/* This is only for comparison. */
	lowering_is_sparing("memory.max", true);
	EXPECT_TRUE(lowering_is_sparing("memory.max", false));
	EXPECT_TRUE(lowering_is_sparing("memory.high", false));
}

TEST_F(swap, gets_nothing_from_the_purge_of_a_cgroup)
{
	long long written = vm_events("pswpout ");
	struct region r;

	NEED_CGROUPS();
	cgroup_enter("app");
	r = filled_region(1024);
	ASSERT_EQ(0, unpin(r, 256, 0));
	EXPECT_EQ(768 * PAGE, purge_cgroup(r, cgroup_open("app"), 0));
	EXPECT_EQ(written, vm_events("pswpout "));
}

TEST_HARNESS_MAIN
