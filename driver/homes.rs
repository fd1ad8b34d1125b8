// SPDX-License-Identifier: GPL-2.0

//! The queues that a region has a seat in, and how far the worker of each has come in it.

use super::{
    directory::Hold,
    queue::{
        Queue,
        Seat,
        Tenant, //
    },
    ranges::{
        Age,
        Mark,
        Ranges, //
    },
    totals::RegionId, //
};
use crate::sys::{
    cgroup::{
        Cgroup,
        CgroupId, //
    },
    node::Node,
    task, //
};
use kernel::{
    prelude::*,
    rbtree::{
        Entry,
        RBTree,
        RBTreeNodeReservation, //
    },
    sync::Arc, //
};

type Key = (CgroupId, Node);

pub(super) struct Home<T: Tenant> {
    pub(super) seat: Seat<T>,
    _hold: Hold<T>,
    /// The last of the spans that were passed over, as their pages belong elsewhere or were busy.
    pub(super) mark: Option<Mark>,
    /// Whether any of those may belong here after all.
    pub(super) missed: bool,
    /// When the first of them was found on another node.
    pub(super) passed: Option<Age>,
}

/// A home, and the room to keep it.
pub(super) type NewHome<T> = (Home<T>, RBTreeNodeReservation<Key, Home<T>>);

impl<T: Tenant> Home<T> {
    pub(super) fn with_room(hold: Hold<T>, region: RegionId) -> Result<NewHome<T>> {
        let home = Self {
            seat: Seat::new(hold.queue.clone(), region)?,
            _hold: hold,
            mark: None,
            missed: false,
            passed: None,
        };
        Ok((home, RBTreeNodeReservation::new(GFP_KERNEL_ACCOUNT)?))
    }
}

pub(super) struct Homes<T: Tenant> {
    homes: RBTree<Key, Home<T>>,
    /// Whether any seat is out of its queue, or its weight out of date.
    stale: bool,
}

impl<T: Tenant> Default for Homes<T> {
    fn default() -> Self {
        Self {
            homes: RBTree::new(),
            stale: false,
        }
    }
}

impl<T: Tenant> Homes<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.homes.is_empty()
    }

    pub(super) fn get(&mut self, cgroup: &Cgroup, node: Node) -> Option<&mut Home<T>> {
        self.homes.get_mut(&(cgroup.id(), node))
    }

    /// Unless another task was faster.
    pub(super) fn add(&mut self, (home, room): NewHome<T>) {
        let queue = &home.seat.queue;
        if let Entry::Vacant(entry) = self.homes.entry((queue.cgroup.id(), queue.node)) {
            entry.insert(home, room);
            self.stale = true;
        }
    }

    /// A home in a cgroup that was removed.
    pub(super) fn find_removed(&self) -> Option<(Cgroup, Node)> {
        let mut queues = self.homes.values().map(|home| &home.seat.queue);
        let queue = queues.find(|queue| queue.cgroup.is_removed())?;
        Some((queue.cgroup.clone(), queue.node))
    }

    /// Gives up one home for another, and tells whether it could.
    pub(super) fn hand_over(&mut self, from: &Cgroup, to: &Cgroup, node: Node) -> bool {
        let Some(heir) = self.get(to, node) else {
            return false;
        };
        heir.mark = None;
        self.homes.remove(&(from.id(), node)).is_some()
    }

    /// Sees to it that the span before `mark` will be found by the queue of `cgroup` and `node`,
    /// where its pages may have moved since that one passed. Tells whether we have a home there.
    pub(super) fn refer(
        &mut self,
        tenant: &Arc<T>,
        cgroup: &Cgroup,
        node: Node,
        mark: Mark,
        weight: usize,
    ) -> bool {
        let mut homes = self.homes.values_mut();
        let Some(home) = homes.find(|home| home.seat.queue.holds(cgroup, node)) else {
            return false;
        };
        if home.mark.is_some_and(|own| own >= mark) {
            home.mark = None;
            home.seat.enter(tenant, mark.age(), weight);
        }
        true
    }

    pub(super) fn weigh_anew(&mut self) {
        self.stale = true;
    }

    pub(super) fn need_waking(&self) -> bool {
        self.stale
    }

    /// Enters every queue, with pages of `age` or younger.
    pub(super) fn wake(&mut self, tenant: &Arc<T>, age: Age, weight: usize) {
        for home in self.homes.values_mut() {
            home.seat.enter(tenant, age, weight);
        }
        self.stale = false;
    }

    /// Moves to the right place in `queue`, or out of it. Returns `false` if all that is left for
    /// it was missed, and is worth another try later.
    pub(super) fn requeue(
        &mut self,
        tenant: &Arc<T>,
        queue: &Queue<T>,
        ranges: &Ranges,
        weight: usize,
    ) -> bool {
        let Some(home) = self.get(&queue.cgroup, queue.node) else {
            return true;
        };
        let mut oldest = ranges.oldest(home.mark);
        if oldest.is_none() && home.passed.is_some_and(|at| at < queue.reopened()) {
            (home.mark, home.passed, oldest) = (None, None, ranges.oldest(None));
        }
        if let Some((age, _)) = oldest {
            home.seat.enter(tenant, age, weight);
        } else if home.missed {
            (home.mark, home.missed) = (None, false);
            home.seat.enter(tenant, task::clock(), weight);
            return false;
        } else {
            match home.passed {
                Some(passed) => home.seat.rest(tenant, passed, weight),
                None => home.seat.leave(),
            }
            self.stale = true;
        }
        true
    }
}
