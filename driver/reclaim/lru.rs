// SPDX-License-Identifier: GPL-2.0

//! The caches that have pages to give in one memcg and on one node, oldest first.
//!
//! An LRU knows nothing of a cache except that it is [`Purgeable`]. Its worker goes to the first
//! cache, has that take one [`Step`], and repeats until the request is served.
//!
//! The order is kept lazily, so that `PIN` and `UNPIN` need no lock that regions share. A cache is
//! linked under the time at which its oldest pages were unpinned. If those are then pinned, the
//! cache stays where it is, too near the front. That costs one step, in which the cache finds
//! nothing old enough and moves its link to the right place.

use super::worker::{
    End,
    Request,
    Worker, //
};
use crate::sys::{
    memcg::WeakMemcg,
    node::Node,
    task::{
        self,
        Nanos, //
    },
    workqueue::Workqueue, //
};
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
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
    },
    workqueue::{
        impl_has_work,
        new_work,
        Work,
        WorkItem, //
    }, //
};

/// The most pages that one step looks at or discards, apart from the rest of a huge page. A `PIN`
/// may have to wait for one step.
pub(super) const STEP_PAGES: usize = 512;

/// Something that can be on an LRU. This is no `dyn` trait, as calls through those do not pass the
/// kernel's kCFI checks with every compiler that we support.
pub(super) trait Purgeable: Send + Sync + Sized + 'static {
    /// Tells it apart from the others.
    fn id(&self) -> u64;

    /// About how many pages it has.
    fn weight(&self) -> usize;

    /// Purges or skips its next pages, and then corrects its place on `lru`.
    fn step(self: &Arc<Self>, lru: &Lru<Self>, step: &Step) -> Progress;
}

/// An LRU has two lists, and a cache can be on both.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum List {
    /// Caches with pages that the worker has not come to yet, by the time of their unpinning.
    Unscanned,
    /// Caches with pages that the worker has skipped because they were locked or on another node.
    /// Nothing tells us when that changes, so they are rescanned when the first list has too little.
    /// They are in the order in which their last complete rescans began.
    Skipped,
}

/// What one step may do.
pub(super) struct Step {
    /// The list on which the worker has found the cache.
    pub(super) list: List,
    /// Pages that were unpinned later are left alone. No later than the request's own horizon.
    pub(super) horizon: Nanos,
    /// What is left to do. Its `pages` are no more than [`STEP_PAGES`].
    pub(super) request: Request,
}

/// What came of a step.
pub(super) enum Progress {
    /// So many pages were freed, which may be none.
    Freed(usize),
    /// Pages were skipped because they are locked.
    Locked,
}

/// The time under which a cache is linked, and its ID.
type Key = (Nanos, u64);

/// A cache, and the weight that it had when it was linked.
type Value<T> = (Arc<T>, usize);

struct Caches<T> {
    by_time: RBTree<Key, Value<T>>,
    /// The sum of their weights.
    weight: usize,
}

/// The place of one cache on one list. Its node is preallocated, so that linking cannot fail.
pub(super) struct Link<T> {
    time: Nanos,
    /// The node, unless it is on the list under `time`.
    node: Option<RBTreeNodeReservation<Key, Value<T>>>,
}

impl<T> Link<T> {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            time: 0,
            node: Some(RBTreeNodeReservation::new(task::gfp_account())?),
        })
    }

    pub(super) fn is_linked(&self) -> bool {
        self.node.is_none()
    }
}

#[pin_data]
pub(super) struct Lru<T> {
    memcg: WeakMemcg,
    node: Node,
    #[pin]
    lists: SpinLock<[Caches<T>; 2]>,
    /// See [`Self::weight`]. It is written under the lock of `lists`.
    weight: Atomic<usize>,
    #[pin]
    worker: Worker,
    #[pin]
    work: Work<Lru<T>>,
}

impl_has_work! {
    impl{T} HasWork<Self> for Lru<T> { self.work }
}

impl<T: Purgeable> Lru<T> {
    pub(super) fn new(memcg: WeakMemcg, node: Node) -> Result<Arc<Self>> {
        let empty = || Caches {
            by_time: RBTree::new(),
            weight: 0,
        };
        let init = pin_init!(Self {
            memcg,
            node,
            lists <- new_spinlock!([empty(), empty()]),
            weight: Atomic::new(0),
            worker <- Worker::new(),
            work <- new_work!(),
        });
        Arc::pin_init(init, task::gfp_account())
    }

    /// An LRU holds no reference to its memcg, so it cannot keep a removed one from being freed.
    pub(super) fn memcg(&self) -> WeakMemcg {
        self.memcg
    }

