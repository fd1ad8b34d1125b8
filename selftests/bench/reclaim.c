// SPDX-License-Identifier: GPL-2.0
/* What it costs to purge. */
#include "bench.h"

static struct region r;

static double purge_ranges(void)
{
	long long start;

	r = filled_region(2 * 10000);
	make_ranges(r, 10000, 2);
	start = now_ns();
	MUST(purge_all(r) == 10000);
	start = now_ns() - start;
	destroy(r);
	return start;
}

static double purge_empty_ranges(void)
{
	char *maps[100];
	long long start;

	r = mapped_region(2 * 10000);
	for (int i = 1; i < 100; i++)
		maps[i] = map(r.fd, r.pages * PAGE, RW, MAP_SHARED);
	make_ranges(r, 10000, 2);
	start = now_ns();
	MUST(purge_all(r) == 10000);
	start = now_ns() - start;
	for (int i = 1; i < 100; i++)
		MUST(!munmap(maps[i], r.pages * PAGE));
	destroy(r);
	return start;
}

void measure_purges(void)
{
	report("purge 10,000 one-page ranges", "driver", median(purge_ranges));
	report("purge 10,000 empty ranges under 100 mappings", "driver", median(purge_empty_ranges));
}

static double stream_under(const char *limit, long entry, bool by_madvise)
{
	double time;

	cgroup_enter_limited("stream", limit);
	time = stream(MIB_PAGES(256), entry, by_madvise);
	cgroup_leave();
	return time;
}

/* The C driver cannot live under a limit, so these are set beside the kernel's own purgeable memory. */
void measure_streams(void)
{
	static const char *const beside[] = {
		[NO_SIBLINGS] = "128 MiB through a parent's 64 MiB, a page",
		[LIVE_SIBLINGS] = "the same, beside 200 live cgroups",
		[REMOVED_SIBLINGS] = "the same, beside 200 removed cgroups",
	};

	cgroups_setup();
	for (int i = 0; i < 4; i++) {
		long entry = i < 2 ? 64 : 1;
		bool by_madvise = i % 2;
		double limited = stream_under("64M", entry, by_madvise);

		report(entry > 1 ? "reclaim under a limit, a page: entries of 256 KiB" : "the same, entries of one page",
		       by_madvise ? "madvise" : "driver", limited - stream_under("max", entry, by_madvise));
	}
	for (int i = 0; i < 6; i++)
		report(beside[i / 2], i % 2 ? "madvise" : "driver", stream_beside(i / 2, 64, i % 2));
}
