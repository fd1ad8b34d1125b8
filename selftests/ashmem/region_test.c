// SPDX-License-Identifier: GPL-2.0
/* The life of a region, its name and its size. */
#include <limits.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "kselftest_harness.h"
#include "region.h"

static const char *name_of(int fd)
{
	static char name[ASHMEM_NAME_LEN];

	MUST(!call(fd, ASHMEM_GET_NAME, name));
	return name;
}

static int pass_over_socket(int fd)
{
	char byte = 0, control[CMSG_SPACE(sizeof(fd))] __attribute__((aligned(8))) = {};
	struct msghdr message = {
		.msg_iov = &(struct iovec){ &byte, 1 },
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	int ends[2];

	header->cmsg_len = CMSG_LEN(sizeof(fd));
	header->cmsg_level = SOL_SOCKET;
	header->cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	MUST(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	MUST(sendmsg(ends[0], &message, 0) == 1 && recvmsg(ends[1], &message, 0) == 1);
	memcpy(&fd, CMSG_DATA(header), sizeof(fd));
	return fd;
}

TEST(node_is_open_to_all)
{
	struct stat node;

	ASSERT_EQ(0, stat("/dev/ashmem", &node));
	EXPECT_EQ(0666u, node.st_mode & 0777);
}

TEST(each_open_makes_a_blank_region)
{
	int other = sized_region(PAGE), fd;

	ASSERT_EQ(0, call(other, ASHMEM_SET_NAME, "other"));
	ASSERT_EQ(0, call(other, ASHMEM_SET_PROT_MASK, PROT_READ));
	fd = open_region();
	EXPECT_EQ(0, call(fd, ASHMEM_GET_SIZE, 0));
	EXPECT_STREQ(ASHMEM_NAME_DEF, name_of(fd));
	EXPECT_EQ(RW | PROT_EXEC, call(fd, ASHMEM_GET_PROT_MASK, 0));
	EXPECT_EQ(ASHMEM_IS_PINNED, pin_status(mapped_region(4), 0, 0));
}

TEST(dup_fork_and_sockets_share_the_region_and_position)
{
	struct region r = filled_region(4), copy = r;
	pid_t child = spawn();

	if (!child)
		_exit(lseek(r.fd, 10, SEEK_SET) != 10 || unpin(r, 1, 1));
	ASSERT_EQ(0, finish(child));
	EXPECT_EQ(15, lseek(dup(r.fd), 5, SEEK_CUR));

	copy.fd = pass_over_socket(r.fd);
	ASSERT_NE(r.fd, copy.fd);
	copy.map = map(copy.fd, 4 * PAGE, RW, MAP_SHARED);
	EXPECT_EQ(15, lseek(copy.fd, 0, SEEK_CUR));
	EXPECT_EQ(ASHMEM_IS_UNPINNED, pin_status(copy, 1, 1));
	EXPECT_EQ(2, intact(copy, 2, 2));
}

TEST(descriptor_stays_the_character_device)
{
	struct region r = mapped_region(1);
	char link[64], target[64] = {};
	struct stat node, file;

	ASSERT_EQ(0, stat("/dev/ashmem", &node));
	ASSERT_EQ(0, fstat(r.fd, &file));
	EXPECT_TRUE(S_ISCHR(file.st_mode));
	EXPECT_EQ(node.st_rdev, file.st_rdev);
	sprintf(link, "/proc/self/fd/%d", r.fd);
	ASSERT_LT(0, readlink(link, target, sizeof(target) - 1));
	EXPECT_STREQ("/dev/ashmem", target);
}

TEST(last_close_keeps_mappings_and_unpinned_pages)
{
	struct region r = filled_region(4);

	NEED_ROOT();
	ASSERT_EQ(0, unpin(r, 0, 0));
	ASSERT_EQ(0, close(r.fd));
	ASSERT_LE(0, purge_all(mapped_region(1)));
	EXPECT_EQ(4, intact(r, 0, 4));
}

TEST(name_holds_any_bytes)
{
	int fd = open_region();
	char name[256] = {};

	for (int i = 0; i < 255; i++)
		name[i] = i + 1;
	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, name));
	EXPECT_STREQ(name, name_of(fd));
}

TEST(name_has_any_length_up_to_255)
{
	char name[ASHMEM_NAME_LEN] = {};
	int fd = open_region();

	for (int length = 1; length <= 255; length++) {
		name[length - 1] = 'a' + length % 26;
		ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, name));
		ASSERT_STREQ(name, name_of(fd));
	}
}

TEST(long_name_is_cut_to_255)
{
	char *name = memset(cliff() - 300, 'x', 300);
	int fd = sized_region(PAGE);

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, name));
	name[255] = '\0';
	EXPECT_STREQ(name, name_of(fd));
	map(fd, PAGE, RW, MAP_SHARED);
	EXPECT_TRUE(contains(read_file("/proc/self/maps"), name));
}

