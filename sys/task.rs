// SPDX-License-Identifier: GPL-2.0

//! The current task's rights, clock and turn on the CPU.

use super::glue::*;
use kernel::bindings;

/// Whether the task has `CAP_SYS_ADMIN` in the initial user namespace.
pub(crate) fn is_admin() -> bool {
    // SAFETY: `CAP_SYS_ADMIN` is a valid capability.
    unsafe { bindings::capable(bindings::CAP_SYS_ADMIN as i32) }
}

/// Whether the task's personality makes all readable mappings executable.
pub(crate) fn read_implies_exec() -> bool {
    glue_current_personality() & bindings::READ_IMPLIES_EXEC != 0
}

/// Nanoseconds since boot. Cheap, and so only roughly in step between CPUs.
pub(crate) fn clock() -> u64 {
    glue_local_clock()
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
