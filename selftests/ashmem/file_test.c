// SPDX-License-Identifier: GPL-2.0
/* read, lseek, the calls that are refused, and fdinfo. */
#include <sys/uio.h>

#include "kselftest_harness.h"
#include "region.h"

static const char *fdinfo_text(int fd)
{
	return read_file("/proc/self/fdinfo/%d", fd);
}

FIXTURE(unmapped) {};
FIXTURE_SETUP(unmapped) {}
FIXTURE_TEARDOWN(unmapped) {}
FIXTURE_VARIANT(unmapped) { int size, read, seek; };
FIXTURE_VARIANT_ADD(unmapped, size_0) { 0, 0, -EINVAL };
FIXTURE_VARIANT_ADD(unmapped, sized) { 100, -EBADF, -EBADF };

TEST_F(unmapped, has_nothing_to_read_or_seek)
{
	int fd = sized_region(variant->size);
	char byte;

	EXPECT_EQ(variant->read, result(read(fd, &byte, 1)));
	EXPECT_EQ(variant->read, result(pread(fd, &byte, 1, 1)));
	EXPECT_EQ(variant->read, result(readv(fd, &(struct iovec){ &byte, 1 }, 1)));
	for (int whence = SEEK_SET; whence <= SEEK_HOLE; whence++)
		EXPECT_EQ(variant->seek, result(lseek(fd, 0, whence)));
}

/* Three pages and a bit, with text at the start and at the end, and a hole between. */
FIXTURE(mapped) { int fd; long size; char buffer[16]; };
FIXTURE_TEARDOWN(mapped) { close(self->fd); }
FIXTURE_SETUP(mapped)
{
	char *memory;

	self->size = 3 * PAGE + 3;
	self->fd = sized_region(self->size);
	memory = map(self->fd, self->size, RW, MAP_SHARED);
	strcpy(memory, "0123456789");
	strcpy(memory + 3 * PAGE, "end and beyond");
}

TEST_F(mapped, read_and_readv_advance)
{
	struct iovec parts[] = { { self->buffer + 2, 3 }, { self->buffer + 5, 1 } };

	EXPECT_EQ(2, read(self->fd, self->buffer, 2));
	EXPECT_EQ(4, readv(self->fd, parts, 2));
	EXPECT_STREQ("012345", self->buffer);
	EXPECT_EQ(6, lseek(self->fd, 0, SEEK_CUR));
	EXPECT_EQ(-EFAULT, result(read(self->fd, cliff(), 1)));
	EXPECT_EQ(6, lseek(self->fd, 0, SEEK_CUR));
}

TEST_F(mapped, read_ends_at_the_unrounded_size)
{
	EXPECT_EQ(3 * PAGE, lseek(self->fd, -3, SEEK_END));
	EXPECT_EQ(3, read(self->fd, self->buffer, 10));
	EXPECT_STREQ("end", self->buffer);
	EXPECT_EQ(0, read(self->fd, self->buffer, 10));
}

TEST_F(mapped, pread_reads_data_and_holes)
{
	EXPECT_EQ(3, pread(self->fd, self->buffer, 3, 4));
	EXPECT_STREQ("456", self->buffer);
	EXPECT_EQ(2, pread(self->fd, self->buffer, 2, PAGE));
	EXPECT_EQ(0, memcmp(self->buffer, "\0\0" "6", 3));
	EXPECT_EQ(0, pread(self->fd, self->buffer, 1, self->size));
}

TEST_F(mapped, pread_leaves_the_position)
{
	ASSERT_EQ(1, lseek(self->fd, 1, SEEK_SET));
	ASSERT_EQ(3, pread(self->fd, self->buffer, 3, 4));
	EXPECT_EQ(1, lseek(self->fd, 0, SEEK_CUR));
}

TEST_F(mapped, lseek_answers_as_tmpfs_does)
{
	const off_t offsets[] = { 0, 1, -1, PAGE, 3 * PAGE, self->size, -self->size, 1ll << 40,
				  INT64_MAX, INT64_MIN };
	int tmpfs = memfd_create("twin", 0);

	ASSERT_EQ(1, pwrite(tmpfs, "0", 1, 0));
	ASSERT_EQ(3, pwrite(tmpfs, "end", 3, 3 * PAGE));
	for (int whence = SEEK_SET; whence <= SEEK_HOLE + 1; whence++)
		for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
			EXPECT_EQ(result(lseek(tmpfs, offsets[i], whence)),
				  result(lseek(self->fd, offsets[i], whence)));
			ASSERT_EQ(lseek(tmpfs, 0, SEEK_CUR), lseek(self->fd, 0, SEEK_CUR));
		}
}

TEST_F(mapped, write_ftruncate_and_fsync_are_refused_in_every_state)
{
	const int fds[] = { open_region(), sized_region(PAGE), self->fd };

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		EXPECT_EQ(-EINVAL, result(write(fds[i], "x", 1)));
		EXPECT_EQ(-EINVAL, result(ftruncate(fds[i], PAGE)));
		EXPECT_EQ(-EINVAL, result(fsync(fds[i])));
	}
}

TEST(fdinfo_follows_the_region)
{
	int fd = open_region();

	EXPECT_EQ(0, fdinfo(fd, "size:\t"));
	EXPECT_FALSE(contains(fdinfo_text(fd), "\nname:"));
	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "a name"));
	ASSERT_EQ(0, call(fd, ASHMEM_SET_SIZE, 100));
	EXPECT_TRUE(contains(fdinfo_text(fd), "\nname:\ta name\nsize:\t100\n"));
	EXPECT_FALSE(contains(fdinfo_text(fd), "\ninode:"));
	ASSERT_EQ(0, try_map(fd, PAGE, RW, MAP_SHARED));
	EXPECT_LT(0, fdinfo(fd, "inode:\t"));
}

TEST(fdinfo_escapes_the_name)
{
	int fd = sized_region(100);

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "x\nsize:\t1\\\033\377"));
	EXPECT_EQ(100, fdinfo(fd, "size:\t"));
	EXPECT_TRUE(contains(fdinfo_text(fd), "\nname:\tx\\012size:\\0111\\134\\033\\377\n"));
}

TEST(fdinfo_tells_regions_apart)
{
	int fd = open_region();

	EXPECT_EQ(fdinfo(fd, "id:\t"), fdinfo(dup(fd), "id:\t"));
	EXPECT_NE(fdinfo(fd, "id:\t"), fdinfo(open_region(), "id:\t"));
}

TEST_HARNESS_MAIN
