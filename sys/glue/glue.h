/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What Rust needs of the kernel's macros, inline functions and changing structures. These
 * signatures are the same on every kernel. ../glue.rs declares them for Rust, in the same order.
 */
#ifndef GLUE_H
#define GLUE_H

#include <linux/types.h>

struct attribute;
struct attribute_group;
struct device;
struct device_attribute;
struct file;
struct mutex;
struct vm_area_struct;
struct wait_queue_head;
struct workqueue_struct;

/* mapping.c */

int glue_shmem_init(void);
unsigned long glue_shmem_get_unmapped_area(struct file *file, unsigned long hint,
					   unsigned long len, unsigned long pgoff,
					   unsigned long flags);
void glue_shmem_guard(struct file *file);
void glue_shmem_make_label(struct file *file);
int glue_shmem_map_shared(struct file *file, struct vm_area_struct *vma);
int glue_shmem_map_private(struct file *label, struct vm_area_struct *vma);
bool glue_vma_is_shared(struct vm_area_struct *vma);
bool glue_vma_may_write(struct vm_area_struct *vma);
bool glue_vma_is_noreserve(struct vm_area_struct *vma);

/* memcg.c. A memcg is a struct mem_cgroup, or NULL for the root and where there are none. */

void *glue_memcg_get_current(void);
u64 glue_memcg_current_id(void);
int glue_memcg_get_from_fd(int fd, void **memcg);
void *glue_memcg_get_online(void *memcg);
int glue_memcg_slot(void *memcg);
void *glue_memcg_get_from_slot(int slot, u64 id);
void *glue_memcg_parent(void *memcg);
void glue_memcg_get(void *memcg);
void glue_memcg_put(void *memcg);
u64 glue_memcg_id(void *memcg);
u64 glue_memcg_cgroup_id(void *memcg);
bool glue_memcg_is_removed(void *memcg);
bool glue_memcg_is_protected(void *memcg);
unsigned long glue_memcg_descendants(void *memcg);
unsigned long glue_memcg_usage(void *memcg);
unsigned long glue_memcg_limit(void *memcg);
void *glue_memcg_charge_to(void *memcg);

/* reclaim.c */

int glue_reclaim_register(const char *name, long batch, void *data,
			  unsigned long (*count)(void *data, void *memcg, int node),
			  unsigned long (*scan)(void *data, void *memcg, int node),
			  unsigned long (*last_resort)(void *data));
void glue_reclaim_unregister(void);
void glue_reclaim_subscribe(void *memcg, int node);
bool glue_reclaim_is_active(void);
unsigned long glue_reclaim_unnoticed(void);
bool glue_current_is_kswapd(void);
unsigned long glue_reclaim_writes(void);
int glue_node_next(int node);
bool glue_node_is_allowed(int node);
unsigned long glue_node_file_pages(int node);
bool glue_node_has_room(int node);

/* shmem.c */

enum { GLUE_RESIDENT, GLUE_SWAPPED, GLUE_BUSY };

struct glue_run {
	unsigned long first;	/* The first page that is present. */
	unsigned long last;	/* The page after the last one. */
	unsigned long end;	/* The page after the holes that follow it. */
	unsigned long pages;	/* How many are present. If none, only @end is set. */
	void *memcg;		/* If they are alike; with a reference. */
	int node;		/* If they are alike. */
	int kind;		/* If they are alike. */
	bool large;		/* Whether any is part of a larger page. */
	bool mapped;		/* Whether any is in a page table. */
};

struct file *glue_shmem_create(const char *name, s64 size, bool noreserve);
u64 glue_shmem_number(struct file *file);
void glue_shmem_set_number(struct file *file, u64 number);
unsigned long glue_shmem_pages(struct file *file);
unsigned long glue_shmem_resident(struct file *file);
unsigned long glue_shmem_swapped(struct file *file);
unsigned long glue_shmem_huge_pages(void);
unsigned long glue_shmem_sample(struct file *file, unsigned long start, unsigned long from,
				unsigned long end, void **memcg);
void glue_shmem_find_run(struct file *file, unsigned long start, unsigned long end,
			 unsigned long limit, bool alike, struct glue_run *run);
void glue_shmem_unmap(struct file *file, unsigned long start, unsigned long end);
void glue_shmem_truncate(struct file *file, unsigned long start, unsigned long end);

/* sysfs.c */

void glue_device_attr_init(struct device_attribute *attr, const char *name,
			   ssize_t (*show)(struct device *, struct device_attribute *, char *));
void glue_attribute_group_init(struct attribute_group *group, struct attribute **attrs);
bool glue_path_exists(const char *name);
void glue_wait_for_users_if_loading(void);

/* task.c */

bool glue_current_is_admin(void);
bool glue_current_read_implies_exec(void);
u64 glue_clock(void);
void *glue_task_get_current(void);
void glue_task_put(void *task);
bool glue_task_is_runnable(void *task);
void glue_cond_resched(void);
void glue_nap(void);
unsigned int glue_memalloc_noreclaim_save(void);
void glue_memalloc_noreclaim_restore(unsigned int flags);
unsigned int glue_gfp_account(void);
bool glue_mutex_lock_killable(struct mutex *mutex);
void glue_event_init(struct wait_queue_head *queue);
void glue_event_signal(struct wait_queue_head *queue);
void glue_event_wait(struct wait_queue_head *queue, const u32 *count, u32 seen);
long glue_event_wait_killable(struct wait_queue_head *queue, const u32 *count, u32 seen,
			      u64 nanoseconds);
struct workqueue_struct *glue_alloc_reclaim_workqueue(const char *name);
bool glue_workqueues_are_frozen(void);

/* trace.c */

enum { GLUE_KSWAPD, GLUE_DIRECT, GLUE_OOM, GLUE_EXPLICIT };

struct glue_request {
	u64 began;
	u64 cgroup;
	unsigned long usage;
	unsigned long limit;
	unsigned long pages;
	int who;
	int node;
};

bool glue_trace_request_enabled(void);
void glue_trace_request(const struct glue_request *request, unsigned long freed, bool abandoned);
bool glue_trace_discard_enabled(void);
void glue_trace_discard(u64 id, struct file *file, unsigned long start, unsigned long end,
			unsigned long purged, unsigned long freed, u64 unpinned_at);
void glue_trace_missed_pin(u64 id, struct file *file, unsigned long start, unsigned long end);

#endif
