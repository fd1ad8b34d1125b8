// SPDX-License-Identifier: GPL-2.0
/* What it costs to make and to keep a region, in time and in memory. */
#include <sys/resource.h>

#include "bench.h"

static struct region r;
static long size;

static void touch(int fd)
{
	char *memory = map(fd, size, RW, MAP_SHARED);

	for (long offset = 0; offset < size; offset += 4096)
		memory[offset] = 1;
	MUST(!munmap(memory, size));
}

static int named_region(void)
{
	int fd = open_region();

	MUST(!ioctl(fd, ASHMEM_SET_NAME, "benchmark") && !ioctl(fd, ASHMEM_SET_SIZE, size));
	return fd;
}

static int named_memfd(void)
{
	int fd = memfd_create("benchmark", 0);

	MUST(!ftruncate(fd, size));
	return fd;
}

static int (*create)(void);

static void life(long)
{
	int fd = create();

	touch(fd);
	MUST(!close(fd));
}

static void map_again(long)
{
	touch(r.fd);
}

static void lives(const char *column, int (*how)(void))
{
	create = how;
	size = 4096;
	measure("open, name, size, map, touch, unmap, close: 4 KiB", column, life, 2000);
	size = MIB;
	measure("the same, 1 MiB", column, life, 20);
	size = 4096;
	r.fd = create();
	measure("map, touch, unmap an existing region: 4 KiB", column, map_again, 2000);
	close(r.fd);
}

/* A cache that has a region for each entry. */
static double region_for_an_entry(void)
{
	static struct region entries[500];
	long long time = -now_ns();

	for (size_t i = 0; i < sizeof(entries) / sizeof(*entries); i++)
		entries[i] = unpinned_region(1);
	time += now_ns();
	for (size_t i = 0; i < sizeof(entries) / sizeof(*entries); i++)
		destroy(entries[i]);
	return time / 500.0;
}

void measure_regions(void)
{
	lives("driver", named_region);
	lives("memfd", named_memfd);
	report("open, size, map, touch, UNPIN: 4 KiB", "driver", median(region_for_an_entry));
}

/* In a cgroup, so that the cost of accounting is included. */
void measure_memory(void)
{
	enum { COUNT = 20000 };
	long long before;
	int first;

	cgroups_setup();
	cgroup_enter("bench");
	MUST(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2 * COUNT, 2 * COUNT }));
	size = 4096;

	r = vast_region(2 * COUNT * PAGE);
	before = slab_in_use();
	make_ranges(r, COUNT, 2);
	report("kernel bytes for a range", "driver", (slab_in_use() - before) / COUNT);

	before = slab_in_use();
	first = named_region();
	for (int i = 1; i < COUNT; i++)
		named_region();
	report("kernel bytes for a named region", "driver", (slab_in_use() - before) / COUNT);
	for (int i = 0; i < COUNT; i++)
		MUST(!try_map(first + i, size, RW, MAP_SHARED));
	sleep(1);
	report("the same, once mapped", "driver", (slab_in_use() - before) / COUNT);
	for (int i = 0; i < COUNT; i++)
		MUST(!call_bytes(first + i, ASHMEM_UNPIN, 0, 0));
	report("the same, once unpinned", "driver", (slab_in_use() - before) / COUNT);
}
