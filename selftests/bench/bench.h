/* SPDX-License-Identifier: GPL-2.0 */
/* How the benchmark measures. Each of the other files is one group of rows. */
#ifndef BENCH_H
#define BENCH_H

#include "cgroup.h"
#include "region.h"
#include "workload.h"

void report(const char *row, const char *column, double value);
/* The median of five samples. */
double median(double (*sample)(void));
/* The time of one of @count calls. Each gets its number. */
double time_each(void (*what)(long), long count);
/* Reports the median of that. */
void measure(const char *row, const char *column, void (*what)(long), long count);

/* Unpins @count single pages, @stride apart. */
static inline void make_ranges(struct region r, long count, long stride)
{
	for (long i = 0; i < count; i++)
		MUST(!unpin(r, i * stride, 1));
}

void measure_pins(void);
void measure_regions(void);
void measure_purges(void);
void measure_memory(void);
void measure_streams(void);
void measure_by_the_wall_clock(void);

#endif
