// SPDX-License-Identifier: GPL-2.0
/*
 * Turns new mappings of a device into mappings of a shmem file, or into private memory.
 *
 * Linux 7.4 forbids an mmap hook two things that are used for this on other kernels: to clear
 * VM_MAYWRITE of an ordinary file mapping, and to make a mapping anonymous. The sections "Read-only
 * mappings" and "Private mappings" do without them. docs/kernels.md says what that changes.
 */

#include <linux/file.h>
#include <linux/mm.h>
#include <linux/mman.h>
#include <linux/module.h>

#include "glue.h"
#include "probes.h"

#define MAY_CLEAR_MAYWRITE IS_ENABLED(HAVE_clear_maywrite__anywhere)

/* The last form is a guess from what is missing, so a kernel with the other rule is not trusted. */
#define MAY_SET_ANONYMOUS (IS_ENABLED(HAVE_set_anonymous__either_hook) || \
			   (IS_ENABLED(HAVE_set_anonymous__mmap_hook) && MAY_CLEAR_MAYWRITE))

#define USES_ZERO_PAGE (!MAY_SET_ANONYMOUS || !MAY_CLEAR_MAYWRITE)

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

static int map_shmem(struct file *file, struct vm_area_struct *vma)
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

static void set_flags(struct vm_area_struct *vma, vm_flags_t flags)
{
#if defined(HAVE_vm_flags__functions)
	vm_flags_set(vma, flags);
#elif defined(HAVE_vm_flags__writable)
	vma->vm_flags |= flags;
#endif
}

/*
 * Read-only mappings
 *
 * Where a shared mapping has to keep VM_MAYWRITE, each thing that the flag permits is refused:
 *
 *   mprotect()         by the mapping's operations, which have a hook for it
 *   userfaultfd        by their lack of uffd_ops; UFFDIO_COPY would fill the file's holes
 *   MADV_REMOVE        by the mapping's file, a second one for the inode, whose fallocate refuses
 *   /proc/PID/mem      by the kernel, which never forces a write to a shared mapping
 *
 * The second file also keeps the mapping from merging with one that may be written, as merging
 * compares files and flags, and not operations.
 *
 * VM_MIXEDMAP would let the flag be cleared, but it is not meant for shmem's faults. They can map
 * a huge page, and Linux 7.3 leaks that when it splits it in such a mapping.
 */

static struct file_operations read_only_file_ops __ro_after_init;
static struct vm_operations_struct read_only_vm_ops __ro_after_init;

static long refuse_fallocate(struct file *file, int mode, loff_t offset, loff_t len)
{
	return -EACCES;
}

static int refuse_write(struct vm_area_struct *vma, unsigned long start, unsigned long end,
			unsigned long newflags)
{
	return newflags & VM_WRITE ? -EACCES : 0;
}

/* A guarded file keeps its second file in private_data, which shmem does not use. */
static int release_with_second_file(struct inode *inode, struct file *file)
{
	if (file->private_data)
		fput(file->private_data);
	return plain->release ? plain->release(inode, file) : 0;
}

static int init_read_only(void)
{
	const struct vm_operations_struct *shmem = prepared;

	if (!shmem)
		return -EOPNOTSUPP;

	/* Only what reading needs is taken over, so that no new hook can open a way to write. */
	read_only_vm_ops.fault = shmem->fault;
	read_only_vm_ops.map_pages = shmem->map_pages;
#ifdef CONFIG_NUMA
	read_only_vm_ops.set_policy = shmem->set_policy;
	read_only_vm_ops.get_policy = shmem->get_policy;
#endif
	read_only_vm_ops.mprotect = refuse_write;

	read_only_file_ops = guarded;
	read_only_file_ops.fallocate = refuse_fallocate;
	guarded.release = release_with_second_file;
	return 0;
}

/* The second file. It is made at the first call, and lasts as long as @file. */
static struct file *read_only_file(struct file *file)
{
	/* Pairs with the cmpxchg() below, so that the second file is seen fully set up. */
	struct file *made, *second = smp_load_acquire(&file->private_data);
	struct inode *inode = file_inode(file);

	if (second)
		return second;

	/* The new file takes this reference over. Without O_RDWR, MADV_REMOVE would say EBADF. */
	ihold(inode);
	made = alloc_file_pseudo(inode, file->f_path.mnt, file->f_path.dentry->d_name.name, O_RDWR,
				 &read_only_file_ops);
	if (IS_ERR(made)) {
		iput(inode);
		return made;
	}
	/* The last fput() drops this. */
	__module_get(THIS_MODULE);

	second = cmpxchg(&file->private_data, NULL, made);
	if (second)
		fput(made);
	return second ?: made;
}

static int map_read_only(struct file *file, struct vm_area_struct *vma)
{
	struct file *second = read_only_file(file);

	if (IS_ERR(second))
		return PTR_ERR(second);
	set_flags(vma, VM_MAYWRITE);
	vma->vm_ops = &read_only_vm_ops;
	vma_set_file(vma, second);
	return 0;
}

/*
 * Private mappings
 *
 * Where a mapping cannot be anonymous, every fault maps the kernel's zero page. A write then faults
 * again, and the kernel replaces that page with an anonymous one, as in any private file mapping.
 */

#if USES_ZERO_PAGE

static vm_fault_t map_zero_page(struct vm_fault *vmf)
{
	return vmf_insert_mixed(vmf->vma, vmf->address, page_to_pfn(ZERO_PAGE(vmf->address)));
}

static const struct vm_operations_struct zero_vm_ops = { .fault = map_zero_page };

static void map_zeros(struct file *label, struct vm_area_struct *vma)
{
	/* This permits the lack of VM_MAYWRITE. No huge page can be mapped here, so none leaks. */
	if (!glue_vma_may_write(vma))
		set_flags(vma, VM_MIXEDMAP);
	vma->vm_ops = &zero_vm_ops;
	vma_set_file(vma, label);
}

#else

/* Never called. vmf_insert_mixed() takes other arguments on older kernels. */
static void map_zeros(struct file *label, struct vm_area_struct *vma) {}

#endif

/* Must be called before all else in this file. */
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
	if (!(plain->mmap || prepared) || !plain->get_unmapped_area)
		return -EOPNOTSUPP;
	return MAY_CLEAR_MAYWRITE ? 0 : init_read_only();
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

/* Prepares a new file to give its name to private mappings. */
void glue_shmem_make_label(struct file *file)
{
	/* Mappings that use zero_vm_ops must hold the module. */
	if (USES_ZERO_PAGE)
		glue_shmem_guard(file);
}

/* @file is guarded. */
int glue_shmem_map_shared(struct file *file, struct vm_area_struct *vma)
{
	/* For a read-only descriptor, the kernel has cleared both flags itself. */
	if (!MAY_CLEAR_MAYWRITE && (vma->vm_flags & VM_SHARED) && !glue_vma_may_write(vma))
		return map_read_only(file, vma);
	return map_shmem(file, vma);
}

int glue_shmem_map_private(struct file *label, struct vm_area_struct *vma)
{
	bool writable = glue_vma_may_write(vma);

	/* The kernel takes all anonymous memory to be writable, so these zeros are the label's. */
	if (!writable && MAY_CLEAR_MAYWRITE)
		return map_shmem(label, vma);

	if (writable && MAY_SET_ANONYMOUS) {
		vma_set_file(vma, label);
		vma->vm_ops = NULL;
	} else {
		map_zeros(label, vma);
	}
	return 0;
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
