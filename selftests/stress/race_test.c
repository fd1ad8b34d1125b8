// SPDX-License-Identifier: GPL-2.0
/*
 * Races under real reclaim: each test runs in a small cgroup, beside a process that fills it with
 * unpinned pages, and one that purges. On the debug kernel, lockdep and KASAN watch too.
 */
#include <pthread.h>

#include "kselftest_harness.h"
#include "cgroup.h"
#include "region.h"

#define SECONDS 4

static pid_t start_hog(void)
{
	volatile bool *full = shared_memory(sizeof(*full));
	pid_t pid = spawn();

	if (!pid) {
		struct region r = mapped_region(MIB_PAGES(24));

		for (;; *full = true) {
			for (long first = 0; first < r.pages; first += 16) {
				MUST(pin(r, first, 16) >= 0);
				fill(r, first, 16);
				MUST(!unpin(r, first, 16));
			}
		}
	}
	while (!*full) {
		MUST(!waitpid(pid, NULL, WNOHANG));
		usleep(10000);
	}
	return pid;
}

/* Purges as fast as it can, by turns through the shrinker and through the ioctl. */
static pid_t start_purger(void)
{
	pid_t pid = spawn();

	if (!pid) {
		for (struct region r = mapped_region(1);; usleep(rand() % 20000)) {
			if (have_cgroups())
				cgroup_write("app", "memory.reclaim", "1M");
			else
				drop_caches();
			if (rand() % 4 == 0)
				MUST(purge_all(r) >= 0);
		}
	}
	return pid;
}

FIXTURE(reclaim) { pid_t hog, purger; };

FIXTURE_SETUP(reclaim)
{
	cgroups_setup();
	if (have_cgroups())
		cgroup_enter_limited("app", "16M");
	self->hog = start_hog();
	self->purger = start_purger();
}

FIXTURE_TEARDOWN_PARENT(reclaim)
{
	if (have_cgroups()) {
		EXPECT_EQ(0, cgroup_field("app", "memory.events", "oom_kill "));
	}
	write_file(THP "shmem_enabled", "never");
	cgroups_teardown();
}

/* Runs @work in several processes, and checks that the hog and the purger lived through it. */
static void race(FIXTURE_DATA(reclaim) *self, int count, void (*work)(int))
{
	pid_t workers[4];

	for (int i = 0; i < count; i++) {
		if (!(workers[i] = spawn())) {
			srand(i);
			work(i);
			_exit(0);
		}
	}
	for (int i = 0; i < count; i++)
		MUST(!finish(workers[i]));
	MUST(stop(self->hog) && stop(self->purger));
}

static struct region shared;

static bool all_bytes_are(const char *bytes, size_t length, char value)
{
	return bytes[0] == value && !memcmp(bytes, bytes + 1, length - 1);
}

/* Owns every third entry of the shared region. */
static void use_entries(int worker)
{
	enum { ENTRIES = 8, PAGES = 3 };
	long answers[2] = {};
	char value[ENTRIES] = {};

	FOR_SECONDS(SLOW / 2) {
		int n = rand() % ENTRIES;
		long first = (3 * n + worker) * PAGES, purged = pin(shared, first, PAGES);
		char *bytes = shared.map + first * PAGE;

		MUST(purged >= 0);
		MUST(purged || all_bytes_are(bytes, PAGES * PAGE, value[n]));
		memset(bytes, value[n] = rand() | 1, PAGES * PAGE);
		usleep(rand() % 500);
		MUST(all_bytes_are(bytes, PAGES * PAGE, value[n]));
		MUST(!unpin(shared, first, PAGES));

		answers[purged]++;
		if (answers[0] >= 500 && answers[1] >= 100)
			return;
	}
	MUST(!"both answers were seen often enough");
}

TEST_F_TIMEOUT(reclaim, pin_tells_the_truth_and_later_writes_stay, SLOW)
{
	shared = mapped_region(128);
	race(self, 3, use_entries);
}

TEST_F_TIMEOUT(reclaim, pin_tells_the_truth_within_huge_pages, SLOW)
{
	NEED_HUGE_PAGES();
	ASSERT_EQ(0, write_file(THP "shmem_enabled", "advise"));
	shared = mapped_region(MIB_PAGES(2));
	ASSERT_EQ(0, madvise(shared.map, 2 * MIB, MADV_HUGEPAGE));
	race(self, 3, use_entries);
}

