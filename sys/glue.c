// SPDX-License-Identifier: GPL-2.0
/*
 * The macros, inline functions and constants that the bindings lack, so that
 * the compiler checks their use against the kernel's own headers. glue.rs
 * declares them for Rust, in the same order. No decisions are made here.
 */

#include <linux/device.h>
#include <linux/kfence.h>
#include <linux/memcontrol.h>
#include <linux/mman.h>
#include <linux/namei.h>
#include <linux/oom.h>
#include <linux/pagemap.h>
#include <linux/percpu_counter.h>
#include <linux/sched/clock.h>
#include <linux/sched/mm.h>
#include <linux/shmem_fs.h>
#include <linux/swap.h>
#include <linux/workqueue.h>

/* The only callers are in Rust, and need no prototypes. */
__diag_push();
__diag_ignore_all("-Wmissing-prototypes", "called from Rust");
__diag_ignore_all("-Wmissing-declarations", "called from Rust");

/* Control groups */

u64 glue_current_memcg_serial(void)
{
	guard(preempt)();
	return task_css(current, memory_cgrp_id)->serial_nr;
}

struct mem_cgroup *glue_get_current_memcg(void)
{
	return mem_cgroup_from_css(task_get_css(current, memory_cgrp_id));
}

void glue_mem_cgroup_put(struct mem_cgroup *memcg)
{
	mem_cgroup_put(memcg);
}

void glue_page_counter_read(struct page_counter *counter, unsigned long *usage,
			    unsigned long *high, unsigned long *max)
{
	*usage = page_counter_read(counter);
	*high = READ_ONCE(counter->high);
	*max = READ_ONCE(counter->max);
}

/* Counters */

int glue_percpu_counter_init(struct percpu_counter *counter)
{
	return percpu_counter_init(counter, 0, GFP_KERNEL_ACCOUNT);
}

void glue_percpu_counter_destroy(struct percpu_counter *counter)
{
	percpu_counter_destroy(counter);
}

void glue_percpu_counter_add(struct percpu_counter *counter, s64 amount)
{
	percpu_counter_add_local(counter, amount);
}

s64 glue_percpu_counter_sum(struct percpu_counter *counter)
{
	return percpu_counter_sum_positive(counter);
}

/* LRU items */

struct kmem_cache *glue_kmem_cache_create(const char *name, unsigned int size,
					  unsigned int align)
{
	return kmem_cache_create(name, size, align, SLAB_ACCOUNT, NULL);
}

void *glue_kmem_cache_alloc_lru(struct kmem_cache *cache, struct list_lru *lru,
				struct mem_cgroup *memcg)
{
	struct mem_cgroup *outer = set_active_memcg(memcg);
	void *object = kmem_cache_alloc_lru(cache, lru, GFP_KERNEL_ACCOUNT);

	set_active_memcg(outer);
	return object;
}

bool glue_is_kfence_address(const void *object)
{
	return is_kfence_address(object);
}

/* Reclaim */

const unsigned int glue_shrinker_flags = SHRINKER_MEMCG_AWARE | SHRINKER_NUMA_AWARE;
const gfp_t glue_gfp_fs = __GFP_FS;

unsigned long *glue_current_reclaimed(void)
{
	return current->reclaim_state ? &current->reclaim_state->reclaimed : NULL;
}

bool glue_current_is_kswapd(void)
{
	return current_is_kswapd();
}

long glue_free_swap_pages(void)
{
	return get_nr_swap_pages();
}

unsigned long glue_totalram_pages(void)
{
	return totalram_pages();
}

unsigned long glue_nr_free_pages(void)
{
	return nr_free_pages();
}

int glue_register_oom_notifier(struct notifier_block *block)
{
	return register_oom_notifier(block);
}

int glue_unregister_oom_notifier(struct notifier_block *block)
{
	return unregister_oom_notifier(block);
}

struct workqueue_struct *glue_alloc_reclaim_workqueue(const char *name)
{
	return alloc_workqueue("%s", WQ_MEM_RECLAIM | WQ_UNBOUND | WQ_HIGHPRI, 0, name);
}

void glue_init_work(struct work_struct *work, work_func_t function)
{
	INIT_WORK(work, function);
}

void glue_queue_work(struct workqueue_struct *queue, struct work_struct *work)
{
	queue_work(queue, work);
}

void glue_reinit_completion(struct completion *completion)
{
	reinit_completion(completion);
}

unsigned int glue_memalloc_noreclaim_save(void)
{
	return memalloc_noreclaim_save();
}

void glue_memalloc_noreclaim_restore(unsigned int flags)
{
	memalloc_noreclaim_restore(flags);
}

/* shmem */

const unsigned long glue_map_populate = MAP_POPULATE;
const vm_flags_t glue_vm_mayshare = VM_MAYSHARE;

struct file *glue_shmem_file_setup(const char *name, loff_t size, bool noreserve)
{
	return shmem_file_setup(name, size,
				noreserve ? mk_vma_flags(VMA_NORESERVE_BIT) : EMPTY_VMA_FLAGS);
}

void glue_shmem_truncate_range(struct inode *inode, u64 first, u64 last)
{
	unsigned int flags = memalloc_nofs_save();

	shmem_truncate_range(inode, first, last);
	memalloc_nofs_restore(flags);
}

unsigned long glue_shmem_swapped(struct inode *inode)
{
	return READ_ONCE(SHMEM_I(inode)->swapped);
}

const struct vm_operations_struct *glue_file_vm_ops(struct file *file)
{
	struct vm_area_desc desc = { .file = file, .vm_file = file };

	return file->f_op->mmap_prepare(&desc) ? NULL : desc.vm_ops;
}

void glue_vma_set_anonymous(struct vm_area_struct *vma)
{
	vma_set_anonymous(vma);
}

bool glue_xa_is_value(const void *entry)
{
	return xa_is_value(entry);
}

unsigned int glue_xa_get_order(struct xarray *array, unsigned long index)
{
	return xa_get_order(array, index);
}

struct folio *glue_filemap_trylock_folio(struct address_space *mapping, pgoff_t index)
{
	return __filemap_get_folio(mapping, index, FGP_LOCK | FGP_NOWAIT, 0);
}

/* Unlocks and puts a folio, and returns the index after it. */
pgoff_t glue_folio_release(struct folio *folio)
{
	pgoff_t next = folio_next_index(folio);

	folio_unlock(folio);
	folio_put(folio);
	return next;
}

/* sysfs */

void glue_device_attr_init(struct device_attribute *attr, const char *name,
			   ssize_t (*show)(struct device *, struct device_attribute *, char *))
{
	*attr = (struct device_attribute){ .attr = { .name = name, .mode = 0444 }, .show = show };
	sysfs_attr_init(&attr->attr);
}

void glue_attribute_group_init(struct attribute_group *group, struct attribute **attrs)
{
	*group = (struct attribute_group){ .attrs = attrs };
}

int glue_kern_path(const char *name, struct path *path)
{
	return kern_path(name, 0, path);
}

/* Tasks */

unsigned int glue_current_personality(void)
{
	return current->personality;
}

u64 glue_local_clock(void)
{
	return local_clock();
}

void glue_cond_resched(void)
{
	cond_resched();
}

__diag_pop();
