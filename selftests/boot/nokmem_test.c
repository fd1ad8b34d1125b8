// SPDX-License-Identifier: GPL-2.0
/* A cgroup on a machine that was booted with cgroup.memory=nokmem. */
#include "kselftest_harness.h"
#include "cgroup.h"

FIXTURE(boot) {};
FIXTURE_TEARDOWN_PARENT(boot) { cgroups_teardown(); }

FIXTURE_SETUP(boot)
{
	NEED_CGROUPS();
	NEED(contains(read_file("/proc/cmdline"), " cgroup.memory=nokmem"), "cgroup.memory=nokmem");
	cgroups_setup();
	cgroup_enter("app");
}

#include "any_boot.h"

TEST_HARNESS_MAIN
