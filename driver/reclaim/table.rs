// SPDX-License-Identifier: GPL-2.0

//! All LRUs, by memcg and node.
//!
//! The LRUs of a node form the same tree as their memcgs. An LRU exists while a cache refers to it
//! or to one below it.
//!
//! # Removed memcgs
//!
//! The kernel does not tell a module that a memcg was removed, and calls no shrinker for one. So
//! its LRU stays where it is, and the nearest ancestor that is still online becomes its
//! [owner](Table::owner). Reclaim for a memcg [walks](Table::walk) down to the LRUs of its removed
//! descendants, and purges their pages as its own. No LRU holds a reference to its memcg, so the
//! kernel is free to release that whenever it is done with it. The LRU itself goes when its last
//! cache has left, which a cache does when it is closed, or when it next meets a new memcg.
//!
//! # Active LRUs
//!
//! An LRU is *active* while it, or one below it, has a cache on its lists. Walks visit only those,
//! and the kernel calls the shrinker only for their memcgs. So containers that have nothing to give
//! cost reclaim nothing, however many there are or have been.

use super::lru::{
    Lru,
    Purgeable, //
};
use crate::sys::{
    memcg::{
        Memcg,
        MemcgId,
        WeakMemcg, //
    },
    node::Node,
    pressure,
    task, //
};
use core::{
    cmp::Reverse,
    iter,
    ops::Deref, //
};
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNode,
        RBTreeNodeReservation, //
    },
    sync::{
        new_spinlock,
        Arc,
        SpinLock, //
    }, //
};

/// A node, the ID of a parent, and that of its child. IDs only grow, and the newest child comes
/// first, so a walk does not visit siblings that are created after it has entered their parent.
type ChildKey = (Node, Option<MemcgId>, Reverse<MemcgId>);

struct Entry<T> {
    lru: Arc<Lru<T>>,
    parent: Option<MemcgId>,
    /// One for each [`LruRef`], and one for the entry of each child.
    users: usize,
    /// Its node for [`Entries::active`], unless it is there.
    inactive: Option<RBTreeNodeReservation<ChildKey, ()>>,
    /// See [`Table::update_note`].
    note: usize,
}

struct Entries<T> {
    all: RBTree<(Node, MemcgId), Entry<T>>,
    active: RBTree<ChildKey, ()>,
}

impl<T: Purgeable> Entries<T> {
    /// The newest active child of `parent` whose ID is at most `from`.
    fn active_child(&self, node: Node, parent: MemcgId, from: MemcgId) -> Option<MemcgId> {
        let cursor = self
            .active
            .cursor_lower_bound(&(node, Some(parent), Reverse(from)))?;
        let &(on, under, Reverse(child)) = cursor.current().0;
        ((on, under) == (node, Some(parent))).then_some(child)
    }

    /// Makes an entry active or inactive, as it should be. If that is a change, returns its parent.
    fn update(&mut self, node: Node, id: MemcgId) -> Option<MemcgId> {
        let has_active_child = self.active_child(node, id, MemcgId::MAX).is_some();
        let entry = self.all.get_mut(&(node, id))?;
        let key = (node, entry.parent, Reverse(id));
        if has_active_child || entry.lru.weight() > 0 {
            self.active
                .insert(entry.inactive.take()?.into_node(key, ()));
            if let Some(memcg) = entry.lru.memcg().upgrade() {
                pressure::subscribe(&memcg, node);
            }
        } else {
            entry.inactive = Some(self.active.remove_node(&key)?.into_reservation());
        }
        entry.parent
    }

    /// Drops one user of an entry. If that was the last, removes the entry and returns its parent.
    fn release(&mut self, node: Node, id: MemcgId) -> Option<MemcgId> {
        let entry = self.all.get_mut(&(node, id))?;
        entry.users -= 1;
        if entry.users > 0 {
            return None;
        }
        self.all.remove(&(node, id))?.parent
    }
}

