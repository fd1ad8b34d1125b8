/* SPDX-License-Identifier: GPL-2.0 */
/* Regions and their contents, for tests. Ranges are counted in pages. */
#ifndef SELFTESTS_REGION_H
#define SELFTESTS_REGION_H

#include <linux/ashmem.h>
#include <stdint.h>
#include <sys/ioctl.h>

#include "system.h"

/* An ioctl's result, or minus its errno. */
#define call(fd, command, argument) ((long)result(ioctl(fd, command, argument)))

/* Only root can make the driver purge at will. */
#define NEED_ROOT()                                              \
	do {                                                     \
		if (geteuid())                                   \
			SKIP(return, "purging needs root");      \
	} while (0)

#define MANY_RANGES 16500

struct region {
	int fd;
	char *map;
	long pages;
};

static inline int open_region(void)
{
	int fd = open("/dev/ashmem", O_RDWR);

	MUST(fd >= 0);
	return fd;
}

static inline int sized_region(size_t size)
{
	int fd = open_region();

	MUST(!call(fd, ASHMEM_SET_SIZE, size));
	return fd;
}

static inline char *map(int fd, size_t length, int prot, int flags)
{
	char *memory = mmap(NULL, length, prot, flags, fd, 0);

	MUST(memory != MAP_FAILED);
	return memory;
}

/* Maps and unmaps. Returns 0, or minus an errno. */
static inline long try_map(int fd, size_t length, int prot, int flags)
{
	char *memory = mmap(NULL, length, prot, flags, fd, 0);

	return memory == MAP_FAILED ? -errno : munmap(memory, length);
}

/* A region that is mapped whole, and not yet touched. */
static inline struct region mapped_region(long pages)
{
	int fd = sized_region(pages * PAGE);

	return (struct region){ fd, map(fd, pages * PAGE, RW, MAP_SHARED | MAP_NORESERVE), pages };
}

/* Anonymous memory, for the functions below that do not need a descriptor. */
static inline struct region private_memory(long pages)
{
	return (struct region){ -1, map(-1, pages * PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE), pages };
}

/* A region of any size that has its backing file, and no mapping. */
static inline struct region vast_region(size_t size)
{
	struct region r = { .fd = sized_region(size) };

	MUST(!try_map(r.fd, PAGE, RW, MAP_SHARED | MAP_NORESERVE));
	return r;
}

static inline void destroy(struct region r)
{
	MUST(!munmap(r.map, r.pages * PAGE));
	MUST(!close(r.fd));
}

static inline long call_bytes(int fd, unsigned long command, uint32_t offset, uint32_t length)
{
	struct ashmem_pin range = { offset, length };

	return call(fd, command, &range);
}

static inline long pin(struct region r, long first, long count)
{
	return call_bytes(r.fd, ASHMEM_PIN, first * PAGE, count * PAGE);
}

static inline long unpin(struct region r, long first, long count)
{
	return call_bytes(r.fd, ASHMEM_UNPIN, first * PAGE, count * PAGE);
}

static inline long pin_status(struct region r, long first, long count)
{
	return call_bytes(r.fd, ASHMEM_GET_PIN_STATUS, first * PAGE, count * PAGE);
}

static inline long purge_all(struct region r)
{
	return call(r.fd, ASHMEM_PURGE_ALL_CACHES, 0);
}

/* The bytes that it has freed, or minus an errno. */
static inline long long purge_cgroup(struct region r, int cgroup_fd, uint64_t size)
{
	struct ashmem_purge request = { .cgroup_fd = cgroup_fd, .size = size };

	return call(r.fd, ASHMEM_PURGE_CGROUP, &request) ?: (long long)request.purged;
}

static inline long long fdinfo(int fd, const char *key)
{
	return field(read_file("/proc/self/fdinfo/%d", fd), key);
}

static inline long long total(const char *name)
{
	return atoll(read_file("/sys/class/misc/ashmem/%s", name));
}

