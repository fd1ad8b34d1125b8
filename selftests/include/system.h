/* SPDX-License-Identifier: GPL-2.0 */
/* Files, processes and time, for tests. */
#ifndef SELFTESTS_SYSTEM_H
#define SELFTESTS_SYSTEM_H

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE ((long)getpagesize())
#define MIB (1L << 20)
/* The pages in so many MiB. */
#define MIB_PAGES(n) ((n) * (MIB / PAGE))
#define RW (PROT_READ | PROT_WRITE)
/* In nanoseconds. */
#define SECOND 1000000000LL
#define NOBODY 65534
#define THP "/sys/kernel/mm/transparent_hugepage/"

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

/* The time limit of a test that works through much memory, in seconds. */
#define SLOW 900

/* An assertion for helpers, threads and children. The harness counts the abort as a failure. */
#define MUST(condition)                                                                     \
	do {                                                                                \
		if (!(condition)) {                                                         \
			fprintf(stderr, "# %s:%d: not so: %s (errno: %m)\n", __FILE__,      \
				__LINE__, #condition);                                      \
			abort();                                                            \
		}                                                                           \
	} while (0)

/* Skips a test, or all of a fixture, on a kernel that lacks a feature. */
#define NEED(present, feature)                                       \
	do {                                                         \
		if (!(present))                                      \
			SKIP(return, "this kernel has no " feature); \
	} while (0)

#define NEED_HUGE_PAGES() NEED(!access(THP, F_OK), "transparent huge pages")

/* The result of a system call, or minus its errno. */
static inline long long result(long long value)
{
	return value == -1 ? -errno : value;
}

/* The text of a file, until the next call. */
static inline __attribute__((format(printf, 1, 2))) const char *read_file(const char *format, ...)
{
	static __thread char text[1 << 16];
	ssize_t length = 0, more;
	char path[256];
	va_list args;
	int fd;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	MUST((fd = open(path, O_RDONLY)) >= 0);
	while ((more = read(fd, text + length, sizeof(text) - 1 - length)) > 0)
		length += more;
	close(fd);
	text[length] = '\0';
	return text;
}

/* Returns 0, or minus an errno. */
static inline long write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	long written = fd < 0 ? -errno : result(write(fd, text, strlen(text)));

	close(fd);
	return written < 0 ? written : 0;
}

static inline bool contains(const char *text, const char *part)
{
	return strstr(text, part);
}

/* The number that follows @key at the start of a line. */
static inline long long field(const char *text, const char *key)
{
	while (strncmp(text, key, strlen(key))) {
		MUST((text = strchr(text, '\n')));
		text++;
	}
	return strtoll(text + strlen(key), NULL, 10);
}

/*
 * Whether mmap hooks may neither clear VM_MAYWRITE nor make a mapping anonymous: see
 * docs/kernels.md. This goes by the version, so that a wrong probe in the driver fails a test.
 */
static inline bool has_strict_mmap_hooks(void)
{
	struct utsname name;

	MUST(!uname(&name));
	return strverscmp(name.release, "7.4") >= 0;
}

static inline long memory_pages(void)
{
	return field(read_file("/proc/meminfo"), "MemTotal:") * 1024 / PAGE;
}

static inline long long vm_events(const char *key)
{
	return field(read_file("/proc/vmstat"), key);
}

/* The bytes of all slab objects, without the free room between them. */
static inline long long slab_in_use(void)
{
	const char *line = strchr(strchr(read_file("/proc/slabinfo"), '\n') + 1, '\n') + 1;
	long long bytes = 0, active, each;

	for (; sscanf(line, "%*s %lld %*d %lld", &active, &each) == 2; line = strchr(line, '\n') + 1)
		bytes += active * each;
	return bytes;
}

static inline long huge_page_pages(void)
{
	return atol(read_file(THP "hpage_pmd_size")) / PAGE;
}

/* Calls every shrinker until it has no more to give. */
static inline void drop_caches(void)
{
	MUST(!write_file("/proc/sys/vm/drop_caches", "2"));
}

/* fork(), for a child that does not outlive the test. */
static inline pid_t spawn(void)
{
	pid_t parent = getpid(), pid = fork();

	MUST(pid >= 0);
	if (!pid && (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent))
		_exit(1);
	return pid;
}

/* The wait status: 0 for success, or else the number of the signal if one killed it. */
static inline int finish(pid_t pid)
{
	int status;

	MUST(waitpid(pid, &status, 0) == pid);
	return WIFSIGNALED(status) ? WTERMSIG(status) : status;
}

/* Ends a child that loops for ever, and tells whether it was still well. */
static inline bool stop(pid_t pid)
{
	kill(pid, SIGKILL);
	return finish(pid) == SIGKILL;
}

static inline void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	MUST(memory != MAP_FAILED);
	return memory;
}

static inline long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

#define FOR_SECONDS(seconds) \
	for (long long end_ = now_ns() + (seconds) * SECOND; now_ns() < end_;)

static inline void run_on_cpu(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	MUST(!sched_setaffinity(0, sizeof(set), &set));
}

/* From now on the process keeps its CPU from ordinary tasks, and from those of a lower @priority. */
static inline void make_real_time(pid_t pid, int priority)
{
	MUST(!sched_setscheduler(pid, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ priority }));
}

#endif
