// SPDX-License-Identifier: GPL-2.0
/*
 * The interfaces that differ between kernels. scripts/build/probe compiles each block alone, in order,
 * and defines the name of the first form of each interface that compiles. Names are
 * HAVE_interface__form. An interface with no form that compiles stops the build.
 */

#include <linux/fs.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/shmem_fs.h>
#include <linux/swap.h>

#define HAS_TYPE(expression, ...) _Static_assert(__same_type(expression, __VA_ARGS__), "")
#define MEMBER(type, member) (((struct type *)NULL)->member)

#ifdef HAVE_shrinker__allocated
HAS_TYPE(shrinker_alloc(0, "name"), struct shrinker *);
HAS_TYPE(shrinker_register, void(struct shrinker *));
HAS_TYPE(shrinker_free, void(struct shrinker *));
#endif

#ifdef HAVE_shrinker__embedded
HAS_TYPE(register_shrinker, int(struct shrinker *, const char *, ...));
HAS_TYPE(unregister_shrinker, void(struct shrinker *));
#endif

#ifdef HAVE_shrinker_map__units
HAS_TYPE(&MEMBER(mem_cgroup_per_node, shrinker_info)->unit[0]->map[0], unsigned long *);
HAS_TYPE(MEMBER(shrinker_info, map_nr_max), int);
_Static_assert(sizeof(MEMBER(shrinker_info_unit, map)) * BITS_PER_BYTE == SHRINKER_UNIT_BITS, "");
#endif

#ifdef HAVE_shrinker_map__flat
HAS_TYPE(MEMBER(mem_cgroup_per_node, shrinker_info)->map, unsigned long *);
#endif

#ifdef HAVE_shrinker_map__none
_Static_assert(!IS_ENABLED(CONFIG_MEMCG), "");
#endif

#ifdef HAVE_reclaim_state__reclaimed
HAS_TYPE(MEMBER(reclaim_state, reclaimed), unsigned long);
#endif

#ifdef HAVE_reclaim_state__reclaimed_slab
HAS_TYPE(MEMBER(reclaim_state, reclaimed_slab), unsigned long);
#endif

#ifdef HAVE_shmem_file_setup__vm_flags
HAS_TYPE(shmem_file_setup, struct file *(const char *, loff_t, unsigned long));
#endif

#ifdef HAVE_shmem_file_setup__vma_flags
HAS_TYPE(shmem_file_setup, struct file *(const char *, loff_t, vma_flags_t));
#endif

/* Any type will do here: the glue fails to compile if it is wrong, and must not overlook it. */
#ifdef HAVE_mmap_hook__prepare
_Static_assert(sizeof(MEMBER(file_operations, mmap_prepare)), "");
#endif

#ifdef HAVE_mmap_hook__plain
HAS_TYPE(MEMBER(file_operations, mmap), int (*)(struct file *, struct vm_area_struct *));
#endif

/* Rules for mmap hooks have no declaration. These two go by those that changed with them. */
#ifdef HAVE_clear_maywrite__unless_mm_managed
_Static_assert(sizeof(&vma_is_mm_managed), "");
#endif

#ifdef HAVE_clear_maywrite__anywhere
extern int vma_is_mm_managed;
#endif

#ifdef HAVE_set_anonymous__either_hook
_Static_assert(sizeof(&vma_desc_set_anonymous), "");
#endif

/* This member came together with the function above, so the function has been removed. */
#ifdef HAVE_set_anonymous__never
_Static_assert(sizeof(MEMBER(mmap_action, error_override)), "");
#endif

#ifdef HAVE_set_anonymous__mmap_hook
extern int vma_desc_set_anonymous;
#endif

#ifdef HAVE_vm_flags__functions
HAS_TYPE(vm_flags_clear, void(struct vm_area_struct *, vm_flags_t));
#endif

#ifdef HAVE_vm_flags__writable
static inline void probe(struct vm_area_struct *vma)
{
	vma->vm_flags &= ~VM_MAYWRITE;
}
#endif

#ifdef HAVE_atomic_add_negative__ordered
HAS_TYPE(atomic_add_negative_relaxed, bool(int, atomic_t *));
#endif

#ifdef HAVE_atomic_add_negative__plain
HAS_TYPE(atomic_add_negative, bool(int, atomic_t *));
#endif
