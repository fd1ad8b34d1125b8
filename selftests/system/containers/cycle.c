// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: cycle MIB
 *
 * Goes round a cache of that size until it is killed, and refills each entry that it has lost.
 */
#include "region.h"

#define ENTRY MIB_PAGES(1)

int main(int argc, char **argv)
{
	struct region cache;

	MUST(argc == 2);
	cache = (struct region){ .fd = sized_region(atol(argv[1]) * MIB), .pages = MIB_PAGES(atol(argv[1])) };
	MUST(!call(cache.fd, ASHMEM_SET_NAME, "thumbnails"));
	cache.map = map(cache.fd, cache.pages * PAGE, RW, MAP_SHARED);
	fill_cache(cache, ENTRY);
	dprintf(STDOUT_FILENO, "holding\n");

	for (long first = 0;; first = (first + ENTRY) % cache.pages) {
		if (pin(cache, first, ENTRY) == ASHMEM_WAS_PURGED)
			fill(cache, first, ENTRY);
		MUST(!unpin(cache, first, ENTRY));
		usleep(50000);
	}
}
