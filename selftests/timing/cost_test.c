// SPDX-License-Identifier: GPL-2.0
/* What calls cost, on a clock that counts instructions. */
#include "kselftest_harness.h"
#include "region.h"
#include "workload.h"

FIXTURE(memory_file) {};
FIXTURE_SETUP(memory_file) {}
FIXTURE_TEARDOWN(memory_file) {}
FIXTURE_VARIANT(memory_file) { long stride; };
FIXTURE_VARIANT_ADD(memory_file, forward) { 1 };
/* Both sizes below divide this number's successor. */
FIXTURE_VARIANT_ADD(memory_file, backward) { 10240 - 1 };
FIXTURE_VARIANT_ADD(memory_file, scattered) { 7919 };

TEST_F_TIMEOUT(memory_file, page_costs_the_same_at_any_size, SLOW)
{
	double small, large;

	/* The work that boot leaves behind would be counted too. */
	sleep(20);
	small = write_as_memory_file(256, variant->stride);
	large = write_as_memory_file(10240, variant->stride);
	TH_LOG("a page costs %.0f among 256, and %.0f among 10,240", small, large);
	EXPECT_GE((long)(small * 1.1), (long)large);
}

FIXTURE(unpin) {};
/* The work that boot leaves behind would be counted too. */
FIXTURE_SETUP(unpin) { sleep(20); }
FIXTURE_TEARDOWN(unpin) {}

/* Ten times the ranges make the tree only a few levels deeper. */
TEST_F_TIMEOUT(unpin, does_not_pass_every_range_that_it_covers, SLOW)
{
	EXPECT_GE((long)(unpin_up_to_position(200) * 1.5), (long)unpin_up_to_position(2000));
	EXPECT_GE((long)(pin_one_and_unpin_all(200, 1) * 1.5), (long)pin_one_and_unpin_all(2000, 1));
	EXPECT_GE((long)(pin_one_and_unpin_all(200, 7919) * 1.5), (long)pin_one_and_unpin_all(2000, 7919));
}

TEST_F_TIMEOUT(unpin, of_a_full_region_costs_the_same_at_any_size, SLOW)
{
	EXPECT_GE(first_unpin(MIB_PAGES(1)) * 3 / 2, first_unpin(MIB_PAGES(32)));
}

/* The time in which reclaim purges 2,048 pages that were unpinned one by one, @stride apart. */
static long long time_to_reclaim(long stride)
{
	struct region r = filled_region(2048);
	long long time;

	for (long i = 1; i <= r.pages; i++)
		MUST(!unpin(r, i * stride % r.pages, 1));
	time = -now_ns();
	drop_caches();
	time += now_ns();
	MUST(!resident(r, 0, r.pages));
	destroy(r);
	return time;
}

FIXTURE(reclaim) {};
FIXTURE_SETUP(reclaim) {}
FIXTURE_TEARDOWN(reclaim) {}

TEST_F_TIMEOUT(reclaim, ranges_that_touch_are_discarded_together, SLOW)
{
	long long apart;

	sleep(20);
	drop_caches();
	/* The control frees as many records, which is slow under KASAN. */
	apart = time_to_reclaim(3);
	EXPECT_GE(apart * 3 / 4, time_to_reclaim(1));
	EXPECT_GE(apart * 3 / 4, time_to_reclaim(2047));
}

TEST_HARNESS_MAIN
