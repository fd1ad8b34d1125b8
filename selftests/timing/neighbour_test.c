// SPDX-License-Identifier: GPL-2.0
/* How long a task waits for the slow regions of others, on a clock that counts instructions. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "hog.h"
#include "region.h"
#include "slow.h"

FIXTURE(machine) {};
FIXTURE_SETUP(machine) { start_afresh(); }
FIXTURE_TEARDOWN_PARENT(machine) { cgroups_teardown(); }

/* An allocation that has begun to reclaim goes on until it has 32 pages, however much is free. */
TEST_F_TIMEOUT(machine, allocation_does_not_keep_waiting_on_a_node_with_room, SLOW)
{
	struct region ballast = take_ballast();
	long long relieved;
	struct hog *hog;

	/* No other shrinker is to have any. */
	drop_caches();
	cgroup_enter("user");
	map_often(scattered_ranges(200, MAPPED_PAGES), 60000);
	cgroup_leave();

	hog = start_hog(0);
	make_real_time(0, 1);
	while (!hog->short_since || hog_state(hog) == 'R')
		usleep(1000);
	ASSERT_EQ('D', hog_state(hog));
	relieve(hog, ballast);
	relieved = now_ns();
	while (!hog->ended && hog_state(hog) != 'Z')
		usleep(1000);
	TH_LOG("it waited for %lld ms", (now_ns() - relieved) / 1000000);
	EXPECT_GE(SECOND * 2 / 5, now_ns() - relieved);
	EXPECT_EQ(0, finish(hog->pid));
}

FIXTURE(shared_limit) {};
FIXTURE_SETUP(shared_limit) { NEED_CGROUPS(); start_afresh(); }
FIXTURE_TEARDOWN_PARENT(shared_limit) { cgroups_teardown(); }

/* Takes @bytes in a cgroup. Returns how that ended, and in *@time how long it took. */
static int take_in(const char *group, long bytes, long long *time)
{
	pid_t pid = spawn();
	long long start = now_ns();
	int end;

	if (!pid) {
		cgroup_enter(group);
		fill(private_memory(bytes / PAGE), 0, bytes / PAGE);
		_exit(0);
	}
	end = finish(pid);
	*time = now_ns() - start;
	ksft_print_msg("%s ended after %lld ms\n", group, *time / 1000000);
	return end;
}

/* Fills the limit with a cache that is quick to purge. */
static struct region add_quick_cache(void)
{
	struct region cache;

	cgroup_enter("full/quick");
	cache = unpinned_region(MIB_PAGES(8));
	MUST(!madvise(cache.map, cache.pages * PAGE, MADV_DONTFORK));
	cgroup_leave();
	cgroup_limit_growth("full", 0);
	return cache;
}

TEST_F_TIMEOUT(shared_limit, leaker_is_not_kept_alive_by_each_slow_neighbour, SLOW)
{
	long long time, own;
	struct region r;

	cgroup_make_parent("full");
	r = add_slow_cgroups("full", 100, 64);
	cgroup_limit_growth("full", 2 * MIB);
	EXPECT_EQ(SIGKILL, take_in("full/leaker", 64 * MIB, &time));

	/* The control has as many cgroups, and nothing to purge. */
	ASSERT_LE(0, pin(r, 0, 0));
	ASSERT_EQ(SIGKILL, take_in("full/leaker", 64 * MIB, &own));
	EXPECT_GE(BOUND + 4 * own, time);
}

TEST_F_TIMEOUT(shared_limit, quick_neighbour_gives_when_slow_ones_have_used_up_the_patience, SLOW)
{
	struct region cache;
	long long time;

	cgroup_make_parent("full");
	add_slow_cgroups("full", 3, 2000);
	cgroup_limit_growth("full", 2 * MIB);
	ASSERT_EQ(SIGKILL, take_in("full/leaker", 64 * MIB, &time));

	ASSERT_EQ(0, cgroup_write("full", "memory.max", "max"));
	cache = add_quick_cache();
	EXPECT_EQ(0, take_in("full/taker", 6 * MIB, &time));
	EXPECT_EQ(1, audit_cache(cache, cache.pages));
}

TEST_F_TIMEOUT(shared_limit, quick_neighbour_is_found_behind_a_hundred_slow_ones, SLOW)
{
	struct region cache;
	long long time;

	cgroup_make_parent("full");
	add_slow_cgroups("full", 100, 24);
	cache = add_quick_cache();
	EXPECT_EQ(0, take_in("full/taker", 6 * MIB, &time));
	EXPECT_EQ(1, audit_cache(cache, cache.pages));
}

/* It gets 1/270 of the CPU, so it wakes long after the worker is done. That is not the cache's fault. */
TEST_F_TIMEOUT(shared_limit, task_of_low_priority_does_not_use_up_the_patience, SLOW)
{
	pid_t spinners[4];
	long long time;

	cgroup_make_parent("full");
	add_quick_cache();

	/* They end by themselves, as each second of theirs is slow to emulate. */
	for (size_t i = 0; i < ARRAY_SIZE(spinners); i++)
		if (!(spinners[i] = spawn()))
			for (alarm(6);;)
				;
	ASSERT_EQ(19, nice(19));
	EXPECT_EQ(0, take_in("full/taker", 6 * MIB, &time));
	for (size_t i = 0; i < ARRAY_SIZE(spinners); i++)
		stop(spinners[i]);
}

FIXTURE(own_limit) {};
FIXTURE_SETUP(own_limit) { NEED_CGROUPS(); cgroups_setup(); }
FIXTURE_TEARDOWN_PARENT(own_limit) { cgroups_teardown(); }

/* They take far longer than anybody would wait for a neighbour's. */
TEST_F_TIMEOUT(own_limit, task_gets_its_cgroups_pages_however_slow, SLOW)
{
	long long time;

	cgroup_make_parent("full");
	add_slow_cgroups("full", 1, 2000);
	cgroup_limit_growth("full", 0);
	EXPECT_EQ(0, take_in("full/0", 1500 * PAGE, &time));
}

/* The worker never comes to the end of these holes, as it shares the CPU with the one who makes them. */
TEST_F_TIMEOUT(own_limit, leaker_is_not_kept_alive_by_endless_holes, SLOW)
{
	struct region r = vast_region(UINT32_MAX);
	const long holes = 30000;
	long long time;
	pid_t digger;

	cgroup_enter("full");
	for (long i = 0; i < holes; i++)
		ASSERT_EQ(0, unpin(r, 2 * i, 1));
	cgroup_leave();
	if (!(digger = spawn())) {
		MUST(nice(-10) == -10);
		for (alarm(20);;)
			for (long i = 0; i < holes; i++)
				MUST(pin(r, 2 * i, 1) >= 0 && !unpin(r, 2 * i, 1));
	}
	cgroup_limit_growth("full", MIB);
	make_real_time(0, 1);
	EXPECT_EQ(SIGKILL, take_in("full", 64 * MIB, &time));
	EXPECT_GE(2 * BOUND, time);
	stop(digger);
}

TEST_HARNESS_MAIN
