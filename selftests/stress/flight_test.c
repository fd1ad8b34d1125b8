// SPDX-License-Identifier: GPL-2.0
/* Calls that are made while a long purge is known to be under way. */
#include <pthread.h>

#include "kselftest_harness.h"
#include "region.h"

/* The host can stall a guest's CPU for as long as a whole purge takes. */
#define TRIES 8

FIXTURE(long_purge) {
	/* Being purged from the front; @last is its last page. */
	struct region r;
	long last;
	pthread_t purger;
	int cpu;
};

FIXTURE_VARIANT(long_purge) { int cpu; };
FIXTURE_VARIANT_ADD(long_purge, on_another_cpu) { 1 };
FIXTURE_VARIANT_ADD(long_purge, on_this_cpu) { 0 };

static void *purge(void *cpu)
{
	run_on_cpu(*(int *)cpu);
	MUST(purge_all((struct region){ .fd = open_region() }) > 0);
	return NULL;
}

/* Starts a purge, and tells whether it was seen half done. */
static bool start_purge(FIXTURE_DATA(long_purge) *self)
{
	self->r = mapped_region(MIB_PAGES(96));
	self->last = self->r.pages - 1;
	fill_cache(self->r, self->r.pages);

	MUST(!pthread_create(&self->purger, NULL, purge, &self->cpu));
	while (resident(self->r, 0, 1))
		usleep(100);
	return resident(self->r, self->last, 1);
}

static void end_purge(FIXTURE_DATA(long_purge) *self)
{
	MUST(!pthread_join(self->purger, NULL));
	destroy(self->r);
}

static void catch_purge(FIXTURE_DATA(long_purge) *self)
{
	for (int missed = 0; !start_purge(self); end_purge(self))
		MUST(++missed < TRIES && "a purge lets others run");
}

FIXTURE_SETUP(long_purge)
{
	run_on_cpu(0);
	self->cpu = variant->cpu;
}

FIXTURE_TEARDOWN(long_purge) {}

TEST_F_TIMEOUT(long_purge, does_not_hold_up_another_region, SLOW)
{
	bool overtaken = false;

	/* Calls that wait for the purge can never overtake it. */
	for (int i = 0; i < TRIES && !overtaken; i++) {
		struct region other = mapped_region(1);

		ASSERT_EQ(0, unpin(other, 0, 0));
		ASSERT_EQ(0, pin(other, 0, 0));
		catch_purge(self);
		EXPECT_EQ(ASHMEM_NOT_PURGED, pin(other, 0, 0));
		EXPECT_EQ(0, unpin(other, 0, 0));
		destroy(other);
		overtaken = resident(self->r, self->last, 1);
		end_purge(self);
	}
	EXPECT_TRUE(overtaken);
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_pin, SLOW)
{
	catch_purge(self);
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(self->r, self->last, 1));
	fill(self->r, self->last, 1);
	ASSERT_EQ(0, pthread_join(self->purger, NULL));
	EXPECT_EQ(1, intact(self->r, self->last, 1));
}

TEST_F_TIMEOUT(long_purge, does_not_take_what_is_written_after_close, SLOW)
{
	catch_purge(self);
	ASSERT_EQ(0, close(self->r.fd));
	fill(self->r, self->last, 1);
	ASSERT_EQ(0, pthread_join(self->purger, NULL));
	EXPECT_EQ(1, intact(self->r, self->last, 1));
}

TEST_F_TIMEOUT(long_purge, is_awaited_by_a_second_one, SLOW)
{
	struct region other = mapped_region(1);

	/* Once could be luck. */
	for (int i = 0; i < 3; i++) {
		catch_purge(self);
		EXPECT_LE(0, purge_all(other));
		ASSERT_EQ(0, resident(self->r, self->last, 1));
		end_purge(self);
	}
}

TEST_HARNESS_MAIN
