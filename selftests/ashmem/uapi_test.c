// SPDX-License-Identifier: GPL-2.0
/* The header has the numbers that Android's programs were built with, and so has the driver. */
#include "kselftest_harness.h"
#include "region.h"

#define IS_64 (sizeof(long) == 8)

static const struct {
	unsigned int header, abi;
} commands[] = {
	{ ASHMEM_SET_NAME, 0x41007701 },
	{ ASHMEM_GET_NAME, 0x81007702 },
	{ ASHMEM_SET_SIZE, IS_64 ? 0x40087703 : 0x40047703 },
	{ ASHMEM_GET_SIZE, 0x7704 },
	{ ASHMEM_SET_PROT_MASK, IS_64 ? 0x40087705 : 0x40047705 },
	{ ASHMEM_GET_PROT_MASK, 0x7706 },
	{ ASHMEM_PIN, 0x40087707 },
	{ ASHMEM_UNPIN, 0x40087708 },
	{ ASHMEM_GET_PIN_STATUS, 0x7709 },
	{ ASHMEM_PURGE_ALL_CACHES, 0x770a },
	{ ASHMEM_GET_FILE_ID, IS_64 ? 0x8008770b : 0x8004770b },
	{ ASHMEM_PURGE_CGROUP, 0xc0187780 },
};

static bool is_known(unsigned int command)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (command == commands[i].header)
			return true;
	/* A 32-bit caller may use the 64-bit numbers too. */
	return command == 0x40087703 || command == 0x40087705 || command == 0x8008770b;
}

TEST(header_has_the_abi_values)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		EXPECT_EQ(commands[i].abi, commands[i].header);
	EXPECT_EQ(8u, sizeof(struct ashmem_pin));
	EXPECT_EQ(4u, offsetof(struct ashmem_pin, len));
	EXPECT_EQ(16u, offsetof(struct ashmem_purge, purged));
	EXPECT_EQ(256, ASHMEM_NAME_LEN);
	EXPECT_STREQ("dev/ashmem", ASHMEM_NAME_DEF);
	EXPECT_EQ(0, ASHMEM_NOT_PURGED);
	EXPECT_EQ(1, ASHMEM_WAS_PURGED);
	EXPECT_EQ(0, ASHMEM_IS_UNPINNED);
	EXPECT_EQ(1, ASHMEM_IS_PINNED);
}

TEST(driver_knows_the_ten_original_numbers)
{
	int fd = open_region();

	for (size_t i = 0; i < 10; i++)
		EXPECT_NE(-ENOTTY, call(fd, commands[i].header, 0));
}

TEST(other_numbers_give_enotty)
{
	static const unsigned int sizes[] = { 0, 4, 8, 16, 24, 255, 256 };
	struct region r = mapped_region(1);

	for (unsigned int direction = 0; direction < 4; direction++)
		for (unsigned int number = 0; number < 256; number++)
			for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
				unsigned int command = _IOC(direction, 0x77, number, sizes[i]);

				if (is_known(command))
					continue;
				ASSERT_EQ(-ENOTTY, call(r.fd, command, r.map));
			}
	EXPECT_EQ(-ENOTTY, call(r.fd, _IO(0x78, 4), 0));
	EXPECT_EQ(-ENOTTY, call(r.fd, TCGETS, r.map));
}

TEST_HARNESS_MAIN
