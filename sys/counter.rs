// SPDX-License-Identifier: GPL-2.0

//! A counter that CPUs change without sharing a cache line.

use super::glue::*;
use kernel::{
    bindings,
    error::to_result,
    prelude::*,
    types::Opaque, //
};

/// A per-CPU counter, charged to the cgroup that made it.
///
/// # Invariants
///
/// `raw` is initialised.
#[pin_data(PinnedDrop)]
pub(crate) struct Counter {
    #[pin]
    raw: Opaque<bindings::percpu_counter>,
}

// SAFETY: A `percpu_counter` may be destroyed by any task.
unsafe impl Send for Counter {}
// SAFETY: A `percpu_counter` does its own locking.
unsafe impl Sync for Counter {}

impl Counter {
    /// A counter at zero.
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            raw <- Opaque::try_ffi_init(|slot| {
                // SAFETY: `slot` is valid for writes, and pinned until the counter is destroyed.
                to_result(unsafe { glue_percpu_counter_init(slot) })
            }),
        })
    }

    pub(crate) fn add(&self, amount: i64) {
        // SAFETY: `raw` is initialised by the type invariant.
        unsafe { glue_percpu_counter_add(self.raw.get(), amount) }
    }

    /// The total, which may miss changes that are under way. Visits every CPU.
    pub(crate) fn sum(&self) -> usize {
        // SAFETY: `raw` is initialised by the type invariant.
        unsafe { glue_percpu_counter_sum(self.raw.get()) as usize }
    }
}

#[pinned_drop]
impl PinnedDrop for Counter {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `raw` is initialised by the type invariant, and not used again.
        unsafe { glue_percpu_counter_destroy(self.raw.get()) }
    }
}
