// SPDX-License-Identifier: GPL-2.0
/* The module's one shrinker and one OOM notifier, and the state of memory. */

#include <linux/memcontrol.h>
#include <linux/mempolicy.h>
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/swap.h>

#include "glue.h"
#include "probes.h"

#if defined(HAVE_reclaim_state__reclaimed)
#define RECLAIMED(state) ((state)->reclaimed)
#elif defined(HAVE_reclaim_state__reclaimed_slab)
#define RECLAIMED(state) ((state)->reclaimed_slab)
#endif

static struct {
	void *data;
	unsigned long (*count)(void *data, void *cgroup, int node, bool machine);
	unsigned long (*scan)(void *data, void *cgroup, int node, bool machine);
	unsigned long (*last_resort)(void *data);
} owner;

static struct shrinker *shrinker;

/* The shrinker's bit in the maps of cgroups, which never shrink. */
static int __maybe_unused subscription = -1;

/*
 * Whether the page allocator or kswapd is calling. Reclaim for a cgroup, at its limit or on request,
 * replaces these flags with those of GFP_HIGHUSER_MOVABLE. An allocation of such memory has
 * __GFP_COMP too, except for shmem's and swap's in kernels around 6.8, which this mistakes for a
 * cgroup's. drop_caches has no reclaim_state.
 */
static bool is_for_machine(struct shrink_control *control)
{
	const gfp_t placement = GFP_ZONEMASK | __GFP_HARDWALL | __GFP_COMP;

	return current->reclaim_state &&
	       (control->gfp_mask & placement) != (GFP_HIGHUSER_MOVABLE & placement);
}

/* Never says SHRINK_EMPTY, which would end the subscription of the cgroup. */
static unsigned long count_pages(struct shrinker *unused, struct shrink_control *control)
{
	void *cgroup = glue_cgroup_get_heir(control->memcg);
	unsigned long pages = owner.count(owner.data, cgroup, control->nid, is_for_machine(control));

	glue_cgroup_put(cgroup);
	return pages;
}

static unsigned long scan_pages(struct shrinker *unused, struct shrink_control *control)
{
	void *cgroup = glue_cgroup_get_heir(control->memcg);
	unsigned long freed = owner.scan(owner.data, cgroup, control->nid, is_for_machine(control));

	glue_cgroup_put(cgroup);
	if (!freed)
		return SHRINK_STOP;
	/* The result counts as objects. Only this tells reclaim that it has gained pages. */
	if (current->reclaim_state)
		RECLAIMED(current->reclaim_state) += freed;
	control->nr_scanned = max(freed, control->nr_to_scan);
	return freed;
}

static int notify_oom(struct notifier_block *block, unsigned long unused, void *freed)
{
	*(unsigned long *)freed += owner.last_resort(owner.data);
	return NOTIFY_OK;
}

static struct notifier_block oom_notifier = { .notifier_call = notify_oom };

#define FLAGS (SHRINKER_MEMCG_AWARE | SHRINKER_NUMA_AWARE | SHRINKER_NONSLAB)

static void fill_shrinker(long batch)
{
	shrinker->count_objects = count_pages;
	shrinker->scan_objects = scan_pages;
	shrinker->batch = batch;
	/* The strongest pressure that still rises with the priority of reclaim. */
	shrinker->seeks = 1;
}

#if defined(HAVE_shrinker__allocated)

static int add_shrinker(const char *name, long batch)
{
	shrinker = shrinker_alloc(FLAGS, "%s", name);
	if (!shrinker)
		return -ENOMEM;
	fill_shrinker(batch);
	shrinker_register(shrinker);
	return 0;
}

#define remove_shrinker shrinker_free

#elif defined(HAVE_shrinker__embedded)

static int add_shrinker(const char *name, long batch)
{
	static struct shrinker embedded = { .flags = FLAGS };

	shrinker = &embedded;
	fill_shrinker(batch);
	return register_shrinker(shrinker, "%s", name);
}

#define remove_shrinker unregister_shrinker

#endif

