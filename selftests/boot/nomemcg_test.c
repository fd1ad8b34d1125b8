// SPDX-License-Identifier: GPL-2.0
/* A machine that was booted with cgroup_disable=memory, as Raspberry Pi OS is. */
#include "kselftest_harness.h"
#include "cgroup.h"

FIXTURE(boot) {};
FIXTURE_SETUP(boot) { NEED(!have_cgroups(), "cgroup_disable=memory"); }
FIXTURE_TEARDOWN(boot) {}

#include "any_boot.h"

TEST_HARNESS_MAIN
