// SPDX-License-Identifier: GPL-2.0

//! Memory cgroups.

use super::glue::*;
use core::iter;
use kernel::prelude::*;

/// Names a cgroup without holding it. Never reused, and greater than that of its parent.
pub(crate) type CgroupId = u64;

/// The root cgroup, which is also the only one where the kernel has none.
pub(crate) const ROOT: CgroupId = 0;

/// A reference to a memory cgroup.
///
/// # Invariants
///
/// The pointer is a cgroup as the glue knows them, and owns a reference.
pub(crate) struct Cgroup(*mut c_void);

// SAFETY: Any task may drop the reference.
unsafe impl Send for Cgroup {}
// SAFETY: We only read what is constant or atomic.
unsafe impl Sync for Cgroup {}

impl Cgroup {
    /// # Safety
    ///
    /// `raw` must be a cgroup as the glue knows them, and the caller gives up a reference to it.
    pub(super) unsafe fn from_raw(raw: *mut c_void) -> Self {
        Self(raw)
    }

    pub(super) fn as_ptr(&self) -> *mut c_void {
        self.0
    }

    /// The cgroup of the current task.
    pub(crate) fn current() -> Self {
        // INVARIANT: The function takes a reference.
        Self(glue_cgroup_get_current())
    }

    pub(crate) fn id(&self) -> CgroupId {
        // SAFETY: The cgroup is valid by the type invariant.
        unsafe { glue_cgroup_id(self.0) }
    }

    /// The cgroup that answers for this one's pages: itself or, once it is removed, an ancestor.
    pub(crate) fn heir(&self) -> Self {
        // SAFETY: The cgroup is valid by the type invariant. The function takes a reference.
        Self(unsafe { glue_cgroup_get_heir(self.0) })
    }

    pub(crate) fn is_removed(&self) -> bool {
        // SAFETY: The cgroup is valid by the type invariant.
        unsafe { glue_cgroup_is_removed(self.0) }
    }

    /// Whether `other` is this cgroup, or below it.
    pub(crate) fn contains(&self, other: &Self) -> bool {
        // SAFETY: Both are valid by the type invariant.
        unsafe { glue_cgroup_contains(self.0, other.0) }
    }

    /// This cgroup and each ancestor, valid for as long as we are.
    fn raw_lineage(&self) -> impl Iterator<Item = *mut c_void> + '_ {
        iter::successors(Some(self.0), |&child| {
            // SAFETY: We hold a cgroup by the type invariant, and each holds its parent.
            (!child.is_null()).then(|| unsafe { glue_cgroup_parent(child) })
        })
    }

    pub(crate) fn parent(&self) -> Option<Self> {
        let parent = self.raw_lineage().nth(1)?;
        // SAFETY: An ancestor is valid while we are.
        unsafe { glue_cgroup_get(parent) };
        // INVARIANT: We have just taken a reference.
        Some(Self(parent))
    }

    /// This cgroup, and each ancestor up to the root.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self.clone()), Self::parent)
    }

    /// For this cgroup and each ancestor: the pages that are charged to it and below it, and the
    /// lower of `memory.high` and `memory.max`.
    pub(crate) fn usages_and_limits(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        // SAFETY: Each level is valid while we are.
        let read = |level| unsafe { (glue_cgroup_usage(level), glue_cgroup_limit(level)) };
        self.raw_lineage().map(read)
    }

    /// Has this cgroup pay for what `work` allocates.
    pub(crate) fn pay_for<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: We hold the cgroup until the setting is undone.
        let outer = unsafe { glue_cgroup_charge_to(self.0) };
        let result = work();
        // SAFETY: Whoever made the outer setting still holds its cgroup.
        unsafe { glue_cgroup_charge_to(outer) };
        result
    }
}

impl Clone for Cgroup {
    fn clone(&self) -> Self {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_cgroup_get(self.0) };
        Self(self.0)
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_cgroup_put(self.0) }
    }
}
