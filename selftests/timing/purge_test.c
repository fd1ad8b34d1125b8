// SPDX-License-Identifier: GPL-2.0
/*
 * Calls that are made in the middle of a long purge.
 *
 * The guest has one CPU, whose clock counts instructions, and the test is a real-time task. So it
 * always wakes while the purge is under way, and the purge moves on only while the test sleeps.
 */
#include <sys/param.h>
#include <sys/resource.h>

#include "kselftest_harness.h"
#include "region.h"
#include "slow.h"

#define LIMIT 120

struct purge {
	/* It is purged from the front. */
	struct region r;
	pid_t purger;
};

/* Whether the purge has yet to reach the end. The very last page is left for tests to pin. */
static bool is_under_way(struct purge p)
{
	return resident(p.r, p.r.pages - 2, 1);
}

/* Children do not map the region, or their exit could wait for the kernel's lock on its mappings. */
static struct region long_cache(void)
{
	struct region r = unpinned_region(MIB_PAGES(32));

	MUST(!madvise(r.map, r.pages * PAGE, MADV_DONTFORK));
	return r;
}

/* A process that purges everything, and does not hold @r. */
static pid_t spawn_purger(struct region r, bool by_ioctl, int niceness)
{
	pid_t purger = spawn();

	if (!purger) {
		MUST(!close(r.fd) && !setpriority(PRIO_PROCESS, 0, niceness));
		if (by_ioctl)
			MUST(purge_all((struct region){ .fd = open_region() }) >= 0);
		else
			drop_caches();
		_exit(0);
	}
	return purger;
}

/* Returns when the purge has taken its first page. */
static struct purge start_purge(struct region r, bool by_ioctl, int niceness)
{
	struct purge p = { r, spawn_purger(r, by_ioctl, niceness) };

	make_real_time(0, 1);
	while (resident(r, 0, 1))
		usleep(100);
	MUST(is_under_way(p) && "a purge lets others run");
	return p;
}

/* Kills a real-time child, and tells whether it ends although no ordinary task gets to run. */
static bool dies_at_once(pid_t pid)
{
	MUST(!kill(pid, SIGKILL));
	for (long long end = now_ns() + SECOND / 20; now_ns() < end;)
		if (waitpid(pid, NULL, WNOHANG) == pid)
			return true;
	return false;
}

FIXTURE(long_purge) { struct region r; };
FIXTURE_SETUP(long_purge) { self->r = long_cache(); }
FIXTURE_TEARDOWN(long_purge) {}
FIXTURE_VARIANT(long_purge) { bool by_ioctl; };
FIXTURE_VARIANT_ADD(long_purge, by_ioctl) { true };
FIXTURE_VARIANT_ADD(long_purge, by_reclaim) { false };

TEST_F_TIMEOUT(long_purge, does_not_hold_up_another_region, LIMIT)
{
	struct region other = unpinned_region(1);
	struct purge p;

	ASSERT_EQ(0, pin(other, 0, 0));
	p = start_purge(self->r, variant->by_ioctl, 0);
	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(other, 0, 0));
	EXPECT_EQ(0, unpin(other, 0, 0));
	destroy(other);
	EXPECT_TRUE(is_under_way(p));
	EXPECT_EQ(0, finish(p.purger));
}

TEST_F_TIMEOUT(long_purge, does_not_hold_up_a_pin_of_other_pages, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(p.r, p.r.pages - 1, 1));
	EXPECT_TRUE(is_under_way(p));
	EXPECT_EQ(0, finish(p.purger));
	EXPECT_EQ(1, intact(p.r, p.r.pages - 1, 1));
}

TEST_F_TIMEOUT(long_purge, is_ended_by_a_pin_of_all_pages, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(p.r, 0, 0));
	EXPECT_EQ(0, finish(p.purger));
	EXPECT_LE(p.r.pages / 2, resident(p.r, 0, p.r.pages));
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_pin, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(p.r, 0, 0));
	fill(p.r, 0, p.r.pages);
	EXPECT_EQ(0, finish(p.purger));
	usleep(100000);
	EXPECT_EQ(p.r.pages, intact(p.r, 0, p.r.pages));
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_close, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	ASSERT_EQ(0, close(p.r.fd));
	fill(p.r, 0, p.r.pages);
	EXPECT_EQ(0, finish(p.purger));
	usleep(100000);
	EXPECT_EQ(p.r.pages, intact(p.r, 0, p.r.pages));
}

TEST_F_TIMEOUT(long_purge, is_complete_when_another_returns, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	EXPECT_LE(0, purge_all(p.r));
	EXPECT_EQ(0, resident(p.r, 0, p.r.pages));
	EXPECT_EQ(0, finish(p.purger));
}

TEST_F_TIMEOUT(long_purge, is_not_awaited_by_a_caller_that_was_killed, LIMIT)
{
	struct purge p = start_purge(self->r, variant->by_ioctl, 0);

	ASSERT_EQ(0, kill(p.purger, SIGKILL));
	make_real_time(p.purger, 2);
	EXPECT_EQ(SIGKILL, finish(p.purger));
	EXPECT_TRUE(is_under_way(p));
	/* What it left undone is still sound. */
	usleep(200000);
	EXPECT_LT(0, audit_cache(p.r, 16));
}

