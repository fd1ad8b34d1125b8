/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ways of using a cache that both the tests and the benchmark measure. Where a function takes
 * @by_madvise, it can do the same to anonymous memory with MADV_FREE, as a control.
 */
#ifndef SELFTESTS_WORKLOAD_H
#define SELFTESTS_WORKLOAD_H

#include "cgroup.h"
#include "region.h"

static inline struct region new_cache(long pages, bool by_madvise)
{
	struct region r = (by_madvise ? private_memory : mapped_region)(pages);

	/* This fails on a kernel without huge pages. */
	madvise(r.map, pages * PAGE, MADV_NOHUGEPAGE);
	MUST(!madvise(r.map, pages * PAGE, MADV_DONTFORK));
	return r;
}

static inline void destroy_cache(struct region r)
{
	MUST(!munmap(r.map, r.pages * PAGE) && (r.fd < 0 || !close(r.fd)));
}

static inline void give_up(struct region r, long first, long count)
{
	MUST(!(r.fd < 0 ? madvise(r.map + first * PAGE, count * PAGE, MADV_FREE) : unpin(r, first, count)));
}

/* Takes an entry back, writes it, and gives it up again. */
static inline void use_entry(struct region r, long first, long count)
{
	MUST(r.fd < 0 || pin(r, first, count) >= 0);
	fill(r, first, count);
	give_up(r, first, count);
}

/* A cache that the caller has written and given up, in entries of 256 KiB. */
static inline struct region used_cache(long pages, bool by_madvise)
{
	struct region r = new_cache(pages, by_madvise);
	long entry = MIB_PAGES(1) / 4;

	for (long first = 0; first < pages; first += entry)
		use_entry(r, first, pages - first < entry ? pages - first : entry);
	return r;
}

/* The time for each page of filling a new cache and giving it up, @entry pages at a time. */
static inline double stream(long pages, long entry, bool by_madvise)
{
	struct region r = new_cache(pages, by_madvise);
	long long time = -now_ns();

	for (long first = 0; first < pages; first += entry) {
		fill(r, first, entry);
		give_up(r, first, entry);
	}
	time += now_ns();
	destroy_cache(r);
	return (double)time / pages;
}

#define SIBLINGS 200

enum siblings { NO_SIBLINGS, LIVE_SIBLINGS, REMOVED_SIBLINGS, REMOVED_AND_PURGED_SIBLINGS };

/* The same for a stream of twice a parent's limit, beside cgroups that each left 16 KiB behind. */
static inline double stream_beside(enum siblings siblings, long limit_mib, bool by_madvise)
{
	int count = siblings == NO_SIBLINGS ? 0 : SIBLINGS;
	struct region left[SIBLINGS];
	char text[32];
	double time;

	cgroups_setup();
	cgroup_make_parent("parent");
	for (int i = 0; i < count; i++) {
		sprintf(text, "parent/%d", i);
		cgroup_enter(text);
		left[i] = used_cache(16384 / PAGE, by_madvise);
		cgroup_leave();
		if (siblings >= REMOVED_SIBLINGS)
			cgroup_remove(text);
	}
	if (siblings == REMOVED_AND_PURGED_SIBLINGS)
		drop_caches();
	/* The kernel takes a while to be done with those that were removed. */
	sleep(5);
	cgroup_limit_growth("parent", limit_mib * MIB);
	cgroup_enter("parent/stream");
	time = stream(MIB_PAGES(2 * limit_mib), MIB_PAGES(1) / 4, by_madvise);
	cgroup_leave();
	for (int i = 0; i < count; i++)
		destroy_cache(left[i]);
	cgroups_teardown();
	sleep(5);
	return time;
}

/* The least time of the first UNPIN of a region that is full. */
static inline long long first_unpin(long pages)
{
	long long least = 0;

	for (int i = 0; i < 3; i++) {
		struct region r = filled_region(pages);
		long long time = -now_ns();

		MUST(!unpin(r, 0, 0));
		time += now_ns();
		least = i && least < time ? least : time;
		destroy(r);
	}
	return least;
}

/* The time of one step of UNPIN(0, position), as the position advances through so many pages. */
static inline double unpin_up_to_position(long pages)
{
	struct region r = mapped_region(pages);
	long long time;

	MUST(!unpin(r, 0, 1));
	time = -now_ns();
	for (long end = 2; end <= pages; end++)
		MUST(!unpin(r, 0, end));
	time += now_ns();
	destroy(r);
	return (double)time / (pages - 1);
}

/* The time of PIN of one page and UNPIN of all, going @stride pages on each time. */
static inline double pin_one_and_unpin_all(long pages, long stride)
{
	struct region r = mapped_region(pages);
	long long time;

	MUST(!unpin(r, 0, 0));
	time = -now_ns();
	for (long i = 0; i < pages; i++)
		MUST(!pin(r, i * stride % pages, 1) && !unpin(r, 0, 0));
	time += now_ns();
	destroy(r);
	return (double)time / pages;
}

/*
 * An idle cgroup has given up @idle pages, and then a busy one uses @busy pages at random, about
 * four times over. Returns how many the idle one keeps. Both cgroups must be there already.
 */
static inline long idle_cache_keeps(const char *idle_group, long idle, const char *busy_group, long busy,
				    bool by_madvise)
{
	long entry = MIB_PAGES(1) / 4, entries = busy / entry, kept;
	struct region old, hot;

	cgroup_enter(idle_group);
	old = used_cache(idle, by_madvise);
	cgroup_enter(busy_group);
	hot = new_cache(busy, by_madvise);
	srand(1);
	for (long i = 0; i < 4 * entries; i++)
		use_entry(hot, rand() % entries * entry, entry);
	cgroup_leave();
	kept = resident(old, 0, idle);
	destroy_cache(hot);
	destroy_cache(old);
	return kept;
}

#endif
