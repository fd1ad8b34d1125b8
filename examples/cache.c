// SPDX-License-Identifier: GPL-2.0
/*
 * A cache that the kernel may discard while it is not in use.
 *
 * With the driver installed: cc -o cache cache.c && ./cache
 */
#include <err.h>
#include <fcntl.h>
#include <linux/ashmem.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#define SIZE (1UL << 20)

static void fill(char *cache)
{
	strcpy(cache, "something that can be computed again");
}

int main(void)
{
	/* A length of 0 reaches to the end of the region. */
	struct ashmem_pin all = { .offset = 0, .len = 0 };
	char name[ASHMEM_NAME_LEN] = "example";
	char *cache;
	int fd, state;

	/* Each open makes a new region. Its name and size can be set until it is first mapped. */
	fd = open("/dev/ashmem", O_RDWR | O_CLOEXEC);
	if (fd < 0)
		err(1, "/dev/ashmem");
	if (ioctl(fd, ASHMEM_SET_NAME, name) < 0 || ioctl(fd, ASHMEM_SET_SIZE, SIZE) < 0)
		err(1, "setting the region up");
	cache = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (cache == MAP_FAILED)
		err(1, "mmap");
	fill(cache);

	/* From here on, the kernel may discard the pages if memory runs short. */
	if (ioctl(fd, ASHMEM_UNPIN, &all) < 0)
		err(1, "ASHMEM_UNPIN");

	/* Pin them before each use. Pages that were discarded read as zeros. */
	state = ioctl(fd, ASHMEM_PIN, &all);
	if (state < 0)
		err(1, "ASHMEM_PIN");
	if (state == ASHMEM_WAS_PURGED)
		fill(cache);

	printf("%s: %s\n", state == ASHMEM_WAS_PURGED ? "refilled" : "kept", cache);
	return 0;
}
