// SPDX-License-Identifier: GPL-2.0

//! The current task's rights, clock and turn on the CPU.

use super::glue::*;

/// A point in time since boot, or a span of time.
pub(crate) type Nanos = u64;

/// Whether the task has `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn is_admin() -> bool {
    glue_current_is_admin()
}

/// Whether the task's personality makes all readable mappings executable.
pub(crate) fn read_implies_exec() -> bool {
    glue_current_read_implies_exec()
}

/// The time. Cheap, and so only roughly in step between CPUs.
pub(crate) fn clock() -> Nanos {
    glue_local_clock()
}

/// About how many times slower this kernel's checkers make it.
pub(crate) fn slowdown() -> u64 {
    glue_slowdown()
}

/// Runs `work` as reclaim itself runs: its allocations draw on the reserves, and wait for nothing.
pub(crate) fn without_reclaim<T>(work: impl FnOnce() -> T) -> T {
    let flags = glue_memalloc_noreclaim_save();
    let result = work();
    glue_memalloc_noreclaim_restore(flags);
    result
}

/// Lets another task run, if one is due.
pub(crate) fn cond_resched() {
    glue_cond_resched()
}

/// Sleeps for up to a millisecond.
pub(crate) fn nap() {
    glue_nap()
}
