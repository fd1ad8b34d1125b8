/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What baseline.sed puts into the C driver, for the kernels of scripts/targets. Where there is a
 * choice it is the cheapest one, so that the baseline is not slowed down.
 */
#include "probes.h"

#ifdef HAVE_vm_flags__functions
#define clear_flags vm_flags_clear
#else
#define clear_flags(vma, flags) ((vma)->vm_flags &= ~(flags))
#endif

#ifdef HAVE_shrinker__allocated
static int add_shrinker(const struct shrinker *model)
{
	struct shrinker *shrinker = shrinker_alloc(0, "ashmem");

	if (!shrinker)
		return -ENOMEM;
	shrinker->count_objects = model->count_objects;
	shrinker->scan_objects = model->scan_objects;
	shrinker->seeks = model->seeks;
	shrinker_register(shrinker);
	return 0;
}
#else
#define add_shrinker(shrinker) register_shrinker(shrinker, "ashmem")
#endif

/* Among those kernels, these interfaces changed together. */
#ifdef HAVE_shmem_file_setup__vma_flags
#define flags_of(vma) ((vma)->flags)
#define place mm_get_unmapped_area
#define map_shmem(file, vma) ((vma)->vm_ops = shmem_ops, 0)

static const struct vm_operations_struct *shmem_ops;

static void learn_shmem(struct file *file, struct file_operations *copy)
{
	struct vm_area_desc desc = { .file = file };

	copy->mmap_prepare(&desc);
	copy->mmap_prepare = NULL;
	shmem_ops = desc.vm_ops;
}
#else
#define flags_of(vma) ((vma)->vm_flags)
#define learn_shmem(file, copy) (map_shmem = (copy)->mmap)
#ifdef HAVE_shrinker__allocated
#define place(...) mm_get_unmapped_area(current->mm, __VA_ARGS__)
#else
#define place current->mm->get_unmapped_area
#endif

static int (*map_shmem)(struct file *, struct vm_area_struct *);
#endif
