// SPDX-License-Identifier: GPL-2.0
/* Fails each allocation of each call in turn: the result is ENOMEM and no change, or success. */
#include "kselftest_harness.h"
#include "cgroup.h"
#include "module.h"
#include "region.h"

#define FAIL "/sys/kernel/debug/fail"

#define LONG_NAME "a name that is too long to be kept inside the region itself"

static int fail_nth;

/* Makes the @n-th allocation or user copy from now on fail. */
static void arm(int n)
{
	char text[16];

	MUST(pwrite(fail_nth, text, sprintf(text, "%d", n), 0) > 0);
}

/* Tells whether the fault came about. If not, it may hit these very calls. */
static bool disarm(void)
{
	char left[16] = {};
	bool hit = pread(fail_nth, left, sizeof(left) - 1, 0) > 0 && !atoi(left);

	while (pwrite(fail_nth, "0", 1, 0) < 0)
		;
	return hit;
}

static void setup_faults(struct __test_metadata *_metadata)
{
	if (access(FAIL "slab", F_OK))
		SKIP(return, "this kernel has no fault injection");
	cgroups_setup();
	MUST(!write_file(FAIL "slab/ignore-gfp-wait", "N"));
	MUST(!write_file(FAIL "slab/verbose", "0"));
	MUST(!write_file(FAIL "_page_alloc/ignore-gfp-wait", "N"));
	MUST(!write_file(FAIL "_page_alloc/ignore-gfp-highmem", "N"));
	MUST(!write_file(FAIL "_page_alloc/min-order", "0"));
	MUST(!write_file(FAIL "_page_alloc/verbose", "0"));
	MUST(!write_file(FAIL "_usercopy/verbose", "0"));
	MUST((fail_nth = open("/proc/thread-self/fail-nth", O_RDWR)) >= 0);
}

/* All that user space can see of a region, except the numbers that tell regions apart. */
struct view {
	char name[ASHMEM_NAME_LEN];
	long size, regions, unpinned, purged, total_unpinned;
	long status[16];
};

static struct view view(struct region r)
{
	struct view v = {
		.size = call(r.fd, ASHMEM_GET_SIZE, 0),
		.regions = total("regions"),
		.unpinned = fdinfo(r.fd, "unpinned:\t"),
		.purged = fdinfo(r.fd, "purged:\t"),
		.total_unpinned = total("unpinned_pages"),
	};

	MUST(!call(r.fd, ASHMEM_GET_NAME, v.name));
	for (size_t page = 0; page < ARRAY_SIZE(v.status); page++)
		v.status[page] = pin_status(r, page, 1);
	return v;
}

static bool same(struct view a, struct view b)
{
	return !memcmp(&a, &b, sizeof(a));
}

static struct region unmapped(void)
{
	struct region r = { .fd = sized_region(16 * PAGE) };

	MUST(!call(r.fd, ASHMEM_SET_NAME, "old"));
	return r;
}

static struct region pinned(void)
{
	return filled_region(16);
}

static struct region read_only(void)
{
	struct region r = pinned();

