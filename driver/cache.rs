// SPDX-License-Identifier: GPL-2.0

//! The unpinned pages of a region: pinning, unpinning and purging under the region's own lock.
//!
//! A purge has three steps. Under the lock it records pages as purged and *in flight*; without
//! the lock it discards them; under the lock it lands the flight. `PIN` and the last `close` wait
//! for the flight, so nothing that is written after them can be lost.

use super::{
    errand::Errand,
    pages::Pages,
    queue::Seat,
    ranges::{
        Age,
        Ranges,
        Shortage,
        Stock, //
    },
    registry::{
        RegionEntry,
        RegionId,
        Registry, //
    }, //
};
use crate::sys::{
    shmem::ShmemFile,
    shrinker::Progress,
    task, //
};
use core::mem;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        new_condvar,
        new_mutex,
        Arc,
        CondVar,
        Mutex,
        MutexGuard, //
    },
    workqueue::{
        impl_has_work,
        new_work,
        Work,
        WorkItem, //
    }, //
};

/// With more spans than this, one call can hold a cache's lock for too long to wait for.
const CROWD: usize = 16384;

/// The discards that are under way.
#[derive(Default)]
struct Flight {
    /// Covers them all. [`None`] exactly if there are none.
    hull: Option<Pages>,
    pages: usize,
}

impl Flight {
    fn add(&mut self, pages: Pages) {
        self.hull = Some(self.hull.map_or(pages, |hull| hull.hull(pages)));
        self.pages += pages.len();
    }
}

#[derive(Default)]
struct State {
    ranges: Ranges,
    flight: Flight,
    /// In the cgroup that unpinned last. It has a place whenever there are intact pages.
    seat: Option<Seat>,
}

impl State {
    /// Pages in flight still count, so that reclaim waits for them and does not give up.
    fn recount(&mut self) {
        if let Some(seat) = &mut self.seat {
            seat.count(self.ranges.intact().saturating_add(self.flight.pages));
        }
    }
}

/// What came of reclaim's visit to a cache.
pub(super) enum Outcome {
    Purged(Progress),
    /// It had no pages as old as its place said and has moved back or out, or another visitor was
    /// faster.
    LookAgain,
    /// It or its oldest page is locked, or it is waiting for a discard.
    Busy,
}

/// A cache as reclaim holds it, perhaps for a moment longer than its region is open.
#[pin_data]
pub(super) struct Cache {
    id: RegionId,
    /// Dropped before `file`, which holds the module, so that a worker never drops the last one.
    registry: Arc<Registry>,
    file: ShmemFile,
    #[pin]
    state: Mutex<State>,
    #[pin]
    landed: CondVar,
    /// Whether it has ever had a [`CROWD`].
    crowded: Atomic<bool>,
    #[pin]
    errand: Errand,
    #[pin]
    work: Work<Self>,
}

impl_has_work! {
    impl HasWork<Self> for Cache { self.work }
}

impl WorkItem for Cache {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        this.errand
            .run(|pages| task::without_reclaim(|| this.discard(&[Some(pages)])));
    }
}

impl Cache {
    /// Locks the state, once no discard is under way.
    fn lock_settled(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        while state.flight.hull.is_some() {
            self.landed.wait(&mut state);
        }
        state
    }

    /// Drops the lock, to allocate the nodes that an operation lacked.
    #[cold]
    fn restock(&self, state: MutexGuard<'_, State>, stock: &mut Stock, lack: Shortage) -> Result {
        if state.ranges.span_count() + lack.0 > CROWD {
            self.crowded.store(true, Relaxed);
        }
        drop(state);
        stock.fill(lack)
    }

    /// Discards a batch that is in flight, and lands it. The caller must not hold the lock.
    fn discard(&self, batch: &[Option<Pages>]) {
        let batch = batch.iter().flatten().copied();
        let count = batch.clone().map(Pages::len).sum();
        batch.for_each(|pages| self.file.discard(pages.into()));
        self.registry.count_purged(count);
        task::cond_resched();

        let mut state = self.state.lock();
        state.flight.pages -= count;
        if state.flight.pages == 0 {
            state.flight.hull = None;
            self.landed.notify_all();
        }
        state.recount();
    }

