// SPDX-License-Identifier: GPL-2.0
/* Regions on a machine with swap, which is a RAM disk. */
#include <sys/swap.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

static long long written_to_swap(void)
{
	return field(read_file("/proc/vmstat"), "pswpout ");
}

static long long swap_free(void)
{
	return field(read_file("/proc/meminfo"), "SwapFree:") * 1024 / PAGE;
}

FIXTURE(swap) {};

FIXTURE_SETUP(swap)
{
	cgroups_setup();
	ASSERT_EQ(0, system("{ [ -e /dev/ram0 ] || insmod /modules/brd.ko rd_nr=1 rd_size=65536; } &&"
			    "mkswap /dev/ram0 >/dev/null"));
	ASSERT_EQ(0, swapon("/dev/ram0", 0));
}

FIXTURE_TEARDOWN_PARENT(swap)
{
	swapoff("/dev/ram0");
	write_file(THP "shmem_enabled", "never");
	cgroups_teardown();
}

TEST_F(swap, takes_pinned_pages_and_gives_them_back)
{
	long long before = written_to_swap();
	struct region r = filled_region(256);

	ASSERT_EQ(0, madvise(r.map, r.pages * PAGE, MADV_PAGEOUT));
	EXPECT_LE(128, written_to_swap() - before);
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
	ASSERT_EQ(0, write_file("/proc/sys/vm/drop_caches", "2"));
	EXPECT_LE(512, swap_free() - before);
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, 0, 0));
	EXPECT_EQ(0, intact(r, 0, r.pages));
}

/* A region whose first huge page is in swap, whole. The rest is small pages in memory. */
static struct region swap_out_a_huge_page(long huge)
{
	long long before = field(read_file("/proc/vmstat"), "thp_swpout ");
	struct region r;

	MUST(!write_file(THP "shmem_enabled", "advise") && !write_file(THP "defrag", "madvise"));
	r = mapped_region(4 * huge);
	MUST(!madvise(r.map, huge * PAGE, MADV_HUGEPAGE));
	fill(r, 0, r.pages);
	MUST(!madvise(r.map, huge * PAGE, MADV_PAGEOUT));
	MUST(field(read_file("/proc/vmstat"), "thp_swpout ") == before + 1);
	return r;
}

TEST_F_TIMEOUT(swap, is_not_read_to_purge_a_whole_huge_page, 120)
{
	const long huge = atol(read_file(THP "hpage_pmd_size")) / PAGE;
	struct region r = swap_out_a_huge_page(huge);
	long long before = field(read_file("/proc/vmstat"), "pswpin ");

	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_EQ(0, write_file("/proc/sys/vm/drop_caches", "2"));
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, huge - 1, 1));
	EXPECT_EQ(before, field(read_file("/proc/vmstat"), "pswpin "));
}

/* The task enters reclaim while it holds the lock of the page that it is reading back. */
TEST_F_TIMEOUT(swap, gives_back_a_huge_page_that_is_partly_unpinned, 120)
{
	const long huge = atol(read_file(THP "hpage_pmd_size")) / PAGE;
	struct region r;
	char limit[32];

	cgroup_enter("app");
	r = swap_out_a_huge_page(huge);
	ASSERT_EQ(0, unpin(r, 1, 0));

	sprintf(limit, "%lld", cgroup_field("app", "memory.current", "") + MIB / 2);
	ASSERT_EQ(0, cgroup_write("app", "memory.swap.max", "0"));
	ASSERT_EQ(0, cgroup_write("app", "memory.max", limit));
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

/* Returns how many of the cache's pages were written to swap, in a thousand. */
static long swapped_share(long pages)
{
	long long before = written_to_swap();
	struct region r = mapped_region(pages / 16 * 16);
	long long written;

	fill_cache(r, 16);
	written = written_to_swap() - before;
	fprintf(stderr, "# %lld of %ld unpinned pages were written to swap\n", written, r.pages);
	return written * 1000 / r.pages;
}

TEST_F_TIMEOUT(swap, gets_little_of_a_cache_in_a_cgroup, SLOW)
{
	cgroup_enter_limited("app", "64M");
	EXPECT_GE(50, swapped_share(MIB_PAGES(256)));
}

TEST_F_TIMEOUT(swap, gets_little_of_a_cache_of_twice_the_memory, SLOW)
{
	EXPECT_GE(50, swapped_share(2 * memory_pages()));
}

TEST_HARNESS_MAIN
