// SPDX-License-Identifier: GPL-2.0

//! Memory cgroups.

use super::glue::*;
use core::{
    iter,
    ptr, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// Names a memcg without holding it. Never reused, and greater than that of its parent.
pub(crate) type MemcgId = u64;

/// The root memcg, which is also the only one where the kernel has none.
const ROOT: MemcgId = 0;

/// A reference to a memory cgroup.
///
/// # Invariants
///
/// The pointer is a memcg as the glue knows them, and owns a reference.
pub(crate) struct Memcg(*mut c_void);

// SAFETY: Any task may drop the reference.
unsafe impl Send for Memcg {}
// SAFETY: We only read what is constant or atomic.
unsafe impl Sync for Memcg {}

impl Memcg {
    /// # Safety
    ///
    /// `raw` must be a memcg as the glue knows them, and the caller gives up a reference to it.
    pub(super) unsafe fn from_raw(raw: *mut c_void) -> Self {
        Self(raw)
    }

    pub(super) fn as_ptr(&self) -> *mut c_void {
        self.0
    }

    pub(crate) fn root() -> Self {
        // INVARIANT: The glue knows the root as null, and counts no references to it.
        Self(ptr::null_mut())
    }

    /// The memcg of the current task.
    pub(crate) fn current() -> Self {
        // INVARIANT: The function takes a reference.
        Self(glue_memcg_get_current())
    }

    /// The ID of that, for less than it costs to take a reference.
    pub(crate) fn current_id() -> MemcgId {
        glue_memcg_current_id()
    }

    /// The memcg of the cgroup v2 directory that the current task has open as `fd`.
    ///
    /// Fails with `EBADF` if it is no cgroup's, `ENOENT` if that was removed, `ENODEV` if it has no
    /// memory controller of its own, and `EOPNOTSUPP` for cgroup v1 or without the controller.
    pub(crate) fn from_fd(fd: c_int) -> Result<Self> {
        let mut raw = ptr::null_mut();
        // SAFETY: `raw` is valid for writes.
        to_result(unsafe { glue_memcg_get_from_fd(fd, &mut raw) })?;
        // INVARIANT: The function has stored a reference, or has left the null of the root.
        Ok(Self(raw))
    }

    pub(crate) fn id(&self) -> MemcgId {
        // SAFETY: The memcg is valid by the type invariant.
        unsafe { glue_memcg_id(self.0) }
    }

    /// The inode number of its cgroup's directory.
    pub(super) fn cgroup_id(&self) -> u64 {
        // SAFETY: The memcg is valid by the type invariant, and holds its cgroup.
        unsafe { glue_memcg_cgroup_id(self.0) }
    }

    pub(crate) fn downgrade(&self) -> WeakMemcg {
        WeakMemcg {
            id: self.id(),
            // SAFETY: The memcg is valid by the type invariant.
            slot: unsafe { glue_memcg_slot(self.0) },
        }
    }

    pub(crate) fn is_removed(&self) -> bool {
        // SAFETY: The memcg is valid by the type invariant.
        unsafe { glue_memcg_is_removed(self.0) }
    }

    /// Whether its `memory.min` or `memory.low` is set.
    pub(crate) fn is_protected(&self) -> bool {
        // SAFETY: The memcg is valid by the type invariant.
        unsafe { glue_memcg_is_protected(self.0) }
    }

    fn parent(&self) -> Option<Self> {
        if self.0.is_null() {
            return None;
        }
        // SAFETY: The memcg is valid by the type invariant.
        let parent = unsafe { glue_memcg_parent(self.0) };
        // SAFETY: A memcg holds its parent.
        unsafe { glue_memcg_get(parent) };
        // INVARIANT: We have just taken a reference.
        Some(Self(parent))
    }

    /// This memcg, and each ancestor up to the root.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self.clone()), Self::parent)
    }

    /// How many cgroups are below it. For the root, this and the next are 0.
    pub(crate) fn descendants(&self) -> usize {
        // SAFETY: The memcg is valid by the type invariant, and holds its cgroup.
        unsafe { glue_memcg_descendants(self.0) }
    }

    /// The pages that are charged to it and below it.
    pub(crate) fn usage(&self) -> usize {
        // SAFETY: The memcg is valid by the type invariant.
        unsafe { glue_memcg_usage(self.0) }
    }

    /// The lower of `memory.high` and `memory.max`, in pages.
    pub(crate) fn limit(&self) -> usize {
        // SAFETY: The memcg is valid by the type invariant.
        unsafe { glue_memcg_limit(self.0) }
    }

    /// Has this memcg pay for what `work` allocates.
    pub(crate) fn pay_for<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: We hold the memcg until the setting is undone.
        let outer = unsafe { glue_memcg_charge_to(self.0) };
        let result = work();
        // SAFETY: Whoever made the outer setting still holds its memcg.
        unsafe { glue_memcg_charge_to(outer) };
        result
    }
}

impl Clone for Memcg {
    fn clone(&self) -> Self {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_memcg_get(self.0) };
        Self(self.0)
    }
}

impl Drop for Memcg {
    fn drop(&mut self) {
        // SAFETY: We own a reference by the type invariant.
        unsafe { glue_memcg_put(self.0) }
    }
}

/// Names a memcg without holding it, so that the kernel can release it once it is removed.
#[derive(Clone, Copy)]
pub(crate) struct WeakMemcg {
    id: MemcgId,
    slot: c_int,
}

impl WeakMemcg {
    pub(crate) fn id(self) -> MemcgId {
        self.id
    }

    /// The memcg, unless it was removed. Does not sleep.
    pub(crate) fn upgrade(self) -> Option<Memcg> {
        if self.id == ROOT {
            return Some(Memcg::root());
        }
        let raw = glue_memcg_get_from_slot(self.slot, self.id);
        // INVARIANT: The function takes a reference.
        (!raw.is_null()).then(|| Memcg(raw))
    }
}
