// SPDX-License-Identifier: GPL-2.0
/* Keeps a cache of 256 MiB. Succeeds if it lost what a limit of 64 MiB demands, and not all. */
#include "region.h"

int main(void)
{
	struct region cache = mapped_region(MIB_PAGES(256));
	long lost;

	fill_cache(cache, MIB_PAGES(1));
	lost = audit_cache(cache, MIB_PAGES(1));
	printf("the cache lost %ld MiB of 256\n", lost);
	return lost < 256 - 64 || lost > 256 - 32;
}