    pub(super) fn node(&self) -> Node {
        self.node
    }

    /// About the most pages that it could give. It is 0 exactly if both lists are empty.
    pub(super) fn weight(&self) -> usize {
        self.weight.load(Relaxed)
    }

    /// No page that the worker has yet to come to was unpinned before this time.
    pub(super) fn oldest(&self) -> Option<Nanos> {
        self.first(List::Unscanned).map(|(_, time, _)| time)
    }

    /// The first cache of a list, the time that it is linked under, and that of the second.
    fn first(&self, list: List) -> Option<(Arc<T>, Nanos, Nanos)> {
        let lists = self.lists.lock();
        let mut caches = lists[list as usize].by_time.iter();
        let (&(time, _), (cache, _)) = caches.next()?;
        let second = caches.next().map_or(Nanos::MAX, |(&(time, _), _)| time);
        Some((cache.clone(), time, second))
    }

    /// Moves the `link` of `cache` to the place for `time`, or without one, off the list.
    pub(super) fn relink(
        &self,
        list: List,
        link: &mut Link<T>,
        cache: &Arc<T>,
        time: Option<Nanos>,
    ) {
        let mut lists = self.lists.lock();
        let caches = &mut lists[list as usize];
        if link.is_linked() {
            if let Some(entry) = caches.by_time.find_mut(&(link.time, cache.id())) {
                caches.weight -= entry.get().1;
                link.node = Some(entry.remove_node().into_reservation());
            }
        }
        if let Some((time, node)) = time.and_then(|time| Some((time, link.node.take()?))) {
            let weight = cache.weight();
            link.time = time;
            caches.weight += weight;
            let node = node.into_node((time, cache.id()), (cache.clone(), weight));
            caches.by_time.insert(node);
        }
        let used = lists.iter().filter(|caches| !caches.by_time.is_empty());
        let weight = used.map(|caches| caches.weight.max(1)).max();
        self.weight.store(weight.unwrap_or(0), Relaxed);
    }

    /// Has the worker serve `request` on `queue`, and waits as [`Worker::wait`] does.
    pub(super) fn ask(
        self: &Arc<Self>,
        queue: &Workqueue,
        request: Request,
        may_hold_locks: bool,
    ) -> (usize, End) {
        let ticket = self.worker.submit(request);
        queue.enqueue(self.clone());
        self.worker.wait(ticket, may_hold_locks)
    }

    /// Has the first cache that may have something for `request` take a step, if there is one.
    fn next_step(&self, request: &mut Request) -> Option<Progress> {
        let mut step = Step {
            list: List::Unscanned,
            horizon: request.horizon,
            request: Request {
                pages: request.pages.min(STEP_PAGES),
                ..*request
            },
        };
        let first = self.first(List::Unscanned);
        if let Some((cache, _, second)) = first.filter(|&(_, time, _)| time <= request.horizon) {
            // The cache stops where its pages are younger than those of the next one.
            step.horizon = second.min(request.horizon);
            return Some(cache.step(self, &step));
        }

        let (cache, last_rescan, _) = self.first(List::Skipped)?;
        if last_rescan >= request.horizon || request.rescans == 0 {
            return None;
        }
        step.list = List::Skipped;
        let progress = cache.step(self, &step);
        if !matches!(progress, Progress::Freed(1..)) {
            request.rescans -= 1;
        }
        Some(progress)
    }

    /// Takes steps until `request` is served.
    ///
    /// A user cannot keep this going. A step on the first list purges or skips pages from before the
    /// horizon, or moves a link past it, and no call can add pages from before the horizon or put a
    /// cursor back. (A `PIN` of the span at a cursor can, but it uses that span up.) The second list
    /// has a budget of steps, and each cache on it is rescanned at most twice.
    fn serve(&self, mut request: Request) {
        let mut met_locked = false;
        while request.pages > 0 {
            let freed = match self.next_step(&mut request) {
                Some(Progress::Freed(pages)) => pages,
                Some(Progress::Locked) => {
                    met_locked = true;
                    0
                }
                None => {
                    // Give the holder of the page's lock time to run. Without this, reclaim could
                    // use up all its retries at once, and call the OOM killer.
                    if met_locked {
                        task::nap();
                    }
                    return;
                }
            };
            request.pages = request.pages.saturating_sub(freed);
            self.worker.record(freed);
            task::cond_resched();
        }
    }
}

impl<T: Purgeable> WorkItem for Lru<T> {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let request = this.worker.begin();
        // An allocation would otherwise enter reclaim, which would wait for this very worker.
        task::without_reclaim(|| this.serve(request));
        this.worker.end();
    }
}
