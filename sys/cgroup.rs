// SPDX-License-Identifier: GPL-2.0

//! Memory cgroups.

use super::glue::*;
use core::{
    iter,
    ptr::NonNull, //
};
use kernel::bindings;

/// Names a memory cgroup without holding it. Never reused.
pub(crate) type CgroupId = u64;

/// The cgroup of the current task.
pub(crate) fn current_id() -> CgroupId {
    glue_current_memcg_serial()
}

/// A reference to a memory cgroup.
///
/// # Invariants
///
/// The pointer owns a reference. The root cgroup exists even if the controller is disabled.
pub(crate) struct Cgroup(*mut bindings::mem_cgroup);

impl Cgroup {
    /// The cgroup of the current task.
    pub(crate) fn current() -> Self {
        // INVARIANT: The function takes a reference.
        Self(glue_get_current_memcg())
    }

    pub(crate) fn id(&self) -> CgroupId {
        // SAFETY: The cgroup is valid by the type invariant, and its serial number is constant.
        unsafe { (*self.0).css.serial_nr }
    }

    pub(super) fn as_ptr(&self) -> *mut bindings::mem_cgroup {
        self.0
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_mem_cgroup_put(self.0) }
    }
}

/// How full one cgroup is, in pages.
pub(crate) struct Level {
    pub(crate) usage: usize,
    /// The lower of `memory.high` and `memory.max`.
    pub(crate) limit: usize,
}

/// The levels of `memcg` and of each of its ancestors.
///
/// # Safety
///
/// `memcg` must be null, or valid for as long as the iterator is used.
pub(super) unsafe fn levels(memcg: *mut bindings::mem_cgroup) -> impl Iterator<Item = Level> {
    let first = NonNull::new(memcg).and_then(|memcg| {
        // SAFETY: The caller promises that `memcg` is valid.
        NonNull::new(unsafe { &raw mut (*memcg.as_ptr()).memory })
    });
    // SAFETY: A cgroup holds its parent, and the link between their counters is constant.
    let parent = |counter: &NonNull<bindings::page_counter>| unsafe { (*counter.as_ptr()).parent };

    iter::successors(first, move |counter| NonNull::new(parent(counter))).map(|counter| {
        let (mut usage, mut high, mut max) = (0, 0, 0);
        // SAFETY: The counter is part of `memcg` or of an ancestor.
        unsafe { glue_page_counter_read(counter.as_ptr(), &mut usage, &mut high, &mut max) };
        Level {
            usage,
            limit: high.min(max),
        }
    })
}
