// SPDX-License-Identifier: GPL-2.0
/* Memory cgroups. */

#include <linux/memcontrol.h>
#include <linux/sched/mm.h>

#include "glue.h"

#ifdef CONFIG_MEMCG

static struct cgroup_subsys_state *css_of(void *cgroup)
{
	return cgroup ? &((struct mem_cgroup *)cgroup)->css : NULL;
}

void *glue_cgroup_get_current(void)
{
	void *cgroup;

	rcu_read_lock();
	cgroup = glue_cgroup_get_heir(mem_cgroup_from_task(current));
	rcu_read_unlock();
	return cgroup;
}

/* The nearest of a cgroup and its ancestors that is not removed. RCU may hold it. */
void *glue_cgroup_get_heir(void *cgroup)
{
	struct cgroup_subsys_state *css = css_of(cgroup);

	for (; css && css->parent; css = css->parent)
		if (!glue_cgroup_is_removed(mem_cgroup_from_css(css)) && css_tryget(css))
			return mem_cgroup_from_css(css);
	return NULL;
}

/* Takes no reference, as a cgroup holds its parent. */
void *glue_cgroup_parent(void *cgroup)
{
	struct cgroup_subsys_state *parent = cgroup ? css_of(cgroup)->parent : NULL;

	return parent && parent->parent ? mem_cgroup_from_css(parent) : NULL;
}

void glue_cgroup_get(void *cgroup)
{
	if (cgroup)
		css_get(css_of(cgroup));
}

void glue_cgroup_put(void *cgroup)
{
	mem_cgroup_put(cgroup);
}

u64 glue_cgroup_id(void *cgroup)
{
	return cgroup ? css_of(cgroup)->serial_nr : 0;
}

bool glue_cgroup_is_removed(void *cgroup)
{
	return cgroup && !(READ_ONCE(css_of(cgroup)->flags) & CSS_ONLINE);
}

bool glue_cgroup_contains(void *cgroup, void *other)
{
	return !cgroup || (other && mem_cgroup_is_descendant(other, cgroup));
}

unsigned long glue_cgroup_usage(void *cgroup)
{
	struct mem_cgroup *memcg = cgroup;

	return memcg ? page_counter_read(&memcg->memory) : 0;
}

unsigned long glue_cgroup_limit(void *cgroup)
{
	struct mem_cgroup *memcg = cgroup;

	if (!memcg)
		return ULONG_MAX;
	return min(READ_ONCE(memcg->memory.high), READ_ONCE(memcg->memory.max));
}

#else

void *glue_cgroup_get_current(void) { return NULL; }
void *glue_cgroup_get_heir(void *cgroup) { return NULL; }
void *glue_cgroup_parent(void *cgroup) { return NULL; }
void glue_cgroup_get(void *cgroup) {}
void glue_cgroup_put(void *cgroup) {}
u64 glue_cgroup_id(void *cgroup) { return 0; }
bool glue_cgroup_is_removed(void *cgroup) { return false; }
bool glue_cgroup_contains(void *cgroup, void *other) { return true; }
unsigned long glue_cgroup_usage(void *cgroup) { return 0; }
unsigned long glue_cgroup_limit(void *cgroup) { return ULONG_MAX; }

#endif

/* Returns the value to restore. */
void *glue_cgroup_charge_to(void *cgroup)
{
	return set_active_memcg(cgroup);
}
