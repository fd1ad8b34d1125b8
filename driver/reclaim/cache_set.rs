// SPDX-License-Identifier: GPL-2.0

//! The caches of all open regions, whether or not they are on an LRU.

use super::{
    cache::Cache,
    lru::Purgeable, //
};
use crate::{
    driver::totals::RegionId,
    sys::{
        shmem::ShmemFile,
        task, //
    }, //
};
use core::{
    iter,
    ops::Deref, //
};
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNode, //
    },
    sync::{
        new_spinlock,
        Arc,
        SpinLock, //
    }, //
};

#[pin_data]
pub(super) struct CacheSet {
    #[pin]
    by_id: SpinLock<RBTree<RegionId, Arc<Cache>>>,
}

impl CacheSet {
    pub(super) fn new() -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            by_id <- new_spinlock!(RBTree::new()),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// Makes the cache of a region.
    pub(super) fn open(self: &Arc<Self>, id: RegionId, file: ShmemFile) -> Result<OpenCache> {
        let cache = Cache::new(id, file)?;
        let node = RBTreeNode::new(id, cache.clone(), GFP_KERNEL_ACCOUNT)?;
        self.by_id.lock().insert(node);
        Ok(OpenCache {
            cache,
            set: self.clone(),
        })
    }

    /// Stops at what is now the last cache, so that new ones cannot keep it going. May sleep.
    pub(super) fn iter(&self) -> impl Iterator<Item = Arc<Cache>> + '_ {
        let last = self
            .by_id
            .lock()
            .cursor_back()
            .map(|last| *last.current().0);
        let mut from = 0;
        iter::from_fn(move || {
            task::cond_resched();
            let by_id = self.by_id.lock();
            let cursor = by_id.cursor_lower_bound(&from)?;
            let (&id, cache) = cursor.current();
            from = id + 1;
            (id <= last?).then(|| cache.clone())
        })
    }
}

/// A cache as its region holds it. To drop this is the last `close`, after which a worker may hold
/// the emptied cache for a moment longer.
pub(crate) struct OpenCache {
    cache: Arc<Cache>,
    set: Arc<CacheSet>,
}

impl Deref for OpenCache {
    type Target = Arc<Cache>;

    fn deref(&self) -> &Arc<Cache> {
        &self.cache
    }
}

impl Drop for OpenCache {
    fn drop(&mut self) {
        self.cache.close();
        let _node = self.set.by_id.lock().remove_node(&self.cache.id());
    }
}
