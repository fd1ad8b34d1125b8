// SPDX-License-Identifier: GPL-2.0

//! The kernel's calls for memory: a shrinker by memcg and node, and an OOM notifier.

use super::{
    glue::*,
    memcg::Memcg,
    node::Node, //
};
use core::mem::ManuallyDrop;
use kernel::{
    error::to_result,
    prelude::*,
    sync::Arc, //
};

/// Something that can free pages.
///
/// The caller may hold any lock that is held while allocating, so these must not allocate, enter a
/// file system, or wait without a time limit for anything that does.
pub(crate) trait Reclaim: Send + Sync + 'static {
    /// The fewest pages that are worth a scan, unless memory is very short.
    const BATCH: usize;

    /// About how many pages of `memcg` on `node` could be freed. After [`None`], the kernel does not
    /// ask about them again until the next [`subscribe`].
    ///
    /// Must not sleep: up to Linux 6.17, debugfs calls it under RCU.
    fn count(&self, memcg: &Memcg, node: Node) -> Option<usize>;

    /// Frees some of them, and returns how many. With 0, this round of reclaim moves on.
    fn scan(&self, memcg: &Memcg, node: Node) -> usize;

    /// Frees all of them, for `drop_caches`.
    ///
    /// The kernel is not told how many that were. It goes on for as long as shrinkers free something,
    /// and so would chase pages that become freeable meanwhile.
    fn drop_all(&self, memcg: &Memcg, node: Node);

    /// Called by a task that is about to start the system-wide OOM killer. Returns whether it
    /// should try its allocation again instead.
    fn last_resort(&self) -> bool;
}

/// Has the kernel ask about `memcg` and `node` from now on. It always asks about the root.
pub(crate) fn subscribe(memcg: &Memcg, node: Node) {
    // SAFETY: Both are valid by the invariants of their types.
    unsafe { glue_reclaim_subscribe(memcg.as_ptr(), node.0) }
}

/// The pages that shrinkers have freed for the current task, and that reclaim has not taken note of.
pub(crate) fn unnoticed() -> usize {
    glue_reclaim_unnoticed()
}

pub(crate) fn is_kswapd() -> bool {
    glue_current_is_kswapd()
}

/// The pages that reclaim has written to swap, ever. Each CPU reports its own some dozens at a time.
pub(crate) fn swap_writes() -> u64 {
    glue_reclaim_writes() as u64
}

/// The registration of a [`Reclaim`]. A module can make only one.
///
/// # Invariants
///
/// The glue has a pointer to the value, and the callbacks below.
pub(crate) struct Registration<T: Reclaim>(#[allow(dead_code)] Arc<T>);

impl<T: Reclaim> Registration<T> {
    pub(crate) fn new(name: &'static CStr, owner: Arc<T>) -> Result<Self> {
        // SAFETY: `name` is a string. The callbacks expect `owner`, which we hold until we unregister.
        to_result(unsafe {
            glue_reclaim_register(
                name.as_char_ptr(),
                T::BATCH as c_long,
                Arc::as_ptr(&owner).cast_mut().cast(),
                Some(Self::call::<false>),
                Some(Self::call::<true>),
                Some(Self::last_resort),
            )
        })?;
        Ok(Self(owner))
    }

    /// # Safety
    ///
    /// Only for the glue to call, with our pointer, a memcg that it holds, and a node.
    unsafe extern "C" fn call<const SCAN: bool>(
        owner: *mut c_void,
        memcg: *mut c_void,
        node: c_int,
    ) -> c_ulong {
        // SAFETY: By the function's contract. Unregistering waits for this call.
        let owner = unsafe { &*owner.cast::<T>() };
        // SAFETY: By the function's contract. We only borrow the reference.
        let memcg = ManuallyDrop::new(unsafe { Memcg::from_raw(memcg) });
        if !SCAN {
            owner.count(&memcg, Node(node)).unwrap_or(c_ulong::MAX)
        } else if glue_reclaim_is_active() {
            owner.scan(&memcg, Node(node))
        } else {
            owner.drop_all(&memcg, Node(node));
            0
        }
    }

    /// # Safety
    ///
    /// Only for the glue to call, with our pointer.
    unsafe extern "C" fn last_resort(owner: *mut c_void) -> c_ulong {
        // SAFETY: By the function's contract. Unregistering waits for this call.
        unsafe { &*owner.cast::<T>() }.last_resort().into()
    }
}

impl<T: Reclaim> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: We are registered by the type invariant.
        unsafe { glue_reclaim_unregister() }
    }
}
