// SPDX-License-Identifier: GPL-2.0
/* What shared and private mappings are. */
#include "kselftest_harness.h"
#include "region.h"

struct maps_line {
	unsigned long inode;
	char name[300];
};

static struct maps_line maps_line(void *address)
{
	struct maps_line line = {};
	const char *text;
	char start[32];

	sprintf(start, "\n%08lx-", (unsigned long)address);
	MUST((text = strstr(read_file("/proc/self/maps"), start)));
	MUST(sscanf(text, "%*s %*s %*s %*s %lu %299[^\n]", &line.inode, line.name) == 2);
	return line;
}

static long long committed(void)
{
	return field(read_file("/proc/meminfo"), "Committed_AS:") * 1024;
}

FIXTURE(mapping) { int fd; };
FIXTURE_SETUP(mapping) { self->fd = sized_region(2 * PAGE); }
FIXTURE_TEARDOWN(mapping) { close(self->fd); }
FIXTURE_VARIANT(mapping) { int flags; };
FIXTURE_VARIANT_ADD(mapping, shared) { MAP_SHARED };
FIXTURE_VARIANT_ADD(mapping, private) { MAP_PRIVATE };

TEST_F(mapping, shows_the_name)
{
	ASSERT_EQ(0, call(self->fd, ASHMEM_SET_NAME, "a/b c\nd"));
	EXPECT_EQ(0, strcmp("/dev/ashmem/a/b c\\012d (deleted)",
			    maps_line(map(self->fd, PAGE, RW, variant->flags)).name));
}

TEST_F(mapping, shows_that_there_is_no_name)
{
	EXPECT_EQ(0, strcmp("/dev/ashmem (deleted)",
			    maps_line(map(self->fd, PAGE, RW, variant->flags)).name));
}

TEST_F(mapping, shows_the_file_id)
{
	unsigned long *id = (unsigned long *)cliff() - 1, inode;

	EXPECT_EQ(-EINVAL, call(self->fd, ASHMEM_GET_FILE_ID, id));
	inode = maps_line(map(self->fd, PAGE, RW, variant->flags)).inode;
	*id = -1;
	ASSERT_EQ(0, call(self->fd, ASHMEM_GET_FILE_ID, id));
	EXPECT_EQ(inode, *id);
	EXPECT_EQ((long long)inode, fdinfo(self->fd, "inode:\t"));
	EXPECT_EQ(-EFAULT, call(self->fd, ASHMEM_GET_FILE_ID, (char *)id + 1));
}

TEST_F(mapping, is_never_longer_than_the_region)
{
	EXPECT_EQ(0, try_map(self->fd, 2 * PAGE, RW, variant->flags));
	EXPECT_EQ(-EINVAL, try_map(self->fd, 3 * PAGE, RW, variant->flags));
}

TEST_F(mapping, can_move_and_outlive_the_descriptor)
{
	struct region r = { self->fd, map(self->fd, 2 * PAGE, RW, variant->flags), 2 };
	char *to = map(-1, 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS);

	fill(r, 0, 1);
	ASSERT_EQ(0, close(self->fd));
	r.map = mremap(r.map, 2 * PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, to);
	ASSERT_TRUE(r.map == to);
	fill(r, 1, 1);
	EXPECT_EQ(2, intact(r, 0, 2));
}

TEST_F(mapping, is_charged_to_overcommit_unless_noreserve)
{
	long long before = committed();

	ASSERT_EQ(0, try_map(sized_region(128 * MIB), PAGE, RW, variant->flags | MAP_NORESERVE));
	EXPECT_GT(64 * MIB, committed() - before);
	ASSERT_EQ(0, try_map(sized_region(128 * MIB), PAGE, RW, variant->flags));
	EXPECT_LT(64 * MIB, committed() - before);
}

TEST_F(mapping, shows_the_same_when_it_is_read_only)
{
	struct maps_line first, second;

	ASSERT_EQ(0, call(self->fd, ASHMEM_SET_NAME, "a name"));
	first = maps_line(map(self->fd, PAGE, RW, variant->flags));
	ASSERT_EQ(0, call(self->fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	second = maps_line(map(self->fd, PAGE, PROT_READ, variant->flags));
	EXPECT_STREQ(first.name, second.name);
	EXPECT_EQ(first.inode, second.inode);
}

TEST(shared_mappings_see_each_other)
{
	struct region r = filled_region(4);
	long *third = mmap(NULL, PAGE, RW, MAP_SHARED, r.fd, 2 * PAGE);

	ASSERT_TRUE(third != MAP_FAILED);
	EXPECT_EQ(*word(r, 2, false), *third);
	*third = 7;
	EXPECT_EQ(7, *word(r, 2, false));
}

TEST(shared_page_past_the_end_gives_sigbus)
{
	char *memory = mmap(NULL, 2 * PAGE, RW, MAP_SHARED, sized_region(2 * PAGE), PAGE);

	ASSERT_TRUE(memory != MAP_FAILED);
	EXPECT_EQ(0, access_signal(memory, true));
	EXPECT_EQ(SIGBUS, access_signal(memory + PAGE, false));
}

TEST(shared_mapping_of_a_read_only_descriptor_is_the_backing_file)
{
	struct region r = { .fd = open("/dev/ashmem", O_RDONLY) };

	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_SIZE, PAGE));
	EXPECT_EQ(-EACCES, try_map(r.fd, PAGE, RW, MAP_SHARED));
	r.map = map(r.fd, PAGE, PROT_READ, MAP_SHARED);
	EXPECT_EQ(0, *word(r, 0, false));
	EXPECT_EQ(0, lseek(r.fd, 0, SEEK_DATA));
	EXPECT_EQ(-EACCES, result(mprotect(r.map, PAGE, RW)));
}

TEST(shared_madv_remove_frees_and_dontneed_keeps)
{
	struct region r = filled_region(4);

	ASSERT_EQ(0, madvise(r.map, 4 * PAGE, MADV_DONTNEED));
	EXPECT_EQ(4, intact(r, 0, 4));
	ASSERT_EQ(0, madvise(r.map + PAGE, 2 * PAGE, MADV_REMOVE));
	EXPECT_EQ(2, resident(r, 0, 4));
	EXPECT_EQ(0, intact(r, 1, 2));
	EXPECT_EQ(ASHMEM_NOT_PURGED, pin(r, 0, 0));
}

TEST(shared_mlock_brings_pages_in)
{
	struct region r = mapped_region(4);

	EXPECT_EQ(0, resident(r, 0, 4));
	ASSERT_EQ(0, mlock(r.map, 2 * PAGE));
	EXPECT_EQ(2, resident(r, 0, 4));
	EXPECT_EQ(2 * PAGE / 1024, field(read_file("/proc/self/status"), "VmLck:"));
}

TEST(mlock_does_not_prevent_a_purge)
{
	struct region r = filled_region(2);

	NEED_ROOT();
	ASSERT_EQ(0, mlock(r.map, 2 * PAGE));
	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_LE(2, purge_all(r));
	EXPECT_EQ(0, resident(r, 0, 2));
	EXPECT_EQ(ASHMEM_WAS_PURGED, pin(r, 0, 0));
}

TEST(shared_mapping_can_grow)
{
	struct region r = filled_region(4);

	r.map = mremap(map(r.fd, PAGE, RW, MAP_SHARED), PAGE, 4 * PAGE, MREMAP_MAYMOVE);
	ASSERT_TRUE(r.map != MAP_FAILED);
	EXPECT_EQ(4, intact(r, 0, 4));
}

TEST_HARNESS_MAIN
