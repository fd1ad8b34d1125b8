// SPDX-License-Identifier: GPL-2.0
/* ASHMEM_PURGE_CGROUP. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

static struct region cache_in(const char *group, long pages)
{
	struct region r;

	cgroup_enter(group);
	r = unpinned_region(pages);
	cgroup_leave();
	return r;
}

CGROUP_FIXTURE(purge_cgroup)

TEST_F(purge_cgroup, takes_the_unpinned_pages_of_it_and_its_descendants_alone)
{
	struct region live, removed, other, shared = mapped_region(16);

	cgroup_make_parent("box");
	live = cache_in("box/live", 8);
	removed = cache_in("box/removed", 4);
	cgroup_remove("box/removed");
	other = cache_in("other", 8);
	ASSERT_EQ(0, pin(live, 0, 2));
	cgroup_enter("box/live");
	fill(shared, 0, 3);
	cgroup_enter("other");
	fill(shared, 3, 13);
	ASSERT_EQ(0, unpin(shared, 0, 0));

	EXPECT_EQ((6 + 4 + 3) * PAGE, purge_cgroup(other, cgroup_open("box"), 0));
	EXPECT_EQ(2, intact(live, 0, 2));
	EXPECT_EQ(6, audit_cache(live, 1));
	EXPECT_EQ(4, audit_cache(removed, 1));
	EXPECT_EQ(3, audit_cache(shared, 1));
	EXPECT_EQ(0, audit_cache(other, 1));
	EXPECT_EQ(0, purge_cgroup(other, cgroup_open("box"), 0));
}

TEST_F(purge_cgroup, takes_the_oldest_first_across_descendants)
{
	struct region r[2];

	cgroup_make_parent("box");
	r[0] = cache_in("box/a", 8);
	r[1] = cache_in("box/b", 8);
	for (int i = 0; i < 16; i++)
		ASSERT_TRUE(!pin(r[i % 2], i / 2, 1) && !unpin(r[i % 2], i / 2, 1));

	/* The size is rounded up to pages. */
	EXPECT_EQ(5 * PAGE, purge_cgroup(r[0], cgroup_open("box"), 4 * PAGE + 1));
	EXPECT_EQ(5, resident(r[0], 3, 5));
	EXPECT_EQ(6, resident(r[1], 2, 6));
	EXPECT_EQ(11 * PAGE, purge_cgroup(r[0], cgroup_open("box"), UINT64_MAX));
}

TEST_F(purge_cgroup, takes_the_whole_machine_by_the_root_or_by_no_descriptor)
{
	struct region in_root = unpinned_region(2), in_box = cache_in("box", 4);

	EXPECT_EQ(3 * PAGE, purge_cgroup(in_root, -1, 3 * PAGE));
	EXPECT_EQ(3, resident(in_box, 0, 4));
	EXPECT_EQ(3 * PAGE, purge_cgroup(in_root, open(CGROUP_ROOT, O_RDONLY), 0));
}

TEST_F(purge_cgroup, refuses_bad_requests_and_purges_nothing)
{
	struct region r = cache_in("box", 4);
	struct ashmem_purge *request = (struct ashmem_purge *)cliff() - 1;
	int gone;

	/* The memory controller is not enabled for the children of box. */
	ASSERT_EQ(0, mkdir(CGROUP_TOP "/box/child", 0755));
	EXPECT_EQ(-ENODEV, purge_cgroup(r, cgroup_open("box/child"), 0));
	gone = cgroup_open("box/child");
	cgroup_remove("box/child");
	EXPECT_EQ(-ENOENT, purge_cgroup(r, gone, 0));
	EXPECT_EQ(-EBADF, purge_cgroup(r, cgroup_open("box/memory.max"), 0));
	EXPECT_EQ(-EBADF, purge_cgroup(r, open("/", O_RDONLY), 0));
	EXPECT_EQ(-EBADF, purge_cgroup(r, 999, 0));
	EXPECT_EQ(-EBADF, purge_cgroup(r, -2, 0));

	*request = (struct ashmem_purge){ .cgroup_fd = -1, .flags = 1 };
	EXPECT_EQ(-EINVAL, call(r.fd, ASHMEM_PURGE_CGROUP, request));
	request->flags = 0;
	EXPECT_EQ(-EFAULT, call(r.fd, ASHMEM_PURGE_CGROUP, request + 1));
	ASSERT_EQ(0, mprotect((char *)(request + 1) - PAGE, PAGE, PROT_READ));
	EXPECT_EQ(-EFAULT, call(r.fd, ASHMEM_PURGE_CGROUP, request));

	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(-EPERM, purge_cgroup(r, -1, 0));
	ASSERT_EQ(0, seteuid(0));
	EXPECT_EQ(0, audit_cache(r, 1));
}

TEST_HARNESS_MAIN
