// SPDX-License-Identifier: GPL-2.0

//! Requests for pages, and how a task waits for the worker that serves them.
//!
//! A task in reclaim never discards pages itself. It may hold the lock of any page, and it may get
//! so little of the CPU that a `PIN` should not have to wait for it. So it submits a [`Request`]
//! and sleeps, and a work item does the discarding.
//!
//! One execution of the work item is a *pass*. All requests that arrive before a pass begins are
//! merged into one. Pages that are freed count for every task that is waiting, since all of them
//! are short of the same memory.

use crate::sys::{
    task::{
        self,
        Nanos,
        Task, //
    },
    wait::Event,
    workqueue, //
};
use core::mem;
use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sizes::SZ_128K,
    sync::{
        new_spinlock,
        SpinLock, //
    }, //
};

/// The fewest pages that are worth a request. With 4 KiB pages, it equals `SWAP_CLUSTER_MAX`.
pub(super) const BATCH: usize = SZ_128K / PAGE_SIZE;

const SECOND: Nanos = 1_000_000_000;

/// A worker that has slept for so long may be waiting for a page that its waiter has locked.
const ASLEEP_TOO_LONG: Nanos = SECOND;

/// If no thread can be created, work waits for the workqueue's one rescuer, which may in turn be
/// waiting for such a page in another work item.
const PENDING_TOO_LONG: Nanos = 30 * SECOND;

/// What a worker is asked for. Each of the first three fields puts an end to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Request {
    /// Stop once so many pages are freed.
    pub(super) pages: usize,
    /// Leave alone what was unpinned after this time, which is no later than the request itself.
    /// So the request ends even if a user unpins faster than the worker purges.
    pub(super) horizon: Nanos,
    /// How many steps may free nothing while rescanning pages that were skipped before.
    pub(super) rescans: usize,
    /// Also purge the pages of other memcgs and nodes that the worker comes across.
    pub(super) indiscriminate: bool,
}

/// Why a wait has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// The pages were freed, or the worker has no more.
    Served,
    /// The worker is stuck. After this and the next two, it still serves the request when it can.
    Stuck,
    /// All workers are frozen.
    Frozen,
    /// The waiter has a fatal signal.
    Killed,
}

impl End {
    /// Whether the task could wait for another worker. If it cannot, it must not ask one either, or
    /// each would purge the whole amount.
    pub(super) fn can_wait_again(self) -> bool {
        matches!(self, Self::Served | Self::Stuck)
    }
}

/// A request that was submitted, in terms of the counters in [`State`].
pub(super) struct Ticket {
    freed_before: usize,
    pages: usize,
    pass: u64,
}

#[derive(Default)]
struct State {
    /// The merged requests for the next pass. Here `pages` is the value that `freed` is to reach.
    next: Request,
    /// The pages freed, the passes begun and the passes ended, since the worker was created.
    freed: usize,
    begun: u64,
    ended: u64,
    /// The last pass that anybody has asked for.
    asked: u64,
    /// The worker's thread, during a pass.
    task: Option<Task>,
    /// When the worker was last known not to be stuck.
    alive: Nanos,
}

impl State {
    /// A worker that only lacks the CPU, or has much to do, is never stuck.
    fn is_stuck(&mut self) -> bool {
        let now = task::clock();
        let limit = match &self.task {
            Some(task) if task.is_runnable() => {
                self.alive = now;
                return false;
            }
            Some(_) => ASLEEP_TOO_LONG,
            None => PENDING_TOO_LONG,
        };
        now.saturating_sub(self.alive) > limit
    }
}

/// Where a work item and the tasks that wait for it meet.
#[pin_data]
pub(super) struct Worker {
    #[pin]
    state: SpinLock<State>,
    /// The worker has freed another [`BATCH`], or has ended a pass.
    #[pin]
    progress: Event,
}

impl Worker {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- new_spinlock!(State::default()),
            progress <- Event::new(),
        })
    }

    /// Adds `request` to the next pass. The caller then queues the work item, and waits.
    pub(super) fn submit(&self, request: Request) -> Ticket {
        let mut state = self.state.lock();
        if state.asked <= state.ended && state.task.is_none() {
            state.alive = task::clock();
        }
        state.asked = state.begun + 1;
        let (next, goal) = (state.next, state.freed.saturating_add(request.pages));
        state.next = Request {
            pages: next.pages.max(goal),
            horizon: next.horizon.max(request.horizon),
            rescans: next.rescans.max(request.rescans),
            indiscriminate: next.indiscriminate || request.indiscriminate,
        };
        Ticket {
            freed_before: state.freed,
            pages: request.pages,
            pass: state.asked,
        }
    }

    /// Waits for as long as the worker works, and returns how many pages it has freed meanwhile.
    ///
    /// A task that `may_hold_locks` of pages gives up on a stuck worker, or the two could deadlock.
    pub(super) fn wait(&self, ticket: Ticket, may_hold_locks: bool) -> (usize, End) {
        loop {
            let progress = self.progress.next();
            let mut state = self.state.lock();
            let freed = state.freed - ticket.freed_before;
            if freed >= ticket.pages || state.ended >= ticket.pass {
                return (freed, End::Served);
            }
            let stuck = may_hold_locks && state.is_stuck();
            drop(state);
            if workqueue::are_frozen() {
                return (freed, End::Frozen);
            }
            if stuck {
                return (freed, End::Stuck);
            }
            if progress.wait_timeout(SECOND / 10) == Err(EINTR) {
                return (freed, End::Killed);
            }
        }
    }

    /// Begins a pass on the current thread, and returns what is left to do of the merged requests.
    pub(super) fn begin(&self) -> Request {
        let mut state = self.state.lock();
        (state.task, state.alive) = (Some(Task::current()), task::clock());
        state.begun += 1;
        let mut request = mem::take(&mut state.next);
        request.pages = request.pages.saturating_sub(state.freed);
        request
    }

    /// Records a step of the pass, which has freed so many `pages`.
    pub(super) fn record(&self, pages: usize) {
        let mut state = self.state.lock();
        let (before, after) = (state.freed, state.freed + pages);
        (state.freed, state.alive) = (after, task::clock());
        drop(state);
        if before / BATCH != after / BATCH {
            self.progress.signal();
        }
    }

    pub(super) fn end(&self) {
        let mut state = self.state.lock();
        (state.task, state.alive) = (None, task::clock());
        state.ended += 1;
        drop(state);
        self.progress.signal();
    }
}
