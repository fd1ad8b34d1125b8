// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: bench instructions | streams | wall
 *
 * Prints a line for each figure: the row, a tab, the column, a tab, the value.
 * The first two need a guest whose clock counts instructions; "wall" needs two CPUs.
 */
#include "bench.h"

void report(const char *row, const char *column, double value)
{
	printf("%s\t%s\t%.*f\n", row, column, value < 10 ? 2 : 0, value);
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median(double (*sample)(void))
{
	double samples[5];

	for (int i = 0; i < 5; i++)
		samples[i] = sample();
	qsort(samples, 5, sizeof(*samples), compare);
	return samples[2];
}

static void (*body)(long);
static long rounds;

static double time_body(void)
{
	long long start = now_ns();

	for (long i = 0; i < rounds; i++)
		body(i);
	return (double)(now_ns() - start) / rounds;
}

double time_each(void (*what)(long), long count)
{
	body = what;
	rounds = count;
	return time_body();
}

void measure(const char *row, const char *column, void (*what)(long), long count)
{
	body = what;
	rounds = count;
	report(row, column, median(time_body));
}

int main(int argc, char **argv)
{
	MUST(argc == 2 && PAGE == 4096);
	setlinebuf(stdout);
	if (!strcmp(argv[1], "wall")) {
		measure_by_the_wall_clock();
		return 0;
	}

	/* The work that boot leaves behind would be counted too. */
	sleep(20);
	if (!strcmp(argv[1], "streams")) {
		measure_streams();
	} else {
		measure_pins();
		measure_regions();
		measure_purges();
		measure_memory();
	}
	return 0;
}
