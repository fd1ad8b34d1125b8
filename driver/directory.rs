// SPDX-License-Identifier: GPL-2.0

//! Where reclaim finds the queues of a cgroup and a node.
//!
//! A queue is filed under its cgroup and under each ancestor, as one of those takes over when the
//! cgroup is removed.

use super::{
    queue::{
        Queue,
        Seat,
        Tenant, //
    },
    totals::RegionId, //
};
use crate::sys::{
    cgroup::{
        Cgroup,
        CgroupId, //
    },
    node::Node,
    pressure, //
};
use core::{
    cmp::Reverse,
    iter, //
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

/// What it is filed under, and whose it is. New cgroups come first, so a walk never meets them.
type Key = (CgroupId, Node, Reverse<CgroupId>);

fn key<T: Tenant>(under: &Cgroup, queue: &Queue<T>) -> Key {
    (under.id(), queue.node, Reverse(queue.cgroup.id()))
}

struct Entry<T: Tenant> {
    queue: Arc<Queue<T>>,
    /// Only counted in the entry under its own cgroup.
    members: usize,
}

#[pin_data]
pub(super) struct Directory<T: Tenant> {
    #[pin]
    entries: SpinLock<RBTree<Key, Entry<T>>>,
}

impl<T: Tenant> Directory<T> {
    pub(super) fn new() -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            entries <- new_spinlock!(RBTree::new()),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// The queues on `node`, of `cgroup` and of all below it.
    pub(super) fn below(
        &self,
        cgroup: CgroupId,
        node: Node,
    ) -> impl Iterator<Item = Arc<Queue<T>>> + '_ {
        let mut from = Some(CgroupId::MAX);
        iter::from_fn(move || {
            let entries = self.entries.lock();
            let cursor = entries.cursor_lower_bound(&(cgroup, node, Reverse(from?)))?;
            let (&(under, on, Reverse(own)), entry) = cursor.current();
            from = own.checked_sub(1);
            ((under, on) == (cgroup, node)).then(|| entry.queue.clone())
        })
    }

    /// A seat in the queue of `cgroup` and `node`, which is made if there is none.
    pub(super) fn join(
        self: &Arc<Self>,
        cgroup: &Cgroup,
        node: Node,
        region: RegionId,
    ) -> Result<Member<T>> {
        // Made in any case, so that nothing can fail once it is counted.
        let mut seat = Seat::new(Queue::new(cgroup.clone(), node)?, region)?;
        let mut new = KVec::new();
        for under in cgroup.lineage() {
            pressure::subscribe(&under, node);
            let entry = Entry {
                queue: seat.queue.clone(),
                members: 1,
            };
            let entry = RBTreeNode::new(key(&under, &seat.queue), entry, GFP_KERNEL_ACCOUNT)?;
            new.push(entry, GFP_KERNEL_ACCOUNT)?;
        }

        let mut entries = self.entries.lock();
        if let Some(entry) = entries.get_mut(&key(cgroup, &seat.queue)) {
            entry.members += 1;
            seat.queue = entry.queue.clone();
        } else {
            while let Some(entry) = new.pop() {
                entries.insert(entry);
            }
        }
        drop(entries);
        Ok(Member {
            seat,
            directory: self.clone(),
        })
    }
}

/// A seat, and with it the queue's entries in the directory.
pub(super) struct Member<T: Tenant> {
    pub(super) seat: Seat<T>,
    directory: Arc<Directory<T>>,
}

impl<T: Tenant> Drop for Member<T> {
    fn drop(&mut self) {
        let queue = &self.seat.queue;
        let mut entries = self.directory.entries.lock();
        let last = entries
            .get_mut(&key(&queue.cgroup, queue))
            .is_some_and(|entry| {
                entry.members -= 1;
                entry.members == 0
            });
        for under in queue.cgroup.lineage().take_while(|_| last) {
            entries.remove(&key(&under, queue));
        }
    }
}
