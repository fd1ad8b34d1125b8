/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bindgen reads; bindgen.args picks from it. Rust sees rust_helper_NAME, absent_NAME and
 * constant_NAME as NAME.
 */

#include <linux/device.h>
#include <linux/file.h>
#include <linux/miscdevice.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/uio.h>

#include "../glue/glue.h"
#include "helpers.c"

/* Upstream lists every errno of 7.3. The module returns none of these. */
#ifndef EFSBADCRC
#define EFSBADCRC EBADMSG
#endif
#ifndef EFSCORRUPTED
#define EFSCORRUPTED EUCLEAN
#endif
#ifndef EFTYPE
#define EFTYPE 134
#endif

#define CONSTANT(type, name) const type constant_##name = name

CONSTANT(gfp_t, GFP_ATOMIC);
CONSTANT(gfp_t, GFP_KERNEL);
CONSTANT(gfp_t, GFP_KERNEL_ACCOUNT);
CONSTANT(gfp_t, GFP_NOWAIT);
CONSTANT(gfp_t, __GFP_HIGHMEM);
CONSTANT(gfp_t, __GFP_NOWARN);
CONSTANT(gfp_t, __GFP_ZERO);
CONSTANT(int, MAX_NUMNODES);
CONSTANT(int, NUMA_NO_NODE);
CONSTANT(size_t, ARCH_KMALLOC_MINALIGN);
CONSTANT(size_t, PAGE_SHIFT);
CONSTANT(size_t, PAGE_SIZE);
CONSTANT(u32, TIMER_IRQSAFE);
CONSTANT(unsigned long, VM_EXEC);
CONSTANT(unsigned long, VM_MAYEXEC);
CONSTANT(unsigned long, VM_MAYREAD);
CONSTANT(unsigned long, VM_MAYWRITE);
CONSTANT(unsigned long, VM_READ);
CONSTANT(unsigned long, VM_WRITE);
const int constant_wq_misc_consts_WORK_CPU_UNBOUND = WORK_CPU_UNBOUND;

/*
 * Upstream's files mention these, and the module never reaches them. Nothing defines them, so it
 * fails to link if it ever does. The list is that of the pinned release, which so compiles as it
 * is. scripts/build/prune takes care of what later releases add.
 */
#include "helpers/atomic_ext.c"

struct page *absent_alloc_pages(gfp_t flags, unsigned int order);
void absent___free_pages(struct page *page, unsigned int order);
int absent_page_to_nid(struct page *page);
void *absent_kmap_local_page(struct page *page);
void absent_kunmap_local(const void *address);

void *absent_vrealloc_node_align(const void *old, size_t size, unsigned long align, gfp_t flags, int node);
bool absent_is_vmalloc_addr(const void *address);
struct page *absent_vmalloc_to_page(const void *address);

void absent_spin_lock_irq_disable(spinlock_t *lock);
int absent_spin_trylock_irq_disable(spinlock_t *lock);
void absent_spin_unlock_irq_enable(spinlock_t *lock);

void absent_timer_init_key(struct timer_list *timer, void (*function)(struct timer_list *),
			   unsigned int flags, const char *name, struct lock_class_key *key);
extern struct workqueue_struct *absent_system_bh_highpri_wq, *absent_system_bh_wq,
	*absent_system_freezable_power_efficient_wq, *absent_system_freezable_wq,
	*absent_system_highpri_wq, *absent_system_long_wq, *absent_system_power_efficient_wq,
	*absent_system_unbound_wq, *absent_system_wq;
