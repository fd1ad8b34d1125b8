// SPDX-License-Identifier: GPL-2.0

//! What workers do to a cache.
//!
//! A purge goes in steps. Under the lock, a step records a run of pages as purged and *in flight*;
//! without the lock it unmaps and discards them; under the lock it lands.

use super::{
    Cache,
    Guard,
    State,
    STEP, //
};
use crate::{
    driver::{
        pages::Pages,
        patience::SECOND,
        queue::{
            Queue,
            Tenant, //
        },
        ranges::{
            Age,
            Mark, //
        },
        totals, //
    },
    sys::{
        shmem::{
            self,
            Place,
            Run, //
        },
        task, //
    }, //
};
use core::mem;
use kernel::sync::{
    atomic::Relaxed,
    Arc, //
};

impl Cache {
    fn lock_landed(&self) -> Guard<'_> {
        loop {
            let state = self.state.lock();
            if state.flight.is_none() {
                return state;
            }
            self.landing(state).wait();
        }
    }

    /// Discards `pages`, which `run` describes and which were just recorded among the `purged`.
    /// Returns how many that freed.
    fn discard<'a>(
        &'a self,
        mut state: Guard<'a>,
        purged: Pages,
        mut pages: Pages,
        mut run: Run,
    ) -> (Guard<'a>, usize) {
        state.huge |= run.huge;

        // A huge page goes whole once all of it is purged, however long ago.
        let blocks = state.huge.then(|| pages.aligned(shmem::huge_pages()));
        if let Some(wider) = blocks.and_then(|blocks| purged.within(blocks)) {
            (pages, run) = (wider, self.file.run(wider.into(), usize::MAX));
        }
        if run.present == 0 {
            return (state, 0);
        }

        state.flight = Some(pages);
        drop(state);
        self.file.unmap(&run);
        let closed = self.claims.fetch_add(1, Relaxed) > 0;
        let freed = if closed { 0 } else { self.file.discard(&run) };
        let mut state = self.state.lock();
        self.claims.add(-1, Relaxed);
        state.flight = None;
        if mem::take(&mut state.awaited) {
            self.landed.signal();
        }
        (state, freed)
    }

    /// Purges all that was unpinned before the call, and returns how many pages that was.
    pub(in crate::driver) fn purge_all(&self) -> usize {
        let mut state = self.lock_landed();
        let horizon = state.ranges.latest();
        let (mut from, mut total) = (0, 0usize);
        loop {
            let (start, huge, intact) = (from, state.huge, state.ranges.intact());
            let mut step = None;
            let purged = state.ranges.purge_from(start, |age, span, intact| {
                from = span.end();
                let pages = if huge { span.since(start) } else { intact };
                let pages = pages.filter(|_| age <= horizon)?;
                let run = self.file.run(pages.into(), STEP);
                from = run.end;
                step = pages.before(run.end).map(|pages| (pages, run));
                Some(from)
            });
            if from == start {
                return total;
            }
            let new = intact - state.ranges.intact();
            totals::count_purged(new);
            total = total.saturating_add(new);

            let mut freed = 0;
            if let Some((purged, (pages, run))) = purged.zip(step) {
                (state, freed) = self.discard(state, purged, pages, run);
            }
            // A discard has let others have the lock, and the CPU.
            if freed == 0 {
                drop(state);
                task::cond_resched();
                state = self.lock_landed();
            }
        }
    }
}

impl Tenant for Cache {
    fn give(self: &Arc<Self>, queue: &Queue<Self>, horizon: Age, want: usize) -> Option<usize> {
        let mut state = self.state.lock();
        if state.flight.is_some() {
            // Another worker's. It may be stuck, and then this queue's other tenants must not be.
            let landing = self.landing(state);
            if landing.wait_until(task::clock() + SECOND / 10).is_ok() {
                return Some(0);
            }
            let mut state = self.state.lock();
            let home = state.homes.get(&queue.cgroup, queue.node)?;
            home.seat.enter(self, task::clock(), self.file.present());
            return None;
        }

        let started = task::clock();
        let State { ranges, homes, .. } = &mut *state;
        let Some(mark) = homes.get(&queue.cgroup, queue.node).map(|home| home.mark) else {
            return Some(0);
        };
        let mut freed = 0;
        if let Some((age, span)) = ranges.oldest(mark).filter(|&(age, _)| age <= horizon) {
            let front = |run: &Run| span.before(run.end).unwrap_or(span);
            let run = self.file.even_run(span.into(), want.min(STEP));
            let busy = matches!(run.place, Place::Locked(_) | Place::HugeSwap);
            let foreign = match &run.place {
                Place::Memory(cgroup, node) if !queue.holds(cgroup, *node) => homes.refer(
                    self,
                    cgroup,
                    *node,
                    Mark::behind(age, span),
                    self.file.present(),
                ),
                _ => false,
            };
            if busy || foreign {
                // Few cuts are better than many, however little is wanted.
                let whole = foreign.then(|| self.file.even_run(span.into(), STEP));
                let pages = front(whole.as_ref().unwrap_or(&run));
                // A worker's allocation does not reclaim, so it may be made under the lock.
                let (mark, exact) = queue.cgroup.pay_for(|| ranges.pass(pages));
                if let Some(home) = homes.get(&queue.cgroup, queue.node) {
                    home.mark = mark;
                    home.missed |= busy || !exact;
                    if matches!(run.place, Place::Memory(_, node) if node != queue.node) {
                        home.passed.get_or_insert(started);
                    }
                }
            } else {
                let pages = front(&run);
                totals::count_purged(pages.len());
                let purged = ranges.purge(pages);
                (state, freed) = self.discard(state, purged, pages, run);
            }
        }

        let State { ranges, homes, .. } = &mut *state;
        if let Some(home) = homes.get(&queue.cgroup, queue.node) {
            home.seat.charge(started, freed);
        }
        let more = homes.requeue(self, queue, ranges, self.file.present());
        (more || freed > 0).then_some(freed)
    }
}
