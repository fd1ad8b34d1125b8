// SPDX-License-Identifier: GPL-2.0
/* How regions that are used on two CPUs get in each other's way. */
#include "bench.h"

static struct region r;

/* Cycles in half a second, by @count processes that each have a CPU and a region. */
static double throughput(int count)
{
	long *cycles = shared_memory(2 * sizeof(*cycles));
	long long start = now_ns() + 100000000;
	pid_t workers[2];

	for (int i = 0; i < count; i++) {
		if (!(workers[i] = spawn())) {
			long done = 0;

			run_on_cpu(i);
			r = filled_region(16);
			while (now_ns() < start)
				;
			for (; done % 1000 || now_ns() < start + 500000000; done++)
				MUST(!unpin(r, 0, 0) && pin(r, 0, 0) >= 0);
			cycles[i] = done;
			_exit(0);
		}
	}
	for (int i = 0; i < count; i++)
		MUST(!finish(workers[i]));
	return cycles[0] + cycles[1];
}

static double scaling(void)
{
	return throughput(2) / throughput(1);
}

static double worst_pin(void)
{
	struct region large = mapped_region(MIB_PAGES(256));
	volatile bool *purged = shared_memory(sizeof(*purged));
	long long worst = 0;
	pid_t purger;

	run_on_cpu(0);
	r = filled_region(16);
	MUST(!unpin(r, 0, 0) && pin(r, 0, 0) >= 0);
	fill_cache(large, large.pages);
	if (!(purger = spawn())) {
		run_on_cpu(1);
		usleep(20000);
		/* The C driver purges nothing if it finds its lock taken. */
		while (resident(large, large.pages - 1, 1))
			MUST(purge_all(large) >= 0);
		*purged = true;
		_exit(0);
	}
	while (!*purged) {
		long long start = now_ns(), took;

		MUST(!pin(r, 0, 0));
		took = now_ns() - start;
		worst = took > worst ? took : worst;
	}
	MUST(!finish(purger));
	destroy(large);
	destroy(r);
	return worst / 1000.0;
}

void measure_by_the_wall_clock(void)
{
	report("throughput of two processes against one", "driver", median(scaling));
	report("worst PIN during a purge of 256 MiB, in microseconds", "driver", median(worst_pin));
}
