/* SPDX-License-Identifier: GPL-2.0 */
/* Tests of what holds however memory cgroups are set up, for a fixture `boot` that sets them up. */
#ifndef SELFTESTS_ANY_BOOT_H
#define SELFTESTS_ANY_BOOT_H

#include "hog.h"
#include "region.h"

TEST_F(boot, regions_are_pinned_and_purged)
{
	struct region r = filled_region(8);

	ASSERT_EQ(0, unpin(r, 0, 4));
	EXPECT_EQ(4, total("unpinned_pages"));
	EXPECT_EQ(4, purge_all(r));
	ASSERT_EQ(0, unpin(r, 4, 2));
	drop_caches();
	EXPECT_EQ(3, audit_cache(r, 2));
}

TEST_F_TIMEOUT(boot, machine_holds_a_cache_of_more_than_its_memory, SLOW)
{
	const long entry = MIB_PAGES(1) / 4;
	struct region pinned = filled_region(MIB_PAGES(4));
	struct region cache = mapped_region((memory_pages() / entry + 1) * entry);
	long long kills = oom_kills();

	fill_cache(cache, entry);
	EXPECT_EQ(kills, oom_kills());
	EXPECT_EQ(0, resident(cache, 0, entry));
	EXPECT_LE(cache.pages / 8, resident(cache, 0, cache.pages));
	EXPECT_LT(0, audit_cache(cache, entry));
	EXPECT_EQ(pinned.pages, intact(pinned, 0, pinned.pages));
}

#endif
