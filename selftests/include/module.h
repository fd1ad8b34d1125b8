/* SPDX-License-Identifier: GPL-2.0 */
/* Loading and unloading modules, in a guest. Results are 0 or minus an errno. */
#ifndef SELFTESTS_MODULE_H
#define SELFTESTS_MODULE_H

#include <sys/syscall.h>

#include "system.h"

#define DRIVER "/ashmem_linux.ko"

static inline long load(const char *path, const char *parameters)
{
	int fd = open(path, O_RDONLY);
	long error;

	MUST(fd >= 0);
	error = result(syscall(SYS_finit_module, fd, parameters, 0));
	close(fd);
	return error;
}

static inline long try_unload(const char *name)
{
	return result(syscall(SYS_delete_module, name, O_NONBLOCK));
}

/* Unloads the driver. The last reference to a file may be dropped a moment late, by a worker. */
static inline long unload(void)
{
	long error = -EWOULDBLOCK;

	FOR_SECONDS(10) {
		error = try_unload("ashmem_linux");
		if (error != -EWOULDBLOCK)
			break;
		usleep(10000);
	}
	return error;
}

#endif
