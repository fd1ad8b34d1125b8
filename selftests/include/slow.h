/* SPDX-License-Identifier: GPL-2.0 */
/* Regions that are slow to purge. */
#ifndef SELFTESTS_SLOW_H
#define SELFTESTS_SLOW_H

#include <sys/resource.h>

#include "cgroup.h"
#include "hog.h"
#include "region.h"

enum contents { HOLES, UNMAPPED_PAGES, MAPPED_PAGES };

/* Unpins every other page of a new region, each as a range of its own. */
static inline struct region scattered_ranges(long count, enum contents contents)
{
	struct region r = mapped_region(2 * count);

	MUST(!madvise(r.map, r.pages * PAGE, MADV_DONTFORK));
	for (long page = 0; page < r.pages; page += 2) {
		fill(r, page, contents != HOLES);
		MUST(!unpin(r, page, 1));
	}
	if (contents == UNMAPPED_PAGES)
		MUST(!madvise(r.map, r.pages * PAGE, MADV_DONTNEED));
	return r;
}

/* To unmap a page, the kernel visits every mapping of the region that could have it. */
static inline void map_often(struct region r, int times)
{
	for (int i = 0; i < times; i++)
		MUST(!madvise(map(r.fd, r.pages * PAGE, RW, MAP_SHARED), r.pages * PAGE, MADV_DONTFORK));
}

/* Each page then takes about 2 ms. */
static inline void map_very_often(struct region r)
{
	map_often(r, 5000);
}

/* Makes cgroups below @parent, each charged for so many pages of one slow region. */
static inline struct region add_slow_cgroups(const char *parent, int cgroups, long pages)
{
	struct region r = mapped_region(2 * pages * cgroups);
	char name[32];

	MUST(!madvise(r.map, r.pages * PAGE, MADV_DONTFORK));
	for (long page = 0; page < r.pages; page += 2) {
		if (page % (2 * pages) == 0) {
			sprintf(name, "%s/%ld", parent, page / (2 * pages));
			cgroup_enter(name);
		}
		fill(r, page, 1);
		MUST(!unpin(r, page, 1));
	}
	cgroup_leave();
	map_very_often(r);
	return r;
}

/* Keeps a CPU busy. Emulators skip these instructions, so a second of this is soon over. */
static inline pid_t start_spinner(const char *group, int niceness)
{
	pid_t pid = spawn();

	if (!pid) {
		if (group)
			cgroup_enter(group);
		MUST(!setpriority(PRIO_PROCESS, 0, niceness));
		for (;;)
			asm volatile(".rept 400\nnop\n.endr");
	}
	return pid;
}

/* A process in @group that takes so many pages and ends, and is the OOM killer's first choice. */
static inline pid_t start_taker(const char *group, long pages)
{
	pid_t pid = spawn();

	if (!pid) {
		cgroup_enter(group);
		take_and_exit(pages);
	}
	return pid;
}

#endif
