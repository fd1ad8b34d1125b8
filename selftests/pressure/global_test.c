// SPDX-License-Identifier: GPL-2.0
/* Reclaim when the whole machine runs out of memory, without swap. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

#define ENTRY (MIB_PAGES(1) / 4)

static long long oom_kills(void)
{
	return field(read_file("/proc/vmstat"), "oom_kill ");
}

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
	cgroup_enter("protected");
	for (size_t i = 0; i < ARRAY_SIZE(r); i++)
		r[i] = vast_region(PAGE);
	for (size_t i = 0;; i = (i + 1) % ARRAY_SIZE(r))
		MUST(pin(r[i], 0, 0) >= 0 && !unpin(r[i], 0, 0));
}

FIXTURE(oom_killer) {};
FIXTURE_TEARDOWN_PARENT(oom_killer) { cgroups_teardown(); }

/* Reclaim passes this cgroup over, so its ranges are still there when the OOM killer asks. */
FIXTURE_SETUP(oom_killer)
{
	cgroups_setup();
	cgroup_enter("protected");
	cgroup_leave();
	ASSERT_EQ(0, cgroup_write(".", "memory.min", "max"));
	ASSERT_EQ(0, cgroup_write("protected", "memory.min", "max"));
}

TEST_F_TIMEOUT(oom_killer, spares_all_while_a_protected_cache_has_pages, SLOW)
{
	struct region pinned = filled_region(MIB_PAGES(8)), cache;
	long long kills = oom_kills();

	cgroup_enter("protected");
	cache = mapped_region(memory_pages() / ENTRY * ENTRY + 64 * ENTRY);
	fill_cache(cache, ENTRY);
	EXPECT_EQ(kills, oom_kills());
	EXPECT_EQ(pinned.pages, intact(pinned, 0, pinned.pages));
	EXPECT_LE(64, audit_cache(cache, ENTRY));
}

static struct region private_memory(long pages)
{
	return (struct region){ -1, map(-1, pages * PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE), pages };
}

/*
 * Takes memory until it has @enough, or is killed. Shared memory would outlast it for a moment, in
 * which the OOM killer can take another victim.
 */
static pid_t start_hog(const volatile bool *enough)
{
	pid_t pid = spawn();

	if (!pid) {
		struct region r = private_memory(2 * memory_pages());

		run_on_cpu(0);
		MUST(!write_file("/proc/self/oom_score_adj", "1000"));
		for (long page = 0; !*enough; page++)
			fill(r, page, 1);
		_exit(0);
	}
	return pid;
}

TEST_F_TIMEOUT(oom_killer, is_not_held_off_by_ranges_without_pages, 300)
{
	const bool never = false;
	pid_t cheats[8];

	for (size_t i = 0; i < ARRAY_SIZE(cheats); i++)
		if (!(cheats[i] = spawn()))
			unpin_holes_for_ever();
	EXPECT_EQ(SIGKILL, finish(start_hog(&never)));
	for (size_t i = 0; i < ARRAY_SIZE(cheats); i++)
		EXPECT_TRUE(stop(cheats[i]));
}

/* Unlike opening the file, this needs no memory after the first time. */
static long long read_number(int fd)
{
	char text[32] = {};

	MUST(pread(fd, text, sizeof(text) - 1, 0) > 0);
	return atoll(text);
}

TEST_F_TIMEOUT(oom_killer, spares_all_if_memory_comes_free_while_it_waits, SLOW)
{
	int purged = open("/sys/class/misc/ashmem/purged_pages", O_RDONLY);
	volatile bool *enough = shared_memory(sizeof(*enough));
	struct region ballast = private_memory(MIB_PAGES(32));
	long long before = read_number(purged);
	pid_t hog;

	/* These keep the driver busy for a while, and give nothing. */
	cgroup_enter("protected");
	for (int i = 0; i < 4; i++) {
		struct region r = vast_region(32000 * PAGE);

		for (long page = 0; page < 32000; page += 2)
			ASSERT_EQ(0, unpin(r, page, 1));
	}
	cgroup_leave();
	ASSERT_EQ(0, madvise(ballast.map, ballast.pages * PAGE, MADV_DONTFORK));
	fill(ballast, 0, ballast.pages);

	*enough = false;
	hog = start_hog(enough);
	while (read_number(purged) == before)
		usleep(1000);
	*enough = true;
	ASSERT_EQ(0, madvise(ballast.map, ballast.pages * PAGE, MADV_DONTNEED));
	EXPECT_EQ(0, finish(hog));
}

TEST_HARNESS_MAIN
