// SPDX-License-Identifier: GPL-2.0
/* The module's one shrinker and one OOM notifier, and the state of memory. */

#include <linux/memcontrol.h>
#include <linux/mempolicy.h>
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/swap.h>
#include <linux/vmstat.h>

#include "glue.h"
#include "probes.h"

#if defined(HAVE_reclaim_state__reclaimed)
#define RECLAIMED(state) ((state)->reclaimed)
#elif defined(HAVE_reclaim_state__reclaimed_slab)
#define RECLAIMED(state) ((state)->reclaimed_slab)
#endif

static struct {
	void *data;
	unsigned long (*count)(void *data, void *memcg, int node);
	unsigned long (*scan)(void *data, void *memcg, int node);
	unsigned long (*last_resort)(void *data);
} owner;

static struct shrinker *shrinker;

/* The shrinker's bit in the maps of memcgs, which never shrink. */
static int __maybe_unused subscription = -1;

/* The owner says ULONG_MAX if it has nothing, and that ends the subscription of the memcg. */
static unsigned long count_pages(struct shrinker *unused, struct shrink_control *control)
{
	void *memcg = glue_memcg_get_online(control->memcg);
	unsigned long pages = owner.count(owner.data, memcg, control->nid);

	glue_memcg_put(memcg);
	return pages == ULONG_MAX ? SHRINK_EMPTY : pages;
}

static unsigned long scan_pages(struct shrinker *unused, struct shrink_control *control)
{
	void *memcg = glue_memcg_get_online(control->memcg);
	unsigned long freed = owner.scan(owner.data, memcg, control->nid);

	glue_memcg_put(memcg);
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
	shrinker->seeks = DEFAULT_SEEKS;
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
			  unsigned long (*count)(void *data, void *memcg, int node),
			  unsigned long (*scan)(void *data, void *memcg, int node),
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
	/* The kernel clears this flag if memcgs are switched off. */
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
 * Reclaim calls a shrinker for a memcg and a node only if its bit is set there. The one exported
 * way to set it is to put an object on a list_lru. list_lru_add() takes the memcg and the node, but
 * only some kernels export it: 7.3 does, and 6.14 to 7.0 do not. The other forms go by where the
 * object lies, and some nodes hold no kernel memory. So set the bit as set_shrinker_bit() does.
 */
void glue_reclaim_subscribe(void *raw, int node)
{
#ifdef CONFIG_MEMCG
	struct mem_cgroup *memcg = raw;
	struct shrinker_info *info;
	int id = READ_ONCE(subscription);

	if (!memcg || id < 0)
		return;
	/* After SHRINK_EMPTY, reclaim clears the bit and counts again. It must see our pages. */
	smp_mb();
	rcu_read_lock();
	info = rcu_dereference(memcg->nodeinfo[node]->shrinker_info);
	/* A memcg that is being removed may have been left out when the maps last grew. */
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

/* drop_caches and debugfs call shrinkers too, and are not reclaim. */
bool glue_reclaim_is_active(void)
{
	return current->reclaim_state;
}

unsigned long glue_reclaim_unnoticed(void)
{
	return current->reclaim_state ? RECLAIMED(current->reclaim_state) : 0;
}

bool glue_current_is_kswapd(void)
{
	return current_is_kswapd();
}

unsigned long glue_reclaim_writes(void)
{
	return global_node_page_state(NR_VMSCAN_WRITE);
}

/* The next node that has memory or may get some, or -1. The first comes after -1. */
int glue_node_next(int node)
{
	while (++node < (int)nr_node_ids)
		if (node_possible(node))
			return node;
	return -1;
}

/* By the cpuset and the memory policy of the current task. That of a mapping cannot be seen. */
bool glue_node_is_allowed(int node)
{
	bool allowed = node_state(node, N_MEMORY);

	task_lock(current);
#ifdef CONFIG_CPUSETS
	allowed = allowed && node_isset(node, current->mems_allowed);
#endif
#ifdef CONFIG_NUMA
	if (current->mempolicy && current->mempolicy->mode == MPOL_BIND)
		allowed = allowed && node_isset(node, current->mempolicy->nodes);
#endif
	task_unlock(current);
	return allowed;
}

unsigned long glue_node_file_pages(int node)
{
	atomic_long_t *counts;

	if (!node_state(node, N_MEMORY))
		return 0;
	counts = NODE_DATA(node)->vm_stat;
	/* Each CPU keeps a few to itself, so the sum can be negative. */
	return max(0L, atomic_long_read(&counts[NR_ACTIVE_FILE]) +
		       atomic_long_read(&counts[NR_INACTIVE_FILE]));
}

/*
 * The pages that a zone keeps from an allocation that could use any zone. The entry of a higher
 * zone that is empty repeats the one before in most kernels, and is 0 in some.
 */
static unsigned long lowmem_reserve(struct zone *zone)
{
	long most = 0;
	int i;

	for (i = 0; i < MAX_NR_ZONES; i++)
		most = max(most, READ_ONCE(zone->lowmem_reserve[i]));
	return most;
}

/* Whether the page allocator's last attempt before the OOM killer would find a page there. */
bool glue_node_has_room(int node)
{
	struct zone *zone;
	int i;

	if (!node_state(node, N_MEMORY))
		return false;
	for (i = 0, zone = NODE_DATA(node)->node_zones; i < MAX_NR_ZONES; i++, zone++) {
		unsigned long kept = high_wmark_pages(zone) + lowmem_reserve(zone) +
				     READ_ONCE(zone->nr_reserved_highatomic) +
				     zone_page_state(zone, NR_FREE_CMA_PAGES);

		if (managed_zone(zone) && zone_page_state(zone, NR_FREE_PAGES) > kept)
			return true;
	}
	return false;
}
