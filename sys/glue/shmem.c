// SPDX-License-Identifier: GPL-2.0
/* Unlinked shmem files and their pages. */

#include <linux/file.h>
#include <linux/memcontrol.h>
#include <linux/pagemap.h>
#include <linux/shmem_fs.h>

#include "glue.h"
#include "probes.h"

struct file *glue_shmem_create(const char *name, s64 size, bool noreserve)
{
#if defined(HAVE_shmem_file_setup__vma_flags)
	struct file *file = shmem_file_setup(name, size, noreserve ?
					     mk_vma_flags(VMA_NORESERVE_BIT) : EMPTY_VMA_FLAGS);
#elif defined(HAVE_shmem_file_setup__vm_flags)
	struct file *file = shmem_file_setup(name, size, noreserve ? VM_NORESERVE : 0);
#endif

	/* This mount has no limits: shmem says ENOSPC when it cannot allocate the inode. */
	return file == ERR_PTR(-ENOSPC) ? ERR_PTR(-ENOMEM) : file;
}

u64 glue_shmem_number(struct file *file)
{
	return file_inode(file)->i_ino;
}

/* shmem looks no inode of this mount up by its number. */
void glue_shmem_set_number(struct file *file, u64 number)
{
	file_inode(file)->i_ino = number;
}

/* In memory or in swap. */
unsigned long glue_shmem_pages(struct file *file)
{
	return READ_ONCE(SHMEM_I(file_inode(file))->alloced);
}

unsigned long glue_shmem_resident(struct file *file)
{
	return READ_ONCE(file->f_mapping->nrpages);
}

unsigned long glue_shmem_swapped(struct file *file)
{
	return READ_ONCE(SHMEM_I(file_inode(file))->swapped);
}

/* The most pages in a folio of shmem's. */
unsigned long glue_shmem_huge_pages(void)
{
	return IS_ENABLED(CONFIG_TRANSPARENT_HUGEPAGE) ? PMD_SIZE / PAGE_SIZE : 1;
}

/* Whether folio_memcg() can be believed. Migration puts a locked folio in place, then charges it. */
static bool is_unlocked(struct folio *folio)
{
	bool locked = folio_test_locked(folio);

	/* Pairs with the release in folio_unlock(). */
	smp_rmb();
	return !locked;
}

/* Returns the number of pages in the folio, and its memcg with a reference, or 0. */
unsigned long glue_shmem_sample(struct file *file, unsigned long start, unsigned long from,
				unsigned long end, void **memcg)
{
	XA_STATE(xas, &file->f_mapping->i_pages, from);
	unsigned long size = 0;
	struct folio *folio;

	rcu_read_lock();
	/* The lock keeps the folios in place. */
	xas_lock_irq(&xas);
	folio = xas_find(&xas, end - 1);
	if (!folio && from > start) {
		xas_set(&xas, start);
		folio = xas_find(&xas, from - 1);
	}
	if (folio && !xa_is_value(folio) && !xa_is_internal(folio) && is_unlocked(folio)) {
		size = folio_nr_pages(folio);
		*memcg = glue_memcg_get_online(folio_memcg(folio));
	}
	xas_unlock_irq(&xas);
	rcu_read_unlock();
	return size;
}

/* Returns the memcg of the first page, if they are to be @alike. The caller then holds RCU. */
static __always_inline struct mem_cgroup *find_run(struct file *file, unsigned long start,
						   unsigned long end, unsigned long limit,
						   bool alike, struct glue_run *result)
{
	XA_STATE(xas, &file->f_mapping->i_pages, start);
	struct glue_run run = { .last = start, .end = end };
	struct mem_cgroup *first_memcg = NULL;
	struct folio *folio;

	/* The lock keeps the folios in place. */
	xas_lock_irq(&xas);
	/* The first page is usually there, and to load it is cheaper than to search for it. */
	folio = xas_load(&xas) ?: xas_find(&xas, end - 1);
	for (; folio; folio = xas_next_entry(&xas, end - 1)) {
		unsigned long index = max(xas.xa_index, run.last), size, base, next;
		struct mem_cgroup *memcg = NULL;
		int node = NUMA_NO_NODE, kind;

		if (xas_retry(&xas, folio))
			continue;
		if (xa_is_value(folio)) {
			size = 1UL << xa_get_order(xas.xa, xas.xa_index);
			base = round_down(xas.xa_index, size);
			/* To free a part, shmem would read the whole back. */
			kind = base < start || base + size > end ? GLUE_BUSY : GLUE_SWAPPED;
		} else {
			size = folio_nr_pages(folio);
			base = round_down(xas.xa_index, size);
			kind = is_unlocked(folio) ? GLUE_RESIDENT : GLUE_BUSY;
			memcg = alike && kind == GLUE_RESIDENT ? folio_memcg(folio) : NULL;
			node = folio_nid(folio);
		}
		next = min(base + size, end);
		/* A folio that khugepaged is filling can be in several slots. */
		if (next <= index)
			continue;

		if (!run.pages) {
			run.first = index;
			if (alike) {
				run.kind = kind;
				run.node = node;
				first_memcg = memcg;
			}
		} else if (run.pages >= limit ||
			   (alike && (kind != run.kind || node != run.node || memcg != first_memcg))) {
			run.end = index;
			break;
		}
		run.last = next;
		run.pages += next - index;
		run.large |= size > 1;
		run.mapped = run.mapped || (!xa_is_value(folio) && folio_mapped(folio));
		if (next == end)
			break;
	}
	xas_unlock_irq(&xas);
	*result = run;
	return first_memcg;
}

/*
 * Describes the pages from @start on: up to @end, until it has seen @limit that are present or, if
 * they are to be @alike, up to one of another kind, memcg or node. Does not stop within a folio.
 */
void glue_shmem_find_run(struct file *file, unsigned long start, unsigned long end,
			 unsigned long limit, bool alike, struct glue_run *run)
{
	if (alike) {
		struct mem_cgroup *memcg;

		rcu_read_lock();
		memcg = find_run(file, start, end, limit, true, run);
		run->memcg = glue_memcg_get_online(memcg);
		rcu_read_unlock();
	} else {
		find_run(file, start, end, limit, false, run);
	}
}

void glue_shmem_unmap(struct file *file, unsigned long start, unsigned long end)
{
	unmap_mapping_pages(file->f_mapping, start, end - start, false);
}

void glue_shmem_truncate(struct file *file, unsigned long start, unsigned long end)
{
	shmem_truncate_range(file_inode(file), (u64)start << PAGE_SHIFT, ((u64)end << PAGE_SHIFT) - 1);
}
