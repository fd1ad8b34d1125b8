// SPDX-License-Identifier: GPL-2.0

//! Where reclaim finds the queues of a cgroup and a node.
//!
//! The queues of a node form the same tree as their cgroups. One that is in use keeps those of its
//! ancestors, which take over when its cgroup is removed.

use super::queue::{
    Queue,
    Tenant, //
};
use crate::sys::{
    cgroup::{
        Cgroup,
        CgroupId,
        ROOT, //
    },
    node::Node,
    pressure,
    task, //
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

/// A cgroup's parent, and the cgroup. The root is its own parent.
type Path = (CgroupId, CgroupId);

/// New cgroups come first, so that they cannot keep a walk going.
type Key = (Node, Reverse<Path>);

fn key(cgroup: &Cgroup, node: Node) -> Key {
    let parent = cgroup.parent().map_or(ROOT, |parent| parent.id());
    (node, Reverse((parent, cgroup.id())))
}

struct Entry<T: Tenant> {
    queue: Arc<Queue<T>>,
    /// One for each [`Hold`], and for each child's entry.
    holds: usize,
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

    pub(super) fn get(&self, cgroup: &Cgroup, node: Node) -> Option<Arc<Queue<T>>> {
        let key = key(cgroup, node);
        Some(self.entries.lock().get(&key)?.queue.clone())
    }

    /// The queue at `from`, or else the next.
    fn seek(&self, node: Node, from: Path) -> Option<(Path, Arc<Queue<T>>)> {
        let entries = self.entries.lock();
        let cursor = entries.cursor_lower_bound(&(node, Reverse(from)))?;
        let (&(on, Reverse(path)), entry) = cursor.current();
        (on == node).then(|| (path, entry.queue.clone()))
    }

    pub(super) fn all(&self, node: Node) -> impl Iterator<Item = Arc<Queue<T>>> + '_ {
        let mut from = Some((CgroupId::MAX, CgroupId::MAX));
        iter::from_fn(move || {
            let ((parent, own), queue) = self.seek(node, from?)?;
            from = own.checked_sub(1).map(|next| (parent, next));
            Some(queue)
        })
    }

    /// The cgroup's own queue, and those of the removed ones whose heir it is.
    pub(super) fn of(
        &self,
        cgroup: &Cgroup,
        node: Node,
    ) -> impl Iterator<Item = Arc<Queue<T>>> + '_ {
        let (top, mut own) = (cgroup.id(), self.get(cgroup, node));
        let (mut parent, mut from) = (cgroup.clone(), CgroupId::MAX);
        iter::from_fn(move || loop {
            if own.is_some() {
                return own.take();
            }
            task::cond_resched();
            let next = self.seek(node, (parent.id(), from));
            match next.filter(|&((under, _), _)| under == parent.id()) {
                Some((_, child)) if child.cgroup.is_removed() => {
                    (parent, from) = (child.cgroup.clone(), CgroupId::MAX);
                    return Some(child);
                }
                Some(((_, child), _)) => from = child.checked_sub(1)?,
                None if parent.id() == top => return None,
                None => (from, parent) = (parent.id().checked_sub(1)?, parent.parent()?),
            }
        })
    }

    /// Holds the queue of `cgroup` and `node`, which is made if there is none.
    pub(super) fn hold(self: &Arc<Self>, cgroup: &Cgroup, node: Node) -> Result<Hold<T>> {
        let (mut missing, mut hold) = (KVec::new(), None);
        for level in cgroup.lineage() {
            hold = self.hold_or_file(&level, node, None);
            if hold.is_some() {
                break;
            }
            missing.push(level, GFP_KERNEL_ACCOUNT)?;
        }
        while let Some(level) = missing.pop() {
            pressure::subscribe(&level, node);
            let queue = Queue::new(level.clone(), node)?;
            let entry = Entry { queue, holds: 0 };
            let entry = RBTreeNode::new(key(&level, node), entry, GFP_KERNEL_ACCOUNT)?;
            hold = self.hold_or_file(&level, node, Some(entry));
            task::cond_resched();
        }
        hold.ok_or(EINVAL)
    }

    /// With a `new` entry, the caller must hold the parent's.
    fn hold_or_file(
        self: &Arc<Self>,
        cgroup: &Cgroup,
        node: Node,
        mut new: Option<RBTreeNode<Key, Entry<T>>>,
    ) -> Option<Hold<T>> {
        let (own, parent) = (key(cgroup, node), cgroup.parent());
        let mut entries = self.entries.lock();
        if entries.get(&own).is_none() {
            entries.insert(new.take()?);
            if let Some(parent) = &parent {
                entries.get_mut(&key(parent, node))?.holds += 1;
            }
        }
        let entry = entries.get_mut(&own)?;
        entry.holds += 1;
        Some(Hold {
            queue: entry.queue.clone(),
            directory: self.clone(),
        })
    }
}

/// Keeps a queue in the directory.
pub(super) struct Hold<T: Tenant> {
    pub(super) queue: Arc<Queue<T>>,
    directory: Arc<Directory<T>>,
}

impl<T: Tenant> Drop for Hold<T> {
    fn drop(&mut self) {
        for level in self.queue.cgroup.lineage() {
            let key = key(&level, self.queue.node);
            let mut entries = self.directory.entries.lock();
            let last = entries.get_mut(&key).is_some_and(|entry| {
                entry.holds -= 1;
                entry.holds == 0
            });
            if !last {
                break;
            }
            entries.remove(&key);
            drop(entries);
            task::cond_resched();
        }
    }
}
