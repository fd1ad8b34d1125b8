// SPDX-License-Identifier: GPL-2.0
/* Private mappings, from which older versions of Android's runtime build their heaps. */
#include <linux/userfaultfd.h>
#include <sys/syscall.h>

#include "kselftest_harness.h"
#include "region.h"

/* Maps pages of the region in their place in @r.map. */
static void map_part(struct region r, long first, long count, int prot)
{
	char *place = r.map + first * PAGE;

	MUST(mmap(place, count * PAGE, prot, MAP_PRIVATE | MAP_FIXED, r.fd, first * PAGE) == place);
}

/* Eight pages, of which the first four are mapped as two neighbours. */
FIXTURE(neighbours) { struct region r; };
FIXTURE_TEARDOWN(neighbours) { close(self->r.fd); }
FIXTURE_VARIANT(neighbours) { int mask; };
FIXTURE_VARIANT_ADD(neighbours, writable) { RW };
FIXTURE_VARIANT_ADD(neighbours, read_only) { PROT_READ };

FIXTURE_SETUP(neighbours)
{
	self->r = private_memory(8);
	self->r.fd = sized_region(8 * PAGE);
	ASSERT_EQ(0, call(self->r.fd, ASHMEM_SET_PROT_MASK, variant->mask));
	map_part(self->r, 0, 2, variant->mask);
	map_part(self->r, 2, 2, PROT_NONE);
}

/* mmap itself merges no areas of a device. */
TEST_F(neighbours, merge_and_can_grow_as_one)
{
	struct region r = self->r;
	long marked = variant->mask == RW ? 2 : 0;

	fill(r, 0, marked);
	ASSERT_EQ(0, mprotect(r.map, 4 * PAGE, variant->mask));
	r.map = mremap(r.map, 4 * PAGE, 16 * PAGE, MREMAP_MAYMOVE);
	ASSERT_TRUE(r.map != MAP_FAILED);
	EXPECT_EQ(marked, intact(r, 0, 4));
	/* This lies past the end of the region. */
	EXPECT_EQ(0, *word(r, 15, true));
}

/* Four pages, whose faults go to a userfaultfd. */
FIXTURE(userfault) { struct region r; int fd; };
FIXTURE_TEARDOWN(userfault) { close(self->fd); }

FIXTURE_SETUP(userfault)
{
	struct uffdio_register area = { .mode = UFFDIO_REGISTER_MODE_MISSING };

	/* An ordinary user needs the flag, and an old kernel does not know it. */
	self->fd = result(syscall(SYS_userfaultfd, geteuid() ? UFFD_USER_MODE_ONLY : 0));
	NEED(self->fd != -ENOSYS, "userfaultfd");
	ASSERT_EQ(0, call(self->fd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }));

	self->r = private_memory(4);
	self->r.fd = sized_region(3 * PAGE + 1);
	map_part(self->r, 0, 4, RW);
	area.range = (struct uffdio_range){ (uintptr_t)self->r.map, 4 * PAGE };
	ASSERT_EQ(0, call(self->fd, UFFDIO_REGISTER, &area));
}

TEST_F(userfault, copies_into_every_page)
{
	struct region from = private_memory(4);
	struct uffdio_copy copy = { .dst = (uintptr_t)self->r.map, .src = (uintptr_t)from.map, .len = 4 * PAGE };

	fill(from, 0, 4);
	ASSERT_EQ(0, call(self->fd, UFFDIO_COPY, &copy));
	EXPECT_EQ(4, intact(self->r, 0, 4));
	/* The region itself got nothing. */
	EXPECT_EQ(-ENXIO, result(lseek(self->r.fd, 0, SEEK_DATA)));
}

TEST_F(userfault, zeroes_every_page)
{
	struct uffdio_zeropage zero = { .range = { (uintptr_t)self->r.map, 4 * PAGE } };

	ASSERT_EQ(0, call(self->fd, UFFDIO_ZEROPAGE, &zero));
	EXPECT_EQ(0, *word(self->r, 3, true));
}

TEST(private_mappings_share_no_page)
{
	struct region r = filled_region(2), first = r, second = r;

	first.map = map(r.fd, 2 * PAGE, RW, MAP_PRIVATE);
	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	second.map = map(r.fd, 2 * PAGE, PROT_READ, MAP_PRIVATE);
	fill(first, 0, 1);
	EXPECT_EQ(0, *word(second, 0, false) | *word(second, 1, false));
	EXPECT_EQ(1, intact(first, 0, 2));
}

TEST(mincore_tells_of_the_private_pages_alone)
{
	struct region r = filled_region(4);

	r.map = map(r.fd, 4 * PAGE, RW, MAP_PRIVATE);
	fill(r, 1, 1);
	EXPECT_EQ(1, resident(r, 0, 4));
}

TEST(private_mapping_is_fresh_anonymous_memory)
{
	struct region r = filled_region(2);
	volatile long *own = (long *)map(r.fd, 2 * PAGE, RW, MAP_PRIVATE);
	volatile char *far = mmap(NULL, PAGE, RW, MAP_PRIVATE, r.fd, 100 * PAGE);

	EXPECT_EQ(0, *own);
	*own = 7;
	EXPECT_EQ(2, intact(r, 0, 2));
	EXPECT_EQ(0, access_signal((volatile char *)own, true));
	EXPECT_EQ(7, *own);
	ASSERT_EQ(0, madvise((void *)own, PAGE, MADV_DONTNEED));
	EXPECT_EQ(0, *own);
	EXPECT_EQ(0, access_signal(far, true));
}

TEST(private_mapping_is_not_purged)
{
	struct region r = { .fd = sized_region(2 * PAGE) };

	NEED_ROOT();
	r.map = map(r.fd, 2 * PAGE, RW, MAP_PRIVATE);
	fill(r, 0, 2);
	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_LE(2, purge_all(r));
	EXPECT_EQ(2, intact(r, 0, 2));
}

TEST_HARNESS_MAIN
