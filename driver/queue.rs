// SPDX-License-Identifier: GPL-2.0

//! Those that have pages to give in one cgroup and on one node, oldest first, and the worker that
//! takes the pages when asked.
//!
//! The order is kept lazily, so that `PIN` and `UNPIN` need not lock what regions share. A tenant
//! enters under the age of its oldest pages. Pinning those only makes it younger than its place
//! says, and it corrects the place when the worker comes to it.

use super::{
    patience::{
        self,
        Allowance,
        Pace,
        SECOND, //
    },
    ranges::Age,
    totals::RegionId, //
};
use crate::sys::{
    cgroup::Cgroup,
    node::Node,
    task::{
        self,
        Nanos, //
    },
    wait::Event,
    workqueue::Workqueue, //
};
use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNodeReservation, //
    },
    sizes::SZ_128K,
    sync::{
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

/// The least that is worth asking for. With 4 KiB pages, that is the kernel's own batch.
pub(super) const BATCH: usize = SZ_128K / PAGE_SIZE;

/// Something that has pages to give.
pub(super) trait Tenant: Sized + Send + Sync + 'static {
    /// Frees up to about `want` of its oldest pages that belong in `queue`, unless they are younger
    /// than `horizon`, and corrects its place. Returns how many, or [`None`] if all that it has
    /// left is busy.
    fn give(self: &Arc<Self>, queue: &Queue<Self>, horizon: Age, want: usize) -> Option<usize>;
}

/// None of the pages that a tenant could give is older than the age in its place.
type Place = (Age, RegionId);

/// Added to the age of a tenant that has only pages on other nodes. Those may yet move here.
const RESTING: Age = 1 << 63;

struct State<T> {
    tenants: RBTree<Place, Arc<T>>,
    /// The sum of their weights.
    weight: usize,
    /// The pages that the worker has freed, ever.
    freed: usize,
    /// The worker is at it for as long as this is above `freed`.
    target: usize,
    /// The latest deadline of those who asked. The worker stops then.
    deadline: Nanos,
    /// The latest of those who were not strict. After that, it also stops when it falls behind.
    grace: Nanos,
    pace: Pace,
    /// When it was set to work, or last ended a step.
    since: Nanos,
    /// What was passed over before this time is to be looked at again.
    reopened: Age,
}

impl<T> State<T> {
    fn is_idle(&self) -> bool {
        self.target <= self.freed
    }

    /// Whom to go to. One that was reopened comes before those that have entered since `started`.
    fn next(&self, started: Age) -> Option<Place> {
        let front = self.tenants.keys().next().filter(|(age, _)| *age < RESTING);
        let reopened = || {
            let resting = self.tenants.cursor_lower_bound(&(RESTING, 0))?;
            Some(*resting.current().0).filter(|(age, _)| *age < RESTING + self.reopened)
        };
        match front {
            Some(&place) if place.0 < started => Some(place),
            _ => reopened().or(front.copied()),
        }
    }
}

#[pin_data]
pub(super) struct Queue<T: Tenant> {
    pub(super) cgroup: Cgroup,
    pub(super) node: Node,
    /// Of the tasks in this cgroup and below, with the queues there.
    #[pin]
    pub(super) allowance: Allowance,
    #[pin]
    state: SpinLock<State<T>>,
    /// The worker has freed another [`BATCH`], or has stopped.
    #[pin]
    progress: Event,
    #[pin]
    work: Work<Queue<T>>,
}

impl_has_work! {
    impl{T: Tenant} HasWork<Self> for Queue<T> { self.work }
}

