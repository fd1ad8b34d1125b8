// SPDX-License-Identifier: GPL-2.0

//! The caches of one cgroup, oldest first.
//!
//! The order is kept lazily, so that `PIN` and `UNPIN` need not lock what regions share. A cache
//! enters under the age of its oldest pages. Pinning those only makes it younger than its place
//! says, and reclaim corrects the place when the cache reaches the front.

use super::{
    cache::Cache,
    ranges::Age,
    registry::{
        Membership,
        RegionId,
        Registry, //
    }, //
};
use crate::sys::counter::Counter;
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNodeReservation, //
    },
    sync::{
        new_spinlock,
        Arc,
        SpinLock, //
    }, //
};

/// A place in a queue. None of the cache's intact pages is older than `age`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) age: Age,
    region: RegionId,
}

impl Place {
    /// The lowest place behind this one.
    pub(super) fn next(self) -> Self {
        Self {
            region: self.region + 1,
            ..self
        }
    }
}

#[pin_data]
pub(crate) struct Queue {
    #[pin]
    caches: SpinLock<RBTree<Place, Arc<Cache>>>,
    #[pin]
    pages: Counter,
}

impl Queue {
    pub(super) fn new() -> Result<Arc<Self>> {
        let init = try_pin_init!(Self {
            caches <- new_spinlock!(RBTree::new()),
            pages <- Counter::new(),
        });
        Arc::pin_init(init, GFP_KERNEL_ACCOUNT)
    }

    /// The unpinned pages of its caches that are not yet gone.
    pub(super) fn pages(&self) -> usize {
        self.pages.sum()
    }

    /// The first cache at or behind `from`.
    pub(super) fn first(&self, from: Place) -> Option<(Place, Arc<Cache>)> {
        let caches = self.caches.lock();
        let cursor = caches.cursor_lower_bound(&from)?;
        let (&place, cache) = cursor.current();
        Some((place, cache.clone()))
    }
}

/// A cache's part in a queue: its place, if it has one, and its share of the count.
///
/// Moving in and out of the queue allocates nothing.
pub(super) struct Seat {
    queue: Membership,
    place: Place,
    /// The node, while it is not in the queue at `place`.
    node: Option<RBTreeNodeReservation<Place, Arc<Cache>>>,
    counted: u32,
}

impl Seat {
    /// A seat in the queue of the caller's cgroup, as yet without a place.
    #[cold]
    pub(super) fn new(registry: &Arc<Registry>, region: RegionId) -> Result<Self> {
        Ok(Self {
            node: Some(RBTreeNodeReservation::new(GFP_KERNEL_ACCOUNT)?),
            queue: registry.join()?,
            place: Place { age: 0, region },
            counted: 0,
        })
    }

    pub(super) fn is_callers(&self) -> bool {
        self.queue.is_callers()
    }

    pub(super) fn has_place(&self) -> bool {
        self.node.is_none()
    }

    /// Sets the cache's share of the count. The cap keeps vast empty regions from overflowing it.
    pub(super) fn count(&mut self, pages: usize) {
        let pages = u32::try_from(pages).unwrap_or(u32::MAX);
        if pages != self.counted {
            let change = i64::from(pages) - i64::from(self.counted);
            self.queue.pages.add(change);
            self.counted = pages;
        }
    }

    /// Moves to the place for `age`, in one step as reclaim sees it.
    pub(super) fn move_to(&mut self, age: Age, cache: &Arc<Cache>) {
        let mut caches = self.queue.caches.lock();
        let node = self.node.take();
        let node = node.or_else(|| Some(caches.remove_node(&self.place)?.into_reservation()));
        self.place.age = age;
        if let Some(node) = node {
            caches.insert(node.into_node(self.place, cache.clone()));
        }
    }

    pub(super) fn leave(&mut self) {
        if self.has_place() {
            let node = self.queue.caches.lock().remove_node(&self.place);
            self.node = node.map(|node| node.into_reservation());
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.leave();
        self.count(0);
    }
}
