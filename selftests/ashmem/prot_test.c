// SPDX-License-Identifier: GPL-2.0
/* The protection mask, and the ways that have led round it. */
#include <sys/personality.h>

#include "kselftest_harness.h"
#include "region.h"

#define RWX (RW | PROT_EXEC)

static long set_mask(int fd, unsigned long mask)
{
	return call(fd, ASHMEM_SET_PROT_MASK, mask);
}

static long get_mask(int fd)
{
	return call(fd, ASHMEM_GET_PROT_MASK, 0);
}

TEST(mask_only_narrows)
{
	for (long first = 0; first <= RWX; first++)
		for (long second = 0; second <= RWX; second++) {
			bool subset = !(second & ~first);
			int fd = open_region();

			ASSERT_EQ(0, set_mask(fd, first));
			EXPECT_EQ(subset ? 0 : -EINVAL, set_mask(fd, second));
			EXPECT_EQ(subset ? second : first, get_mask(fd));
			close(fd);
		}
}

TEST(mask_has_no_other_bits)
{
	int fd = open_region();

	for (unsigned long bit = 8; bit; bit <<= 1)
		EXPECT_EQ(-EINVAL, set_mask(fd, bit | PROT_READ));
	EXPECT_EQ(RWX, get_mask(fd));
}

TEST(mask_shows_in_fdinfo)
{
	int fd = open_region();

	ASSERT_EQ(0, set_mask(fd, RW));
	EXPECT_EQ(RW, fdinfo(fd, "prot_mask:\t"));
}

TEST(existing_mappings_keep_their_rights)
{
	struct region r = mapped_region(1);

	ASSERT_EQ(0, set_mask(r.fd, PROT_NONE));
	EXPECT_EQ(0, mprotect(r.map, PAGE, PROT_READ));
	EXPECT_EQ(0, mprotect(r.map, PAGE, RW));
	EXPECT_EQ(0, access_signal(r.map, true));
}

TEST(read_ignores_the_mask)
{
	struct region r = filled_region(1);
	long mark = 0;

	ASSERT_EQ(0, set_mask(r.fd, PROT_NONE));
	EXPECT_EQ((long)sizeof(mark), read(r.fd, &mark, sizeof(mark)));
	EXPECT_EQ(*word(r, 0, false), mark);
}

TEST(read_implies_exec_keeps_exec)
{
	int fd = open_region();

	ASSERT_NE(-1, personality(READ_IMPLIES_EXEC));
	ASSERT_EQ(0, set_mask(fd, PROT_READ));
	EXPECT_EQ(PROT_READ | PROT_EXEC, get_mask(fd));
	ASSERT_EQ(0, set_mask(fd, PROT_NONE));
	EXPECT_EQ(PROT_NONE, get_mask(fd));
}

TEST(read_implies_exec_does_not_bring_exec_back)
{
	int fd = open_region();

	ASSERT_EQ(0, set_mask(fd, RW));
	ASSERT_NE(-1, personality(READ_IMPLIES_EXEC));
	EXPECT_EQ(0, set_mask(fd, PROT_READ));
	EXPECT_EQ(PROT_READ, get_mask(fd));
}

FIXTURE(dropped) { int fd; };
FIXTURE_VARIANT(dropped) { int right, flags; };
FIXTURE_VARIANT_ADD(dropped, shared_read) { PROT_READ, MAP_SHARED };
FIXTURE_VARIANT_ADD(dropped, shared_write) { PROT_WRITE, MAP_SHARED };
FIXTURE_VARIANT_ADD(dropped, shared_exec) { PROT_EXEC, MAP_SHARED };
FIXTURE_VARIANT_ADD(dropped, private_read) { PROT_READ, MAP_PRIVATE };
FIXTURE_VARIANT_ADD(dropped, private_write) { PROT_WRITE, MAP_PRIVATE };
FIXTURE_VARIANT_ADD(dropped, private_exec) { PROT_EXEC, MAP_PRIVATE };
FIXTURE_TEARDOWN(dropped) { close(self->fd); }
FIXTURE_SETUP(dropped)
{
	self->fd = mapped_region(2).fd;
	ASSERT_EQ(0, set_mask(self->fd, RWX & ~variant->right));
}

TEST_F(dropped, right_is_refused_by_mmap)
{
	EXPECT_EQ(-EPERM, try_map(self->fd, PAGE, variant->right, variant->flags));
	EXPECT_EQ(0, try_map(self->fd, PAGE, RW & ~variant->right, variant->flags));
}

TEST_F(dropped, right_is_refused_by_mprotect)
{
	char *memory = map(self->fd, PAGE, PROT_NONE, variant->flags);

	EXPECT_EQ(-EACCES, result(mprotect(memory, PAGE, variant->right)));
	EXPECT_EQ(0, mprotect(memory, PAGE, RW & ~variant->right));
}

TEST_F(dropped, right_is_not_won_back_by_mremap)
{
	char *memory = map(self->fd, PAGE, PROT_NONE, variant->flags);

	memory = mremap(memory, PAGE, 2 * PAGE, MREMAP_MAYMOVE);
	ASSERT_TRUE(memory != MAP_FAILED);
	EXPECT_EQ(-EACCES, result(mprotect(memory + PAGE, PAGE, variant->right)));
	if (variant->flags == MAP_SHARED) {
		/* An old size of 0 asks for a second mapping of the same pages. */
		memory = mremap(memory, 0, PAGE, MREMAP_MAYMOVE);
		ASSERT_TRUE(memory != MAP_FAILED);
		EXPECT_EQ(-EACCES, result(mprotect(memory, PAGE, variant->right)));
	}
}

TEST_F(dropped, right_is_not_won_back_by_remap_file_pages)
{
	char *memory = map(self->fd, PAGE, PROT_NONE, variant->flags);

	EXPECT_EQ(variant->flags == MAP_SHARED ? -EPERM : -EINVAL,
		  result(remap_file_pages(memory, PAGE, 0, 1, 0)));
	EXPECT_EQ(-1, mprotect(memory, PAGE, variant->right));
}

TEST(refused_remap_file_pages_leaves_the_mapping)
{
	struct region r = filled_region(2);

	ASSERT_EQ(-EPERM, result(remap_file_pages(r.map, PAGE, 0, 1, 0)));
	ASSERT_EQ(0, access_signal(r.map, false));
	EXPECT_EQ(2, intact(r, 0, 2));
}

TEST_HARNESS_MAIN
