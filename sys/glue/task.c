// SPDX-License-Identifier: GPL-2.0
/* The current task, waiting, and workers. */

#include <linux/capability.h>
#include <linux/delay.h>
#include <linux/freezer.h>
#include <linux/personality.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/timekeeping.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "glue.h"

bool glue_current_is_admin(void)
{
	return capable(CAP_SYS_ADMIN);
}

bool glue_current_read_implies_exec(void)
{
	return current->personality & READ_IMPLIES_EXEC;
}

u64 glue_clock(void)
{
	return ktime_get_ns();
}

void *glue_task_get_current(void)
{
	return get_task_struct(current);
}

void glue_task_put(void *task)
{
	put_task_struct(task);
}

bool glue_task_is_runnable(void *task)
{
	return task_is_running((struct task_struct *)task);
}

void glue_cond_resched(void)
{
	cond_resched();
}

void glue_nap(void)
{
	usleep_range(500, 1000);
}

unsigned int glue_memalloc_noreclaim_save(void)
{
	return memalloc_noreclaim_save();
}

void glue_memalloc_noreclaim_restore(unsigned int flags)
{
	memalloc_noreclaim_restore(flags);
}

unsigned int glue_gfp_account(void)
{
	return (__force unsigned int)(GFP_KERNEL_ACCOUNT | __GFP_NOMEMALLOC | __GFP_NOWARN);
}

bool glue_mutex_lock_killable(struct mutex *mutex)
{
	return !mutex_lock_killable(mutex);
}

void glue_event_init(struct wait_queue_head *queue)
{
	init_waitqueue_head(queue);
}

void glue_event_signal(struct wait_queue_head *queue)
{
	if (wq_has_sleeper(queue))
		wake_up_all(queue);
}

/* Pairs with the release in Event::signal(), so that a waiter sees all that came before that. */
#define has_happened(count, seen) (smp_load_acquire(count) != (seen))

void glue_event_wait(struct wait_queue_head *queue, const u32 *count, u32 seen)
{
	wait_event(*queue, has_happened(count, seen));
}

/* Positive if the count changed, 0 if time ran out, and negative if the task is being killed. */
long glue_event_wait_killable(struct wait_queue_head *queue, const u32 *count, u32 seen,
			      u64 nanoseconds)
{
	/* The first jiffy may be nearly over. */
	long timeout = nanoseconds == U64_MAX ? MAX_SCHEDULE_TIMEOUT : nanoseconds / TICK_NSEC + 1;

	return wait_event_killable_timeout(*queue, has_happened(count, seen), timeout);
}

struct workqueue_struct *glue_alloc_reclaim_workqueue(const char *name)
{
	return alloc_workqueue("%s", WQ_MEM_RECLAIM | WQ_UNBOUND | WQ_FREEZABLE, 0, name);
}

/* Workqueues freeze and thaw with the kernel's threads, and this is one that no cgroup can freeze. */
bool glue_workqueues_are_frozen(void)
{
	return freezing(&init_task);
}