/// Work under its lock is at most in proportion to the depth of a memcg.
#[pin_data]
pub(super) struct Table<T> {
    #[pin]
    entries: SpinLock<Entries<T>>,
}

impl<T: Purgeable> Table<T> {
    pub(super) fn new() -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            entries <- new_spinlock!(Entries {
                all: RBTree::new(),
                active: RBTree::new(),
            }),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// The LRU of `memcg` and `node`. If there is none, creates it and those of its ancestors.
    pub(super) fn get_or_create(self: &Arc<Self>, memcg: &Memcg, node: Node) -> Result<LruRef<T>> {
        let (mut missing, mut nearest) = (KVec::new(), None);
        for level in memcg.lineage() {
            nearest = self.refer(&mut self.entries.lock(), node, level.id());
            if nearest.is_some() {
                break;
            }
            missing.push(level.downgrade(), task::gfp_account())?;
        }
        while let Some(level) = missing.pop() {
            nearest = Some(self.create(level, node, nearest.as_ref())?);
            task::cond_resched();
        }
        nearest.ok_or(EINVAL)
    }

    fn create(
        self: &Arc<Self>,
        memcg: WeakMemcg,
        node: Node,
        parent: Option<&LruRef<T>>,
    ) -> Result<LruRef<T>> {
        let (key, parent) = ((node, memcg.id()), parent.map(|lru| lru.memcg().id()));
        let entry = Entry {
            lru: Lru::new(memcg, node)?,
            parent,
            users: 0,
            inactive: Some(RBTreeNodeReservation::new(task::gfp_account())?),
            note: 0,
        };
        let entry = RBTreeNode::new(key, entry, task::gfp_account())?;

        let mut entries = self.entries.lock();
        // Another task may have been faster.
        if entries.all.get(&key).is_none() {
            entries.all.insert(entry);
            if let Some(parent) = parent.and_then(|id| entries.all.get_mut(&(node, id))) {
                parent.users += 1;
            }
        }
        self.refer(&mut entries, node, memcg.id()).ok_or(EINVAL)
    }

    fn refer(
        self: &Arc<Self>,
        entries: &mut Entries<T>,
        node: Node,
        id: MemcgId,
    ) -> Option<LruRef<T>> {
        let entry = entries.all.get_mut(&(node, id))?;
        entry.users += 1;
        Some(LruRef {
            table: self.clone(),
            lru: entry.lru.clone(),
        })
    }

    /// The LRU of `memcg` and `node`, if it is active.
    pub(super) fn get_active(&self, memcg: &Memcg, node: Node) -> Option<Arc<Lru<T>>> {
        let entries = self.entries.lock();
        let entry = entries.all.get(&(node, memcg.id()))?;
        entry.inactive.is_none().then(|| entry.lru.clone())
    }

    /// Must follow each time that a cache comes onto a list of `lru`, or leaves one.
    pub(super) fn update(&self, lru: &Lru<T>) {
        let mut entries = self.entries.lock();
        let mut next = Some(lru.memcg().id());
        while let Some(id) = next {
            next = entries.update(lru.node(), id);
        }
    }

    /// The memcg that `lru` works for: its own, or if that was removed, the nearest online ancestor.
    pub(super) fn owner(&self, lru: &Lru<T>) -> Memcg {
        lru.memcg().upgrade().unwrap_or_else(|| {
            let entries = self.entries.lock();
            let entry = |id| entries.all.get(&(lru.node(), id));
            iter::successors(entry(lru.memcg().id()), |child| entry(child.parent?))
                .find_map(|level| level.lru.memcg().upgrade())
                .unwrap_or_else(Memcg::root)
        })
    }

