// SPDX-License-Identifier: GPL-2.0

//! Tasks, and the current one's rights, clock and turn on the CPU.

use super::glue::*;
use core::mem;
use kernel::{
    alloc::Flags,
    prelude::*, //
};

/// A point in time since boot, or a span of time.
pub(crate) type Nanos = u64;

/// A reference to a task.
///
/// # Invariants
///
/// The pointer is a `struct task_struct`, and owns a reference.
pub(crate) struct Task(*mut c_void);

// SAFETY: Any task may read the state of another, and drop the reference.
unsafe impl Send for Task {}

impl Task {
    pub(crate) fn current() -> Self {
        // INVARIANT: The function takes a reference.
        Self(glue_task_get_current())
    }

    /// Whether it is on a CPU, or waits for nothing but one.
    pub(crate) fn is_runnable(&self) -> bool {
        // SAFETY: The task is valid by the type invariant.
        unsafe { glue_task_is_runnable(self.0) }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_task_put(self.0) }
    }
}

/// Whether the task has `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn is_admin() -> bool {
    glue_current_is_admin()
}

/// Whether the task's personality makes all readable mappings executable.
pub(crate) fn read_implies_exec() -> bool {
    glue_current_read_implies_exec()
}

/// `CLOCK_MONOTONIC`, which is the same on all CPUs and never goes back.
pub(crate) fn clock() -> Nanos {
    glue_clock()
}

/// Runs `work` as reclaim itself runs: its allocations wait for nothing, and may exceed the limit of
/// a memcg. They also draw on the emergency reserves, unless they use [`gfp_account`].
pub(crate) fn without_reclaim<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: The same task undoes it below.
    let flags = unsafe { glue_memalloc_noreclaim_save() };
    let result = work();
    // SAFETY: These are the flags of this task's innermost save.
    unsafe { glue_memalloc_noreclaim_restore(flags) };
    result
}

/// `GFP_KERNEL_ACCOUNT`, for an allocation that is to fail, quietly, rather than use the reserves.
pub(crate) fn gfp_account() -> Flags {
    // SAFETY: `Flags` has no constructor, and no invariant. Its one field is a `gfp_t`, and the
    // compiler checks that it is no larger than that.
    unsafe { mem::transmute::<c_uint, Flags>(glue_gfp_account()) }
}

/// Lets another task run, if one is due.
pub(crate) fn cond_resched() {
    glue_cond_resched()
}

/// Sleeps for up to a millisecond.
pub(crate) fn nap() {
    glue_nap()
}
