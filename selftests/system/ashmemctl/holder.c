// SPDX-License-Identifier: GPL-2.0
/* Leaves two processes behind that hold regions in every way there is, and prints their IDs. */
#include "region.h"

static int named(const char *name, long pages)
{
	int fd = sized_region(pages * PAGE);

	MUST(!call(fd, ASHMEM_SET_NAME, name));
	return fd;
}

/* 64 pages: 5 in memory, and 3 in swap if there is any. Only the first stays mapped. */
static int paged(const char *name)
{
	struct region r = { .fd = named(name, 64), .pages = 64 };

	r.map = map(r.fd, r.pages * PAGE, RW, MAP_SHARED);
	fill(r, 0, 8);
	MUST(!madvise(r.map + 5 * PAGE, 3 * PAGE, MADV_PAGEOUT));
	MUST(!munmap(r.map + PAGE, 63 * PAGE));
	return r.fd;
}

int main(void)
{
	struct region cache = { .fd = named("cache", 256), .pages = 256 };
	int fd;

	/* Pages that wait in the batch of another CPU cannot be paged out. */
	run_on_cpu(0);
	cache.map = map(cache.fd, cache.pages * PAGE, RW, MAP_SHARED);
	map(dup(cache.fd), PAGE, RW, MAP_PRIVATE);
	fill(cache, 0, cache.pages);
	MUST(!unpin(cache, 0, 16) && purge_all(cache) == 16 && !unpin(cache, 32, 64));
	MUST(!call(cache.fd, ASHMEM_SET_PROT_MASK, PROT_READ));

	paged("paged");
	close(paged("paged and closed"));
	dup(named("never mapped", 1));
	named("evil\033[2J\n\377\\ \303\251", 1);
	open_region();
	map(fd = named("only\nmapped", 3), PAGE, RW, MAP_SHARED);
	close(fd);
	map(fd = named("only private", 3), PAGE, RW, MAP_PRIVATE);
	close(fd);
	MUST(!call(fd = named("read-only private", 3), ASHMEM_SET_PROT_MASK, PROT_READ));
	map(fd, PAGE, PROT_READ, MAP_PRIVATE);
	close(fd);

	for (int i = 0; i < 2; i++) {
		pid_t pid = fork();

		MUST(pid >= 0);
		if (!pid) {
			close(STDOUT_FILENO);
			return pause();
		}
		dprintf(STDOUT_FILENO, "%d ", pid);
	}
	return 0;
}
