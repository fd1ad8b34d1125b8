// SPDX-License-Identifier: GPL-2.0

//! All that regions share: the queue of each cgroup, every cache, and the totals.
//!
//! A region comes here when it is opened, first unpinned from a cgroup, purged or closed, and not
//! for any other `PIN` or `UNPIN`.

use super::{
    cache::Cache,
    queue::Queue, //
};
use crate::sys::{
    cgroup::{
        self,
        Cgroup,
        CgroupId, //
    },
    lru::{
        Listed,
        Lru, //
    },
    task,
    workqueue::Workqueue, //
};
use core::{
    iter,
    ops::Deref, //
};
use kernel::{
    prelude::*,
    rbtree::{
        Entry,
        RBTree,
        RBTreeNode,
        RBTreeNodeReservation, //
    },
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        new_spinlock,
        Arc,
        SpinLock, //
    }, //
};

/// Regions are numbered in the order in which they were opened.
pub(super) type RegionId = u64;

/// A queue, for as long as there is a [`Membership`] of it.
struct QueueEntry {
    queue: Arc<Queue>,
    members: usize,
    _listed: Listed<Queue>,
}

#[pin_data]
pub(crate) struct Registry {
    lru: Arc<Lru<Queue>>,
    /// Runs the errands of caches.
    pub(super) workers: Workqueue,
    #[pin]
    queues: SpinLock<RBTree<CgroupId, QueueEntry>>,
    #[pin]
    caches: SpinLock<RBTree<RegionId, Arc<Cache>>>,
    opened: Atomic<u64>,
    closed: Atomic<u64>,
    purged: Atomic<u64>,
}

impl Registry {
    pub(crate) fn new(lru: Arc<Lru<Queue>>) -> Result<Arc<Self>> {
        let workers = Workqueue::new(c"ashmem_purge")?;
        let init = pin_init!(Self {
            lru,
            workers,
            queues <- new_spinlock!(RBTree::new()),
            caches <- new_spinlock!(RBTree::new()),
            opened: Atomic::new(0),
            closed: Atomic::new(0),
            purged: Atomic::new(0),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    pub(super) fn count_purged(&self, pages: usize) {
        self.purged.add(pages as u64, Relaxed);
    }

    pub(super) fn regions(&self) -> u64 {
        let closed = self.closed.load(Relaxed);
        self.opened.load(Relaxed).saturating_sub(closed)
    }

    pub(super) fn purged_pages(&self) -> u64 {
        self.purged.load(Relaxed)
    }

    pub(super) fn unpinned_pages(&self) -> u64 {
        let pages = self.queues().map(|queue| queue.pages() as u64);
        pages.fold(0, u64::saturating_add)
    }

    pub(super) fn queues(&self) -> impl Iterator<Item = Arc<Queue>> + '_ {
        walk(&self.queues, |entry| entry.queue.clone())
    }

    pub(super) fn add_cache(&self, id: RegionId, cache: Arc<Cache>) -> Result {
        let node = RBTreeNode::new(id, cache, GFP_KERNEL_ACCOUNT)?;
        self.caches.lock().insert(node);
        Ok(())
    }

    pub(super) fn remove_cache(&self, id: RegionId) {
        let _node = self.caches.lock().remove_node(&id);
    }

    /// Purges all that is unpinned, and returns how many pages that was.
    pub(super) fn purge_all(&self) -> usize {
        let pages = walk(&self.caches, Arc::clone).map(|cache| cache.purge_all());
        pages.fold(0, usize::saturating_add)
    }

    /// Joins the queue of the caller's cgroup, and makes it if there is none.
    pub(super) fn join(self: &Arc<Self>) -> Result<Membership> {
        let cgroup = Cgroup::current();
        let id = cgroup.id();
        let enrol = |entry: &mut QueueEntry| {
            entry.members += 1;
            Membership {
                registry: self.clone(),
                cgroup: id,
                queue: entry.queue.clone(),
            }
        };
        if let Some(entry) = self.queues.lock().get_mut(&id) {
            return Ok(enrol(entry));
        }

        let queue = Queue::new()?;
        let node = RBTreeNodeReservation::new(GFP_KERNEL_ACCOUNT)?;
        let new = QueueEntry {
            _listed: self.lru.add(&cgroup, queue.clone())?,
            queue,
            members: 0,
        };
        // If another task was faster, `new` is dropped after the guard.
        let mut queues = self.queues.lock();
        Ok(match queues.entry(id) {
            Entry::Occupied(entry) => enrol(entry.into_mut()),
            Entry::Vacant(entry) => enrol(entry.insert(new, node)),
        })
    }
}

/// Takes something from each entry in turn, and holds the lock only for that.
///
/// It stops at what is now the last key, so that new entries cannot keep it going.
fn walk<'a, V, T>(
    tree: &'a SpinLock<RBTree<u64, V>>,
    take: impl Fn(&V) -> T + 'a,
) -> impl Iterator<Item = T> + 'a {
    let last = tree.lock().cursor_back().map(|cursor| *cursor.current().0);
    let mut from = 0;
    iter::from_fn(move || {
        task::cond_resched();
        let tree = tree.lock();
        let cursor = tree.cursor_lower_bound(&from)?;
        let (&key, value) = cursor.current();
        from = key + 1;
        (key <= last?).then(|| take(value))
    })
}

/// Counts a region as open.
pub(super) struct RegionEntry {
    pub(super) registry: Arc<Registry>,
    pub(super) id: RegionId,
}

impl RegionEntry {
    pub(super) fn new(registry: &Arc<Registry>) -> Self {
        Self {
            registry: registry.clone(),
            id: registry.opened.fetch_add(1, Relaxed),
        }
    }
}

impl Drop for RegionEntry {
    fn drop(&mut self) {
        self.registry.closed.add(1, Relaxed);
    }
}

/// Keeps the queue of a cgroup where reclaim can find it.
pub(super) struct Membership {
    registry: Arc<Registry>,
    cgroup: CgroupId,
    queue: Arc<Queue>,
}

impl Membership {
    pub(super) fn is_callers(&self) -> bool {
        self.cgroup == cgroup::current_id()
    }
}

impl Deref for Membership {
    type Target = Queue;

    fn deref(&self) -> &Queue {
        &self.queue
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut queues = self.registry.queues.lock();
        let Some(mut entry) = queues.find_mut(&self.cgroup) else {
            return;
        };
        entry.get_mut().members -= 1;
        if entry.get().members == 0 {
            let node = entry.remove_node();
            drop(queues);
            drop(node);
        }
    }
}
