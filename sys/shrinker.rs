// SPDX-License-Identifier: GPL-2.0

//! A shrinker that frees pages, cgroup by cgroup.

use super::{
    cgroup::{
        self,
        Level, //
    },
    glue::*,
    lru::{
        Lru,
        Visit, //
    }, //
};
use core::ptr::NonNull;
use kernel::{
    bindings,
    prelude::*,
    sync::Arc, //
};

/// Objects that hold reclaimable pages, and that are listed by cgroup in an [`Lru`].
pub(crate) trait Shrink: Sized + Send + Sync {
    /// The fewest pages that are worth a scan, unless memory is very short.
    const BATCH: usize;

    /// The pages that the cgroup could give up.
    fn count(request: &Request<'_, Self>) -> usize;

    /// Frees about `budget` pages. May sleep, and enter file systems.
    ///
    /// A scan that reports no pages as scanned is not repeated in this pass.
    fn scan(request: &Request<'_, Self>, budget: usize) -> Progress;
}

/// What a scan did, in pages.
#[derive(Default)]
pub(crate) struct Progress {
    /// The part of the budget that was used up, which may be more than all of it.
    pub(crate) scanned: usize,
    /// The memory that went back to the system.
    pub(crate) freed: usize,
    /// The swap space that did.
    pub(crate) freed_swap: usize,
}

/// One call of the kernel on a shrinker, on behalf of one cgroup.
///
/// # Invariants
///
/// `nid` is a node, and `memcg` is null or valid for `'a`.
pub(crate) struct Request<'a, T> {
    lru: &'a Lru<T>,
    nid: c_int,
    memcg: *mut bindings::mem_cgroup,
}

impl<T> Request<'_, T> {
    /// # Safety
    ///
    /// The arguments must be those of a running callback of a `Shrinker<T>`, and the result must
    /// not outlive it.
    unsafe fn new(shrinker: *mut bindings::shrinker, control: &bindings::shrink_control) -> Self {
        // SAFETY: The kernel holds the shrinker during its callbacks.
        let lru = unsafe { (*shrinker).private_data };
        // INVARIANT: The kernel passes a node, and holds the cgroup during the callback.
        Self {
            // SAFETY: By the invariant of `Shrinker`, whose drop waits for callbacks.
            lru: unsafe { &*lru.cast() },
            nid: control.nid,
            memcg: control.memcg,
        }
    }

    fn len(&self) -> usize {
        // SAFETY: By the type invariant.
        unsafe { self.lru.len(self.nid, self.memcg) }
    }

    /// Shows `visit` up to `limit` objects from the front of the cgroup's list, under a spinlock.
    pub(crate) fn walk(&self, limit: usize, visit: impl FnMut(&Arc<T>) -> Visit) {
        // The walk would come again to what it moved to the back.
        let limit = limit.min(self.len());
        // SAFETY: By the type invariant.
        unsafe { self.lru.walk(self.nid, self.memcg, limit, visit) }
    }

    /// How full the cgroup and each of its ancestors are.
    pub(crate) fn levels(&self) -> impl Iterator<Item = Level> + '_ {
        // SAFETY: By the type invariant; the iterator borrows `self`.
        unsafe { cgroup::levels(self.memcg) }
    }

    /// The pages that shrinkers have freed for the current task and that reclaim has not yet taken
    /// note of. [`None`] if the caller is not reclaim, but `drop_caches` or debugfs.
    pub(crate) fn unnoticed(&self) -> Option<usize> {
        // SAFETY: The count belongs to this task, further up its stack.
        NonNull::new(glue_current_reclaimed()).map(|pages| unsafe { pages.read() })
    }

    pub(crate) fn is_from_kswapd(&self) -> bool {
        glue_current_is_kswapd()
    }

    /// Whether the system has swap space left.
    pub(crate) fn could_swap(&self) -> bool {
        glue_free_swap_pages() > 0
    }
}

