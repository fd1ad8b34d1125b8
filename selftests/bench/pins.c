// SPDX-License-Identifier: GPL-2.0
/* What PIN and UNPIN cost. */
#include "bench.h"

static struct region r;
static long ranges, size;
static int null;
static struct ashmem_pin whole;

static void empty_ioctl(long)
{
	ioctl(null, ASHMEM_PIN, &whole);
}

static void two_empty_ioctls(long)
{
	ioctl(null, ASHMEM_UNPIN, &whole);
	ioctl(null, ASHMEM_PIN, &whole);
}

static void pin_whole(long)
{
	MUST(!ioctl(r.fd, ASHMEM_PIN, &whole));
}

static void cycle_whole(long)
{
	MUST(!ioctl(r.fd, ASHMEM_UNPIN, &whole) && ioctl(r.fd, ASHMEM_PIN, &whole) >= 0);
}

/* Every fourth page is unpinned. This visits the pages half-way between, all over the region. */
static void cycle_among(long i)
{
	struct ashmem_pin page = { (i * 7919 % ranges * 4 + 2) * 4096, 4096 };

	MUST(!ioctl(r.fd, ASHMEM_UNPIN, &page) && !ioctl(r.fd, ASHMEM_PIN, &page));
}

static double cycle_among_touched(long count)
{
	double time;

	r = mapped_region(4 * 10000);
	ranges = 10000;
	make_ranges(r, ranges, 4);
	for (long page = 2; page < r.pages; page += 4)
		fill(r, page, 1);
	time = time_each(cycle_among, count);
	destroy(r);
	return time;
}

static double memory_file(void)
{
	return write_as_memory_file(size / PAGE, 1);
}

/* Unpins each page of a full region by itself. The lesser of two tries leaves the timer's ticks out. */
static double slowest_unpin(long pages)
{
	long long *times = calloc(pages, sizeof(*times)), slowest = 0;

	for (int try = 0; try < 2; try++) {
		r = filled_region(pages);
		for (long page = 0; page < pages; page++) {
			long long time = -now_ns();

			MUST(!unpin(r, page, 1));
			time += now_ns();
			times[page] = try && times[page] < time ? times[page] : time;
		}
		destroy(r);
	}
	for (long page = 0; page < pages; page++)
		slowest = times[page] > slowest ? times[page] : slowest;
	free(times);
	return slowest;
}

void measure_pins(void)
{
	static const struct { const char *row; long ranges, rounds; } among[] = {
		{ "UNPIN + PIN among 100 ranges", 100, 2000 },
		{ "UNPIN + PIN among 10,000 ranges", 10000, 1000 },
		{ "UNPIN + PIN among 100,000 ranges", 100000, 100 },
	};

	null = open("/dev/null", O_RDWR);

	r = filled_region(16);
	measure("PIN of a pinned region", "driver", pin_whole, 20000);
	measure("PIN of a pinned region", "empty", empty_ioctl, 20000);
	measure("UNPIN + PIN of a whole region", "driver", cycle_whole, 20000);
	measure("UNPIN + PIN of a whole region", "empty", two_empty_ioctls, 20000);
	measure("PIN of a pinned region that was once unpinned", "driver", pin_whole, 20000);
	destroy(r);

	for (int i = 0; i < 3; i++) {
		r = mapped_region(4 * among[i].ranges);
		ranges = among[i].ranges;
		make_ranges(r, ranges, 4);
		measure(among[i].row, "driver", cycle_among, among[i].rounds);
		destroy(r);
	}

	report("among 10,000: the first 1,000 after 10,000 faults", "driver", cycle_among_touched(1000));
	report("the same, the first 10,000", "driver", cycle_among_touched(10000));
	size = MIB;
	report("MemoryFile: PIN all, write a page, UNPIN all: 1 MiB", "driver", median(memory_file));
	size = 10 * MIB;
	report("the same, 10 MiB", "driver", memory_file());
	size = 40 * MIB;
	report("the same, 40 MiB", "driver", memory_file());

	report("UNPIN(0, position) as it advances: 200 pages", "driver", unpin_up_to_position(200));
	report("the same, 2,000 pages", "driver", unpin_up_to_position(2000));
	report("PIN one page, UNPIN all: 200 pages", "driver", pin_one_and_unpin_all(200, 1));
	report("the same, among 2,000 pages", "driver", pin_one_and_unpin_all(2000, 1));
	report("first UNPIN of a full region: 4 KiB", "driver", first_unpin(1));
	report("the same, 4 MiB", "driver", first_unpin(MIB_PAGES(4)));
	report("the same, 256 MiB", "driver", first_unpin(MIB_PAGES(256)));
	report("slowest UNPIN of one page in a full 256 MiB", "driver", slowest_unpin(MIB_PAGES(256)));
}
