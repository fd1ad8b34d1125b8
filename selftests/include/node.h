/* SPDX-License-Identifier: GPL-2.0 */
/* Pressure on node 1 of two. */
#ifndef SELFTESTS_NODE_H
#define SELFTESTS_NODE_H

#include <linux/mempolicy.h>
#include <sys/syscall.h>

#include "hog.h"
#include "region.h"

#define NODE_1 "/sys/devices/system/node/node1/"
#define ENTRY (MIB_PAGES(1) / 4)

static inline long node_pages(const char *key)
{
	return field(strstr(read_file(NODE_1 "meminfo"), key), key) * 1024 / PAGE / ENTRY * ENTRY;
}

static inline void bind_by_policy(int node)
{
	unsigned long nodes = 1 << node;

	MUST(!syscall(SYS_set_mempolicy, MPOL_BIND, &nodes, 8 * sizeof(nodes)));
	run_on_cpu(node);
}

/* Starts a process that takes so many pages on node 1, and is the OOM killer's first choice. */
static inline pid_t start_on_node(void (*bind)(int node), long pages)
{
	pid_t pid = spawn();

	if (!pid) {
		bind(1);
		take_and_exit(pages);
	}
	return pid;
}

static inline void move_to_node_1(struct region r)
{
	unsigned long nodes = 2;

	MUST(!syscall(SYS_mbind, r.map, r.pages * PAGE, MPOL_BIND, &nodes, 8 * sizeof(nodes),
		      MPOL_MF_MOVE | MPOL_MF_STRICT));
}

#endif
