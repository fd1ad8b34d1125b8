// SPDX-License-Identifier: GPL-2.0
/* What one user or container can do to the others. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

FIXTURE(unprivileged) {};
FIXTURE_SETUP(unprivileged) {}
FIXTURE_TEARDOWN(unprivileged) {}
FIXTURE_VARIANT(unprivileged) { bool user_namespace; };
FIXTURE_VARIANT_ADD(unprivileged, user) { false };
FIXTURE_VARIANT_ADD(unprivileged, namespace_root) { true };

TEST_F(unprivileged, uses_regions_and_cannot_purge)
{
	struct region victim = filled_region(2), own;

	NEED(!variant->user_namespace || !access("/proc/self/ns/user", F_OK), "user namespaces");
	ASSERT_EQ(0, unpin(victim, 0, 0));
	ASSERT_EQ(0, setuid(NOBODY));
	if (variant->user_namespace) {
		ASSERT_EQ(0, prctl(PR_SET_DUMPABLE, 1));
		ASSERT_EQ(0, unshare(CLONE_NEWUSER));
		ASSERT_EQ(0, write_file("/proc/self/uid_map", "0 65534 1"));
		ASSERT_EQ(0u, geteuid());
	}
	own = mapped_region(2);
	fill_cache(own, 1);
	EXPECT_EQ(-EPERM, purge_all(own));
	EXPECT_EQ(0, audit_cache(own, 1));
	EXPECT_EQ(0, audit_cache(victim, 2));
}

CGROUP_FIXTURE(cgroup)

TEST_F_TIMEOUT(cgroup, endless_ranges_are_stopped_by_the_own_limit, SLOW)
{
	struct region bystander = mapped_region(16);
	long *made = shared_memory(sizeof(*made));
	pid_t child;
	int status;

	fill_cache(bystander, 4);
	child = spawn();
	if (!child) {
		struct region r = vast_region(UINT32_MAX);
		long error = 0;

		cgroup_enter_limited("greedy", "2M");
		/* Downward, and twice as many as the limit has room for. */
		for (*made = 0; *made < 2 * 2 * MIB / 64 && !error; ++*made)
			error = unpin(r, 2 * (2 * 2 * MIB / 64 - *made), 1);
		_exit(error != -ENOMEM);
	}
	status = finish(child);
	TH_LOG("stopped after %ld ranges", *made);
	EXPECT_TRUE(status == 0 || status == SIGKILL);
	EXPECT_LT(1000, *made);
	EXPECT_LT(0, cgroup_field("greedy", "memory.events", "oom "));

	EXPECT_EQ(0, audit_cache(bystander, 4));
	EXPECT_EQ(0, unpin(filled_region(4), 1, 1));
}

TEST_HARNESS_MAIN
