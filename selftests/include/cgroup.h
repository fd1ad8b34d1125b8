/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Memory cgroups, for tests. Each is named by its path below the test's own. On a kernel without
 * them, entering and leaving does nothing, so only tests of limits and charges need to skip.
 */
#ifndef SELFTESTS_CGROUP_H
#define SELFTESTS_CGROUP_H

#include <ftw.h>
#include <sys/stat.h>

#include "system.h"

#define CGROUP_ROOT "/sys/fs/cgroup"
#define CGROUP_TOP CGROUP_ROOT "/ashmem-selftest"

#define NEED_CGROUPS() NEED(have_cgroups(), "memory cgroups")

static inline bool have_controller(const char *name)
{
	return !access(CGROUP_ROOT "/cgroup.controllers", F_OK) &&
	       contains(read_file(CGROUP_ROOT "/cgroup.controllers"), name);
}

static inline bool have_cgroups(void)
{
	static int known = -1;

	if (known < 0)
		known = have_controller("memory");
	return known;
}

static inline long cgroup_write(const char *group, const char *file, const char *text)
{
	char path[256];

	snprintf(path, sizeof(path), CGROUP_TOP "/%s/%s", group, file);
	return write_file(path, text);
}

static inline int cgroup_open(const char *group)
{
	char path[256];
	int fd;

	snprintf(path, sizeof(path), CGROUP_TOP "/%s", group);
	MUST((fd = open(path, O_RDONLY)) >= 0);
	return fd;
}

static inline long long cgroup_field(const char *group, const char *file, const char *key)
{
	return field(read_file(CGROUP_TOP "/%s/%s", group, file), key);
}

/* Moves the caller to a cgroup, which is made if need be. */
static inline void cgroup_enter(const char *group)
{
	char path[256];

	if (!have_cgroups())
		return;
	snprintf(path, sizeof(path), CGROUP_TOP "/%s", group);
	MUST(!mkdir(path, 0755) || errno == EEXIST);
	MUST(!cgroup_write(group, "cgroup.procs", "0"));
}

static inline void cgroup_enter_limited(const char *group, const char *max)
{
	cgroup_enter(group);
	MUST(!cgroup_write(group, "memory.max", max));
}

/* Sets the limit so many bytes above what the cgroup uses now. */
static inline void cgroup_limit_growth(const char *group, long bytes)
{
	char limit[32];

	sprintf(limit, "%lld", cgroup_field(group, "memory.current", "") + bytes);
	MUST(!cgroup_write(group, "memory.max", limit));
}

static inline void cgroup_leave(void)
{
	MUST(!have_cgroups() || !write_file(CGROUP_ROOT "/cgroup.procs", "0"));
}

/* Makes a cgroup whose children have memory of their own. */
static inline void cgroup_make_parent(const char *group)
{
	cgroup_enter(group);
	cgroup_leave();
	MUST(!cgroup_write(group, "cgroup.subtree_control", "+memory"));
}

static inline void cgroup_remove(const char *group)
{
	char path[256];

	snprintf(path, sizeof(path), CGROUP_TOP "/%s", group);
	MUST(!rmdir(path));
}

/* The kernel says EAGAIN whenever it was a shrinker that freed the pages. */
static inline void cgroup_reclaim(const char *group, const char *amount)
{
	long error = cgroup_write(group, "memory.reclaim", amount);

	MUST(!error || error == -EAGAIN);
}

static inline int remove_folder(const char *path, const struct stat *, int type, struct FTW *)
{
	/* The children of a failed test take a moment to die. */
	while (type == FTW_DP && rmdir(path) && errno == EBUSY)
		usleep(10000);
	return 0;
}

static inline void cgroups_teardown(void)
{
	nftw(CGROUP_TOP, remove_folder, 8, FTW_DEPTH);
}

static inline void cgroups_setup(void)
{
	/* A fixture whose set-up failed is not torn down. */
	cgroups_teardown();
	if (!have_cgroups())
		return;
	MUST(!write_file(CGROUP_ROOT "/cgroup.subtree_control", "+memory"));
	MUST(!mkdir(CGROUP_TOP, 0755));
	MUST(!cgroup_write(".", "cgroup.subtree_control", "+memory"));
}

/* Reclaim passes this cgroup over, so its ranges are still there when the OOM killer asks. */
static inline void cgroup_protect(const char *group)
{
	MUST(!cgroup_write(".", "memory.min", "max"));
	MUST(!cgroup_write(group, "memory.min", "max"));
}

static inline void cgroup_enter_protected(void)
{
	cgroup_enter("protected");
	cgroup_protect("protected");
}

/*
 * Call this once the protected cgroups have their pages. Before 7.3, MGLRU's direct reclaim goes by
 * the protection that was last worked out, and kswapd, which works it out, may have given up.
 * Reclaim on their parent works it out too, and takes nothing from them.
 */
static inline void cgroup_apply_protection(void)
{
	cgroup_reclaim(".", "1M");
}

/* A fixture whose tests may make cgroups, and be killed in them. */
#define CGROUP_FIXTURE(name)                                     \
	FIXTURE(name) {};                                        \
	FIXTURE_SETUP(name) { NEED_CGROUPS(); cgroups_setup(); } \
	FIXTURE_TEARDOWN_PARENT(name) { cgroups_teardown(); }

#endif
