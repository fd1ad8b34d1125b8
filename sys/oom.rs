// SPDX-License-Identifier: GPL-2.0

//! A last chance to free memory before the system-wide OOM killer strikes.

use super::glue::*;
use kernel::{
    bindings,
    container_of,
    error::to_result,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// Something that can free pages when the machine has run out.
pub(crate) trait LastResort: Send + Sync {
    /// Returns the progress in pages. Nobody is killed this time unless that is 0.
    ///
    /// Runs in the midst of any allocation that may sleep, with reclaim switched off.
    fn free_pages(&self) -> usize;
}

/// # Invariants
///
/// `block` is registered.
#[pin_data(PinnedDrop)]
pub(crate) struct OomNotifier<T: LastResort> {
    owner: Arc<T>,
    #[pin]
    block: Opaque<bindings::notifier_block>,
}

// SAFETY: Any task may unregister the block.
unsafe impl<T: LastResort> Send for OomNotifier<T> {}
// SAFETY: A shared reference gives access to nothing.
unsafe impl<T: LastResort> Sync for OomNotifier<T> {}

impl<T: LastResort> OomNotifier<T> {
    pub(crate) fn register(owner: Arc<T>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            owner,
            block <- Opaque::try_ffi_init(|slot: *mut bindings::notifier_block| {
                let block = bindings::notifier_block {
                    notifier_call: Some(Self::notify),
                    ..Default::default()
                };
                // SAFETY: `slot` is valid for writes.
                unsafe { slot.write(block) };
                // SAFETY: `slot` is pinned until we unregister it, and `owner` is initialised.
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
        // SAFETY: By the function's contract.
        let this = unsafe { container_of!(Opaque::cast_from(block), Self, block) };
        // SAFETY: `owner` is dropped only after unregistering, which waits for this call.
        let owner = unsafe { &(*this).owner };
        // SAFETY: The OOM killer passes a count of its own.
        let freed = unsafe { &mut *freed.cast::<c_ulong>() };

        // An allocation that waited for the OOM killer from here would wait for ever.
        let flags = glue_memalloc_noreclaim_save();
        *freed = freed.saturating_add(owner.free_pages());
        glue_memalloc_noreclaim_restore(flags);
        bindings::NOTIFY_OK as c_int
    }
}

#[pinned_drop]
impl<T: LastResort> PinnedDrop for OomNotifier<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The block is registered by the type invariant.
        unsafe { glue_unregister_oom_notifier(self.block.get()) };
    }
}
