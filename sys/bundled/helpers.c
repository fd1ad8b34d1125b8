// SPDX-License-Identifier: GPL-2.0
/* The C that the bundled kernel crate calls: upstream's helpers where they fit every kernel. */

#include <linux/mm.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "probes.h"

#define __rust_helper

#ifdef HAVE_atomic_add_negative__plain
/* The fully ordered form may stand in for the weaker ones. */
#define atomic_add_negative_acquire atomic_add_negative
#define atomic_add_negative_release atomic_add_negative
#define atomic_add_negative_relaxed atomic_add_negative
#define atomic64_add_negative_acquire atomic64_add_negative
#define atomic64_add_negative_release atomic64_add_negative
#define atomic64_add_negative_relaxed atomic64_add_negative
#endif

#include "helpers/atomic.c"
#include "helpers/build_assert.c"
#include "helpers/err.c"
#include "helpers/fs.c"
#include "helpers/mutex.c"
#include "helpers/rbtree.c"
#include "helpers/refcount.c"
#include "helpers/workqueue.c"

/* Unlike BUG(), this has a way out, as old versions of objtool take every C function to have. */
void rust_helper_crash(void)
{
	static volatile bool always = true;

	BUG_ON(always);
}

/* Some kernels have errname() and do not export it. */
const char *rust_helper_errname(int error)
{
	return NULL;
}

void rust_helper_log(u8 level, const char *prefix, int prefix_length, const char *text, int length)
{
	printk(KERN_SOH "%c%.*s: %.*s", level, prefix_length, prefix, length, text);
}

/* Any node will do, as it does for the real one without __GFP_THISNODE. */
void *rust_helper_krealloc_node_align(const void *old, size_t size, unsigned long align,
				      gfp_t flags, int node)
{
	if (!size) {
		kfree(old);
		return ZERO_SIZE_PTR;
	}
	/* @size is a multiple of @align, but only a power of two is aligned to itself everywhere. */
	if (align > ARCH_KMALLOC_MINALIGN)
		size = roundup_pow_of_two(size);
	if (!old)
		return kmalloc(size, flags);
	return IS_ALIGNED((unsigned long)old, align) ? krealloc(old, size, flags) : NULL;
}

/* Before 6.12, kvrealloc() needs the old size. The module resizes no such memory, so that fails. */
void *rust_helper_kvrealloc_node_align(const void *old, size_t size, unsigned long align,
				       gfp_t flags, int node)
{
	if (!size) {
		kvfree(old);
		return ZERO_SIZE_PTR;
	}
	return old || align > ARCH_KMALLOC_MINALIGN ? NULL : kvmalloc(size, flags);
}

void rust_helper___spin_lock_init(spinlock_t *lock, const char *name, struct lock_class_key *key)
{
	spin_lock_init(lock);
	lockdep_set_class_and_name(lock, key, name);
}

void rust_helper_spin_lock(spinlock_t *lock)
{
	spin_lock(lock);
}

int rust_helper_spin_trylock(spinlock_t *lock)
{
	return spin_trylock(lock);
}

void rust_helper_spin_unlock(spinlock_t *lock)
{
	spin_unlock(lock);
}

void rust_helper_spin_assert_is_held(spinlock_t *lock)
{
	lockdep_assert_held(lock);
}

unsigned long rust_helper_copy_from_user(void *to, const void __user *from, unsigned long length)
{
	return copy_from_user(to, from, length);
}

unsigned long rust_helper_copy_to_user(void __user *to, const void *from, unsigned long length)
{
	return copy_to_user(to, from, length);
}

/* These skip the check of the kernel's object. Only on x86 can a module always call them. */
unsigned long rust_helper__copy_from_user(void *to, const void __user *from, unsigned long length)
{
#ifdef CONFIG_X86
	return _copy_from_user(to, from, length);
#else
	return copy_from_user(to, from, length);
#endif
}

unsigned long rust_helper__copy_to_user(void __user *to, const void *from, unsigned long length)
{
#ifdef CONFIG_X86
	return _copy_to_user(to, from, length);
#else
	return copy_to_user(to, from, length);
#endif
}

unsigned long rust_helper_vma_start(struct vm_area_struct *vma)
{
	return vma->vm_start;
}

unsigned long rust_helper_vma_end(struct vm_area_struct *vma)
{
	return vma->vm_end;
}

/* Clears @may, unless the area has @right. */
bool rust_helper_vma_forbid(struct vm_area_struct *vma, unsigned long right, unsigned long may)
{
	if (vma->vm_flags & right)
		return false;
#if defined(HAVE_vm_flags__functions)
	vm_flags_clear(vma, may);
#elif defined(HAVE_vm_flags__writable)
	vma->vm_flags &= ~may;
#endif
	return true;
}
