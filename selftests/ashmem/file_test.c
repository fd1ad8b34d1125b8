// SPDX-License-Identifier: GPL-2.0
/* read, lseek, the calls that are refused, those that go to the node, and fdinfo. */
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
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

TEST_F(mapped, sendfile_and_splice_are_refused)
{
	int tmpfs = memfd_create("other", 0), pipe_ends[2];

	ASSERT_EQ(1, pwrite(tmpfs, "x", 1, 0));
	ASSERT_EQ(0, pipe(pipe_ends));
	ASSERT_EQ(1, write(pipe_ends[1], "x", 1));
	EXPECT_EQ(-EINVAL, result(sendfile(tmpfs, self->fd, NULL, 1)));
	EXPECT_EQ(-EINVAL, result(sendfile(self->fd, tmpfs, NULL, 1)));
	EXPECT_EQ(-EINVAL, result(splice(self->fd, NULL, pipe_ends[1], NULL, 1, 0)));
	EXPECT_EQ(-EINVAL, result(splice(pipe_ends[0], NULL, self->fd, NULL, 1, 0)));
}

TEST_F(mapped, seals_and_fallocate_are_refused)
{
	EXPECT_EQ(-EINVAL, result(fcntl(self->fd, F_GET_SEALS)));
	EXPECT_EQ(-EINVAL, result(fcntl(self->fd, F_ADD_SEALS, F_SEAL_SHRINK)));
	EXPECT_EQ(-ENODEV, result(fallocate(self->fd, 0, 0, PAGE)));
	EXPECT_EQ(-ENODEV, result(fallocate(self->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, PAGE)));
}

TEST_F(mapped, reopening_through_proc_makes_a_new_region)
{
	char path[32];

	sprintf(path, "/proc/self/fd/%d", self->fd);
	EXPECT_EQ(0, call(open(path, O_RDWR), ASHMEM_GET_SIZE, 0));
	EXPECT_EQ(self->size, call(self->fd, ASHMEM_GET_SIZE, 0));
}

TEST_F(mapped, fstat_gives_size_0_in_every_state)
{
	const int fds[] = { open_region(), sized_region(PAGE), self->fd };
	struct stat file;

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		ASSERT_EQ(0, fstat(fds[i], &file));
		EXPECT_TRUE(S_ISCHR(file.st_mode));
		EXPECT_EQ(0, file.st_size);
		EXPECT_EQ(0, file.st_blocks);
	}
}

/* One region holds a lock. A @command of 0 stands for flock(). */
FIXTURE(lock) { int fd; };
FIXTURE_VARIANT(lock) { int command; };
FIXTURE_VARIANT_ADD(lock, flock) { 0 };
FIXTURE_VARIANT_ADD(lock, fcntl) { F_SETLK };
FIXTURE_VARIANT_ADD(lock, ofd) { F_OFD_SETLK };

static long take_lock(int fd, int command)
{
	struct flock all = { .l_type = F_WRLCK };

	return result(command ? fcntl(fd, command, &all) : flock(fd, LOCK_EX | LOCK_NB));
}

/* Whether another process can lock a new region of the node at @path. */
static bool can_lock(const char *path, int command)
{
	pid_t pid = spawn();
	int status;

	if (!pid) {
		long answer = take_lock(open(path, O_RDWR), command);

		MUST(!answer || answer == -EAGAIN);
		_exit(!!answer);
	}
	status = finish(pid);
	MUST(WIFEXITED(status));
	return !status;
}

FIXTURE_TEARDOWN(lock) { close(self->fd); }
FIXTURE_SETUP(lock)
{
	self->fd = mapped_region(1).fd;
	ASSERT_TRUE(can_lock("/dev/ashmem", variant->command));
	ASSERT_EQ(0, take_lock(self->fd, variant->command));
}

TEST_F(lock, blocks_other_regions)
{
	EXPECT_FALSE(can_lock("/dev/ashmem", variant->command));
}

TEST_F(lock, reaches_through_a_bind_mount_and_not_to_another_node)
{
	const char *other = "/dev/ashmem-selftest";
	struct stat node;
	char bound[32];

	if (geteuid())
		SKIP(return, "mounting needs root");
	sprintf(bound, "/proc/self/fd/%d", open_tree(AT_FDCWD, "/dev/ashmem", OPEN_TREE_CLONE));
	EXPECT_FALSE(can_lock(bound, variant->command));

	ASSERT_EQ(0, fstat(self->fd, &node));
	ASSERT_EQ(0, mknod(other, S_IFCHR | 0600, node.st_rdev));
	EXPECT_TRUE(can_lock(other, variant->command));
	unlink(other);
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

/* Swap is in selftests/system/ashmemctl, as this collection changes no setting of the system. */
TEST(fdinfo_counts_the_pages_in_memory)
{
	struct region r = { .fd = sized_region(16 * PAGE), .pages = 16 };

	EXPECT_TRUE(contains(fdinfo_text(r.fd), "\nresident:\t0\nswapped:\t0\n"));
	r.map = map(r.fd, 16 * PAGE, RW, MAP_SHARED);
	*map(r.fd, PAGE, RW, MAP_PRIVATE) = 1;
	EXPECT_EQ(0, fdinfo(r.fd, "resident:\t"));
	fill(r, 2, 5);
	EXPECT_EQ(5 * PAGE, fdinfo(r.fd, "resident:\t"));
	ASSERT_EQ(0, madvise(r.map, 4 * PAGE, MADV_REMOVE));
	ASSERT_EQ(0, munmap(r.map, 16 * PAGE));
	EXPECT_EQ(3 * PAGE, fdinfo(r.fd, "resident:\t"));
	EXPECT_EQ(0, fdinfo(r.fd, "swapped:\t"));
}

TEST_HARNESS_MAIN
