// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's brings in polling, SRCU and tasks. Its submodules are upstream's.

mod arc;
pub mod aref;
pub mod atomic;
pub mod lock;
mod locked_by;
mod refcount;
mod set_once;

pub use arc::{Arc, ArcBorrow, UniqueArc};
pub use lock::mutex::{new_mutex, Mutex, MutexGuard};
pub use lock::spinlock::{new_spinlock, SpinLock, SpinLockGuard};
pub use {locked_by::LockedBy, refcount::Refcount, set_once::SetOnce};

use crate::types::Opaque;

/// Names a class of locks to lockdep, by its address in a static.
pub struct LockClassKey(Opaque<bindings::lock_class_key>);

// SAFETY: Only lockdep looks inside, and it does its own locking.
unsafe impl Sync for LockClassKey {}

impl LockClassKey {
    /// # Safety
    ///
    /// The value must be that of a static.
    pub const unsafe fn new_static() -> Self {
        Self(Opaque::zeroed())
    }

    pub(crate) fn as_ptr(&self) -> *mut bindings::lock_class_key {
        self.0.get()
    }
}

/// A class of locks for this place in the code.
#[macro_export]
macro_rules! static_lock_class {
    () => {{
        use $crate::sync::LockClassKey;
        // SAFETY: This is a static.
        static KEY: LockClassKey = unsafe { LockClassKey::new_static() };
        ::core::pin::Pin::static_ref(&KEY)
    }};
}

/// The name that was given to a lock, or else its place in the code.
#[macro_export]
macro_rules! optional_name {
    ($name:expr) => {
        $crate::c_str!($name)
    };
    () => {
        $crate::optional_name!(concat!(file!(), ":", line!()))
    };
}
