/* SPDX-License-Identifier: GPL-2.0 */
/* RAM disks, and swap on the first of them. They take memory only for what is written. */
#ifndef SELFTESTS_DISK_H
#define SELFTESTS_DISK_H

#include <sys/swap.h>

#include "region.h"

#define SWAP_DISK "/dev/ram0"
#define SPARE_DISK "/dev/ram1"

#define NEED_DISKS() NEED(have_disks(), "RAM disks")

#define NEED_SWAP()                                         \
	do {                                                \
		NEED(!access("/proc/swaps", F_OK), "swap"); \
		NEED_DISKS();                               \
	} while (0)

/* Loads one of the stock modules that scripts/kselftest brings along, if this kernel has it as one. */
#define LOAD_STOCK(name, parameters) \
	MUST(!system("! grep -qs " name ".ko /lib/modules/*/modules.dep || modprobe " name " " parameters))

/* Their size is on the kernel's command line, which scripts/kselftest writes. */
static inline bool have_disks(void)
{
	if (access(SWAP_DISK, F_OK))
		LOAD_STOCK("brd", "$(grep -o 'rd_[a-z]*=[0-9]*' /proc/cmdline)");
	return !access(SWAP_DISK, F_OK);
}

static inline void swap_on(void)
{
	MUST(!system("mkswap " SWAP_DISK " 65536 >/dev/null"));
	MUST(!swapon(SWAP_DISK, 0));
}

static inline void swap_off(void)
{
	swapoff(SWAP_DISK);
}

/* Fills a cache, and returns how many of its pages were written to swap, in a thousand. */
static inline long swapped_share(struct region r)
{
	long long written = -vm_events("pswpout ");

	r.pages -= r.pages % 16;
	fill_cache(r, 16);
	written += vm_events("pswpout ");
	fprintf(stderr, "# %lld of %ld unpinned pages were written to swap\n", written, r.pages);
	return written * 1000 / r.pages;
}

#endif
