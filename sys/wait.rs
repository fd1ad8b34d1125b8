// SPDX-License-Identifier: GPL-2.0

//! Waits that `SIGKILL` ends and other signals do not, which `kernel::sync` lacks.

use super::{
    glue::*,
    task::Nanos, //
};
use core::ops::{
    Deref,
    DerefMut, //
};
use kernel::{
    bindings,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Release, //
        },
        lock::{
            mutex::MutexBackend,
            Backend,
            Guard,
            Lock, //
        },
        LockClassKey, //
    },
    types::Opaque, //
};

/// A mutex that can also be taken with [`Self::lock_killable`].
#[pin_data]
pub(crate) struct KillableMutex<T> {
    #[pin]
    inner: Lock<T, Killable>,
}

impl<T> KillableMutex<T> {
    pub(crate) fn new(
        value: T,
        name: &'static CStr,
        class: Pin<&'static LockClassKey>,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            inner <- Lock::new(value, name, class),
        })
    }

    pub(crate) fn lock(&self) -> KillableGuard<'_, T> {
        KillableGuard(self.inner.lock())
    }

    /// Fails with `EINTR` if the task is killed while it waits.
    pub(crate) fn lock_killable(&self) -> Result<KillableGuard<'_, T>> {
        self.inner.try_lock().map(KillableGuard).ok_or(EINTR)
    }
}

/// A held [`KillableMutex`].
pub(crate) struct KillableGuard<'a, T>(Guard<'a, T, Killable>);

impl<T> Deref for KillableGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Unpin> DerefMut for KillableGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

/// The backend of a mutex, except that `try_lock` sleeps until it has the lock or the task is killed.
/// Nobody expects that of a `try_lock`, so the types above keep the lock and its guard to this file.
struct Killable;

// SAFETY: This is `MutexBackend`, with one more of the kernel's ways to take the same mutex.
unsafe impl Backend for Killable {
    type State = bindings::mutex;
    type GuardState = ();

    unsafe fn init(ptr: *mut Self::State, name: *const c_char, key: *mut bindings::lock_class_key) {
        // SAFETY: The contract is the same.
        unsafe { MutexBackend::init(ptr, name, key) }
    }

    unsafe fn lock(ptr: *mut Self::State) {
        // SAFETY: The contract is the same.
        unsafe { MutexBackend::lock(ptr) }
    }

    unsafe fn try_lock(ptr: *mut Self::State) -> Option<()> {
        // SAFETY: The caller promises that the mutex is initialised.
        unsafe { glue_mutex_lock_killable(ptr) }.then_some(())
    }

    unsafe fn unlock(ptr: *mut Self::State, state: &()) {
        // SAFETY: The contract is the same.
        unsafe { MutexBackend::unlock(ptr, state) }
    }

    unsafe fn assert_is_held(ptr: *mut Self::State) {
        // Each new guard comes here, and without lockdep the helper is a call that does nothing.
        if cfg!(CONFIG_LOCKDEP) {
            // SAFETY: The contract is the same.
            unsafe { MutexBackend::assert_is_held(ptr) }
        }
    }
}

/// Something that happens again and again.
///
/// # Invariants
///
/// `waiters` is initialised.
#[pin_data]
pub(crate) struct Event {
    #[pin]
    waiters: Opaque<bindings::wait_queue_head>,
    count: Atomic<u32>,
}

// SAFETY: A wait queue belongs to no task.
unsafe impl Send for Event {}
// SAFETY: A wait queue does its own locking.
unsafe impl Sync for Event {}

impl Event {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `slot` is valid for writes, and pinned.
            waiters <- Opaque::ffi_init(|slot| unsafe { glue_event_init(slot) }),
            count: Atomic::new(0),
        })
    }

    pub(crate) fn signal(&self) {
        self.count.fetch_add(1, Release);
        // SAFETY: The queue is initialised by the type invariant.
        unsafe { glue_event_signal(self.waiters.get()) }
    }

    /// The next time that it happens. Ask before looking whether there is a need to wait.
    pub(crate) fn next(&self) -> Next<'_> {
        Next(self, self.count.load(Acquire))
    }
}

/// See [`Event::next`].
pub(crate) struct Next<'a>(&'a Event, u32);

impl Next<'_> {
    /// Waits, even if the task is killed.
    pub(crate) fn wait(self) {
        // SAFETY: The queue is initialised, and the count is only ever accessed atomically.
        unsafe { glue_event_wait(self.0.waiters.get(), self.0.count.as_ptr(), self.1) }
    }

    /// Fails with `EINTR` if the task is killed.
    pub(crate) fn wait_killable(self) -> Result {
        self.wait_timeout(Nanos::MAX)
    }

    /// Also fails, with `ETIMEDOUT`, after about so much `time`.
    pub(crate) fn wait_timeout(self, time: Nanos) -> Result {
        let (waiters, count) = (self.0.waiters.get(), self.0.count.as_ptr());
        // SAFETY: The queue is initialised, and the count is only ever accessed atomically.
        match unsafe { glue_event_wait_killable(waiters, count, self.1, time) } {
            1.. => Ok(()),
            0 => Err(ETIMEDOUT),
            _ => Err(EINTR),
        }
    }
}