	MUST(!call(r.fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	return r;
}

/* Pages 0 to 4 are purged, 6 to 10 and 12 unpinned, and no node is to spare. */
static struct region patchy(void)
{
	struct region r = pinned();

	MUST(!unpin(r, 0, 5) && purge_all(r) == 5 && !unpin(r, 6, 5) && !unpin(r, 12, 1));
	return r;
}

static struct region foreign(void)
{
	struct region r = patchy();

	/* A page that is charged to a cgroup on whose LRU the region is not yet. */
	cgroup_leave();
	MUST(!madvise(r.map + 14 * PAGE, PAGE, MADV_REMOVE));
	fill(r, 14, 1);
	return r;
}

static long do_open(struct region)
{
	int fd = open("/dev/ashmem", O_RDWR);

	return fd < 0 ? -errno : close(fd);
}

static long do_set_name(struct region r) { return call(r.fd, ASHMEM_SET_NAME, LONG_NAME); }
static long do_map_shared(struct region r) { return try_map(r.fd, PAGE, RW, MAP_SHARED); }
static long do_map_private(struct region r) { return try_map(r.fd, PAGE, RW, MAP_PRIVATE); }
static long do_map_read_only(struct region r) { return try_map(r.fd, PAGE, PROT_READ, MAP_SHARED); }
static long do_unpin_all(struct region r) { return unpin(r, 0, 0); }
static long do_split_intact(struct region r) { return pin(r, 8, 1); }
static long do_split_purged(struct region r) { return pin(r, 2, 1); }

static long do_read(struct region r)
{
	char byte;

	return result(pread(r.fd, &byte, 1, 0));
}

FIXTURE(fault) {};
FIXTURE_SETUP(fault) { setup_faults(_metadata); }
FIXTURE_TEARDOWN_PARENT(fault) { cgroups_teardown(); }

FIXTURE_VARIANT(fault) {
	struct region (*prepare)(void);
	long (*act)(struct region);
	/* The fewest allocations that must give ENOMEM, so that the test is known to reach the driver. */
	int allocations;
};

FIXTURE_VARIANT_ADD(fault, open) { unmapped, do_open, 2 };
FIXTURE_VARIANT_ADD(fault, set_name) { unmapped, do_set_name, 1 };
FIXTURE_VARIANT_ADD(fault, first_shared_mmap) { unmapped, do_map_shared, 4 };
FIXTURE_VARIANT_ADD(fault, first_private_mmap) { unmapped, do_map_private, 7 };
FIXTURE_VARIANT_ADD(fault, later_private_mmap) { pinned, do_map_private, 4 };
FIXTURE_VARIANT_ADD(fault, read_only_mmap) { read_only, do_map_read_only, 1 };
FIXTURE_VARIANT_ADD(fault, first_unpin) { pinned, do_unpin_all, 8 };
FIXTURE_VARIANT_ADD(fault, unpin_of_several_gaps) { patchy, do_unpin_all, 3 };
FIXTURE_VARIANT_ADD(fault, unpin_from_another_cgroup) { foreign, do_unpin_all, 7 };
FIXTURE_VARIANT_ADD(fault, pin_within_an_intact_range) { patchy, do_split_intact, 1 };
FIXTURE_VARIANT_ADD(fault, pin_within_a_purged_range) { patchy, do_split_purged, 1 };
FIXTURE_VARIANT_ADD(fault, purge_all) { patchy, purge_all, 1 };
FIXTURE_VARIANT_ADD(fault, read) { patchy, do_read, 0 };

TEST_F_TIMEOUT(fault, gives_enomem_and_no_change_or_success, SLOW)
{
	struct view success;
	long expected = 0;
	int refused = 0;

	/*
	 * The first rounds have no fault, and show what success looks like. The allocators' own
	 * refills shift the numbering now and then, so each number is tried three times.
	 */
	for (int round = 0, hit = true; hit || round % 3; round++) {
		int n = round / 3;
		struct view before;
		struct region r;
		char group[16];
		long answer;

		/* A new cgroup has none of the lists that the first use of it allocates. */
		sprintf(group, "round%d", round);
		cgroup_enter(group);
		r = variant->prepare();
		before = view(r);

		arm(n);
		answer = variant->act(r);
		hit = disarm();

		if (n == 0) {
			ASSERT_LE(0, expected = answer);
			success = view(r);
		} else if (answer == -ENOMEM || answer == -EFAULT) {
			refused += answer == -ENOMEM;
			ASSERT_TRUE(same(before, view(r))) TH_LOG("fault %d", n);
			answer = variant->act(r);
		}
		ASSERT_EQ(expected, answer) TH_LOG("fault %d", n);
		ASSERT_TRUE(same(success, view(r))) TH_LOG("fault %d", n);

		if (r.map)
			munmap(r.map, r.pages * PAGE);
		close(r.fd);
	}
	EXPECT_LE(2 * variant->allocations, refused);
}

FIXTURE(load_fault) {};
FIXTURE_SETUP(load_fault) { setup_faults(_metadata); }

FIXTURE_TEARDOWN_PARENT(load_fault)
{
	cgroups_teardown();
	load(DRIVER, "");
}

TEST_F_TIMEOUT(load_fault, gives_enomem_and_no_node_or_success, SLOW)
{
	int fd = open(DRIVER, O_RDONLY), refused = 0;
	char left[16] = {};

	/* What the loader does before it parses the parameters is the same for every module. */
	ASSERT_EQ(0, unload());
	arm(100000);
	ASSERT_EQ(-EINVAL, result(syscall(SYS_finit_module, fd, "minor=256", 0)));
	ASSERT_LT(0, pread(fail_nth, left, sizeof(left) - 1, 0));
	disarm();

	for (int n = 100000 - atoi(left), hit = true; hit; n++) {
		long error;

		arm(n);
		error = result(syscall(SYS_finit_module, fd, "", 0));
		hit = disarm();

		if (error) {
			refused++;
			EXPECT_TRUE(error == -ENOMEM || error == -EFAULT) TH_LOG("fault %d: %ld", n, error);
			ASSERT_EQ(-ENOENT, result(access("/sys/class/misc/ashmem", F_OK)));
			ASSERT_EQ(-ENOENT, result(access("/dev/ashmem", F_OK)));
		} else {
			struct region r = mapped_region(2);

			fill_cache(r, 1);
			ASSERT_EQ(2, purge_all(r));
			destroy(r);
			ASSERT_EQ(0, unload());
		}
	}
	TH_LOG("%d loads were refused", refused);
	EXPECT_LE(20, refused);
}

TEST_HARNESS_MAIN
