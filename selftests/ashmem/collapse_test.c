// SPDX-License-Identifier: GPL-2.0
/* MADV_COLLAPSE, which lets any user make huge pages whatever the system's settings. */
#include "kselftest_harness.h"
#include "region.h"

#define COUNT 2

/* A region of COUNT huge pages. */
FIXTURE(collapse) { struct region r; long huge; };
FIXTURE_TEARDOWN(collapse) { close(self->r.fd); }

FIXTURE_SETUP(collapse)
{
	NEED_HUGE_PAGES();
	NEED(!madvise(NULL, 0, MADV_COLLAPSE), "MADV_COLLAPSE");
	self->huge = huge_page_pages();
	self->r.pages = COUNT * self->huge;
	self->r.fd = sized_region(self->r.pages * PAGE);
}

static struct region map_aligned(FIXTURE_DATA(collapse) *self, int prot, int flags)
{
	struct region r = self->r;

	r.map = private_memory(r.pages + self->huge).map;
	r.map += -(uintptr_t)r.map % (self->huge * PAGE);
	MUST(mmap(r.map, r.pages * PAGE, prot, flags | MAP_FIXED, r.fd, 0) == r.map);
	return r;
}

/* EAGAIN means that a page was busy for a moment. */
static long collapse(struct region r)
{
	long answer = -EAGAIN;

	for (int tries = 0; answer == -EAGAIN && tries < 10; tries++)
		answer = result(madvise(r.map, r.pages * PAGE, MADV_COLLAPSE));
	return answer;
}

static long mapped_shmem_pages(void)
{
	return field(read_file("/proc/self/status"), "RssShmem:") * 1024 / PAGE;
}

/* In a mapping with VM_MIXEDMAP, the kernel would not drop its references when it splits them. */
TEST_F_TIMEOUT(collapse, huge_pages_of_a_read_only_mapping_do_not_leak, SLOW)
{
	struct region r = map_aligned(self, RW, MAP_SHARED);

	fill(r, 0, r.pages);
	ASSERT_EQ(0, collapse(r));
	ASSERT_EQ(0, munmap(r.map, r.pages * PAGE));

	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	r = map_aligned(self, PROT_READ, MAP_SHARED);
	ASSERT_EQ(r.pages, intact(r, 0, r.pages));
	ASSERT_EQ(r.pages, smaps_pages(r.map, "ShmemPmdMapped:"));
	for (long page = 1; page < r.pages; page += self->huge)
		ASSERT_EQ(0, munmap(r.map + page * PAGE, PAGE));
	ASSERT_EQ(0, munmap(r.map, r.pages * PAGE));
	/* The count may be off by a few pages for each CPU. */
	EXPECT_GT(self->huge, mapped_shmem_pages());
}

TEST_F_TIMEOUT(collapse, leaves_a_private_mapping_its_contents, SLOW)
{
	struct region shared = map_aligned(self, RW, MAP_SHARED), r = map_aligned(self, RW, MAP_PRIVATE);
	long last = r.pages - 1;

	fill(shared, 0, shared.pages);
	fill(r, 0, self->huge + 1);
	ASSERT_EQ(0, *word(r, last, false));
	/* Earlier kernels differ in their answers. */
	EXPECT_TRUE(collapse(r) == -EINVAL || !has_strict_mmap_hooks());
	EXPECT_EQ(self->huge + 1, intact(r, 0, r.pages));
	EXPECT_EQ(0, *word(r, last, false));
	ASSERT_EQ(0, madvise(r.map, r.pages * PAGE, MADV_DONTNEED));
	EXPECT_EQ(0, smaps_pages(r.map, "Rss:"));
	EXPECT_EQ(0, resident(r, 0, r.pages));
}

TEST_F_TIMEOUT(collapse, leaves_an_unwritable_private_mapping_its_zeros, SLOW)
{
	struct region r = map_aligned(self, RW, MAP_SHARED);

	fill(r, 0, r.pages);
	ASSERT_EQ(0, munmap(r.map, r.pages * PAGE));
	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	r = map_aligned(self, PROT_READ, MAP_PRIVATE);
	ASSERT_EQ(0, intact(r, 0, r.pages));
	EXPECT_TRUE(collapse(r) == -EINVAL || !has_strict_mmap_hooks());
	EXPECT_EQ(0, intact(r, 0, r.pages));
	EXPECT_EQ(0, smaps_pages(r.map, "Anonymous:"));
	EXPECT_EQ(has_strict_mmap_hooks() ? 0 : r.pages, smaps_pages(r.map, "Rss:"));
	ASSERT_EQ(0, munmap(r.map + PAGE, PAGE));
	ASSERT_EQ(0, munmap(r.map, r.pages * PAGE));
	EXPECT_GT(self->huge, mapped_shmem_pages());
}

TEST_HARNESS_MAIN