static long pin_all(struct region r)
{
	return pin(r, 0, 0);
}

/* Whether SIGKILL ends a process that makes the call while the purge stands still. */
static bool is_killable(struct region r, bool by_ioctl, long (*act)(struct region))
{
	pid_t caller = spawn();
	struct purge p;
	bool died;

	if (!caller) {
		make_real_time(0, 2);
		raise(SIGSTOP);
		MUST(act(r) >= 0);
		pause();
	}
	MUST(waitpid(caller, NULL, WUNTRACED) == caller);
	p = start_purge(r, by_ioctl, 0);
	/* It outranks us, so it has returned or is waiting when we go on. */
	MUST(!kill(caller, SIGCONT));
	died = dies_at_once(caller);
	MUST(!finish(p.purger));
	return died;
}

TEST_F_TIMEOUT(long_purge, does_not_keep_a_killed_process_in_pin, LIMIT)
{
	EXPECT_TRUE(is_killable(self->r, variant->by_ioctl, pin_all));
}

TEST_F_TIMEOUT(long_purge, does_not_keep_a_killed_process_in_another_purge, LIMIT)
{
	EXPECT_TRUE(is_killable(self->r, variant->by_ioctl, purge_all));
}

static long purge_machine(struct region r)
{
	return purge_cgroup(r, -1, 0);
}

TEST_F_TIMEOUT(long_purge, does_not_keep_a_killed_process_in_the_purge_of_a_cgroup, LIMIT)
{
	/* The caller of is_killable() would die at once, and unseen, if it got an error. */
	ASSERT_EQ(PAGE, purge_cgroup(self->r, -1, PAGE));
	ASSERT_EQ(ASHMEM_WAS_PURGED, pin(self->r, 0, 0));
	fill_cache(self->r, self->r.pages);
	EXPECT_TRUE(is_killable(self->r, variant->by_ioctl, purge_machine));
}

/* SIGKILL cannot end a close, and a step takes longer with each mapping. */
TEST_F_TIMEOUT(long_purge, does_not_keep_the_last_close_while_it_unmaps, LIMIT)
{
	struct region r = unpinned_region(1);
	long long time;
	pid_t purger;

	ASSERT_EQ(0, pin(self->r, 0, 0));
	map_often(r, 20000);
	make_real_time(0, 1);
	purger = spawn_purger(r, variant->by_ioctl, 0);
	while (!fdinfo(r.fd, "purged:\t"))
		usleep(500);
	ASSERT_EQ(1, resident(r, 0, 1));

	time = now_ns();
	ASSERT_EQ(0, close(r.fd));
	EXPECT_GE(SECOND / 500, now_ns() - time);
	fill(r, 0, 1);
	EXPECT_EQ(0, finish(purger));
	usleep(200000);
	EXPECT_EQ(1, intact(r, 0, 1));
}

/* The time in which this kernel purges 4 MiB, if nothing else runs. */
static long long time_of_a_short_purge(void)
{
	struct region r = unpinned_region(MIB_PAGES(4));
	long long start = now_ns();

	MUST(purge_all(r) == r.pages);
	return now_ns() - start;
}

/* The first page from @first on that is in memory. All before it must be gone, and none after it. */
static long first_resident(struct region r, long first)
{
	return r.pages - resident(r, first, r.pages - first);
}

FIXTURE(busy_cpu) {};
FIXTURE_SETUP(busy_cpu) {}
FIXTURE_TEARDOWN(busy_cpu) {}

/* A task at nice 19 gets 1/270 of the CPU here, and an ordinary one 1/5. */
TEST_F_TIMEOUT(busy_cpu, pin_does_not_wait_for_a_reclaimer_of_low_priority, LIMIT)
{
	const long long allowed = SECOND / 10 + 5 * time_of_a_short_purge();
	struct region r = long_cache();
	long long waited = 0;
	long from = 0;
	pid_t spinners[4];
	struct purge p;

	p = start_purge(r, false, 19);
	for (size_t i = 0; i < ARRAY_SIZE(spinners); i++)
		spinners[i] = start_spinner(NULL, 0);
	/* After each of its turns, the reclaimer has a long time to wait for the next. */
	for (int turn = 0; turn < 3 && is_under_way(p); turn++) {
		long before = first_resident(r, from), next;
		long long start;

		do
			usleep(20000);
		while ((next = first_resident(r, from)) == before);
		if (next >= r.pages - 2)
			break;
		start = now_ns();
		ASSERT_LE(0, pin(r, next, 1));
		from = next + 1;
		waited = MAX(waited, now_ns() - start);
	}
	TH_LOG("PIN waited %lld us of %lld allowed", waited / 1000, allowed / 1000);
	EXPECT_LT(0, waited);
	EXPECT_GE(allowed, waited);
	for (size_t i = 0; i < ARRAY_SIZE(spinners); i++)
		EXPECT_TRUE(stop(spinners[i]));
	EXPECT_EQ(0, finish(p.purger));
}

TEST_HARNESS_MAIN
