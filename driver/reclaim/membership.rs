// SPDX-License-Identifier: GPL-2.0

//! The LRUs that one cache is on, and how far the worker of each has come in that cache.
//!
//! A region's pages can be charged to several memcgs, and lie on several nodes. So a cache has a
//! [`Membership`] for each memcg that it knows of, on every node. All of them share the cache's one
//! list of unpinned spans. The worker of each LRU goes through that list with a cursor of its own,
//! purges its own pages and skips those of the others.

use super::{
    lru::{
        Link,
        List,
        Lru,
        Purgeable, //
    },
    table::{
        LruRef,
        Table, //
    }, //
};
use crate::{
    driver::{
        pages::Pages,
        ranges::{
            Cursor,
            Ranges, //
        }, //
    },
    sys::{
        memcg::{
            Memcg,
            MemcgId, //
        },
        node::Node,
        task::{
            self,
            Nanos, //
        }, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    rbtree::{
        Entry,
        RBTree,
        RBTreeNodeReservation, //
    },
    sync::Arc, //
};

type Key = (MemcgId, Node);

fn key<T: Purgeable>(lru: &Lru<T>) -> Key {
    (lru.memcg().id(), lru.node())
}

/// One cache on one LRU, with a link and a cursor for each [`List`].
pub(super) struct Membership<T: Purgeable> {
    lru: LruRef<T>,
    links: [Link<T>; 2],
    /// Each is just after the last pages that were skipped.
    cursors: [Cursor; 2],
    /// When the current rescan of the skipped pages began.
    rescan_began: Nanos,
}

impl<T: Purgeable> Membership<T> {
    pub(super) fn table(&self) -> &Arc<Table<T>> {
        self.lru.table()
    }

    pub(super) fn cursor(&self, list: List) -> Cursor {
        self.cursors[list as usize]
    }

    /// Moves a cursor past `pages`, as [`Ranges::skip`] does. The LRU's owner pays for the record.
    ///
    /// Only workers call this. Their allocations do not enter reclaim, so they may hold any lock.
    pub(super) fn skip(&mut self, list: List, ranges: &mut Ranges, pages: Pages) -> Result {
        let owner = self.table().owner(&self.lru);
        owner.pay_for(|| ranges.skip(&mut self.cursors[list as usize], pages))
    }

    /// Has requests with a later `horizon` look again at the pages that were skipped.
    pub(super) fn rescan_later(&mut self, cache: &Arc<T>, horizon: Nanos) {
        if !self.links[List::Skipped as usize].is_linked() {
            self.rescan_began = horizon;
            self.relink(List::Skipped, cache, Some(horizon));
        }
    }

    /// The rescan has reached the pages that were unpinned at `horizon`, and starts over.
    ///
    /// The cache is linked under the time at which that rescan began. If that was before the current
    /// request, pages that the cursor had passed may have been unlocked or moved since, and so the
    /// request goes through the cache once more.
    pub(super) fn end_rescan(&mut self, cache: &Arc<T>, ranges: &Ranges, horizon: Nanos) {
        let began = mem::replace(&mut self.rescan_began, horizon);
        self.cursors[List::Skipped as usize] = Cursor::START;
        self.relink(List::Skipped, cache, (ranges.intact() > 0).then_some(began));
    }

    /// Links the cache under the time of its next unscanned pages, and tells whether it has any.
    fn relink_unscanned(&mut self, cache: &Arc<T>, ranges: &Ranges) -> bool {
        let next = ranges.oldest(self.cursor(List::Unscanned));
        self.relink(List::Unscanned, cache, next.map(|(time, _)| time));
        next.is_some()
    }

    fn relink(&mut self, list: List, cache: &Arc<T>, time: Option<Nanos>) {
        let link = &mut self.links[list as usize];
        let was_linked = link.is_linked();
        if was_linked || time.is_some() {
            self.lru.relink(list, link, cache, time);
        }
        if was_linked != time.is_some() {
            self.table().update(&self.lru);
        }
    }

    fn unlink(&mut self, cache: &Arc<T>) {
        self.relink(List::Unscanned, cache, None);
        self.relink(List::Skipped, cache, None);
    }
}

/// A membership that is allocated, and not yet one of a cache's [`Memberships`].
pub(super) struct NewMembership<T: Purgeable> {
    membership: Membership<T>,
    node: RBTreeNodeReservation<Key, Membership<T>>,
}

impl<T: Purgeable> NewMembership<T> {
    pub(super) fn new(table: &Arc<Table<T>>, memcg: &Memcg, node: Node) -> Result<Self> {
        Ok(Self {
            membership: Membership {
                lru: table.get_or_create(memcg, node)?,
                links: [Link::new()?, Link::new()?],
                cursors: [Cursor::START; 2],
                rescan_began: 0,
            },
            node: RBTreeNodeReservation::new(task::gfp_account())?,
        })
    }
}

/// All memberships of one cache. A linked one holds the cache, so the cache must [`Self::leave`].
pub(super) struct Memberships<T: Purgeable> {
    by_lru: RBTree<Key, Membership<T>>,
    /// The least weight that any LRU has on record for the cache. It is [`None`] if the cache is
    /// not on the unscanned list of every one, or if the weights are out of date.
    linked_with: Option<u32>,
}

impl<T: Purgeable> Memberships<T> {
    pub(super) fn new() -> Self {
        Self {
            by_lru: RBTree::new(),
            linked_with: None,
        }
    }

    pub(super) fn get(&mut self, lru: &Lru<T>) -> Option<&mut Membership<T>> {
        self.by_lru.get_mut(&key(lru))
    }

    /// Whether there is one for `memcg` on every node.
    pub(super) fn include(&self, memcg: &Memcg) -> bool {
        Node::all().all(|node| self.by_lru.get(&(memcg.id(), node)).is_some())
    }

    /// Adds one, unless another task was faster. [`Self::relink_all`] must follow.
    pub(super) fn add(&mut self, new: NewMembership<T>) {
        if let Entry::Vacant(entry) = self.by_lru.entry(key(&new.membership.lru)) {
            entry.insert(new.membership, new.node);
        }
    }

    /// Finds a membership whose memcg was removed. Returns that memcg, its node, and the new owner.
    pub(super) fn find_removed(&self) -> Option<(MemcgId, Node, Memcg)> {
        let mut lrus = self.by_lru.values().map(|membership| &membership.lru);
        let lru = lrus.find(|lru| lru.memcg().upgrade().is_none())?;
        Some((lru.memcg().id(), lru.node(), lru.table().owner(lru)))
    }

    /// Gives up the membership of a `removed` memcg for that of its `owner`.
    ///
    /// The owner's worker may have skipped the removed one's pages. It rescans for them, rather than
    /// start over, or a user who makes and removes cgroups could keep one request going for ever.
    pub(super) fn reparent(&mut self, cache: &Arc<T>, removed: MemcgId, node: Node, owner: &Memcg) {
        if let Some(membership) = self.by_lru.get_mut(&(owner.id(), node)) {
            if membership.cursor(List::Unscanned) != Cursor::START {
                membership.rescan_later(cache, task::clock());
            }
            if let Some(mut membership) = self.by_lru.remove(&(removed, node)) {
                membership.unlink(cache);
            }
        }
    }

    /// Sees to it that the workers of `memcg` come to `pages`, which were unpinned at this `time`.
    ///
    /// They may have passed them while another memcg was charged. That changes with a collapse into
    /// a huge page, or with a fault after `MADV_REMOVE`, or from swap.
    pub(super) fn hand_over(&mut self, cache: &Arc<T>, memcg: &Memcg, time: Nanos, pages: Pages) {
        for node in Node::all() {
            let membership = self.by_lru.get_mut(&(memcg.id(), node));
            if let Some(own) =
                membership.filter(|own| own.cursor(List::Unscanned).has_passed(time, pages))
            {
                own.rescan_later(cache, task::clock());
            }
        }
    }

    /// Marks the weights as out of date once the cache has grown by a quarter.
    pub(super) fn note_growth(&mut self, cache: &T) {
        let weight = short_weight(cache);
        self.linked_with = self
            .linked_with
            .filter(|&old| weight <= old.saturating_add(old / 4));
    }

    /// Whether newly unpinned pages call for [`Self::relink_all`].
    pub(super) fn are_stale(&self) -> bool {
        self.linked_with.is_none()
    }

    /// Corrects the place and the weight of `cache` on every LRU.
    pub(super) fn relink_all(&mut self, cache: &Arc<T>, ranges: &Ranges) {
        let mut all_linked = true;
        for membership in self.by_lru.values_mut() {
            all_linked &= membership.relink_unscanned(cache, ranges);
        }
        self.linked_with = all_linked.then(|| short_weight(&**cache));
    }

    /// Corrects the place and the weight of `cache` on `lru` alone.
    pub(super) fn relink(&mut self, cache: &Arc<T>, ranges: &Ranges, lru: &Lru<T>) {
        if let Some(membership) = self.get(lru) {
            let linked = membership.relink_unscanned(cache, ranges);
            let old = self.linked_with.filter(|_| linked);
            self.linked_with = old.map(|old| old.min(short_weight(&**cache)));
        }
    }

    /// Takes `cache` off all its LRUs, and drops the memberships.
    pub(super) fn leave(&mut self, cache: &Arc<T>) {
        for membership in self.by_lru.values_mut() {
            membership.unlink(cache);
            task::cond_resched();
        }
        *self = Self::new();
    }
}

/// 32 bits are enough for 16 TiB, and keep a cache within 256 bytes.
fn short_weight(cache: &impl Purgeable) -> u32 {
    cache.weight().try_into().unwrap_or(u32::MAX)
}
