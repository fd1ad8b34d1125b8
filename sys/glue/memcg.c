// SPDX-License-Identifier: GPL-2.0

#include <linux/file.h>
#include <linux/magic.h>
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>

#include "glue.h"

#ifdef CONFIG_MEMCG

static struct cgroup_subsys_state *css_of(void *memcg)
{
	return memcg ? &((struct mem_cgroup *)memcg)->css : NULL;
}

void *glue_memcg_get_current(void)
{
	void *memcg;

	rcu_read_lock();
	memcg = glue_memcg_get_online(mem_cgroup_from_task(current));
	rcu_read_unlock();
	return memcg;
}

/* Every UNPIN asks, and to disable preemption is the cheapest way to be an RCU reader. */
u64 glue_memcg_current_id(void)
{
	struct cgroup_subsys_state *css;
	u64 id;

	rcu_read_lock_sched();
	css = rcu_dereference_sched(current->cgroups)->subsys[memory_cgrp_id];
	id = css && css->parent ? css->serial_nr : 0;
	rcu_read_unlock_sched();
	return id;
}

static bool is_cgroup_v1(int fd)
{
	struct file *file = fget_raw(fd);
	bool is_v1 = file && file_inode(file)->i_sb->s_magic == CGROUP_SUPER_MAGIC;

	if (file)
		fput(file);
	return is_v1;
}

int glue_memcg_get_from_fd(int fd, void **memcg)
{
	struct cgroup *cgroup = cgroup_get_from_fd(fd);
	struct cgroup_subsys_state *css;
	int error = -EOPNOTSUPP;

	if (IS_ERR(cgroup))
		return is_cgroup_v1(fd) ? -EOPNOTSUPP : PTR_ERR(cgroup);
	if (!mem_cgroup_disabled() && cgroup_subsys_on_dfl(memory_cgrp_subsys)) {
		/* This is an ancestor's if the cgroup has no memory controller of its own. */
		css = cgroup_get_e_css(cgroup, &memory_cgrp_subsys);
		error = css->cgroup == cgroup ? 0 : -ENODEV;
		if (!error && css->parent)
			*memcg = mem_cgroup_from_css(css);
		else
			css_put(css);
	}
	cgroup_put(cgroup);
	return error;
}

/* The nearest of a memcg and its ancestors that is not removed. RCU may hold it. */
void *glue_memcg_get_online(void *memcg)
{
	struct cgroup_subsys_state *css = css_of(memcg);

	for (; css && css->parent; css = css->parent)
		if (!glue_memcg_is_removed(mem_cgroup_from_css(css)) && css_tryget(css))
			return mem_cgroup_from_css(css);
	return NULL;
}

/* Its index among all memcgs, which is used again once it has been released. */
int glue_memcg_slot(void *memcg)
{
	return memcg ? css_of(memcg)->id : 0;
}

/* The memcg with this slot and ID, or NULL if it was removed. css_from_id() is not exported. */
void *glue_memcg_get_from_slot(int slot, u64 id)
{
	struct cgroup_subsys_state *css;
	struct mem_cgroup *memcg = NULL;

	rcu_read_lock();
	css = idr_find(&memory_cgrp_subsys.css_idr, slot);
	if (css && css->serial_nr == id && css->parent &&
	    !glue_memcg_is_removed(mem_cgroup_from_css(css)) && css_tryget(css))
		memcg = mem_cgroup_from_css(css);
	rcu_read_unlock();
	return memcg;
}

/* Takes no reference, as a memcg holds its parent. */
void *glue_memcg_parent(void *memcg)
{
	struct cgroup_subsys_state *parent = memcg ? css_of(memcg)->parent : NULL;

	return parent && parent->parent ? mem_cgroup_from_css(parent) : NULL;
}

void glue_memcg_get(void *memcg)
{
	if (memcg)
		css_get(css_of(memcg));
}

void glue_memcg_put(void *memcg)
{
	mem_cgroup_put(memcg);
}

u64 glue_memcg_id(void *memcg)
{
	return memcg ? css_of(memcg)->serial_nr : 0;
}

/* The inode number of its directory. That of a hierarchy's root is 1. */
u64 glue_memcg_cgroup_id(void *memcg)
{
	return memcg ? cgroup_id(css_of(memcg)->cgroup) : 1;
}

/* CSS_ONLINE alone stays set until after the kernel has reparented the pages, where it does. */
bool glue_memcg_is_removed(void *memcg)
{
	return memcg && (READ_ONCE(css_of(memcg)->flags) & (CSS_ONLINE | CSS_DYING)) != CSS_ONLINE;
}

bool glue_memcg_is_protected(void *raw)
{
	struct mem_cgroup *memcg = raw;

	return memcg && (READ_ONCE(memcg->memory.min) || READ_ONCE(memcg->memory.low));
}

unsigned long glue_memcg_descendants(void *memcg)
{
	return memcg ? READ_ONCE(css_of(memcg)->cgroup->nr_descendants) : 0;
}

unsigned long glue_memcg_usage(void *raw)
{
	struct mem_cgroup *memcg = raw;

	return memcg ? page_counter_read(&memcg->memory) : 0;
}

unsigned long glue_memcg_limit(void *raw)
{
	struct mem_cgroup *memcg = raw;

	if (!memcg)
		return ULONG_MAX;
	return min(READ_ONCE(memcg->memory.high), READ_ONCE(memcg->memory.max));
}

#else

void *glue_memcg_get_current(void) { return NULL; }
u64 glue_memcg_current_id(void) { return 0; }
int glue_memcg_get_from_fd(int fd, void **memcg) { return -EOPNOTSUPP; }
void *glue_memcg_get_online(void *memcg) { return NULL; }
int glue_memcg_slot(void *memcg) { return 0; }
void *glue_memcg_get_from_slot(int slot, u64 id) { return NULL; }
void *glue_memcg_parent(void *memcg) { return NULL; }
void glue_memcg_get(void *memcg) {}
void glue_memcg_put(void *memcg) {}
u64 glue_memcg_id(void *memcg) { return 0; }
u64 glue_memcg_cgroup_id(void *memcg) { return 1; }
bool glue_memcg_is_removed(void *memcg) { return false; }
bool glue_memcg_is_protected(void *memcg) { return false; }
unsigned long glue_memcg_descendants(void *memcg) { return 0; }
unsigned long glue_memcg_usage(void *memcg) { return 0; }
unsigned long glue_memcg_limit(void *memcg) { return ULONG_MAX; }

#endif

/* Returns the value to restore. */
void *glue_memcg_charge_to(void *memcg)
{
	return set_active_memcg(memcg);
}
