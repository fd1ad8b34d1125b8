// SPDX-License-Identifier: GPL-2.0
/* How long the driver holds up the OOM killer, on a clock that counts instructions. */
#include <limits.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "hog.h"
#include "region.h"
#include "slow.h"

/* The driver may take about one of these seconds, and the kernel needs some time of its own. */
#define PATIENCE 3

static bool hog_is_killed(struct hog *hog)
{
	int end = finish(hog->pid);

	MUST(hog->short_since);
	ksft_print_msg("the hog lived %lld ms on a full machine\n", (now_ns() - hog->short_since) / 1000000);
	return end == SIGKILL;
}

static long long cpu_time(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	MUST(!clock_getcpuclockid(pid, &clock) && !clock_gettime(clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

static long long cpu_time_of_children(void)
{
	struct rusage usage;

	MUST(!getrusage(RUSAGE_CHILDREN, &usage));
	return (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * SECOND +
	       (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * 1000LL;
}

/*
 * How long the hog lived, less the kernel's own rounds of reclaim. Whether it makes one or sixteen
 * before a kill is chance, so they are measured: the hog's CPU time, and as much again for kswapd.
 */
static long long delay_of_the_kill(struct hog *hog)
{
	long long own = -cpu_time_of_children();

	MUST(hog_is_killed(hog));
	own += cpu_time_of_children();
	ksft_print_msg("it ran for %lld ms\n", own / 1000000);
	return now_ns() - hog->short_since - 2 * own;
}

FIXTURE(many_mappings) {};
FIXTURE_SETUP(many_mappings) { start_afresh(); }
FIXTURE_TEARDOWN_PARENT(many_mappings) { cgroups_teardown(); }
FIXTURE_VARIANT(many_mappings) { long ranges; enum contents contents; bool protected; };
FIXTURE_VARIANT_ADD(many_mappings, holes) { 20000, HOLES, false };
FIXTURE_VARIANT_ADD(many_mappings, protected_holes) { 20000, HOLES, true };
FIXTURE_VARIANT_ADD(many_mappings, unmapped_pages) { 4000, UNMAPPED_PAGES, false };
FIXTURE_VARIANT_ADD(many_mappings, mapped_pages) { 4000, MAPPED_PAGES, false };
/* The control: the kernel itself is quick enough. */
FIXTURE_VARIANT_ADD(many_mappings, one_range) { 1, MAPPED_PAGES, false };

TEST_F_TIMEOUT(many_mappings, do_not_hold_up_the_oom_killer, SLOW)
{
	struct region r;

	if (variant->protected) {
		NEED_CGROUPS();
		cgroup_enter_protected();
	} else {
		cgroup_enter("user");
	}
	r = scattered_ranges(variant->ranges, variant->contents);
	map_very_often(r);
	cgroup_leave();

	EXPECT_TRUE(hog_is_killed(start_hog(PATIENCE)));
}

FIXTURE(many_cgroups) {};
FIXTURE_SETUP(many_cgroups) { NEED_CGROUPS(); start_afresh(); }
FIXTURE_TEARDOWN_PARENT(many_cgroups) { cgroups_teardown(); }
FIXTURE_VARIANT(many_cgroups) { bool protected; };
FIXTURE_VARIANT_ADD(many_cgroups, ordinary) { false };
FIXTURE_VARIANT_ADD(many_cgroups, protected) { true };

#define TURN (SECOND * 2 / 3)
#define RESERVES 7
#define RESERVE_PAGES 600

/* A slow region, all pinned. Beside each page lies a purged hole, whose record it can take over. */
static struct region slow_reserve(void)
{
	struct region r = mapped_region(4 * RESERVE_PAGES);

	MUST(!madvise(r.map, r.pages * PAGE, MADV_DONTFORK));
	for (long page = 0; page < r.pages; page += 4)
		fill(r, page, 1);
	MUST(!unpin(r, 0, 0) && !pin(r, 0, 0));
	for (long page = 0; page < r.pages; page += 4)
		MUST(!unpin(r, page + 2, 1));
	MUST(purge_all(r) > 0);
	return r;
}

/* Unpins the page with this number. That needs no memory. */
static void offer(struct region reserve, long number)
{
	MUST(pin(reserve, 4 * number + 2, 1) >= 0 && !unpin(reserve, 4 * number, 1));
}

/* Makes a reserve in each of RESERVES cgroups, and starts a hog that we outrank. */
static struct hog *start_hog_beside(struct region *reserves, bool protected, int seconds)
{
	struct hog *hog;

	for (int i = 0; i < RESERVES; i++) {
		const char name[] = { 'a' + i, '\0' };

		cgroup_enter(name);
		if (protected)
			cgroup_protect(name);
		reserves[i] = slow_reserve();
		cgroup_leave();
		map_very_often(reserves[i]);
	}
	/* This one takes what the kernel would else give back late, as KASAN's quarantine. */
	MUST(hog_is_killed(start_hog(0)));
	hog = start_hog(seconds);
	make_real_time(0, 1);
	return hog;
}

/* Whenever the driver is about to give up on one, the next has slow pages to offer. */
TEST_F_TIMEOUT(many_cgroups, cannot_take_turns_to_hold_up_the_oom_killer, SLOW)
{
	struct region r[RESERVES];
	struct hog *hog = start_hog_beside(r, variant->protected, 0);

	for (int i = 0; i < RESERVES && hog_state(hog) != 'Z'; i++) {
		for (long page = 0; page < RESERVE_PAGES; page++)
			offer(r[i], page);
		while (hog_state(hog) != 'Z' && !(hog->short_since && now_ns() > hog->short_since + (i + 1) * TURN))
			usleep(10000);
	}
	EXPECT_GE(BOUND, delay_of_the_kill(hog));
}

TEST_F_TIMEOUT(many_cgroups, cannot_hold_up_the_oom_killer_by_their_number, SLOW)
{
	cgroup_make_parent("user");
	add_slow_cgroups("user", 100, 64);
	for (int i = 0; variant->protected && i <= 100; i++) {
		char name[32];

		sprintf(name, i < 100 ? "user/%d" : "user", i);
		cgroup_protect(name);
	}
	EXPECT_GE(BOUND, delay_of_the_kill(start_hog(0)));
}

FIXTURE(oom_killer) {};
FIXTURE_SETUP(oom_killer) { NEED_CGROUPS(); start_afresh(); }
FIXTURE_TEARDOWN_PARENT(oom_killer) { cgroups_teardown(); }

/* The least time in which the kernel calls the shrinkers of every cgroup. */
static long long time_of_a_round(void)
{
	long long least = LLONG_MAX;

	for (int i = 0; i < 5; i++) {
		long long start = now_ns();

		drop_caches();
		least = MIN(least, now_ns() - start);
	}
	return least;
}

/* The OOM killer comes only after dozens of rounds, so one must not cost the square of the depth. */
TEST_F_TIMEOUT(oom_killer, is_not_held_up_by_deeply_nested_cgroups, SLOW)
{
	struct region caches[256];
	long long quarter = 0, all;

	ASSERT_EQ(0, chdir(CGROUP_TOP));
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		MUST(!mkdir("d", 0755) && !write_file("d/cgroup.procs", "0"));
		MUST(!write_file("cgroup.subtree_control", "+memory") && !chdir("d"));
		caches[i] = filled_region(1);
	}
	cgroup_leave();

	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		if (i == ARRAY_SIZE(caches) / 4)
			quarter = time_of_a_round();
		ASSERT_EQ(0, unpin(caches[i], 0, 0));
	}
	all = time_of_a_round();
	TH_LOG("a round took %lld us, and %lld with a quarter of them", all / 1000, quarter / 1000);
	EXPECT_GE(4 * quarter, all);
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		ASSERT_EQ(ASHMEM_WAS_PURGED, pin(caches[i], 0, 0));
}

/* Each time that the driver has freed the last pages, and has seen that, there are a few more. */
TEST_F_TIMEOUT(oom_killer, is_not_held_up_by_ever_new_last_pages, SLOW)
{
	struct region r[RESERVES];
	struct hog *hog = start_hog_beside(r, true, PATIENCE);
	long turn;

	for (turn = 0; turn < RESERVES * RESERVE_PAGES / 4 && hog_state(hog) != 'Z'; turn++) {
		struct region next = r[turn % RESERVES];
		long page = turn / RESERVES * 4;
		long long ran;

		for (int i = 0; i < 4; i++)
			offer(next, page + i);
		while (resident(next, 4 * (page + 3), 1) && hog_state(hog) != 'Z')
			usleep(100);
		/* That is more than the driver needs for a look, and less than a round of reclaim. */
		ran = cpu_time(hog->pid);
		while (hog_state(hog) != 'Z' && cpu_time(hog->pid) < ran + 100000)
			usleep(20);
	}
	TH_LOG("%ld pages were offered", 4 * turn);
	EXPECT_TRUE(hog_is_killed(hog));
}

TEST_F_TIMEOUT(oom_killer, spares_all_while_a_cache_waits_behind_a_slow_region, SLOW)
{
	struct region cache;
	long pages;
	pid_t taker;

	cgroup_enter("user");
	map_very_often(scattered_ranges(4000, MAPPED_PAGES));
	cache = unpinned_region(MIB_PAGES(40));
	ASSERT_EQ(0, madvise(cache.map, cache.pages * PAGE, MADV_DONTFORK));
	cgroup_leave();

	pages = free_bytes() / PAGE + MIB_PAGES(8);
	if (!(taker = spawn())) {
		MUST(!write_file("/proc/self/oom_score_adj", "1000"));
		fill(private_memory(pages), 0, pages);
		_exit(0);
	}
	EXPECT_EQ(0, finish(taker));
	EXPECT_LT(0, audit_cache(cache, 16));
}

/* The OOM killer does not look at free memory again, however long the driver has held it up. */
TEST_F_TIMEOUT(oom_killer, spares_all_if_plenty_comes_free_while_it_waits, SLOW)
{
	int purged = open("/sys/class/misc/ashmem/purged_pages", O_RDONLY);
	long long before = atoll(read_again(purged));
	struct region ballast = take_ballast();
	struct hog *hog;

	/* These keep the driver busy for a while, and give nothing. */
	cgroup_enter_protected();
	scattered_ranges(40000, HOLES);
	cgroup_leave();

	hog = start_hog(0);
	make_real_time(0, 1);
	while (atoll(read_again(purged)) == before && hog_state(hog) != 'Z')
		usleep(hog->short_since ? 500 : 2000);
	/* A driver that sees at a glance that it has nothing to give causes no wait. */
	if (hog_state(hog) != 'Z')
		relieve(hog, ballast);
	TH_LOG("the driver %s", hog->enough ? "waited" : "did not wait");
	EXPECT_EQ(hog->enough ? 0 : SIGKILL, finish(hog->pid));
}

TEST_HARNESS_MAIN
