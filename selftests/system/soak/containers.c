// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: containers SECONDS
 *
 * Fifty containers share a limit, and one is replaced every half second. Each uses a cache of its
 * own, and checks every entry that PIN calls intact. This process is a service that holds their
 * regions, and keeps each open for a while after its container has gone.
 */
#include "cgroup.h"
#include "disk.h"
#include "hog.h"
#include "region.h"

#define CONTAINERS 50
#define ENTRIES 64
#define ENTRY 16
/* These entries of a region stay pinned, and so may go to swap. */
#define PINNED 4

struct container {
	char group[32];
	pid_t pid;
	int fd, earlier_fd;
};

static struct container containers[CONTAINERS];
static struct { long hits, misses; } *counts;

/* Every word of an entry follows from its seed. */
static bool write_or_check(struct region r, long entry, unsigned long seed, bool write)
{
	unsigned long *words = (unsigned long *)(r.map + entry * ENTRY * PAGE);

	for (size_t i = 0; i < ENTRY * PAGE / sizeof(*words); i++) {
		unsigned long value = (seed + i) * 0x9e3779b97f4a7c15;

		if (write)
			words[i] = value;
		else if (words[i] != value)
			return false;
	}
	return true;
}

static void use_for_ever(int fd)
{
	struct region r = { fd, map(fd, ENTRIES * ENTRY * PAGE, RW, MAP_SHARED), ENTRIES * ENTRY };
	unsigned long seeds[ENTRIES] = {};

	for (srand(getpid());; usleep(200000)) {
		long entry = rand() % ENTRIES, purged = pin(r, entry * ENTRY, ENTRY);

		MUST(purged == 0 || (purged == 1 && entry >= PINNED));
		if (seeds[entry]) {
			MUST(purged || write_or_check(r, entry, seeds[entry], false));
			__atomic_add_fetch(purged ? &counts->misses : &counts->hits, 1, __ATOMIC_RELAXED);
		}
		seeds[entry] = rand() + 1UL;
		write_or_check(r, entry, seeds[entry], true);
		/* Now and then it unpins all that it may, and not only the entry. */
		if (entry >= PINNED)
			MUST(!(rand() % 8 ? unpin(r, entry * ENTRY, ENTRY) : unpin(r, PINNED * ENTRY, 0)));
	}
}

static void start(struct container *c)
{
	static long serial;

	sprintf(c->group, "farm/%ld", serial++);
	c->fd = sized_region(ENTRIES * ENTRY * PAGE);
	if (!(c->pid = spawn())) {
		MUST(dup2(c->fd, 3) == 3 && !close_range(4, ~0U, 0));
		cgroup_enter(c->group);
		use_for_ever(3);
	}
	while (!contains(read_file("/proc/%d/cgroup", c->pid), c->group))
		usleep(1000);
}

static void remove_container(struct container *c)
{
	MUST(waitpid(c->pid, NULL, WNOHANG) == 0 && stop(c->pid));
	cgroup_remove(c->group);
	if (c->earlier_fd)
		MUST(!close(c->earlier_fd));
	c->earlier_fd = c->fd;
}

static void set_limit(const char *group, long least_mib, long most_mib)
{
	char limit[16];

	sprintf(limit, "%ldM", least_mib + rand() % (most_mib - least_mib));
	MUST(!cgroup_write(group, rand() % 2 ? "memory.max" : "memory.high", limit));
}

static void run(long seconds)
{
	long turn = 0;

	cgroups_setup();
	cgroup_make_parent("farm");
	set_limit("farm", 64, 160);
	for (int i = 0; i < CONTAINERS; i++)
		start(&containers[i]);
	FOR_SECONDS(seconds) {
		struct container *c = &containers[rand() % CONTAINERS];

		remove_container(c);
		start(c);
		set_limit(containers[rand() % CONTAINERS].group, 2, 7);
		if (++turn % 10 == 0)
			set_limit("farm", 64, 160);
		if (turn % 50 == 0)
			MUST(purge_cgroup((struct region){ .fd = c->fd }, -1, 16 * MIB) >= 0);
		if (turn % 120 == 0)
			drop_caches();
		usleep(500000);
	}
	for (int i = 0; i < CONTAINERS; i++) {
		remove_container(&containers[i]);
		MUST(!close(containers[i].earlier_fd));
		containers[i].earlier_fd = 0;
	}
	cgroups_teardown();
	printf("%ld containers were replaced\n", turn);
}

struct footprint {
	long long slab_kib, dying, regions, unpinned;
};

static long long thread_count(void)
{
	return atoll(strchr(read_file("/proc/loadavg"), '/') + 1);
}

/* Kernel workers count as slab, and the kernel ends those that it does not need after five minutes. */
static void wait_for_idle_workers(long long threads)
{
	FOR_SECONDS(330) {
		if (thread_count() <= threads)
			break;
		sleep(5);
	}
}

/* What is left once the kernel has had time to release all that it can. */
static struct footprint settle(void)
{
	struct footprint left;

	swap_off();
	for (int i = 0; i < 10; i++) {
		MUST(!write_file("/proc/sys/vm/drop_caches", "3"));
		/* Free objects that a CPU keeps for later would count as in use. */
		MUST(!system("for cache in /sys/kernel/slab/*/shrink; do echo 1 >$cache; done"));
		sleep(1);
	}
	left = (struct footprint){
		.slab_kib = slab_in_use() / 1024,
		.dying = field(read_file(CGROUP_ROOT "/cgroup.stat"), "nr_dying_descendants "),
		.regions = total("regions"),
		.unpinned = total("unpinned_pages"),
	};
	printf("slab: %lld KiB of objects in %lld KiB; dying cgroups: %lld; regions: %lld; unpinned pages: %lld\n",
	       left.slab_kib, field(read_file("/proc/meminfo"), "Slab:"), left.dying, left.regions, left.unpinned);
	return left;
}

int main(int argc, char **argv)
{
	struct footprint before, after;
	long long threads;

	MUST(argc == 2 && have_cgroups() && have_disks());
	setlinebuf(stdout);
	counts = shared_memory(sizeof(*counts));

	/* First, all that the kernel sets up once: the index of the RAM disk, and what a short run needs. */
	MUST(!system("dd if=/dev/zero of=" SWAP_DISK " bs=1M count=64 2>/dev/null"));
	swap_on();
	run(10);
	before = settle();
	threads = thread_count();
	MUST(!system("cat /proc/slabinfo >/tmp/slabinfo"));
	swap_on();
	run(atol(argv[1]));
	wait_for_idle_workers(threads);
	after = settle();
	MUST(!system("awk 'NR == FNR { had[$1] = $2; next } ($2 - had[$1]) * $4 > 16384 "
		     "{ print $1, \"has\", $2 - had[$1], \"more objects of\", $4, \"bytes\" }' /tmp/slabinfo /proc/slabinfo"));

	printf("%ld entries were intact and %ld purged; %lld pages were purged and %lld swapped; %lld waits were abandoned\n",
	       counts->hits, counts->misses, total("purged_pages"), vm_events("pswpout "), total("requests_abandoned"));
	MUST(counts->hits && counts->misses && vm_events("pswpout ") && !oom_kills());
	MUST(!after.regions && !after.unpinned && after.dying <= before.dying);
	/* The kernel's own objects vary by some 100 KiB. Half an hour replaces over 2,000 containers. */
	MUST(after.slab_kib <= before.slab_kib + 256);
	return 0;
}
