// SPDX-License-Identifier: GPL-2.0

//! A last chance to free memory before the system-wide OOM killer strikes.
//!
//! The notifier runs under the OOM killer's lock, which any allocating task may be waiting for,
//! whatever locks it holds. So a worker does the freeing, and is waited for only so long.

use super::{
    glue::*,
    task,
    workqueue::Workqueue, //
};
use kernel::{
    bindings,
    container_of,
    error::to_result,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    },
    types::Opaque, //
};

const PATIENCE: Msecs = 5000;

/// Something that can free pages when the machine has run out.
pub(crate) trait LastResort: Send + Sync {
    /// Returns the progress in pages. Nobody is killed this time if there is any, and in time.
    ///
    /// Runs with reclaim switched off.
    fn free_pages(&self) -> usize;
}

/// # Invariants
///
/// `work` and `done` are initialised, and `block` is registered. `work` runs only on `queue`, which
/// is dropped before the other fields.
#[pin_data(PinnedDrop)]
pub(crate) struct OomNotifier<T: LastResort> {
    queue: Workqueue,
    owner: Arc<T>,
    /// The progress that the OOM killer has not yet been told of.
    freed: Atomic<usize>,
    #[pin]
    work: Opaque<bindings::work_struct>,
    #[pin]
    done: Opaque<bindings::completion>,
    #[pin]
    block: Opaque<bindings::notifier_block>,
}

// SAFETY: Any task may unregister the block and destroy the workqueue.
unsafe impl<T: LastResort> Send for OomNotifier<T> {}
// SAFETY: A shared reference gives access to nothing.
unsafe impl<T: LastResort> Sync for OomNotifier<T> {}

impl<T: LastResort> OomNotifier<T> {
    pub(crate) fn register(name: &'static CStr, owner: Arc<T>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            queue: Workqueue::new(name)?,
            owner,
            freed: Atomic::new(0),
            // SAFETY: `slot` is valid for writes, and `work` is what the function expects.
            work <- Opaque::ffi_init(|slot| unsafe { glue_init_work(slot, Self::work) }),
            // SAFETY: `slot` is valid for writes.
            done <- Opaque::ffi_init(|slot| unsafe { bindings::init_completion(slot) }),
            block <- Opaque::try_ffi_init(|slot: *mut bindings::notifier_block| {
                let block = bindings::notifier_block {
                    notifier_call: Some(Self::notify),
                    ..Default::default()
                };
                // SAFETY: `slot` is valid for writes.
                unsafe { slot.write(block) };
                // SAFETY: `slot` is pinned until we unregister it, and all fields are initialised.
                to_result(unsafe { glue_register_oom_notifier(slot) })
            }),
        })
    }

    /// # Safety
    ///
    /// Only for the OOM killer to call, on the block of an `OomNotifier<T>`.
    unsafe extern "C" fn notify(
        block: *mut bindings::notifier_block,
        _: c_ulong,
        freed: *mut c_void,
    ) -> c_int {
        // SAFETY: By the function's contract. Unregistering waits for this call.
        let this = unsafe { &*container_of!(Opaque::cast_from(block), Self, block) };
        // SAFETY: The OOM killer passes a count of its own.
        let freed = unsafe { &mut *freed.cast::<c_ulong>() };

        let free_before = glue_nr_free_pages();
        let done = this.done.get();
        // SAFETY: `done` is initialised, and the OOM killer's lock keeps other waiters away.
        unsafe { glue_reinit_completion(done) };
        // SAFETY: Both are valid by the type invariants.
        unsafe { glue_queue_work(this.queue.as_ptr(), this.work.get()) };
        // SAFETY: `done` is initialised.
        unsafe { bindings::wait_for_completion_timeout(done, msecs_to_jiffies(PATIENCE)) };

        // The OOM killer does not look at free memory again, however long we have held it up.
        let came_free = glue_nr_free_pages().saturating_sub(free_before);
        *freed = freed.saturating_add(this.freed.xchg(0, Relaxed).max(came_free));
        bindings::NOTIFY_OK as c_int
    }

    /// # Safety
    ///
    /// Only for the workqueue to call, on the work of an `OomNotifier<T>`.
    unsafe extern "C" fn work(work: *mut bindings::work_struct) {
        // SAFETY: By the function's contract. Dropping `queue`, the first field, waits for us.
        let this = unsafe { &*container_of!(Opaque::cast_from(work), Self, work) };

        // An allocation would otherwise wait for the OOM killer, which is waiting for us.
        let freed = task::without_reclaim(|| this.owner.free_pages());
        this.freed.store(freed, Relaxed);
        // SAFETY: `done` is initialised.
        unsafe { bindings::complete(this.done.get()) };
    }
}

#[pinned_drop]
impl<T: LastResort> PinnedDrop for OomNotifier<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The block is registered by the type invariant.
        unsafe { glue_unregister_oom_notifier(self.block.get()) };
    }
}
