// SPDX-License-Identifier: GPL-2.0
/* Calls that are made while a long purge is known to be under way. */
#include <pthread.h>

#include "kselftest_harness.h"
#include "region.h"

FIXTURE(long_purge) {
	/* Being purged from the front; @last is its last page. */
	struct region r;
	long last;
	/* A region that has had unpinned pages, but has none now. */
	struct region other;
	pthread_t purger;
};

FIXTURE_VARIANT(long_purge) { int cpu; };
FIXTURE_VARIANT_ADD(long_purge, on_another_cpu) { 1 };
FIXTURE_VARIANT_ADD(long_purge, on_this_cpu) { 0 };

static void *purge(void *cpu)
{
	run_on_cpu(*(const int *)cpu);
	MUST(purge_all((struct region){ .fd = open_region() }) > 0);
	return NULL;
}

FIXTURE_SETUP(long_purge)
{
	run_on_cpu(0);
	self->other = mapped_region(1);
	ASSERT_EQ(0, unpin(self->other, 0, 0));
	ASSERT_EQ(0, pin(self->other, 0, 0));
	self->r = mapped_region(MIB_PAGES(96));
	self->last = self->r.pages - 1;
	fill_cache(self->r, self->r.pages);

	ASSERT_EQ(0, pthread_create(&self->purger, NULL, purge, (void *)&variant->cpu));
	while (resident(self->r, 0, 1))
		usleep(100);
	ASSERT_EQ(1, resident(self->r, self->last, 1)) TH_LOG("the purge held the CPU to its end");
}

FIXTURE_TEARDOWN(long_purge) {}

TEST_F_TIMEOUT(long_purge, does_not_hold_up_another_region, SLOW)
{
	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(self->other, 0, 0));
	EXPECT_EQ(0, unpin(self->other, 0, 0));
	destroy(self->other);
	EXPECT_EQ(1, resident(self->r, self->last, 1));
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_pin, SLOW)
{
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(self->r, self->last, 1));
	fill(self->r, self->last, 1);
	ASSERT_EQ(0, pthread_join(self->purger, NULL));
	EXPECT_EQ(1, intact(self->r, self->last, 1));
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_close, SLOW)
{
	ASSERT_EQ(0, close(self->r.fd));
	fill(self->r, self->last, 1);
	ASSERT_EQ(0, pthread_join(self->purger, NULL));
	EXPECT_EQ(1, intact(self->r, self->last, 1));
}

TEST_F_TIMEOUT(long_purge, is_awaited_by_a_second_one, SLOW)
{
	EXPECT_LE(0, purge_all(self->other));
	EXPECT_EQ(0, resident(self->r, self->last, 1));
}

TEST_HARNESS_MAIN