    /// Visits the LRU of `memcg` and then those below it, if they are active. It goes depth first,
    /// comes to each at most once, and does not sleep.
    pub(super) fn walk(
        self: &Arc<Self>,
        memcg: &Memcg,
        node: Node,
        descend: Descend,
    ) -> Walk<'_, T> {
        let first = self.get_active(memcg, node);
        Walk {
            table: self,
            node,
            descend,
            top: memcg.id(),
            position: first.is_some().then_some((memcg.id(), MemcgId::MAX)),
            first,
            last: None,
        }
    }

    /// Applies `change` to a number that the shrinker keeps for `memcg`, and returns the result.
    /// The number starts at 0. It is here because the shrinker must not allocate.
    pub(super) fn update_note(
        &self,
        memcg: &Memcg,
        change: impl FnOnce(usize) -> usize,
    ) -> Option<usize> {
        let mut entries = self.entries.lock();
        let entry = entries.all.get_mut(&(Node::all().next()?, memcg.id()))?;
        entry.note = change(entry.note);
        Some(entry.note)
    }
}

/// A reference that keeps an LRU, and those of its ancestors, in the table.
///
/// Before the last one is dropped, all caches must have left the LRU's lists.
pub(super) struct LruRef<T: Purgeable> {
    table: Arc<Table<T>>,
    lru: Arc<Lru<T>>,
}

impl<T: Purgeable> LruRef<T> {
    pub(super) fn table(&self) -> &Arc<Table<T>> {
        &self.table
    }
}

impl<T: Purgeable> Deref for LruRef<T> {
    type Target = Lru<T>;

    fn deref(&self) -> &Lru<T> {
        &self.lru
    }
}

impl<T: Purgeable> Drop for LruRef<T> {
    fn drop(&mut self) {
        let mut entries = self.table.entries.lock();
        let mut next = Some(self.lru.memcg().id());
        while let Some(id) = next {
            next = entries.release(self.lru.node(), id);
        }
    }
}

/// Which children a [`Walk`] enters. It leaves out the others, and all below them.
#[derive(Clone, Copy)]
pub(super) enum Descend {
    All,
    /// Those whose memcg was removed.
    Removed,
    /// Those without `memory.min` and `memory.low`.
    Unprotected,
}

impl Descend {
    fn enters(self, child: WeakMemcg) -> bool {
        match self {
            Self::All => true,
            Self::Removed => child.upgrade().is_none(),
            Self::Unprotected => child.upgrade().is_none_or(|child| !child.is_protected()),
        }
    }
}

/// See [`Table::walk`].
pub(super) struct Walk<'a, T: Purgeable> {
    table: &'a Arc<Table<T>>,
    node: Node,
    descend: Descend,
    top: MemcgId,
    /// The LRU of `top`, until it is visited.
    first: Option<Arc<Lru<T>>>,
    /// The parent whose children are being visited, and the greatest ID that the next can have.
    position: Option<(MemcgId, MemcgId)>,
    /// The last that was visited. It keeps the entries on the way back to `top` in the table.
    last: Option<LruRef<T>>,
}

impl<T: Purgeable> Iterator for Walk<'_, T> {
    type Item = Arc<Lru<T>>;

    fn next(&mut self) -> Option<Arc<Lru<T>>> {
        if self.first.is_some() {
            return self.first.take();
        }
        let node = self.node;
        loop {
            let (parent, from) = self.position.take()?;
            let mut entries = self.table.entries.lock();
            self.position = match entries.active_child(node, parent, from) {
                Some(child)
                    if self
                        .descend
                        .enters(entries.all.get(&(node, child))?.lru.memcg()) =>
                {
                    let found = self.table.refer(&mut entries, node, child)?;
                    drop(entries);
                    self.position = Some((child, MemcgId::MAX));
                    return Some(self.last.insert(found).lru.clone());
                }
                Some(child) => Some((parent, child.checked_sub(1)?)),
                None if parent == self.top => None,
                None => entries
                    .all
                    .get(&(node, parent))?
                    .parent
                    .zip(parent.checked_sub(1)),
            };
        }
    }
}