TEST_F_TIMEOUT(reclaim, pin_tells_the_truth_after_very_many_ranges, SLOW)
{
	shared = mapped_region(MANY_RANGES);
	cgroup_leave();
	fragment(shared);
	cgroup_enter("app");
	race(self, 3, use_entries);
}

static void *map_and_unmap(void *)
{
	FOR_SECONDS(SECONDS) {
		char *memory = map(shared.fd, PAGE, RW, rand() % 2 ? MAP_SHARED : MAP_PRIVATE);

		*memory = 0;
		MUST(!munmap(memory, PAGE));
	}
	return NULL;
}

/* Each argument and buffer lies in a page of the region that has to be faulted in. */
static void call_with_own_pages(int worker)
{
	char *own = shared.map + (1 + worker) * PAGE;
	pthread_t mapper;

#define UNTOUCHED() ({ MUST(!madvise(own, PAGE, MADV_REMOVE)); own; })
	MUST(!pthread_create(&mapper, NULL, map_and_unmap, NULL));
	FOR_SECONDS(SECONDS) {
		MUST(call(shared.fd, ASHMEM_UNPIN, UNTOUCHED()) == 0);
		MUST(call(shared.fd, ASHMEM_GET_PIN_STATUS, UNTOUCHED()) >= 0);
		MUST(call(shared.fd, ASHMEM_PIN, UNTOUCHED()) >= 0);
		MUST(call(shared.fd, ASHMEM_GET_NAME, UNTOUCHED()) == 0);
		MUST(call(shared.fd, ASHMEM_SET_NAME, UNTOUCHED()) == -EINVAL);
		MUST(call(shared.fd, ASHMEM_GET_FILE_ID, UNTOUCHED()) == 0);
		MUST(pread(shared.fd, UNTOUCHED(), PAGE, 0) == PAGE);
		MUST(lseek(shared.fd, 0, SEEK_HOLE) >= 0);
		MUST(fdinfo(shared.fd, "size:\t") == shared.pages * PAGE);
	}
	MUST(!pthread_join(mapper, NULL));
}

TEST_F_TIMEOUT(reclaim, arguments_may_lie_in_the_region_while_it_is_mapped, SLOW)
{
	shared = mapped_region(4);
	race(self, 2, call_with_own_pages);
}

/* Allocates records, with the cgroup at its limit and this very region to be purged. */
static void split_ranges(int)
{
	FOR_SECONDS(SECONDS) {
		long page = rand() % shared.pages;

		MUST(pin(shared, page, 1) >= 0);
		fill(shared, page, 1);
		if (rand() % 16 == 0)
			MUST(!unpin(shared, 0, 0));
		if (rand() % 256 == 0)
			MUST(pin(shared, 0, 0) >= 0 && !unpin(shared, 0, 0));
	}
}

TEST_F_TIMEOUT(reclaim, splitting_a_range_may_enter_reclaim, SLOW)
{
	shared = mapped_region(MIB_PAGES(4));
	race(self, 2, split_ranges);
}

/* Enters reclaim with the lock of a shmem inode held. */
static void write_to_tmpfs(int)
{
	int fd = memfd_create("tmpfs", 0);

	FOR_SECONDS(SECONDS) {
		MUST(!fallocate(fd, 0, 0, 4 * MIB));
		MUST(!ftruncate(fd, 0));
	}
}

TEST_F_TIMEOUT(reclaim, tmpfs_may_enter_reclaim, SLOW)
{
	race(self, 2, write_to_tmpfs);
}

static void close_and_write(int)
{
	FOR_SECONDS(SECONDS) {
		struct region r = mapped_region(32);

		fill_cache(r, 4);
		usleep(rand() % 5000);
		MUST(!close(r.fd));
		fill(r, 0, r.pages);
		usleep(1000);
		MUST(intact(r, 0, r.pages) == r.pages);
		MUST(!munmap(r.map, r.pages * PAGE));
	}
}

TEST_F_TIMEOUT(reclaim, close_ends_all_purging, SLOW)
{
	race(self, 3, close_and_write);
}

