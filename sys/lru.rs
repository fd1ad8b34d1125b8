// SPDX-License-Identifier: GPL-2.0

//! A list of objects for each memory cgroup.
//!
//! The kernel calls a shrinker for a cgroup only while such a list has an item, and moves the
//! items to the parent's list when the cgroup is removed.

use super::{
    cgroup::Cgroup,
    glue::*, //
};
use core::{
    marker::PhantomData,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    bindings,
    error::to_result,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// What a `list_lru` links.
#[repr(C)]
struct Item<T> {
    link: Opaque<bindings::list_head>,
    value: Arc<T>,
}

/// The slab cache of the items. A `list_lru` learns an item's cgroup from its allocation.
///
/// # Invariants
///
/// The pointer is a cache that we own.
struct Slab(NonNull<bindings::kmem_cache>);

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: We own the cache, and each item holds the `Lru` that holds us.
        unsafe { bindings::kmem_cache_destroy(self.0.as_ptr()) }
    }
}

/// The lists of all cgroups.
///
/// # Invariants
///
/// `lists` is initialised, and all that it links is the `Item<T>` of a live [`Listed`].
#[pin_data(PinnedDrop)]
pub(crate) struct Lru<T> {
    slab: Slab,
    #[pin]
    lists: Opaque<bindings::list_lru>,
    _values: PhantomData<Arc<T>>,
}

// SAFETY: The cache and the lists may be destroyed by any task.
unsafe impl<T: Send + Sync> Send for Lru<T> {}
// SAFETY: The cache and the lists do their own locking, and hand out only `&Arc<T>`.
unsafe impl<T: Send + Sync> Sync for Lru<T> {}

/// What [`Lru::walk`] is to do with an item.
pub(crate) enum Visit {
    Keep,
    MoveToBack,
}

impl<T> Lru<T> {
    /// # Safety
    ///
    /// `shrinker` must be valid until the call returns.
    pub(super) unsafe fn new(
        name: &'static CStr,
        shrinker: *mut bindings::shrinker,
    ) -> Result<Arc<Self>> {
        let (size, align) = (size_of::<Item<T>>() as u32, align_of::<Item<T>>() as u32);
        // SAFETY: `name` is a string that outlives the cache.
        let cache = unsafe { glue_kmem_cache_create(name.as_char_ptr(), size, align) };
        let slab = Slab(NonNull::new(cache).ok_or(ENOMEM)?);

        let init = try_pin_init!(Self {
            slab,
            lists <- Opaque::try_ffi_init(|slot: *mut bindings::list_lru| {
                // SAFETY: `slot` is valid for writes.
                unsafe { slot.write_bytes(0, 1) };
                // SAFETY: `slot` is zeroed, and pinned until it is destroyed. `shrinker` is valid
                // and only its number is kept.
                to_result(unsafe { bindings::__list_lru_init(slot, true, shrinker) })
            }),
            _values: PhantomData,
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// Puts `value` at the back of the list of `cgroup`, which is charged for it.
    pub(crate) fn add(self: &Arc<Self>, cgroup: &Cgroup, value: Arc<T>) -> Result<Listed<T>> {
        let (cache, lists) = (self.slab.0.as_ptr(), self.lists.get());
        let item = loop {
            // SAFETY: All three are valid by the invariants of their types.
            let item = unsafe { glue_kmem_cache_alloc_lru(cache, lists, cgroup.as_ptr()) };
            // The rare object that KFENCE samples has no cgroup, and would go on the wrong list.
            if !glue_is_kfence_address(item) {
                break item;
            }
            // SAFETY: The object is from this cache, and unused.
            unsafe { bindings::kmem_cache_free(cache, item) };
        };
        let item = NonNull::new(item.cast::<Item<T>>()).ok_or(ENOMEM)?;

        let head = item.as_ptr().cast::<bindings::list_head>();
        let link = Opaque::new(bindings::list_head {
            next: head,
            prev: head,
        });
        // SAFETY: The cache's objects have the size and alignment of an `Item<T>`.
        unsafe { item.write(Item { link, value }) };
        // SAFETY: `head` is an empty list, in an object that was allocated for `lists`.
        unsafe { bindings::list_lru_add_obj(lists, head) };

        // INVARIANT: The item was just initialised and linked.
        Ok(Listed {
            item,
            lru: self.clone(),
        })
    }

    /// Shows `visit` up to `limit` values from the front of one list, under its spinlock.
    ///
    /// # Safety
    ///
    /// `nid` must be a node, and `memcg` null or valid.
    pub(super) unsafe fn walk<F: FnMut(&Arc<T>) -> Visit>(
        &self,
        nid: c_int,
        memcg: *mut bindings::mem_cgroup,
        mut limit: usize,
        mut visit: F,
    ) {
        /// # Safety
        ///
        /// `link` must start an `Item<T>` whose list is locked, and `visit` be a `&mut F`.
        unsafe extern "C" fn call<T, F: FnMut(&Arc<T>) -> Visit>(
            link: *mut bindings::list_head,
            _list: *mut bindings::list_lru_one,
            visit: *mut c_void,
        ) -> bindings::lru_status {
            // SAFETY: An item is unlinked, under the lock, before its value is dropped.
            let item = unsafe { &*link.cast::<Item<T>>() };
            // SAFETY: By the function's contract.
            let visit = unsafe { &mut *visit.cast::<F>() };
            match visit(&item.value) {
                Visit::Keep => bindings::lru_status::LRU_SKIP,
                Visit::MoveToBack => bindings::lru_status::LRU_ROTATE,
            }
        }

        let (lists, visit) = (self.lists.get(), ptr::from_mut(&mut visit).cast());
        // SAFETY: By the type invariant and the caller's promise. `visit` is what `call` expects.
        unsafe {
            bindings::list_lru_walk_one(lists, nid, memcg, Some(call::<T, F>), visit, &mut limit)
        };
    }

    /// The length of one list.
    ///
    /// # Safety
    ///
    /// `nid` must be a node, and `memcg` null or valid.
    pub(super) unsafe fn len(&self, nid: c_int, memcg: *mut bindings::mem_cgroup) -> usize {
        // SAFETY: By the type invariant and the caller's promise.
        unsafe { bindings::list_lru_count_one(self.lists.get(), nid, memcg) }
    }
}

#[pinned_drop]
impl<T> PinnedDrop for Lru<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The lists are initialised, and empty because each item holds them.
        unsafe { bindings::list_lru_destroy(self.lists.get()) }
    }
}

/// Keeps a value on its list until dropped.
///
/// # Invariants
///
/// We own `item`, which is initialised, from the slab of `lru`, and on one of its lists.
pub(crate) struct Listed<T> {
    item: NonNull<Item<T>>,
    lru: Arc<Lru<T>>,
}

// SAFETY: Any task may unlink and free the item, and drop its `Arc<T>`.
unsafe impl<T: Send + Sync> Send for Listed<T> {}

impl<T> Drop for Listed<T> {
    fn drop(&mut self) {
        let item = self.item.as_ptr();
        // SAFETY: The item starts with its link, and is on these lists by the type invariant.
        unsafe { bindings::list_lru_del_obj(self.lru.lists.get(), item.cast()) };
        // SAFETY: The item is initialised, and no walk can reach it any more.
        unsafe { item.drop_in_place() };
        // SAFETY: The item came from this cache.
        unsafe { bindings::kmem_cache_free(self.lru.slab.0.as_ptr(), item.cast()) };
    }
}
