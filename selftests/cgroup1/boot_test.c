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

TEST_HARNESS_MAIN