static void let_children_die(int worker)
{
	FOR_SECONDS(SECONDS) {
		pid_t child = spawn();

		if (!child) {
			struct region r = mapped_region(64);

			do {
				MUST(pin(r, 0, 0) >= 0);
				fill_cache(r, 2);
			} while (worker);
			_exit(0);
		}
		usleep(rand() % 30000);
		MUST(worker ? stop(child) : !finish(child));
	}
}

TEST_F_TIMEOUT(reclaim, exit_and_sigkill_leave_nothing_behind, SLOW)
{
	race(self, 3, let_children_die);
	EXPECT_EQ(0, purge_all(mapped_region(1)));
}

static void change_cgroups(int worker)
{
	const char *group = worker ? "one" : "two";

	FOR_SECONDS(SECONDS) {
		cgroup_enter(group);
		MUST(pin(shared, worker * 8, 8) >= 0);
		fill(shared, worker * 8, 8);
		MUST(intact(shared, worker * 8, 8) == 8);
		MUST(!unpin(shared, worker * 8, 8));
		cgroup_write(".", "memory.reclaim", "1M");
		cgroup_leave();
		cgroup_remove(group);
	}
}

TEST_F_TIMEOUT(reclaim, region_may_pass_between_dying_cgroups, SLOW)
{
	NEED_CGROUPS();
	ASSERT_EQ(0, cgroup_write("app", "memory.max", "max"));
	shared = mapped_region(16);
	race(self, 2, change_cgroups);
}

TEST_F_TIMEOUT(reclaim, cache_lives_under_its_limit_while_cgroups_come_and_go, SLOW)
{
	NEED_CGROUPS();
	/* Otherwise reclaim skips every shrinker while a cgroup is being made or removed. */
	NEED(!system("grep -qw shrinker_alloc /proc/kallsyms"), "lockless shrinkers");
	shared = mapped_region(16);
	race(self, 2, change_cgroups);
}

static void *grow(void *fd)
{
	for (long pages = 2; pages < 4096 && !call(*(int *)fd, ASHMEM_SET_SIZE, pages * PAGE);)
		pages++;
	return NULL;
}

static void *map_first(void *fd)
{
	usleep(rand() % 500);
	return map(*(int *)fd, PAGE, RW, MAP_SHARED);
}

static void resize_while_mapping(int)
{
	FOR_SECONDS(SECONDS) {
		int fd = sized_region(PAGE);
		pthread_t grower, mapper;
		char *first, *second;

		MUST(!pthread_create(&grower, NULL, grow, &fd));
		MUST(!pthread_create(&mapper, NULL, map_first, &fd));
		first = map_first(&fd);
		MUST(!pthread_join(grower, NULL) && !pthread_join(mapper, (void **)&second));

		MUST(lseek(fd, 0, SEEK_END) == call(fd, ASHMEM_GET_SIZE, 0));
		*first = 1;
		MUST(*(volatile char *)second == 1);
		MUST(!munmap(first, PAGE) && !munmap(second, PAGE) && !close(fd));
	}
}

TEST_F_TIMEOUT(reclaim, size_and_first_mappings_agree_on_one_file, SLOW)
{
	race(self, 1, resize_while_mapping);
}

static void *drop_write(void *fd)
{
	usleep(rand() % 200);
	MUST(!call(*(int *)fd, ASHMEM_SET_PROT_MASK, PROT_READ));
	return NULL;
}

static void map_while_dropping_write(int)
{
	FOR_SECONDS(SECONDS) {
		int fd = sized_region(PAGE);
		pthread_t dropper;
		bool dropped;

		MUST(!pthread_create(&dropper, NULL, drop_write, &fd));
		do {
			char *memory;

			dropped = call(fd, ASHMEM_GET_PROT_MASK, 0) == PROT_READ;
			memory = map(fd, PAGE, PROT_READ, MAP_SHARED);
			MUST(remap_file_pages(memory, PAGE, 0, 0, 0));
			MUST(mprotect(memory, PAGE, RW) || !dropped);
			MUST(!munmap(memory, PAGE));
		} while (!dropped);
		MUST(!pthread_join(dropper, NULL) && !close(fd));
	}
}

TEST_F_TIMEOUT(reclaim, no_mapping_is_writable_once_the_mask_says_so, SLOW)
{
	race(self, 1, map_while_dropping_write);
}

TEST_HARNESS_MAIN
