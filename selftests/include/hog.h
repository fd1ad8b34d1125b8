/* SPDX-License-Identifier: GPL-2.0 */
/* Processes that take memory until the OOM killer takes them. */
#ifndef SELFTESTS_HOG_H
#define SELFTESTS_HOG_H

#include <sys/sysinfo.h>

#include "region.h"

/* Shared between the hog and the test. */
struct hog {
	pid_t pid;
	/* Its file in /proc. */
	int stat;
	/* When free memory ran short, or 0. */
	volatile long long short_since;
	/* The pages that it has got. */
	volatile long pages;
	/* Tells it to end well. */
	volatile bool enough;
	/* It has got its last page. */
	volatile bool ended;
};

static inline long long oom_kills(void)
{
	return vm_events("oom_kill ");
}

static inline long long free_bytes(void)
{
	struct sysinfo info;

	MUST(!sysinfo(&info));
	return (long long)info.freeram * info.mem_unit;
}

/* The text of an open file. Unlike opening it, this needs no memory after the first time. */
static inline const char *read_again(int fd)
{
	static char text[1024];
	ssize_t length = pread(fd, text, sizeof(text) - 1, 0);

	MUST(length > 0);
	text[length] = '\0';
	return text;
}

/* R if it runs or could, Z if it has ended, and another letter if it waits. */
static inline char hog_state(const struct hog *hog)
{
	return strrchr(read_again(hog->stat), ')')[2];
}

/*
 * Starts a hog on CPU 0. With @seconds, SIGALRM ends it that long after memory has run short.
 *
 * It takes private memory. Shared memory would outlast it for a moment, in which the OOM killer can
 * take another victim.
 */
static inline struct hog *start_hog(int seconds)
{
	struct hog *hog = shared_memory(sizeof(*hog));
	long long little = 2 * 1024 * atoll(read_file("/proc/sys/vm/min_free_kbytes")) + 8 * MIB;
	pid_t pid = spawn();
	char path[32];

	if (!pid) {
		struct region r = private_memory(2 * memory_pages());

		run_on_cpu(0);
		MUST(!write_file("/proc/self/oom_score_adj", "1000"));
		for (; !hog->enough; hog->pages++) {
			if (!hog->short_since && hog->pages % 64 == 0 && free_bytes() < little) {
				hog->short_since = now_ns();
				alarm(seconds);
			}
			fill(r, hog->pages, 1);
		}
		hog->ended = true;
		_exit(0);
	}
	hog->pid = pid;
	sprintf(path, "/proc/%d/stat", pid);
	hog->stat = open(path, O_RDONLY);
	hog_state(hog);
	return hog;
}

/* The pages that a process can get. Unlike free_bytes(), this counts those that the kernel gives back late. */
static inline long obtainable_pages(void)
{
	struct hog *hog = start_hog(0);

	MUST(finish(hog->pid) == SIGKILL);
	return hog->pages;
}

/* For a child: takes so many pages as the OOM killer's first choice, and ends well if it gets them. */
static inline void take_and_exit(long pages)
{
	MUST(!write_file("/proc/self/oom_score_adj", "1000"));
	fill(private_memory(pages), 0, pages);
	_exit(0);
}

/* Memory to give back later, and far more than one allocation needs. */
static inline struct region take_ballast(void)
{
	struct region ballast = private_memory(MIB_PAGES(32));

	MUST(!madvise(ballast.map, ballast.pages * PAGE, MADV_DONTFORK));
	fill(ballast, 0, ballast.pages);
	return ballast;
}

/* Frees the ballast, and lets the hog end well if it gets the page that it is waiting for. */
static inline void relieve(struct hog *hog, struct region ballast)
{
	hog->enough = true;
	MUST(!madvise(ballast.map, ballast.pages * PAGE, MADV_DONTNEED));
}

#endif
