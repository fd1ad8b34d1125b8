// SPDX-License-Identifier: GPL-2.0
/* Private mappings, from which older versions of Android's runtime build their heaps. */
#include "kselftest_harness.h"
#include "region.h"
#include "userfault.h"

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
	if (has_strict_mmap_hooks() && variant->mask != RW) {
		/* These never merge there. Each can still grow. */
		ASSERT_TRUE(r.map == MAP_FAILED && errno == EFAULT);
		r.map = mremap(self->r.map, 2 * PAGE, 16 * PAGE, MREMAP_MAYMOVE);
	}
	ASSERT_TRUE(r.map != MAP_FAILED);
	EXPECT_EQ(marked, intact(r, 0, 4));
	/* This lies past the end of the region. */
	EXPECT_EQ(0, *word(r, 15, true));
}

/* Four pages, whose faults go to a userfaultfd unless only anonymous memory could do that. */
FIXTURE(userfault) { struct region r; int fd; bool registered; };
FIXTURE_TEARDOWN(userfault) { close(self->fd); }

FIXTURE_SETUP(userfault)
{
	self->fd = open_userfaultfd(0);
	NEED(self->fd != -ENOSYS, "userfaultfd");
	self->r = private_memory(4);
	self->r.fd = sized_region(3 * PAGE + 1);
	map_part(self->r, 0, 4, RW);
	self->registered = !has_strict_mmap_hooks();
	ASSERT_EQ(self->registered ? 0 : -EINVAL,
		  register_faults(self->fd, self->r, UFFDIO_REGISTER_MODE_MISSING));
}

TEST_F(userfault, copies_into_every_page)
{
	ASSERT_EQ(self->registered ? 0 : -ENOENT, copy_into(self->fd, self->r));
	EXPECT_EQ(self->registered ? 4 : 0, intact(self->r, 0, 4));
	/* The region itself got nothing. */
	EXPECT_EQ(-ENXIO, result(lseek(self->r.fd, 0, SEEK_DATA)));
}

TEST_F(userfault, zeroes_every_page)
{
	struct uffdio_zeropage zero = { .range = { (uintptr_t)self->r.map, 4 * PAGE } };

	ASSERT_EQ(self->registered ? 0 : -ENOENT, call(self->fd, UFFDIO_ZEROPAGE, &zero));
	EXPECT_EQ(0, *word(self->r, 3, true));
}

/* A private mapping of 64 pages. */
FIXTURE(heap) { struct region r; };
FIXTURE_TEARDOWN(heap) { destroy(self->r); }

FIXTURE_SETUP(heap)
{
	self->r = (struct region){ .fd = sized_region(64 * PAGE), .pages = 64 };
	self->r.map = map(self->r.fd, 64 * PAGE, RW, MAP_PRIVATE);
}

TEST_F(heap, costs_a_page_for_each_page_written)
{
	struct region r = self->r;

	for (long page = 0; page < 32; page++)
		ASSERT_EQ(0, *word(r, page, false) | *word(r, page, true));
	EXPECT_EQ(0, smaps_pages(r.map, "Rss:"));
	/* Half of these were read first. */
	fill(r, 24, 16);
	EXPECT_EQ(16, smaps_pages(r.map, "Rss:"));
	EXPECT_EQ(16, smaps_pages(r.map, "Anonymous:"));

	ASSERT_EQ(0, madvise(r.map, 64 * PAGE, MADV_DONTNEED));
	EXPECT_EQ(0, smaps_pages(r.map, "Rss:"));
	/* This would count the pages of a file behind the mapping. */
	EXPECT_EQ(0, resident(r, 0, 64));
	EXPECT_EQ(0, intact(r, 24, 16));
}

TEST_F(heap, is_copied_on_fork)
{
	struct region r = self->r;
	pid_t child;

	fill(r, 0, 2);
	ASSERT_EQ(0, *word(r, 2, false));
	child = spawn();
	if (!child) {
		MUST(intact(r, 0, 4) == 2);
		*word(r, 0, false) = 0;
		fill(r, 2, 2);
		_exit(intact(r, 0, 4) != 3);
	}
	ASSERT_EQ(0, finish(child));
	EXPECT_EQ(2, intact(r, 0, 2));
	EXPECT_EQ(0, *word(r, 2, false) | *word(r, 3, false));
}

TEST_F(heap, can_be_written_by_the_kernel)
{
	struct region r = self->r;
	int mem = open("/proc/self/mem", O_RDWR);

	ASSERT_EQ(1, pwrite(mem, "x", 1, (uintptr_t)r.map));
	ASSERT_EQ(1, pread(mem, r.map + PAGE, 1, (uintptr_t)r.map));
	EXPECT_EQ('x', r.map[PAGE]);
	EXPECT_EQ(0, r.map[2 * PAGE]);
	ASSERT_EQ(0, mlock(r.map, 8 * PAGE));
	EXPECT_EQ(8, smaps_pages(r.map, "Anonymous:"));
}

TEST_F(heap, takes_the_advice_that_it_can)
{
	EXPECT_EQ(-EACCES, result(madvise(self->r.map, PAGE, MADV_REMOVE)));
	EXPECT_EQ(-EINVAL, result(madvise(self->r.map, PAGE, MADV_WIPEONFORK)));
	EXPECT_EQ(has_strict_mmap_hooks() ? -EINVAL : 0, result(madvise(self->r.map, PAGE, MADV_FREE)));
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
