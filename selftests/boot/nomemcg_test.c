// SPDX-License-Identifier: GPL-2.0
/* A machine that was booted with cgroup_disable=memory, as Raspberry Pi OS is. */
#include "kselftest_harness.h"
#include "cgroup.h"

FIXTURE(boot) {};
FIXTURE_SETUP(boot) { NEED(!have_cgroups(), "cgroup_disable=memory"); }
FIXTURE_TEARDOWN(boot) {}

#include "any_boot.h"

TEST_F(boot, only_the_whole_machine_can_be_purged)
{
	struct region r = unpinned_region(4);

	EXPECT_EQ(-EOPNOTSUPP, purge_cgroup(r, open(CGROUP_ROOT, O_RDONLY), 0));
	EXPECT_EQ(4 * PAGE, purge_cgroup(r, -1, 0));
}

TEST_HARNESS_MAIN
