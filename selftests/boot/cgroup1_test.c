// SPDX-License-Identifier: GPL-2.0
/* A cgroup on a machine whose memory controller belongs to cgroup v1. */
#include <sys/mount.h>

#include "kselftest_harness.h"
#include "cgroup.h"

#define HIERARCHY "/tmp/memory"
#define GROUP HIERARCHY "/app"

FIXTURE(boot) {};
FIXTURE_TEARDOWN_PARENT(boot) { remove_folder(GROUP, NULL, FTW_DP, NULL); }

/* The hierarchy stays mounted: the kernel is slow to hand a controller back. */
FIXTURE_SETUP(boot)
{
	if (access(HIERARCHY "/tasks", F_OK)) {
		long error;

		NEED_CGROUPS();
		mkdir(HIERARCHY, 0755);
		error = result(mount("cgroup", HIERARCHY, "cgroup", 0, "memory"));
		NEED(error != -EINVAL, "memory controller for cgroup v1");
		ASSERT_EQ(0, error);
	}
	ASSERT_EQ(0, mkdir(GROUP, 0755));
	ASSERT_EQ(0, write_file(GROUP "/cgroup.procs", "0"));
}

#include "any_boot.h"

TEST_F_TIMEOUT(boot, limit_holds_a_cache_of_twice_its_size, SLOW)
{
	struct region cache = mapped_region(MIB_PAGES(32));

	ASSERT_EQ(0, write_file(GROUP "/memory.limit_in_bytes", "16M"));
	fill_cache(cache, 16);
	EXPECT_LE(MIB_PAGES(8), resident(cache, 0, cache.pages));
	EXPECT_LE(MIB_PAGES(16), audit_cache(cache, 16) * 16);
}

/* The kernel charges this counter first, so it is the one that is met. */
TEST_F_TIMEOUT(boot, limit_with_swap_holds_a_cache_of_twice_its_size, SLOW)
{
	struct region cache = mapped_region(MIB_PAGES(32));

	ASSERT_EQ(0, write_file(GROUP "/memory.limit_in_bytes", "16M"));
	ASSERT_EQ(0, write_file(GROUP "/memory.memsw.limit_in_bytes", "16M"));
	fill_cache(cache, 16);
	EXPECT_LE(MIB_PAGES(8), resident(cache, 0, cache.pages));
	EXPECT_LE(MIB_PAGES(16), audit_cache(cache, 16) * 16);
}

TEST_F_TIMEOUT(boot, lowering_the_limit_purges_what_it_must, SLOW)
{
	struct region r = unpinned_region(MIB_PAGES(48));

	/* From 6.4 on, the kernel says EBUSY however much a shrinker has freed. */
	NEED(!system("uname -r | grep -q '^6\\.[1-3]\\.'"), "count of what shrinkers free for a cgroup");
	EXPECT_EQ(0, write_file(GROUP "/memory.limit_in_bytes", "16M"));
	EXPECT_GE(MIB_PAGES(16), resident(r, 0, r.pages));
	EXPECT_LE(MIB_PAGES(12), resident(r, 0, r.pages));
}

TEST_F(boot, only_the_whole_machine_can_be_purged)
{
	struct region r = unpinned_region(4);

	EXPECT_EQ(-EOPNOTSUPP, purge_cgroup(r, open(GROUP, O_RDONLY), 0));
	EXPECT_EQ(-EOPNOTSUPP, purge_cgroup(r, open(CGROUP_ROOT, O_RDONLY), 0));
	EXPECT_EQ(4 * PAGE, purge_cgroup(r, -1, 0));
}

TEST_HARNESS_MAIN
