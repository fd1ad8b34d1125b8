// SPDX-License-Identifier: GPL-2.0
/* Reclaim when the whole machine runs out of memory, without swap. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "hog.h"
#include "region.h"

#define ENTRY (MIB_PAGES(1) / 4)

static void pin_and_unpin_for_ever(void)
{
	struct region r = mapped_region(16 * ENTRY);

	fill_cache(r, ENTRY);
	for (;; usleep(2000)) {
		long first = rand() % 16 * ENTRY, purged = pin(r, first, ENTRY);

		MUST(purged >= 0);
		if (purged)
			fill(r, first, ENTRY);
		MUST(intact(r, first, ENTRY) == ENTRY);
		MUST(!unpin(r, first, ENTRY));
	}
}

FIXTURE(machine) {};
FIXTURE_SETUP(machine) { cgroups_setup(); }
FIXTURE_TEARDOWN_PARENT(machine) { cgroups_teardown(); }
FIXTURE_VARIANT(machine) { int fillers, pinners; };
FIXTURE_VARIANT_ADD(machine, alone) { 1, 0 };
FIXTURE_VARIANT_ADD(machine, crowded) { 4, 2 };

TEST_F_TIMEOUT(machine, holds_caches_of_twice_its_memory, SLOW)
{
	long memory = memory_pages();
	long share = (2 * memory / variant->fillers / ENTRY + 1) * ENTRY;
	struct region pinned = filled_region(MIB_PAGES(8)), cache[4];
	long long kills = oom_kills();
	pid_t fillers[4], pinners[2];
	long lost = 0;

	for (int i = 0; i < variant->pinners; i++)
		if (!(pinners[i] = spawn()))
			pin_and_unpin_for_ever();
	for (int i = 0; i < variant->fillers; i++) {
		cache[i] = mapped_region(share);
		if (!(fillers[i] = spawn())) {
			/* Global reclaim must reach into cgroups too. */
			if (i % 2)
				cgroup_enter("app");
			fill_cache(cache[i], ENTRY);
			_exit(0);
		}
	}
	for (int i = 0; i < variant->fillers; i++)
		EXPECT_EQ(0, finish(fillers[i]));
	for (int i = 0; i < variant->pinners; i++)
		EXPECT_TRUE(stop(pinners[i]));
	EXPECT_EQ(kills, oom_kills());
	EXPECT_EQ(pinned.pages, intact(pinned, 0, pinned.pages));

	for (int i = 0; i < variant->fillers; i++) {
		lost += audit_cache(cache[i], ENTRY) * ENTRY;
		destroy(cache[i]);
	}
	TH_LOG("kept %ld of %ld pages of memory", share * variant->fillers - lost, memory);
	EXPECT_LE(memory, lost);
	EXPECT_LE(memory / 8, share * variant->fillers - lost);
}

/* With one range to a region this allocates nothing, and so never has to wait for memory. */
static void unpin_holes_for_ever(void)
{
	struct region r[64];

	run_on_cpu(1);
	cgroup_enter_protected();
	for (size_t i = 0; i < ARRAY_SIZE(r); i++)
		r[i] = vast_region(PAGE);
	cgroup_apply_protection();
	for (size_t i = 0;; i = (i + 1) % ARRAY_SIZE(r))
		MUST(pin(r[i], 0, 0) >= 0 && !unpin(r[i], 0, 0));
}

CGROUP_FIXTURE(oom_killer)

TEST_F_TIMEOUT(oom_killer, spares_all_while_a_protected_cache_has_pages, SLOW)
{
	struct region pinned = filled_region(MIB_PAGES(8)), cache;
	long long kills = oom_kills();

	cgroup_enter_protected();
	cache = mapped_region(memory_pages() / ENTRY * ENTRY + 64 * ENTRY);
	fill_cache(cache, ENTRY);
	EXPECT_EQ(kills, oom_kills());
	EXPECT_EQ(pinned.pages, intact(pinned, 0, pinned.pages));
	EXPECT_LE(64, audit_cache(cache, ENTRY));
}

TEST_F_TIMEOUT(oom_killer, is_not_held_off_by_ranges_without_pages, 300)
{
	pid_t cheats[8];

	for (size_t i = 0; i < ARRAY_SIZE(cheats); i++)
		if (!(cheats[i] = spawn()))
			unpin_holes_for_ever();
	EXPECT_EQ(SIGKILL, finish(start_hog(0)->pid));
	for (size_t i = 0; i < ARRAY_SIZE(cheats); i++)
		EXPECT_TRUE(stop(cheats[i]));
}

#define WORKER_CPUS "/sys/devices/virtual/workqueue/cpumask"
/* What ordinary tasks get of CPU 1 in spite of real-time ones, where the kernel has this. */
#define FAIR_TIME "/sys/kernel/debug/sched/fair_server/cpu1/runtime"

/* The kernel's workers keep to CPU 1, so a test can hold them up for as long as it likes. */
FIXTURE(held_workers) { char cpus[64], fair_time[32]; };

FIXTURE_SETUP(held_workers)
{
	snprintf(self->cpus, sizeof(self->cpus), "%.63s", read_file(WORKER_CPUS));
	ASSERT_EQ(0, write_file(WORKER_CPUS, "2"));
	if (!access(FAIR_TIME, F_OK)) {
		snprintf(self->fair_time, sizeof(self->fair_time), "%.31s", read_file(FAIR_TIME));
		ASSERT_EQ(0, write_file(FAIR_TIME, "0"));
	}
}

FIXTURE_TEARDOWN_PARENT(held_workers)
{
	write_file(FAIR_TIME, self->fair_time);
	write_file(WORKER_CPUS, self->cpus);
}

/* Memory comes free only if the victim is kept waiting, as it never is without the driver. */
TEST_F_TIMEOUT(held_workers, mean_nothing_to_the_oom_killer_with_nothing_to_purge, 120)
{
	struct region ballast = take_ballast();
	long long awake;
	struct hog *hog;
	char state;

	ASSERT_EQ(0, total("unpinned_pages"));
	run_on_cpu(1);
	hog = start_hog(0);
	while (hog_state(hog) != 'Z' && !hog->short_since)
		usleep(10000);

	make_real_time(0, 1);
	for (awake = now_ns(); (state = hog_state(hog)) != 'Z' && now_ns() - awake < SECOND / 2;)
		if (state == 'R')
			awake = now_ns();
	EXPECT_LT(0, hog->short_since);
	if (state != 'Z')
		relieve(hog, ballast);
	EXPECT_EQ(SIGKILL, finish(hog->pid));
}

TEST_HARNESS_MAIN