TEST(empty_name_means_none)
{
	int fd = open_region();

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "name"));
	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, ""));
	EXPECT_STREQ(ASHMEM_NAME_DEF, name_of(fd));
}

TEST(set_name_reads_no_further_than_the_nul)
{
	int fd = open_region();

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, strcpy(cliff() - 4, "end")));
	EXPECT_STREQ("end", name_of(fd));
}

TEST(get_name_writes_no_further_than_the_nul)
{
	char *end = cliff(), *buffer = memset(end - 256, '#', 256);
	int fd = open_region();

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "abc"));
	ASSERT_EQ(0, call(fd, ASHMEM_GET_NAME, buffer));
	EXPECT_EQ(0, memcmp(buffer, "abc\0#", 5));
	EXPECT_EQ(0, call(fd, ASHMEM_GET_NAME, end - 4));
	EXPECT_EQ(-EFAULT, call(fd, ASHMEM_GET_NAME, end - 3));
}

TEST(bad_name_pointer_changes_nothing)
{
	int fd = open_region();

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "kept"));
	EXPECT_EQ(-EFAULT, call(fd, ASHMEM_SET_NAME, NULL));
	EXPECT_EQ(-EFAULT, call(fd, ASHMEM_SET_NAME, -8L));
	EXPECT_EQ(-EFAULT, call(fd, ASHMEM_SET_NAME, memset(cliff() - 8, 'x', 8)));
	EXPECT_EQ(-EFAULT, call(fd, ASHMEM_GET_NAME, NULL));
	EXPECT_STREQ("kept", name_of(fd));
}

TEST(size_is_kept_unrounded_and_reported_as_an_int)
{
	static const unsigned long long sizes[] = { 1, 4097, 0, INT_MAX, 1u << 31, (1ull << 32) + 5 };
	int fd = open_region();

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		ASSERT_EQ(0, call(fd, ASHMEM_SET_SIZE, (size_t)sizes[i]));
		EXPECT_EQ((int)sizes[i], ioctl(fd, ASHMEM_GET_SIZE, 0));
	}
}

FIXTURE(first_mapping) {};
FIXTURE_SETUP(first_mapping) {}
FIXTURE_TEARDOWN(first_mapping) {}
FIXTURE_VARIANT(first_mapping) { int flags; };
FIXTURE_VARIANT_ADD(first_mapping, shared) { MAP_SHARED };
FIXTURE_VARIANT_ADD(first_mapping, private) { MAP_PRIVATE };

TEST_F(first_mapping, fixes_name_and_size_for_good)
{
	int fd = sized_region(100);

	ASSERT_EQ(0, call(fd, ASHMEM_SET_NAME, "fixed"));
	ASSERT_EQ(0, try_map(fd, PAGE, RW, variant->flags));
	EXPECT_EQ(-EINVAL, call(fd, ASHMEM_SET_NAME, "other"));
	EXPECT_EQ(-EINVAL, call(fd, ASHMEM_SET_SIZE, 200));
	EXPECT_EQ(-EINVAL, call(fd, ASHMEM_SET_SIZE, 100));
	EXPECT_STREQ("fixed", name_of(fd));
	EXPECT_EQ(100, call(fd, ASHMEM_GET_SIZE, 0));
}

TEST_F(first_mapping, that_fails_leaves_name_and_size_open)
{
	int fd = open_region();

	EXPECT_EQ(-EINVAL, try_map(fd, PAGE, RW, variant->flags));
	ASSERT_EQ(0, call(fd, ASHMEM_SET_SIZE, PAGE));
	EXPECT_EQ(-EINVAL, try_map(fd, PAGE + 1, RW, variant->flags));
	ASSERT_EQ(0, call(fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	EXPECT_EQ(-EPERM, try_map(fd, PAGE, RW, variant->flags));
	EXPECT_EQ(0, call(fd, ASHMEM_SET_NAME, "late"));
	EXPECT_EQ(0, call(fd, ASHMEM_SET_SIZE, PAGE + 1));
	EXPECT_EQ(0, try_map(fd, 2 * PAGE, PROT_READ, variant->flags));
}

#ifdef __LP64__
TEST_F(first_mapping, refuses_a_size_that_no_file_can_have)
{
	const size_t sizes[] = { SIZE_MAX, SIZE_MAX - PAGE + 1, SIZE_MAX - PAGE, 1ul << 63 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		int fd = sized_region(sizes[i]);

		EXPECT_EQ(-EINVAL, try_map(fd, PAGE, RW, variant->flags | MAP_NORESERVE));
		EXPECT_EQ(0, call(fd, ASHMEM_SET_SIZE, PAGE));
	}
}
#endif

TEST_HARNESS_MAIN
