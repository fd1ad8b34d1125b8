// SPDX-License-Identifier: GPL-2.0
/* Containers that come and go, and that share a limit. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"
#include "workload.h"

CGROUP_FIXTURE(containers)

/* A service keeps the memory of containers that are gone, without its pages. Returns how many of their cgroups stay. */
static long dying_after(const char *parent, bool by_memfd)
{
	struct region kept[100];
	char name[32];
	long dying = -1;

	cgroup_make_parent(parent);
	for (size_t i = 0; i < ARRAY_SIZE(kept); i++) {
		sprintf(name, "%s/%zu", parent, i);
		cgroup_enter(name);
		if (by_memfd) {
			kept[i] = (struct region){ .fd = memfd_create("kept", 0), .pages = 4 };
			MUST(!ftruncate(kept[i].fd, 4 * PAGE));
			kept[i].map = map(kept[i].fd, 4 * PAGE, RW, MAP_SHARED);
			fill(kept[i], 0, 4);
		} else {
			kept[i] = unpinned_region(4);
		}
		cgroup_leave();
		/* Half lose their pages while they are still there. */
		if (i % 2)
			MUST(by_memfd ? !madvise(kept[i].map, 4 * PAGE, MADV_REMOVE) : purge_all(kept[i]) > 0);
		cgroup_remove(name);
	}
	for (size_t i = 0; by_memfd && i < ARRAY_SIZE(kept); i++)
		MUST(!madvise(kept[i].map, 4 * PAGE, MADV_REMOVE));
	drop_caches();

	/* Each CPU holds the few memcgs that it has last charged, until reclaim drains them. */
	FOR_SECONDS(20) {
		cgroup_reclaim(parent, "1M");
		dying = cgroup_field(parent, "cgroup.stat", "nr_dying_descendants ");
		if (!dying)
			break;
		usleep(100000);
	}
	return dying;
}

TEST_F_TIMEOUT(containers, removed_cgroups_are_released_while_their_regions_stay_open, SLOW)
{
	long control = dying_after("memfd", true), dying = dying_after("ashmem", false);

	TH_LOG("%ld cgroups stay dying, and %ld with memfd", dying, control);
	EXPECT_GE(control, dying);
}

FIXTURE(idle_and_busy) {};
FIXTURE_SETUP(idle_and_busy) { NEED_CGROUPS(); cgroups_setup(); }
FIXTURE_TEARDOWN_PARENT(idle_and_busy) { cgroups_teardown(); }
FIXTURE_VARIANT(idle_and_busy) { const char *first, *second; };
FIXTURE_VARIANT_ADD(idle_and_busy, idle_first) { "limit/idle", "limit/busy" };
FIXTURE_VARIANT_ADD(idle_and_busy, busy_first) { "limit/busy", "limit/idle" };

static long kept_under_limit(bool by_madvise)
{
	return idle_cache_keeps("limit/idle", MIB_PAGES(24), "limit/busy", MIB_PAGES(52), by_madvise);
}

static void make_both(const FIXTURE_VARIANT(idle_and_busy) *variant)
{
	cgroup_make_parent("limit");
	cgroup_enter(variant->first);
	cgroup_enter(variant->second);
	MUST(!cgroup_write("limit", "memory.max", "64M"));
}

TEST_F_TIMEOUT(idle_and_busy, idle_one_keeps_no_more_than_with_madvise, SLOW)
{
	long control, kept;

	make_both(variant);
	control = kept_under_limit(true);
	kept = kept_under_limit(false);
	TH_LOG("it keeps %ld KiB, and %ld with MADV_FREE", kept * PAGE / 1024, control * PAGE / 1024);
	EXPECT_GE(control, kept);
	EXPECT_LE(MIB_PAGES(8), kept);
}

TEST_F_TIMEOUT(idle_and_busy, idle_one_keeps_all_that_is_protected, SLOW)
{
	make_both(variant);
	ASSERT_EQ(0, cgroup_write("limit/idle", "memory.min", "32M"));
	EXPECT_EQ(MIB_PAGES(24), kept_under_limit(false));
}

TEST_HARNESS_MAIN
