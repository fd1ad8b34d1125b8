// SPDX-License-Identifier: GPL-2.0
/* Turns new mappings of a device into mappings of a shmem file, or into private memory. */

#include <linux/file.h>
#include <linux/mm.h>
#include <linux/mman.h>
#include <linux/module.h>

#include "glue.h"
#include "probes.h"

/* shmem's operations, which are not exported. */
static const struct file_operations *plain __ro_after_init;

/*
 * The same, except that the file holds this module and cannot itself be mapped. Otherwise
 * remap_file_pages() could trade a mapping for one with all rights.
 */
static struct file_operations guarded __ro_after_init;

static int refuse_mmap(struct file *file, struct vm_area_struct *vma)
{
	return -EPERM;
}

static unsigned long guarded_get_unmapped_area(struct file *file, unsigned long hint,
					       unsigned long len, unsigned long pgoff,
					       unsigned long flags)
{
	/*
	 * remap_file_pages() passes this flag and mremap() does not. By the time of refuse_mmap(),
	 * the old mapping would be gone.
	 */
	if (flags & MAP_POPULATE)
		return -EPERM;
	return glue_shmem_get_unmapped_area(file, hint, len, pgoff, flags);
}

#if defined(HAVE_mmap_hook__prepare)

/* What shmem's mmap_prepare gives an area. Some kernels have the hook, and shmem does not use it. */
static const struct vm_operations_struct *prepared __ro_after_init;

static void learn_mmap_prepare(struct file *file)
{
	struct vm_area_desc desc = { .file = file };

	if (plain->mmap_prepare && !plain->mmap_prepare(&desc))
		prepared = desc.vm_ops;
	/* A table may have only one of the two hooks. */
	guarded.mmap_prepare = NULL;
}

#elif defined(HAVE_mmap_hook__plain)

#define prepared NULL
#define learn_mmap_prepare(file)

#endif

/* Comes before all else in this file. */
int glue_shmem_init(void)
{
	static atomic_t calls;
	struct file *file;

	if (THIS_MODULE->state != MODULE_STATE_COMING || atomic_inc_return(&calls) > 1)
		return -EBUSY;
	file = glue_shmem_create("", 0, true);
	if (IS_ERR(file))
		return PTR_ERR(file);
	plain = file->f_op;
	guarded = *plain;
	guarded.owner = THIS_MODULE;
	guarded.mmap = refuse_mmap;
	guarded.get_unmapped_area = guarded_get_unmapped_area;
	learn_mmap_prepare(file);
	fput(file);
	return (plain->mmap || prepared) && plain->get_unmapped_area ? 0 : -EOPNOTSUPP;
}

/* As for anonymous shared memory: aligned for huge pages, if shmem may use them. */
unsigned long glue_shmem_get_unmapped_area(struct file *file, unsigned long hint,
					   unsigned long len, unsigned long pgoff,
					   unsigned long flags)
{
	return plain->get_unmapped_area(NULL, hint, len, pgoff, flags);
}

void glue_shmem_guard(struct file *file)
{
	/* The last fput() drops this. shmem's own operations have no owner to release. */
	__module_get(THIS_MODULE);
	file->f_op = &guarded;
	/* Nobody asks for the file's times, and every write fault would update them. */
	file_inode(file)->i_flags |= S_NOCMTIME;
}

int glue_shmem_map(struct file *file, struct vm_area_struct *vma)
{
	if (plain->mmap) {
		int error = plain->mmap(file, vma);

		if (error)
			return error;
	} else {
		vma->vm_ops = prepared;
	}
	vma_set_file(vma, file);
	return 0;
}

void glue_shmem_map_anonymous(struct file *file, struct vm_area_struct *vma)
{
	vma_set_file(vma, file);
	vma_set_anonymous(vma);
}

/* VM_SHARED is clear if the descriptor is read-only. */
bool glue_vma_is_shared(struct vm_area_struct *vma)
{
	return vma->vm_flags & VM_MAYSHARE;
}

bool glue_vma_may_write(struct vm_area_struct *vma)
{
	return vma->vm_flags & VM_MAYWRITE;
}

bool glue_vma_is_noreserve(struct vm_area_struct *vma)
{
	return vma->vm_flags & VM_NORESERVE;
}
