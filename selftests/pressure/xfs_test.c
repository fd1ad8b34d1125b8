// SPDX-License-Identifier: GPL-2.0
/* Reclaim for allocations that may not enter a file system, as those of XFS's page cache. */
#include <sys/mount.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "disk.h"
#include "region.h"

#define FOLDER "/tmp/xfs"

FIXTURE(xfs) {};

FIXTURE_SETUP(xfs)
{
	NEED_CGROUPS();
	NEED_DISKS();
	LOAD_STOCK("xfs", "");
	NEED(contains(read_file("/proc/filesystems"), "\txfs\n"), "XFS");
	ASSERT_EQ(0, system("mkdir -p " FOLDER " && /work/mkfs.xfs -qf " SPARE_DISK));
	ASSERT_EQ(0, mount(SPARE_DISK, FOLDER, "xfs", 0, NULL));
	cgroups_setup();
}

FIXTURE_TEARDOWN_PARENT(xfs)
{
	umount2(FOLDER, MNT_DETACH);
	cgroups_teardown();
}

TEST_F_TIMEOUT(xfs, writer_lives_in_a_cgroup_that_is_full_of_unpinned_pages, 120)
{
	int file = open(FOLDER "/file", O_RDWR | O_CREAT, 0600);
	struct region data = private_memory(MIB_PAGES(1)), cache;
	pid_t writer;
	long before;

	fill(data, 0, data.pages);
	run_on_cpu(0);
	cgroup_enter("app");
	cache = unpinned_region(MIB_PAGES(16));
	cgroup_leave();
	/* Lowering the limit takes back what was charged in advance. */
	cgroup_limit_growth("app", -PAGE);
	/* With more room, the writer could get by on its own page cache. */
	cgroup_limit_growth("app", 8 * PAGE);
	before = resident(cache, 0, cache.pages);

	if (!(writer = spawn())) {
		cgroup_enter("app");
		MUST(write(file, data.map, data.pages * PAGE) == data.pages * PAGE);
		_exit(0);
	}
	EXPECT_EQ(0, finish(writer));
	EXPECT_GT(before, resident(cache, 0, cache.pages));
	EXPECT_LT(0, audit_cache(cache, 16));
}

TEST_HARNESS_MAIN
