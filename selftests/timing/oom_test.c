// SPDX-License-Identifier: GPL-2.0
/* How long the driver holds up the OOM killer, on a clock that counts instructions. */
#include <limits.h>
#include <sys/param.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "disk.h"
#include "hog.h"
#include "region.h"
#include "slow.h"

/* In seconds, for the kernel's own rounds of reclaim and a look at each range. */
#define BRIEF 3

/* How long it lived on a full machine. The OOM killer must be what ends it. */
static long long life_of(struct hog *hog)
{
	int end = finish(hog->pid);
	long long life = now_ns() - hog->short_since;

	ksft_print_msg("the hog lived %lld ms on a full machine\n", life / 1000000);
	MUST(hog->short_since && end == SIGKILL);
	return life;
}

static long long cpu_time(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	MUST(!clock_getcpuclockid(pid, &clock) && !clock_gettime(clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

FIXTURE(many_mappings) {};
FIXTURE_SETUP(many_mappings) { cgroups_setup(); }
FIXTURE_TEARDOWN_PARENT(many_mappings) { cgroups_teardown(); }
FIXTURE_VARIANT(many_mappings) { long ranges; enum contents contents; bool protected; };
FIXTURE_VARIANT_ADD(many_mappings, holes) { 20000, HOLES, false };
FIXTURE_VARIANT_ADD(many_mappings, protected_holes) { 20000, HOLES, true };
FIXTURE_VARIANT_ADD(many_mappings, unmapped_pages) { 4000, UNMAPPED_PAGES, false };
/* The control: the kernel itself is quick enough. */
FIXTURE_VARIANT_ADD(many_mappings, one_range) { 1, MAPPED_PAGES, false };

TEST_F_TIMEOUT(many_mappings, cost_the_oom_killer_no_more_than_a_look, SLOW)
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
	if (variant->protected)
		cgroup_apply_protection();

	EXPECT_GE(BRIEF * SECOND, life_of(start_hog(BRIEF)));
}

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

/* Makes a reserve in each of RESERVES protected cgroups, and starts a hog that we outrank. */
static struct hog *start_hog_beside(struct region *reserves)
{
	struct hog *hog;

	for (int i = 0; i < RESERVES; i++) {
		const char name[] = { 'a' + i, '\0' };

		cgroup_enter(name);
		cgroup_protect(name);
		reserves[i] = slow_reserve();
		cgroup_leave();
		map_very_often(reserves[i]);
	}
	/* This one takes what the kernel would else give back late, as KASAN's quarantine. */
	life_of(start_hog(0));
	cgroup_apply_protection();
	hog = start_hog(BRIEF);
	make_real_time(0, 1);
	return hog;
}

CGROUP_FIXTURE(oom_killer)

/* How long a hog lives beside 2,048 written pages of @fd that lie apart and have 2,000 mappings. */
static long long life_beside(int fd, bool is_region)
{
	struct region r = { fd, NULL, 4096 };
	pid_t user;
	long long life;

	if (!(user = spawn())) {
		cgroup_enter("user");
		map_often(r, 1999);
		r.map = map(fd, r.pages * PAGE, RW, MAP_SHARED);
		MUST(!madvise(r.map, r.pages * PAGE, MADV_RANDOM));
		for (long page = 0; page < r.pages; page += 2) {
			fill(r, page, 1);
			MUST(!is_region || !unpin(r, page, 1));
		}
		raise(SIGSTOP);
	}
	MUST(waitpid(user, NULL, WUNTRACED) == user);
	life = life_of(start_hog(0));
	MUST(stop(user));
	return life;
}

TEST_F_TIMEOUT(oom_killer, waits_no_longer_for_a_region_than_for_a_file, SLOW)
{
	int region = sized_region(4096 * PAGE);
	long long file;

	NEED_DISKS();
	file = life_beside(open(SPARE_DISK, O_RDWR), false);
	EXPECT_GE(file, life_beside(region, true));
	EXPECT_EQ(2048 * PAGE, fdinfo(region, "purged:\t"));
}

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
	struct hog *hog = start_hog_beside(r);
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
	EXPECT_GE(BRIEF * SECOND, life_of(hog));
}

TEST_F_TIMEOUT(oom_killer, spares_all_while_a_cache_waits_behind_a_slow_region, SLOW)
{
	struct region cache;

	cgroup_enter("user");
	map_very_often(scattered_ranges(1000, MAPPED_PAGES));
	cache = unpinned_region(MIB_PAGES(40));
	ASSERT_EQ(0, madvise(cache.map, cache.pages * PAGE, MADV_DONTFORK));
	cgroup_leave();

	EXPECT_EQ(0, finish(start_taker("taker", free_bytes() / PAGE + MIB_PAGES(8))));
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
	cgroup_apply_protection();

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
