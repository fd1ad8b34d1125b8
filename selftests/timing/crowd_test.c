// SPDX-License-Identifier: GPL-2.0
/* What reclaim costs on a host with many busy users, on a clock that counts instructions. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "hog.h"
#include "region.h"
#include "workload.h"

CGROUP_FIXTURE(crowd)

TEST_F_TIMEOUT(crowd, siblings_cost_no_more_than_with_madvise, SLOW)
{
	double alone, live, removed, control;

	/* The work that boot leaves behind would be counted too. */
	sleep(20);
	control = stream_beside(LIVE_SIBLINGS, 32, true) - stream_beside(NO_SIBLINGS, 32, true);
	alone = stream_beside(NO_SIBLINGS, 32, false);
	live = stream_beside(LIVE_SIBLINGS, 32, false) - alone;
	removed = stream_beside(REMOVED_AND_PURGED_SIBLINGS, 32, false) - alone;
	TH_LOG("a page costs %.0f; live siblings add %.0f, and %.0f with MADV_FREE; removed, empty ones add %.0f",
	       alone, live, control, removed);
	EXPECT_GE((long)(control * 1.5), (long)live);
	EXPECT_GE((long)(alone / 20), (long)removed);
}

/* How long drop_caches takes beside four processes that keep using 32 MiB of caches between them. */
static long long drop_caches_beside_users(bool by_madvise)
{
	volatile long *laps = shared_memory(4 * sizeof(*laps));
	long entry = 16384 / PAGE;
	pid_t users[4];
	long long time;

	for (int i = 0; i < 4; i++) {
		if (!(users[i] = spawn())) {
			struct region r = new_cache(MIB_PAGES(8), by_madvise);

			/* If they have to stop before drop_caches returns, the test fails. */
			alarm(60);
			for (;; laps[i]++)
				for (long first = 0; first < r.pages; first += entry)
					use_entry(r, first, entry);
		}
	}
	for (int i = 0; i < 4; i++)
		while (!laps[i])
			usleep(10000);
	time = -now_ns();
	drop_caches();
	time += now_ns();
	for (int i = 0; i < 4; i++)
		MUST(stop(users[i]));
	return time;
}

TEST_F_TIMEOUT(crowd, drop_caches_does_not_chase_caches_that_are_in_use, SLOW)
{
	long long purged = -total("purged_pages"), control = drop_caches_beside_users(true), time;
	struct region idle = unpinned_region(MIB_PAGES(1));

	time = drop_caches_beside_users(false);
	purged += total("purged_pages");
	TH_LOG("it took %lld ms and purged %lld KiB, and took %lld ms with MADV_FREE", time / 1000000,
	       purged * PAGE / 1024, control / 1000000);
	EXPECT_EQ(0, resident(idle, 0, idle.pages));
	EXPECT_GE(2 * MIB_PAGES(32), purged);
}

/*
 * Both would fit if the idle one kept half its cache. Here the host cannot hold kswapd up, but it may
 * have given up after the OOM kill that measures the machine.
 */
TEST_F_TIMEOUT(crowd, idle_one_gives_way_on_a_full_machine, SLOW)
{
	long free = obtainable_pages(), idle = free * 3 / 8, busy = free * 13 / 16, kept, control;

	control = idle_cache_keeps("idle", idle, "busy", busy, true);
	kept = idle_cache_keeps("idle", idle, "busy", busy, false);
	TH_LOG("it keeps %ld of %ld pages, and %ld with MADV_FREE", kept, idle, control);
	EXPECT_GE(control, kept);
	EXPECT_LE(idle / 4, kept);
}

TEST_HARNESS_MAIN