int glue_reclaim_register(const char *name, long batch, void *data,
			  unsigned long (*count)(void *data, void *cgroup, int node, bool machine),
			  unsigned long (*scan)(void *data, void *cgroup, int node, bool machine),
			  unsigned long (*last_resort)(void *data))
{
	int error;

	if (cmpxchg(&owner.data, NULL, data))
		return -EBUSY;
	owner.count = count;
	owner.scan = scan;
	owner.last_resort = last_resort;

	error = add_shrinker(name, batch);
	if (error)
		return error;
#ifdef CONFIG_MEMCG
	/* The kernel clears this flag if cgroups are switched off. */
	if (shrinker->flags & SHRINKER_MEMCG_AWARE)
		WRITE_ONCE(subscription, shrinker->id);
#endif
	error = register_oom_notifier(&oom_notifier);
	if (error)
		remove_shrinker(shrinker);
	return error;
}

/* Waits for callbacks that are running. */
void glue_reclaim_unregister(void)
{
	unregister_oom_notifier(&oom_notifier);
	remove_shrinker(shrinker);
}

/*
 * Reclaim calls a shrinker for a cgroup and a node only if its bit is set there. The one exported
 * way to set it is to put an object on a list_lru, which has to lie on that node, and some nodes
 * hold no kernel memory. So set it as set_shrinker_bit() does.
 */
void glue_reclaim_subscribe(void *cgroup, int node)
{
#ifdef CONFIG_MEMCG
	struct mem_cgroup *memcg = cgroup;
	struct shrinker_info *info;
	int id = READ_ONCE(subscription);

	if (!memcg || id < 0)
		return;
	rcu_read_lock();
	info = rcu_dereference(memcg->nodeinfo[node]->shrinker_info);
	/* A cgroup that is being removed may have been left out when the maps last grew. */
	if (info && (READ_ONCE(memcg->css.flags) & CSS_ONLINE)) {
#if defined(HAVE_shrinker_map__units)
		if (id < info->map_nr_max)
			set_bit(id % SHRINKER_UNIT_BITS, info->unit[id / SHRINKER_UNIT_BITS]->map);
#elif defined(HAVE_shrinker_map__flat)
		set_bit(id, info->map);
#else
#error "struct shrinker_info has an unknown form"
#endif
	}
	rcu_read_unlock();
#endif
}

unsigned long glue_reclaim_unnoticed(void)
{
	return current->reclaim_state ? RECLAIMED(current->reclaim_state) : 0;
}

bool glue_current_is_kswapd(void)
{
	return current_is_kswapd();
}

bool glue_swap_is_left(void)
{
	return get_nr_swap_pages() > 0;
}

/* The next node that has memory, or -1. The first comes after -1. */
int glue_node_next(int node)
{
	while (++node < (int)nr_node_ids)
		if (node_state(node, N_MEMORY))
			return node;
	return -1;
}

/* By the cpuset and the memory policy of the current task. That of a mapping cannot be seen. */
bool glue_node_is_allowed(int node)
{
	bool allowed = true;

	task_lock(current);
#ifdef CONFIG_CPUSETS
	allowed = node_isset(node, current->mems_allowed);
#endif
#ifdef CONFIG_NUMA
	if (current->mempolicy && current->mempolicy->mode == MPOL_BIND)
		allowed = allowed && node_isset(node, current->mempolicy->nodes);
#endif
	task_unlock(current);
	return allowed;
}

/* Whether the page allocator's last attempt before the OOM killer would find a page there. */
bool glue_node_has_room(int node)
{
	struct zone *zone = NODE_DATA(node)->node_zones;
	int i;

	for (i = 0; i < MAX_NR_ZONES; i++, zone++) {
		unsigned long kept = high_wmark_pages(zone) + zone->lowmem_reserve[MAX_NR_ZONES - 1] +
				     READ_ONCE(zone->nr_reserved_highatomic) +
				     zone_page_state(zone, NR_FREE_CMA_PAGES);

		if (managed_zone(zone) && zone_page_state(zone, NR_FREE_PAGES) > kept)
			return true;
	}
	return false;
}
