/* SPDX-License-Identifier: GPL-2.0 */
/* userfaultfd, for tests. */
#ifndef SELFTESTS_USERFAULT_H
#define SELFTESTS_USERFAULT_H

#include <linux/userfaultfd.h>
#include <sys/syscall.h>

#include "region.h"

/* Returns a descriptor, or minus an errno. */
static inline int open_userfaultfd(uint64_t features)
{
	/* An ordinary user needs the flag, and an old kernel does not know it. */
	int fd = result(syscall(SYS_userfaultfd, geteuid() ? UFFD_USER_MODE_ONLY : 0));
	struct uffdio_api api = { .api = UFFD_API, .features = features };

	return fd < 0 ? fd : call(fd, UFFDIO_API, &api) ?: fd;
}

static inline long register_faults(int fd, struct region r, uint64_t mode)
{
	struct uffdio_register area = { .range = { (uintptr_t)r.map, r.pages * PAGE }, .mode = mode };

	return call(fd, UFFDIO_REGISTER, &area);
}

/* Fills all pages of @r, as fill() would. */
static inline long copy_into(int fd, struct region r)
{
	struct region from = private_memory(r.pages);
	struct uffdio_copy copy = { .dst = (uintptr_t)r.map, .src = (uintptr_t)from.map, .len = r.pages * PAGE };

	fill(from, 0, r.pages);
	return call(fd, UFFDIO_COPY, &copy);
}

#endif