    /// Purges about `budget` of the oldest pages, unless they are younger than `horizon`.
    pub(super) fn reclaim(self: &Arc<Self>, horizon: Age, budget: usize) -> Outcome {
        if !self.errand.wait() {
            return Outcome::Busy;
        }
        let crowded = self.crowded.load(Relaxed);
        let guard = if crowded {
            self.state.try_lock()
        } else {
            Some(self.state.lock())
        };
        let Some(mut guard) = guard else {
            return Outcome::Busy;
        };
        let state = &mut *guard;
        let Some(seat) = &mut state.seat else {
            return Outcome::LookAgain;
        };
        let pages = match state.ranges.oldest() {
            Some((age, pages)) if age <= horizon => pages,
            Some((age, _)) => {
                seat.move_to(age, self);
                return Outcome::LookAgain;
            }
            None if state.flight.hull.is_some() => return Outcome::Busy,
            None => {
                seat.leave();
                return Outcome::LookAgain;
            }
        };

        // A task can enter reclaim with a page locked, so a discard must not wait for a lock that
        // is held now. The survey sees those of pages in memory, but not of one that the caller is
        // reading back from swap. Then a worker has to discard, as it must for a crowd.
        let by_worker = crowded || self.file.uses_swap();
        if by_worker && self.errand.is_out() {
            return Outcome::LookAgain;
        }
        let survey = self.file.survey(pages.into(), budget);
        let Some(pages) = state.ranges.purge_oldest(horizon, survey.end) else {
            return Outcome::Busy;
        };
        state.flight.add(pages);
        let landed = if by_worker {
            self.errand.set(pages);
            drop(guard);
            self.registry.workers.enqueue(self.clone());
            self.errand.wait()
        } else {
            drop(guard);
            self.discard(&[Some(pages)]);
            true
        };

        // Part of a huge page that cannot be split is only zeroed.
        let left = self.file.resident(pages.into());
        Outcome::Purged(Progress {
            scanned: (survey.resident + survey.swapped).max(1),
            freed: survey.resident.saturating_sub(left),
            freed_swap: if landed { survey.swapped } else { 0 },
        })
    }

    /// Purges all that was unpinned before the call, and returns how many pages that was.
    pub(super) fn purge_all(&self) -> usize {
        let horizon = self.state.lock().ranges.latest();
        let mut total = 0usize;
        loop {
            let mut state = self.state.lock();
            let batch = [(); 32].map(|()| state.ranges.purge_oldest(horizon, usize::MAX));
            if batch[0].is_none() {
                break;
            }
            for &pages in batch.iter().flatten() {
                state.flight.add(pages);
                total = total.saturating_add(pages.len());
            }
            drop(state);
            self.discard(&batch);
        }
        // Others may still be discarding their part.
        drop(self.lock_settled());
        total
    }
}

/// A cache as its region holds it. Dropping this pins every page.
pub(super) struct OpenCache(Arc<Cache>);

impl OpenCache {
    pub(super) fn new(region: &RegionEntry, file: ShmemFile) -> Result<Self> {
        let (id, registry) = (region.id, &region.registry);
        let init = pin_init!(Cache {
            id,
            registry: registry.clone(),
            file,
            state <- new_mutex!(State::default()),
            landed <- new_condvar!(),
            crowded: Atomic::new(false),
            errand <- Errand::new(),
            work <- new_work!(),
        });
        let cache = Arc::pin_init(init, GFP_KERNEL_ACCOUNT)?;
        registry.add_cache(id, cache.clone())?;
        Ok(Self(cache))
    }

    /// Tells whether any of the pages was purged.
    pub(super) fn pin(&self, pages: Pages) -> Result<bool> {
        let mut stock = Stock::default();
        loop {
            let mut state = self.0.state.lock();
            while state.flight.hull.is_some_and(|hull| hull.overlaps(pages)) {
                self.0.landed.wait(&mut state);
            }
            match state.ranges.pin(pages, &mut stock) {
                Ok(purged) => {
                    state.recount();
                    return Ok(purged);
                }
                Err(shortage) => self.0.restock(state, &mut stock, shortage)?,
            }
        }
    }

    /// Also hands the whole cache to the caller's cgroup.
    pub(super) fn unpin(&self, pages: Pages) -> Result {
        let mut stock = Stock::default();
        let mut new_seat = None;
        loop {
            let mut guard = self.0.state.lock();
            let state = &mut *guard;
            if new_seat.is_none() && !state.seat.as_ref().is_some_and(Seat::is_callers) {
                drop(guard);
                new_seat = Some(Seat::new(&self.0.registry, self.0.id)?);
                continue;
            }
            if let Err(shortage) = state.ranges.unpin(pages, task::clock(), &mut stock) {
                self.0.restock(guard, &mut stock, shortage)?;
                continue;
            }

            if new_seat.is_some() {
                state.seat = new_seat;
            }
            if let Some(seat) = state.seat.as_mut().filter(|seat| !seat.has_place()) {
                if let Some((age, _)) = state.ranges.oldest() {
                    seat.move_to(age, &self.0);
                }
            }
            state.recount();
            return Ok(());
        }
    }

    pub(super) fn all_pinned(&self, pages: Pages) -> bool {
        self.0.state.lock().ranges.all_pinned(pages)
    }

    /// How many of the unpinned pages are intact, and how many purged.
    pub(super) fn intact_and_purged(&self) -> (usize, usize) {
        let state = self.0.state.lock();
        (state.ranges.intact(), state.ranges.purged())
    }
}

impl Drop for OpenCache {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.seat = None;
        let ranges = mem::take(&mut state.ranges);
        drop(state);
        drop(ranges);

        // Mappings live on, and what is written to them from now on must stay.
        drop(self.0.lock_settled());
        self.0.registry.remove_cache(self.0.id);
    }
}