impl<T: Tenant> Queue<T> {
    pub(super) fn new(cgroup: Cgroup, node: Node) -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            cgroup,
            node,
            allowance <- Allowance::new(SECOND / 2, true),
            state <- new_spinlock!(State {
                tenants: RBTree::new(),
                weight: 0,
                freed: 0,
                target: 0,
                deadline: 0,
                grace: 0,
                pace: Pace::NEW,
                since: 0,
                reopened: 0,
            }),
            progress <- Event::new(),
            work <- new_work!(),
        });
        Arc::pin_init(init, GFP_KERNEL_ACCOUNT)
    }

    /// Whether pages of `cgroup` on `node` belong here.
    pub(super) fn holds(&self, cgroup: &Cgroup, node: Node) -> bool {
        node == self.node && cgroup.id() == self.cgroup.heir().id()
    }

    /// About the most pages that it could give, and 0 only if no tenant is worth a look.
    pub(super) fn weight(&self) -> usize {
        let state = self.state.lock();
        state.next(RESTING).map_or(0, |_| state.weight.max(1))
    }

    /// Has the worker look again at pages that lay on other nodes, once it has nothing else. Does
    /// nothing within `pause` of the last time.
    pub(super) fn reopen(&self, pause: Nanos) {
        let (now, mut state) = (task::clock(), self.state.lock());
        if now > state.reopened + pause {
            state.reopened = now;
        }
    }

    pub(super) fn pace(&self) -> Pace {
        self.state.lock().pace
    }

    pub(super) fn reopened(&self) -> Age {
        self.state.lock().reopened
    }

    /// The pages that it has freed, ever, and when the worker was last at it.
    pub(super) fn freed(&self) -> (usize, Nanos) {
        let state = self.state.lock();
        let now = (!state.is_idle()).then(task::clock);
        (state.freed, now.unwrap_or(state.since))
    }

    /// Has the worker free `pages` by `deadline` or, if `strict`, only as long as it keeps pace.
    pub(super) fn ask(
        self: &Arc<Self>,
        workers: &Workqueue,
        pages: usize,
        deadline: Nanos,
        strict: bool,
    ) {
        let mut state = self.state.lock();
        let idle = state.is_idle();
        state.target = state.target.max(state.freed.saturating_add(pages));
        let grace = if strict { 0 } else { deadline };
        (state.deadline, state.grace) = (state.deadline.max(deadline), state.grace.max(grace));
        if idle {
            (state.since, state.deadline, state.grace) = (task::clock(), deadline, grace);
            drop(state);
            workers.enqueue(self.clone());
        }
    }

    /// Asks and waits, but not past `deadline` or for a step that has taken a second. Returns how
    /// many pages were freed meanwhile, and when the wait was over.
    pub(super) fn take(
        self: &Arc<Self>,
        workers: &Workqueue,
        pages: usize,
        deadline: Nanos,
        strict: bool,
    ) -> (usize, Nanos) {
        let (before, _) = self.freed();
        self.ask(workers, pages, deadline, strict);
        loop {
            let progress = self.progress.next();
            let state = self.state.lock();
            let (freed, idle) = (state.freed - before, state.is_idle());
            let until = deadline.min(state.since + SECOND);
            let since = state.since;
            drop(state);
            if freed >= pages || idle {
                return (freed, since.min(until));
            }
            if task::clock() >= until || progress.wait_until(until) == Err(EINTR) {
                return (freed, task::clock().min(until));
            }
        }
    }

    /// Goes to the first tenant, and tells whether there is more to do.
    fn step(&self, started: Age) -> bool {
        let state = self.state.lock();
        let want = state.target.saturating_sub(state.freed);
        let place = state.next(started);
        let first = place.and_then(|place| Some((place.0, state.tenants.get(&place)?.clone())));
        // A tenant yields to one whose place is older than its pages. It does not yield to what was
        // unpinned since we started, or two busy ones could pass us back and forth.
        let rival = state.tenants.keys().nth(1).map(|&(age, _)| age);
        let horizon = rival.filter(|&age| age < started).unwrap_or(Age::MAX);
        drop(state);

        let begun = task::clock();
        let (given, busy) = match &first {
            Some((age, first)) => match first.give(self, horizon, want) {
                Some(given) => (given, false),
                // A busy one has gone to the back. If it was there already, none has more for now.
                None => (0, *age >= started),
            },
            None => (0, false),
        };
        let (more, ended) = (first.is_some() && !busy, task::clock());
        drop(first);
        // Reclaim would use up its retries, and kill, before the task in our way has run again.
        if busy {
            task::nap();
        }

        let mut state = self.state.lock();
        let batches = state.freed / BATCH;
        state.freed += given;
        state.since = task::clock();
        state.pace.note(begun, ended, given);
        let quick = state.pace.is_kept();
        let until = if quick { state.deadline } else { state.grace };
        if !more || state.since >= until {
            state.target = state.freed;
        }
        let more = !state.is_idle();
        let news = !more || state.freed / BATCH != batches;
        drop(state);
        if news {
            self.progress.signal();
        }
        more
    }
}

impl<T: Tenant> WorkItem for Queue<T> {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let started = task::clock();
        // An allocation would otherwise wait for reclaim, which is waiting for us.
        task::without_reclaim(|| {
            while this.step(started) {
                task::cond_resched();
            }
        });
    }
}

/// A tenant's way into a queue. Moving in and out allocates nothing.
pub(super) struct Seat<T: Tenant> {
    pub(super) queue: Arc<Queue<T>>,
    place: Place,
    weight: usize,
    /// The worker's time that its pages have not paid for.
    debt: Nanos,
    /// When that last grew too much. It waits as if it had nothing older.
    demoted: Age,
    /// The node, while it is not in the queue at `place`.
    node: Option<RBTreeNodeReservation<Place, Arc<T>>>,
}

impl<T: Tenant> Seat<T> {
    /// Not yet in the queue.
    pub(super) fn new(queue: Arc<Queue<T>>, region: RegionId) -> Result<Self> {
        Ok(Self {
            queue,
            place: (0, region),
            weight: 0,
            debt: 0,
            demoted: 0,
            node: Some(RBTreeNodeReservation::new(GFP_KERNEL_ACCOUNT)?),
        })
    }

    /// Moves to the place for `age`, with about `weight` pages to give.
    pub(super) fn enter(&mut self, tenant: &Arc<T>, age: Age, weight: usize) {
        self.change(Some((tenant, age)), weight);
    }

    /// Moves behind all others, and out of sight until the queue is reopened after `passed`.
    pub(super) fn rest(&mut self, tenant: &Arc<T>, passed: Age, weight: usize) {
        self.enter(tenant, RESTING + passed, weight);
    }

    /// Notes a step that brought `pages`. A slow tenant goes to the back, well before it has used up
    /// the patience that the others need too.
    pub(super) fn charge(&mut self, started: Nanos, pages: usize) {
        self.debt = patience::owed(self.debt, task::clock().saturating_sub(started), pages);
        if self.debt > SECOND / 4 {
            (self.debt, self.demoted) = (0, task::clock());
        }
    }

    pub(super) fn leave(&mut self) {
        self.change(None, 0);
    }

    fn change(&mut self, to: Option<(&Arc<T>, Age)>, weight: usize) {
        let mut state = self.queue.state.lock();
        state.weight = state.weight - self.weight + weight;
        self.weight = weight;
        if self.node.is_none() {
            let node = state.tenants.remove_node(&self.place);
            self.node = node.map(|node| node.into_reservation());
        }
        if let Some(((tenant, age), node)) = to.and_then(|to| Some((to, self.node.take()?))) {
            self.place.0 = age.max(self.demoted);
            state
                .tenants
                .insert(node.into_node(self.place, tenant.clone()));
        }
    }
}

impl<T: Tenant> Drop for Seat<T> {
    fn drop(&mut self) {
        self.leave();
    }
}
