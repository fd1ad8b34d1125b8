/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The interface of /dev/ashmem, installed as <linux/ashmem.h>.
 * docs/abi.md describes each call.
 */
#ifndef _LINUX_ASHMEM_H
#define _LINUX_ASHMEM_H

#include <linux/ioctl.h>
#include <linux/types.h>
#include <stddef.h>

/* The room for a name, its NUL included. */
#define ASHMEM_NAME_LEN		256
/* What ASHMEM_GET_NAME gives for a region without a name. */
#define ASHMEM_NAME_DEF		"dev/ashmem"

/* Results of ASHMEM_PIN. */
#define ASHMEM_NOT_PURGED	0
#define ASHMEM_WAS_PURGED	1

/* Results of ASHMEM_GET_PIN_STATUS. */
#define ASHMEM_IS_UNPINNED	0
#define ASHMEM_IS_PINNED	1

/**
 * struct ashmem_pin - whole pages of a region
 * @offset: where they start, in bytes
 * @len: their length in bytes, or 0 for all the rest of the region
 */
struct ashmem_pin {
	__u32 offset;
	__u32 len;
};

/**
 * struct ashmem_purge - a purge of one cgroup and its descendants
 * @cgroup_fd: a descriptor of its directory in cgroup v2, or -1 for the whole machine
 * @flags: 0
 * @size: how many bytes to free, oldest pages first, or 0 for all
 * @purged: set to the bytes that were freed
 */
struct ashmem_purge {
	__s32 cgroup_fd;
	__u32 flags;
	__u64 size;
	__u64 purged;
};

#define __ASHMEMIOC		0x77

#define ASHMEM_SET_NAME		_IOW(__ASHMEMIOC, 1, char[ASHMEM_NAME_LEN])
#define ASHMEM_GET_NAME		_IOR(__ASHMEMIOC, 2, char[ASHMEM_NAME_LEN])
/* Takes the size itself, not a pointer to it. */
#define ASHMEM_SET_SIZE		_IOW(__ASHMEMIOC, 3, size_t)
#define ASHMEM_GET_SIZE		_IO(__ASHMEMIOC, 4)
/* Takes the PROT_* bits themselves, not a pointer to them. */
#define ASHMEM_SET_PROT_MASK	_IOW(__ASHMEMIOC, 5, unsigned long)
#define ASHMEM_GET_PROT_MASK	_IO(__ASHMEMIOC, 6)
#define ASHMEM_PIN		_IOW(__ASHMEMIOC, 7, struct ashmem_pin)
#define ASHMEM_UNPIN		_IOW(__ASHMEMIOC, 8, struct ashmem_pin)
/* Takes a struct ashmem_pin, though its number says otherwise. */
#define ASHMEM_GET_PIN_STATUS	_IO(__ASHMEMIOC, 9)
#define ASHMEM_PURGE_ALL_CACHES	_IO(__ASHMEMIOC, 10)
#define ASHMEM_GET_FILE_ID	_IOR(__ASHMEMIOC, 11, unsigned long)
/* Only this driver has it, so its number keeps clear of Android's. */
#define ASHMEM_PURGE_CGROUP	_IOWR(__ASHMEMIOC, 0x80, struct ashmem_purge)

#endif /* _LINUX_ASHMEM_H */