/* A line of /proc/self/smaps, in pages, for the mapping that starts at @address. */
static inline long smaps_pages(void *address, const char *key)
{
	const char *text;
	char start[32];

	sprintf(start, "\n%08lx-", (unsigned long)address);
	MUST((text = strstr(read_file("/proc/self/smaps"), start)));
	return field(text, key) * 1024 / PAGE;
}

/* The first word of a page, or its last. */
static inline volatile long *word(struct region r, long page, bool last)
{
	return (volatile long *)(r.map + (page + last) * PAGE) - last;
}

/* Marks both ends of each page with its number. */
static inline void fill(struct region r, long first, long count)
{
	for (long page = first; page < first + count; page++)
		*word(r, page, false) = *word(r, page, true) = ~page;
}

static inline struct region filled_region(long pages)
{
	struct region r = mapped_region(pages);

	fill(r, 0, pages);
	return r;
}

/* How many of the pages still have their marks. */
static inline long intact(struct region r, long first, long count)
{
	long found = 0;

	for (long page = first; page < first + count; page++)
		found += *word(r, page, false) == ~page && *word(r, page, true) == ~page;
	return found;
}

/* How many of the pages are in memory. Does not touch them. */
static inline long resident(struct region r, long first, long count)
{
	unsigned char *flags = malloc(count);
	long found = 0;

	MUST(flags && !mincore(r.map + first * PAGE, count * PAGE, flags));
	for (long i = 0; i < count; i++)
		found += flags[i] & 1;
	free(flags);
	return found;
}

/* Fills and unpins the whole region, @entry pages at a time. */
static inline void fill_cache(struct region r, long entry)
{
	for (long first = 0; first < r.pages; first += entry) {
		fill(r, first, entry);
		MUST(!unpin(r, first, entry));
	}
}

static inline struct region unpinned_region(long pages)
{
	struct region r = mapped_region(pages);

	fill_cache(r, pages);
	return r;
}

/*
 * Fills a new region as a purgeable MemoryFile does, going @stride pages on each time, and returns
 * the time that it takes for each.
 */
static inline double write_as_memory_file(long pages, long stride)
{
	struct region r = mapped_region(pages);
	long long time = -now_ns();

	for (long i = 0; i < pages; i++) {
		MUST(pin(r, 0, 0) == ASHMEM_NOT_PURGED);
		r.map[i * stride % pages * PAGE] = 1;
		MUST(!unpin(r, 0, 0));
	}
	time += now_ns();
	destroy(r);
	return (double)time / pages;
}

/* Gives the region very many ranges, for a moment. */
static inline void fragment(struct region r)
{
	MUST(r.pages >= MANY_RANGES);
	for (long page = 0; page < MANY_RANGES; page++)
		MUST(!unpin(r, page, 1));
	MUST(pin(r, 0, 0) >= 0);
}

/* Pins each entry, checks that PIN told the truth, and returns how many were purged. */
static inline long audit_cache(struct region r, long entry)
{
	long purged = 0;

	for (long first = 0; first < r.pages; first += entry) {
		long answer = pin(r, first, entry);

		MUST(answer >= 0);
		if (answer)
			MUST(resident(r, first, entry) < entry);
		else
			MUST(intact(r, first, entry) == entry);
		purged += answer;
	}
	return purged;
}

/* The signal that an access to @address raises, or 0. */
static inline int access_signal(volatile char *address, bool write)
{
	pid_t pid = spawn();

	if (!pid) {
		prctl(PR_SET_DUMPABLE, 0);
		if (write)
			*address = 1;
		else
			(void)*address;
		_exit(0);
	}
	return finish(pid);
}

/* A page that is followed by one that cannot be accessed. Returns the border. */
static inline char *cliff(void)
{
	char *pages = map(-1, 2 * PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS);

	MUST(!mprotect(pages + PAGE, PAGE, PROT_NONE));
	return pages + PAGE;
}

#endif
