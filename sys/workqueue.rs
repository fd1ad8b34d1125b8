// SPDX-License-Identifier: GPL-2.0

//! Workqueues that make progress without memory, so that reclaim may wait for them.
//!
//! They freeze for suspend and hibernation. A hibernation image refers to swap slots, so no work may
//! free one between the snapshot and the power-off.

use super::glue::*;
use core::ptr::NonNull;
use kernel::{
    bindings,
    prelude::*,
    workqueue::{
        Queue,
        RawWorkItem, //
    }, //
};

/// Whether no work will start until the machine has resumed.
pub(crate) fn are_frozen() -> bool {
    glue_workqueues_are_frozen()
}

/// Dropping this waits for all its work, which therefore must not drop it.
///
/// # Invariants
///
/// The pointer is a workqueue that we own.
pub(crate) struct Workqueue(NonNull<bindings::workqueue_struct>);

// SAFETY: Any task may destroy a workqueue.
unsafe impl Send for Workqueue {}
// SAFETY: A workqueue does its own locking.
unsafe impl Sync for Workqueue {}

impl Workqueue {
    pub(crate) fn new(name: &CStr) -> Result<Self> {
        // SAFETY: `name` is a string, which the function copies.
        let raw = unsafe { glue_alloc_reclaim_workqueue(name.as_char_ptr()) };
        Ok(Self(NonNull::new(raw).ok_or(ENOMEM)?))
    }

    fn as_ptr(&self) -> *mut bindings::workqueue_struct {
        self.0.as_ptr()
    }

    /// Has `item` run once, unless it is waiting to run already.
    pub(crate) fn enqueue<W: RawWorkItem<0> + Send + 'static>(&self, item: W) {
        // SAFETY: The workqueue is valid by the type invariant, and outlasts its work.
        unsafe { Queue::from_raw(self.as_ptr()) }.enqueue(item);
    }
}

impl Drop for Workqueue {
    fn drop(&mut self) {
        // SAFETY: We own the workqueue.
        unsafe { bindings::destroy_workqueue(self.as_ptr()) }
    }
}
