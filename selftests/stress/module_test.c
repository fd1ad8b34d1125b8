// SPDX-License-Identifier: GPL-2.0
/* The lifetime of the module. */
#include <sys/klog.h>
#include <sys/sysmacros.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "module.h"
#include "region.h"

/* Another driver, whose device is called ashmem and has minor 199. */
#define SQUATTER "/squatter.ko"

static bool kernel_log_has(const char *text)
{
	static char log[1 << 12];
	int length = klogctl(3, log, sizeof(log) - 1);

	MUST(length >= 0);
	log[length] = '\0';
	return contains(log, text);
}

/* The memory of modules, per-CPU data and shmem, in bytes. */
static long long kernel_memory(void)
{
	const char *info;

	sleep(1);
	drop_caches();
	sleep(1);
	info = read_file("/proc/meminfo");
	return (field(info, "VmallocUsed:") + field(info, "Percpu:") + field(info, "Shmem:")) * 1024;
}

static void use_driver(void)
{
	struct region r = mapped_region(8);

	fill_cache(r, 2);
	MUST(!pin(r, 3, 2));
	MUST(purge_all(r) == 6);
	fill_cache(r, 8);
	MUST(!try_map(r.fd, PAGE, RW, MAP_PRIVATE));
	MUST(!call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	MUST(!try_map(r.fd, PAGE, PROT_READ, MAP_SHARED));
	MUST(!try_map(r.fd, PAGE, PROT_READ, MAP_PRIVATE));
	destroy(r);
}

FIXTURE(module) {};
FIXTURE_SETUP(module) { cgroups_setup(); }

FIXTURE_TEARDOWN_PARENT(module)
{
	cgroups_teardown();
	try_unload("squatter");
	unload();
	load(DRIVER, "");
}

TEST_F(module, is_held_by_a_descriptor)
{
	int fd = open_region();

	EXPECT_EQ(-EWOULDBLOCK, try_unload("ashmem_linux"));
	ASSERT_EQ(0, close(fd));
	EXPECT_EQ(0, unload());
	EXPECT_EQ(-ENOENT, result(access("/dev/ashmem", F_OK)));
}

TEST_F(module, is_held_by_a_shared_mapping)
{
	struct region r = filled_region(2);

	ASSERT_EQ(0, close(r.fd));
	EXPECT_EQ(-EWOULDBLOCK, try_unload("ashmem_linux"));
	EXPECT_EQ(-EPERM, result(remap_file_pages(r.map, PAGE, 0, 0, 0)));
	ASSERT_EQ(0, munmap(r.map, 2 * PAGE));
	EXPECT_EQ(0, unload());
}

TEST_F(module, is_held_by_a_read_only_mapping)
{
	struct region r = filled_region(2);

	ASSERT_EQ(0, munmap(r.map, 2 * PAGE));
	ASSERT_EQ(0, call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	r.map = map(r.fd, 2 * PAGE, PROT_READ, MAP_SHARED);
	ASSERT_EQ(0, close(r.fd));
	EXPECT_EQ(-EWOULDBLOCK, try_unload("ashmem_linux"));
	EXPECT_EQ(2, intact(r, 0, 2));
	ASSERT_EQ(0, munmap(r.map, 2 * PAGE));
	EXPECT_EQ(0, unload());
}

TEST_F(module, is_held_by_a_private_mapping_only_if_that_cannot_be_anonymous)
{
	struct region r = { .fd = sized_region(2 * PAGE) };

	r.map = map(r.fd, PAGE, RW, MAP_PRIVATE);
	ASSERT_EQ(0, close(r.fd));
	if (has_strict_mmap_hooks()) {
		ASSERT_EQ(-EWOULDBLOCK, try_unload("ashmem_linux"));
	} else {
		ASSERT_EQ(0, unload());
	}
	r.map = mremap(r.map, PAGE, 2 * PAGE, MREMAP_MAYMOVE);
	ASSERT_TRUE(r.map != MAP_FAILED);
	fill(r, 0, 2);
	EXPECT_EQ(2, intact(r, 0, 2));
	EXPECT_TRUE(contains(read_file("/proc/self/maps"), "/dev/ashmem (deleted)"));
	EXPECT_EQ(0, munmap(r.map, 2 * PAGE));
	EXPECT_EQ(has_strict_mmap_hooks() ? 0 : -ENOENT, unload());
}

TEST_F_TIMEOUT(module, unloads_during_reclaim, SLOW)
{
	pid_t reclaimer;

	cgroup_enter("app");
	reclaimer = spawn();
	while (!reclaimer) {
		drop_caches();
		cgroup_write("app", "memory.reclaim", "1M");
	}
	for (int round = 0; round < 20; round++) {
		struct region r = mapped_region(512);

		fill_cache(r, 4);
		destroy(r);
		ASSERT_EQ(0, unload());
		ASSERT_EQ(0, load(DRIVER, ""));
	}
	EXPECT_TRUE(stop(reclaimer));
}

/* kmemleak, on the debug kernel, finds the leaks that are too small to show here. */
TEST_F_TIMEOUT(module, survives_a_hundred_cycles_without_a_leak, SLOW)
{
	long long before = 0;

	cgroup_enter("app");
	for (int cycle = -5; cycle < 100; cycle++) {
		if (cycle == 0)
			before = kernel_memory();
		use_driver();
		ASSERT_EQ(0, unload());
		ASSERT_EQ(0, load(DRIVER, ""));
	}
	EXPECT_GT(100 * PAGE, kernel_memory() - before);
}

TEST_F(module, refuses_a_taken_name_and_says_why)
{
	ASSERT_EQ(0, unload());
	ASSERT_EQ(0, load(SQUATTER, ""));
	EXPECT_EQ(-EBUSY, load(DRIVER, ""));
	EXPECT_TRUE(kernel_log_has("another driver already provides /dev/ashmem"));
	EXPECT_EQ(0, access("/dev/ashmem", F_OK));
	ASSERT_EQ(0, try_unload("squatter"));
	ASSERT_EQ(0, load(DRIVER, ""));
	use_driver();
}

TEST_F(module, takes_a_fixed_minor_if_it_is_free)
{
	struct stat node;

	ASSERT_EQ(0, unload());
	EXPECT_EQ(-EINVAL, load(DRIVER, "minor=256"));
	ASSERT_EQ(0, load(SQUATTER, "name=other"));
	EXPECT_EQ(-EBUSY, load(DRIVER, "minor=199"));
	EXPECT_TRUE(kernel_log_has("another driver has the minor number 199"));

	/* Below 128, some kernels warn when the minor is freed, unless it was taken as a dynamic one. */
	for (int minor = 98; minor < 200; minor += 100) {
		char parameter[16];

		sprintf(parameter, "minor=%d", minor);
		ASSERT_EQ(0, load(DRIVER, parameter));
		ASSERT_EQ(0, stat("/dev/ashmem", &node));
		EXPECT_EQ(makedev(10, minor), node.st_rdev);
		EXPECT_EQ(0666u, node.st_mode & 0777);
		use_driver();
		ASSERT_EQ(0, unload());
	}
}

TEST_HARNESS_MAIN
