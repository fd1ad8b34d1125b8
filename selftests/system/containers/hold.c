// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: hold MIB
 *
 * Holds that much until it is killed: 1 MiB in a region that is only mapped, and the rest in a
 * sparse one, of which 2 MiB are unpinned.
 */
#include "region.h"

static struct region sparse(const char *name, long mib, long used)
{
	struct region r = { .fd = sized_region(mib * MIB), .pages = MIB_PAGES(mib) };

	MUST(!call(r.fd, ASHMEM_SET_NAME, name));
	r.map = map(r.fd, mib * MIB, RW, MAP_SHARED | MAP_NORESERVE);
	fill(r, 0, MIB_PAGES(used));
	return r;
}

int main(int argc, char **argv)
{
	MUST(argc == 2);
	MUST(!unpin(sparse("cache", 256, atol(argv[1]) - 1), 0, MIB_PAGES(2)));
	close(sparse("window", 2, 1).fd);
	dprintf(STDOUT_FILENO, "holding\n");
	return pause();
}
