// SPDX-License-Identifier: GPL-2.0
/*
 * Mappings of a region whose mask lacks PROT_WRITE. From Linux 7.4 on, the shared ones keep
 * VM_MAYWRITE, so every call that tests that flag is tried here or in prot_test.c.
 */
#include "kselftest_harness.h"
#include "region.h"
#include "userfault.h"

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

/* Four pages, of which the first two are filled. @writer was mapped before the right was dropped. */
FIXTURE(read_only) { struct region writer, r; long marked; };
FIXTURE_VARIANT(read_only) { int flags; };
FIXTURE_VARIANT_ADD(read_only, shared) { MAP_SHARED };
FIXTURE_VARIANT_ADD(read_only, private) { MAP_PRIVATE };

FIXTURE_SETUP(read_only)
{
	self->r = self->writer = mapped_region(4);
	fill(self->writer, 0, 2);
	ASSERT_EQ(0, call(self->r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	self->r.map = map(self->r.fd, 4 * PAGE, PROT_READ, variant->flags);
	self->marked = variant->flags == MAP_SHARED ? 2 : 0;
}

/* Whatever a test has tried, nothing was written. */
FIXTURE_TEARDOWN(read_only)
{
	MUST(intact(self->writer, 0, 4) == 2);
	MUST(intact(self->r, 0, 4) == self->marked);
}

TEST_F(read_only, refuses_stores)
{
	EXPECT_EQ(SIGSEGV, access_signal(self->r.map, true));
	EXPECT_EQ(-EFAULT, result(pread(self->r.fd, self->r.map, 1, 2 * PAGE)));
	EXPECT_EQ(-EINVAL, result(madvise(self->r.map, PAGE, MADV_POPULATE_WRITE)));
}

TEST_F(read_only, refuses_a_debugger)
{
	int mem = open("/proc/self/mem", O_RDWR);
	long mark = 1;

	/* Before the page is mapped, and after. */
	EXPECT_EQ(-EIO, result(pwrite(mem, "x", 1, (uintptr_t)self->r.map)));
	ASSERT_EQ((long)sizeof(mark), pread(mem, &mark, sizeof(mark), (uintptr_t)self->r.map));
	EXPECT_EQ(*word(self->r, 0, false), mark);
	EXPECT_EQ(-EIO, result(pwrite(mem, "x", 1, (uintptr_t)self->r.map)));
}

TEST_F(read_only, refuses_madv_remove)
{
	EXPECT_EQ(-EACCES, result(madvise(self->r.map, PAGE, MADV_REMOVE)));
	EXPECT_EQ(0, madvise(self->writer.map + 3 * PAGE, PAGE, MADV_REMOVE));
}

TEST_F(read_only, refuses_mprotect_after_a_split_a_fork_or_a_close)
{
	char *part = self->r.map + PAGE;
	pid_t child;

	ASSERT_EQ(0, mprotect(part, PAGE, PROT_NONE));
	EXPECT_EQ(-EACCES, result(mprotect(part, PAGE, PROT_WRITE)));
	ASSERT_EQ(0, mprotect(part, PAGE, PROT_READ));
	child = spawn();
	if (!child)
		_exit(result(mprotect(part, PAGE, RW)) != -EACCES);
	EXPECT_EQ(0, finish(child));
	ASSERT_EQ(0, close(self->r.fd));
	EXPECT_EQ(-EACCES, result(mprotect(part, PAGE, RW)));
}

/* With the right, UFFDIO_COPY fills the holes of a file even through a mapping that is read-only. */
TEST_F(read_only, refuses_userfaultfd)
{
	int fd = open_userfaultfd(0);

	NEED(fd != -ENOSYS, "userfaultfd");
	EXPECT_EQ(has_strict_mmap_hooks() ? -EINVAL : -EPERM,
		  register_faults(fd, self->r, UFFDIO_REGISTER_MODE_MISSING));
	EXPECT_GT(0, register_faults(fd, self->r, UFFDIO_REGISTER_MODE_MINOR));
	EXPECT_GT(0, register_faults(fd, self->r, UFFDIO_REGISTER_MODE_WP));

	/* Where a kernel has this feature, any mapping with VM_MAYWRITE can be registered for it. */
	fd = open_userfaultfd(UFFD_FEATURE_WP_ASYNC);
	if (fd >= 0) {
		struct region holes = { .map = self->r.map + 2 * PAGE, .pages = 2 };

		EXPECT_EQ(has_strict_mmap_hooks() && variant->flags == MAP_SHARED,
			  !register_faults(fd, holes, UFFDIO_REGISTER_MODE_WP));
		EXPECT_GT(0, copy_into(fd, holes));
		close(fd);
	}
}

/* A region of four pages, with an address range that is free for them. */
FIXTURE(halves) { struct region r; char *place; };
FIXTURE_TEARDOWN(halves) { destroy(self->r); }

FIXTURE_SETUP(halves)
{
	self->r = filled_region(4);
	self->place = private_memory(4).map;
}

static void map_half(FIXTURE_DATA(halves) *self, long first)
{
	char *at = self->place + first * PAGE;

	MUST(mmap(at, 2 * PAGE, PROT_NONE, MAP_SHARED | MAP_FIXED, self->r.fd, first * PAGE) == at);
}

TEST_F(halves, do_not_merge_if_one_may_be_written)
{
	map_half(self, 0);
	ASSERT_EQ(0, call(self->r.fd, ASHMEM_SET_PROT_MASK, PROT_READ | PROT_EXEC));
	map_half(self, 2);
	ASSERT_EQ(0, mprotect(self->place, 4 * PAGE, PROT_READ));
	EXPECT_EQ(-EACCES, result(mprotect(self->place + 2 * PAGE, 2 * PAGE, RW)));
	EXPECT_EQ(0, mprotect(self->place, 2 * PAGE, RW));
}

TEST_F(halves, merge_if_both_are_read_only)
{
	struct region both = self->r;

	ASSERT_EQ(0, call(self->r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	map_half(self, 0);
	map_half(self, 2);
	ASSERT_EQ(0, mprotect(self->place, 4 * PAGE, PROT_READ));
	both.map = mremap(self->place, 4 * PAGE, 8 * PAGE, MREMAP_MAYMOVE);
	ASSERT_TRUE(both.map != MAP_FAILED);
	EXPECT_EQ(4, intact(both, 0, 4));
	EXPECT_EQ(SIGBUS, access_signal(both.map + 4 * PAGE, false));
}

TEST(read_only_mapping_follows_writes_and_purges)
{
	struct region writer = mapped_region(4), r = writer;

	NEED_ROOT();
	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	r.map = map(r.fd, 4 * PAGE, PROT_READ, MAP_SHARED);
	ASSERT_EQ(0, mlock(r.map, 4 * PAGE));
	EXPECT_EQ(4, smaps_pages(r.map, "Rss:"));
	fill(writer, 0, 4);
	EXPECT_EQ(4, intact(r, 0, 4));
	ASSERT_EQ(0, unpin(r, 1, 2));
	ASSERT_LE(2, purge_all(r));
	EXPECT_EQ(2, intact(r, 0, 4));
}

TEST_HARNESS_MAIN
