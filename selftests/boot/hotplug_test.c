// SPDX-License-Identifier: GPL-2.0
/* Node 1 has no memory until the test brings it online, which can happen once in a boot. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "node.h"
#include "region.h"

CGROUP_FIXTURE(new_node)

TEST_F_TIMEOUT(new_node, process_gets_a_cache_that_was_unpinned_before_and_has_moved_there, SLOW)
{
	struct region cache;

	NEED(!access(NODE_1, F_OK) && !strcmp("0\n", read_file("/sys/devices/system/node/has_memory")),
	     "node without memory");
	cgroup_enter("owner");
	cache = unpinned_region(MIB_PAGES(48));
	ASSERT_EQ(0, madvise(cache.map, cache.pages * PAGE, MADV_DONTFORK));
	cgroup_leave();

	ASSERT_EQ(0, system("for block in " NODE_1 "memory[0-9]*; do echo online_kernel >$block/state; done"));
	move_to_node_1(cache);
	EXPECT_EQ(0, finish(start_on_node(bind_by_policy, node_pages("MemFree:") + cache.pages / 2)));
	EXPECT_GE(cache.pages * 3 / 4, resident(cache, 0, cache.pages));
}

TEST_HARNESS_MAIN