/// # Invariants
///
/// The pointer is a shrinker that we own.
struct Allocation(NonNull<bindings::shrinker>);

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: We own the shrinker. This also unregisters it, and waits for its callbacks.
        unsafe { bindings::shrinker_free(self.0.as_ptr()) }
    }
}

/// A registered shrinker.
///
/// # Invariants
///
/// The shrinker's private data points to `lru`, which is dropped after it.
pub(crate) struct Shrinker<T> {
    _allocation: Allocation,
    lru: Arc<Lru<T>>,
}

// SAFETY: Any task may free a shrinker.
unsafe impl<T: Shrink> Send for Shrinker<T> {}
// SAFETY: A shared reference reaches only `lru`, which is `Sync`.
unsafe impl<T: Shrink> Sync for Shrinker<T> {}

impl<T: Shrink> Shrinker<T> {
    pub(crate) fn register(name: &'static CStr) -> Result<Self> {
        let format = c"%s".as_char_ptr();
        // SAFETY: The format takes one string.
        let raw =
            unsafe { bindings::shrinker_alloc(glue_shrinker_flags, format, name.as_char_ptr()) };
        let allocation = Allocation(NonNull::new(raw).ok_or(ENOMEM)?);
        // SAFETY: `allocation` holds the shrinker.
        let lru = unsafe { Lru::new(name, raw) }?;

        // SAFETY: Nobody else knows of the shrinker until it is registered.
        let shrinker = unsafe { &mut *raw };
        shrinker.count_objects = Some(Self::count);
        shrinker.scan_objects = Some(Self::scan);
        shrinker.batch = T::BATCH as c_long;
        // The strongest pressure that still rises with the priority of reclaim.
        shrinker.seeks = 1;
        shrinker.private_data = Arc::as_ptr(&lru).cast_mut().cast();
        // SAFETY: The shrinker is filled in.
        unsafe { bindings::shrinker_register(raw) };

        // INVARIANT: The private data was set above, and fields are dropped in order.
        Ok(Self {
            _allocation: allocation,
            lru,
        })
    }

    pub(crate) fn lru(&self) -> &Arc<Lru<T>> {
        &self.lru
    }

    /// # Safety
    ///
    /// Only for the kernel to call, on a `Shrinker<T>`.
    unsafe extern "C" fn count(
        shrinker: *mut bindings::shrinker,
        control: *mut bindings::shrink_control,
    ) -> c_ulong {
        // SAFETY: The kernel lends us `control` for the call.
        let control = unsafe { &*control };
        // SAFETY: These are the callback's arguments, and `request` ends with it.
        let request = unsafe { Request::<T>::new(shrinker, control) };

        // After `SHRINK_EMPTY`, the kernel stays away until the list has a new item.
        if request.len() == 0 {
            return bindings::SHRINK_EMPTY as c_ulong;
        }
        T::count(&request).min(glue_totalram_pages())
    }

    /// # Safety
    ///
    /// Only for the kernel to call, on a `Shrinker<T>`.
    unsafe extern "C" fn scan(
        shrinker: *mut bindings::shrinker,
        control: *mut bindings::shrink_control,
    ) -> c_ulong {
        // SAFETY: The kernel lends us `control` for the call.
        let control = unsafe { &mut *control };
        if control.gfp_mask & glue_gfp_fs == 0 {
            return bindings::SHRINK_STOP as c_ulong;
        }
        // SAFETY: These are the callback's arguments, and `request` ends with it.
        let request = unsafe { Request::<T>::new(shrinker, control) };

        let Progress { scanned, freed, .. } = T::scan(&request, control.nr_to_scan);
        if scanned == 0 {
            return bindings::SHRINK_STOP as c_ulong;
        }
        // The result counts as objects. Only this tells reclaim that it has gained pages.
        // SAFETY: The count belongs to this task, further up its stack.
        if let Some(pages) = unsafe { glue_current_reclaimed().as_mut() } {
            *pages = pages.saturating_add(freed);
        }
        control.nr_scanned = scanned;
        freed
    }
}
