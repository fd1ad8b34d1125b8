// SPDX-License-Identifier: GPL-2.0

//! The unpinned pages of one region.
//!
//! The region's holders pin and unpin them, and workers purge them, all under the one mutex in
//! here. Reclaim waits for workers and workers wait for this mutex, so nobody holds it across an
//! allocation that may enter reclaim, or across a discard. A function that takes a [`Guard`] and
//! returns one may drop the lock in between.

use super::{
    discard::Discard,
    lru::{
        List,
        Lru,
        Progress,
        Purgeable,
        Step,
        STEP_PAGES, //
    },
    membership::{
        Memberships,
        NewMembership, //
    },
    scan::{
        self,
        Decision, //
    },
    survey::Survey,
    table::Table, //
};
use crate::{
    driver::{
        pages::Pages,
        ranges::{
            Ranges,
            Shortage,
            Spares, //
        },
        totals::{
            self,
            RegionId, //
        }, //
    },
    sys::{
        memcg::{
            Memcg,
            MemcgId, //
        },
        node::Node,
        shmem::{
            self,
            Run,
            ShmemFile, //
        },
        task::{
            self,
            Nanos, //
        },
        trace,
        wait::{
            Event,
            KillableGuard,
            KillableMutex,
            Next, //
        }, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    static_lock_class,
    sync::Arc, //
};

/// What fdinfo shows of a cache.
#[derive(Default)]
pub(crate) struct Statistics {
    /// The pages that are unpinned and not purged.
    pub(crate) intact: usize,
    /// The pages that were purged, and not pinned since.
    pub(crate) purged: usize,
    /// The pages that were ever purged.
    pub(crate) purged_total: usize,
    /// The calls of `PIN` that found pages purged.
    pub(crate) missed_pins: usize,
}

struct State {
    ranges: Ranges,
    memberships: Memberships<Cache>,
    survey: Survey,
    discard: Discard,
    purged_total: usize,
    missed_pins: usize,
    /// Whether a huge page was ever seen. A fault on one brings its purged neighbours back too.
    huge: bool,
    /// Whether the region's last descriptor was closed.
    closed: bool,
}

type Guard<'a> = KillableGuard<'a, State>;

#[pin_data]
pub(crate) struct Cache {
    id: RegionId,
    file: ShmemFile,
    #[pin]
    state: KillableMutex<State>,
    #[pin]
    discard_ended: Event,
}

impl Cache {
    pub(super) fn new(id: RegionId, file: ShmemFile) -> Result<Arc<Self>> {
        let state = State {
            ranges: Ranges::default(),
            memberships: Memberships::new(),
            survey: Survey::new(),
            discard: Discard::new(),
            purged_total: 0,
            missed_pins: 0,
            huge: false,
            closed: false,
        };
        let init = pin_init!(Self {
            id,
            file,
            state <- KillableMutex::new(state, c"Cache::state", static_lock_class!()),
            discard_ended <- Event::new(),
        });
        Arc::pin_init(init, GFP_KERNEL_ACCOUNT)
    }

    // What the region's holders do.

    /// Pins `pages`, and tells whether any of them was purged.
    pub(in crate::driver) fn pin(&self, pages: Pages) -> Result<bool> {
        let mut spares = Spares::default();
        let mut state = self.state.lock_killable()?;
        let purged = loop {
            match state.ranges.pin(pages, &mut spares) {
                Ok(purged) => break purged,
                Err(shortage) => state = self.preallocate(state, &mut spares, shortage)?,
            }
        };
        if purged {
            self.count_miss(&mut state, pages);
        }
        // The pages are pinned by now, so this is the last discard that can cover any of them.
        if state.discard.covers(pages) {
            self.unlock_and_prepare_to_wait(state).wait_killable()?;
        }
        Ok(purged)
    }

    #[cold]
    fn count_miss(&self, state: &mut State, pages: Pages) {
        state.missed_pins = state.missed_pins.saturating_add(1);
        totals::count_missed_pin();
        trace::missed_pin(self.id, &self.file, pages.into());
    }

    pub(super) fn unpin(self: &Arc<Self>, pages: Pages, table: &Arc<Table<Self>>) -> Result {
        let mut spares = Spares::default();
        let mut state = self.state.lock_killable()?;
        let (caller, resident) = (Memcg::current_id(), self.file.resident());
        if !state.survey.knows_caller(caller) || !state.survey.knows_pages(resident) {
            state = self.find_memcgs(state, caller, resident, pages, table)?;
        }
        while let Err(shortage) = state.ranges.unpin(pages, task::clock(), &mut spares) {
            state = self.preallocate(state, &mut spares, shortage)?;
        }
        if state.memberships.are_stale() {
            self.relink_all(&mut state);
        }
        Ok(())
    }

    pub(in crate::driver) fn all_pinned(&self, pages: Pages) -> Result<bool> {
        let state = self.state.lock_killable()?;
        // Pages that a discard still covers are not yet safe to write, so they count as unpinned.
        Ok(state.ranges.all_pinned(pages) && !state.discard.covers(pages))
    }

    /// A task that is being killed may get zeros.
    pub(in crate::driver) fn statistics(&self) -> Statistics {
        let read = |state: Guard<'_>| Statistics {
            intact: state.ranges.intact(),
            purged: state.ranges.purged(),
            purged_total: state.purged_total,
            missed_pins: state.missed_pins,
        };
        self.state.lock_killable().map(read).unwrap_or_default()
    }

    /// Pins every page for good. Mappings live on, and what is written to them from now on stays.
    pub(super) fn close(self: &Arc<Self>) {
        let mut state = self.state.lock();
        state.closed = true;
        state.memberships.leave(self);
        state.discard.cancel();
        let (ranges, truncating) = (mem::take(&mut state.ranges), !state.discard.is_idle());
        let discard = self.unlock_and_prepare_to_wait(state);
        drop(ranges);
        if truncating {
            discard.wait();
        }
    }

    /// Drops the lock, and returns something to wait on until the current discard has ended.
    fn unlock_and_prepare_to_wait(&self, _state: Guard<'_>) -> Next<'_> {
        self.discard_ended.next()
    }

    /// Allocates the nodes that an operation on the ranges has lacked.
    #[cold]
    fn preallocate(
        &self,
        state: Guard<'_>,
        spares: &mut Spares,
        lack: Shortage,
    ) -> Result<Guard<'_>> {
        drop(state);
        spares.allocate(lack)?;
        self.state.lock_killable()
    }

    // Joining LRUs.

    /// Joins the LRUs of the caller's memcg, and of those that the survey's samples are charged to.
    #[cold]
    fn find_memcgs<'a>(
        self: &'a Arc<Self>,
        mut state: Guard<'a>,
        mut caller: MemcgId,
        resident: usize,
        pages: Pages,
        table: &Arc<Table<Self>>,
    ) -> Result<Guard<'a>> {
        if !state.survey.knows_caller(caller) {
            let memcg = Memcg::current();
            caller = memcg.id();
            state = self.join(state, &memcg, table)?;
        }
        for (part, from) in state.survey.samples(resident, pages) {
            let Some((memcg, huge)) = self.file.sample(part, from) else {
                continue;
            };
            state.huge |= huge;
            if memcg.id() != caller {
                state = self.join(state, &memcg, table)?;
            }
        }
        state.survey.record(caller, resident, pages);
        state.memberships.note_growth(self);
        Ok(state)
    }

    /// Joins the LRU of `memcg` on every node, since pages move between nodes without our knowing.
    ///
    /// A region can outlive any number of containers. So that its memberships do not pile up, each
    /// new memcg is also the occasion to reparent those of the removed ones.
    fn join<'a>(
        self: &'a Arc<Self>,
        mut state: Guard<'a>,
        memcg: &Memcg,
        table: &Arc<Table<Self>>,
    ) -> Result<Guard<'a>> {
        if state.memberships.include(memcg) {
            return Ok(state);
        }
        for node in Node::all() {
            state = self.join_one(state, memcg, node, table)?;
        }
        while let Some((removed, node, owner)) = state.memberships.find_removed() {
            state = self.join_one(state, &owner, node, table)?;
            state.memberships.reparent(self, removed, node, &owner);
        }
        Ok(state)
    }

    fn join_one<'a>(
        self: &'a Arc<Self>,
        state: Guard<'a>,
        memcg: &Memcg,
        node: Node,
        table: &Arc<Table<Self>>,
    ) -> Result<Guard<'a>> {
        drop(state);
        task::cond_resched();
        let new = NewMembership::new(table, memcg, node)?;
        let mut state = self.state.lock_killable()?;
        // A worker may get here after the last `close`.
        if !state.closed {
            state.memberships.add(new);
            self.relink_all(&mut state);
        }
        Ok(state)
    }

    #[cold]
    fn relink_all(self: &Arc<Self>, state: &mut State) {
        state.memberships.relink_all(self, &state.ranges);
    }

    // What workers do.

    /// Takes the lock at a time when no other worker is discarding.
    fn lock_when_idle(&self) -> Guard<'_> {
        loop {
            let state = self.state.lock();
            if state.discard.is_idle() {
                return state;
            }
            self.unlock_and_prepare_to_wait(state).wait();
        }
    }

    /// Unmaps and truncates `pages`, and returns how many that has freed. `run` describes them.
    ///
    /// The caller has not dropped the lock since [`Self::lock_when_idle`], and has recorded the
    /// pages as purged.
    #[inline(always)]
    fn discard<'a>(
        &'a self,
        mut state: Guard<'a>,
        mut pages: Pages,
        mut run: Run,
    ) -> (Guard<'a>, usize) {
        state.huge |= run.huge;
        if state.huge {
            (pages, run) = self.widen(&state.ranges, pages).unwrap_or((pages, run));
        }
        if run.present == 0 {
            return (state, 0);
        }

        state.discard.begin(pages);
        drop(state);
        self.file.unmap(&run);

        let (mut state, mut freed) = (self.state.lock(), 0);
        if state.discard.confirm() {
            drop(state);
            freed = self.file.truncate(&run);
            state = self.state.lock();
            state.discard.end();
        }
        self.discard_ended.signal();
        state.survey.forget(freed);
        (state, freed)
    }

    /// Adds the purged pages around `pages`, up to the borders of huge pages. So a huge page that
    /// cannot be split is freed with the last of its pages, however long ago the others were purged.
    #[cold]
    fn widen(&self, ranges: &Ranges, pages: Pages) -> Option<(Pages, Run)> {
        let blocks = pages.aligned(shmem::huge_pages());
        let wider = ranges.purged_around(pages)?.within(blocks)?;
        Some((wider, self.file.run(wider.into(), usize::MAX)))
    }

    fn count_purged(&self, state: &mut State, pages: usize) {
        state.purged_total = state.purged_total.saturating_add(pages);
        totals::count_purged(pages);
    }

    /// Purges all that was unpinned before the call, whoever is charged for it. It goes by address,
    /// one step at a time. Returns how many pages it has recorded as purged, and how many freed.
    pub(super) fn purge_all(&self) -> (usize, usize) {
        let mut state = self.lock_when_idle();
        let (horizon, traced) = (state.ranges.latest(), trace::discard_enabled());
        let (mut next, mut all_purged, mut all_freed) = (0, 0, 0);
        loop {
            let (start, huge) = (next, state.huge);
            let mut chosen: Option<(Pages, Run, Nanos)> = None;
            let purged = state.ranges.purge_from(start, |unpinned_at, span, intact| {
                next = span.end();
                // With huge pages, those that were purged before may be back in memory.
                let pages = if huge { span.since(start) } else { intact };
                let pages = pages.filter(|_| unpinned_at <= horizon)?;
                let run = self.file.run(pages.into(), STEP_PAGES);
                next = run.end;
                chosen = pages.before(next).map(|pages| (pages, run, unpinned_at));
                Some(next)
            });
            if next == start {
                self.count_purged(&mut state, all_purged);
                return (all_purged, all_freed);
            }

            let mut freed = 0;
            if let Some((pages, run, unpinned_at)) = chosen {
                (state, freed) = self.discard(state, pages, run);
                if traced {
                    trace::discard(
                        self.id,
                        &self.file,
                        pages.into(),
                        purged,
                        freed,
                        unpinned_at,
                    );
                }
            }
            (all_purged, all_freed) = (all_purged + purged, all_freed + freed);
            // A discard has already let others have the lock and the CPU.
            if freed == 0 {
                drop(state);
                task::cond_resched();
                state = self.lock_when_idle();
            }
        }
    }
}

impl Purgeable for Cache {
    fn id(&self) -> u64 {
        self.id
    }

    /// Pinned pages count too, as the number of unpinned ones that are present is not known.
    fn weight(&self) -> usize {
        self.file.present()
    }

    fn step(self: &Arc<Self>, lru: &Lru<Self>, step: &Step) -> Progress {
        let mut progress = Progress::Freed(0);
        let mut guard = self.lock_when_idle();
        let state = &mut *guard;
        let Some(membership) = state.memberships.get(lru) else {
            return progress;
        };
        let (ranges, list, horizon) = (&mut state.ranges, step.list, step.request.horizon);
        let works_for = |memcg: &Memcg| {
            memcg.id() == lru.memcg().id() || memcg.id() == membership.table().owner(lru).id()
        };
        let cursor = membership.cursor(list);

        match scan::decide(ranges, cursor, &self.file, step, lru.node(), works_for) {
            Decision::Done if list == List::Skipped => membership.end_rescan(self, ranges, horizon),
            Decision::Done => {}
            Decision::Purge(pages, run, unpinned_at) => {
                ranges.purge(pages);
                self.count_purged(state, pages.len());
                let freed;
                (guard, freed) = self.discard(guard, pages, run);
                trace::discard(
                    self.id,
                    &self.file,
                    pages.into(),
                    pages.len(),
                    freed,
                    unpinned_at,
                );
                progress = Progress::Freed(freed);
            }
            Decision::Foreign(pages, unpinned_at, memcg) => {
                // `UNPIN` may have missed that memcg, so see to it that its LRU has this cache.
                let table = membership.table().clone();
                let skipped = membership.skip(list, ranges, pages);
                let joined = memcg.pay_for(|| self.join(guard, &memcg, &table));
                // If it has just been removed, the pages may be this LRU's after all.
                let handed_over = skipped.is_ok() && joined.is_ok() && !memcg.is_removed();
                guard = joined.unwrap_or_else(|_| self.state.lock());
                guard
                    .memberships
                    .hand_over(self, &memcg, unpinned_at, pages);
                if let Some(membership) = guard.memberships.get(lru).filter(|_| !handed_over) {
                    membership.rescan_later(self, horizon);
                }
            }
            ref decision @ (Decision::Locked(pages) | Decision::Elsewhere(pages)) => {
                // For want of memory this may skip too much, and the rescan makes up for that too.
                let _ = membership.skip(list, ranges, pages);
                membership.rescan_later(self, horizon);
                if matches!(decision, Decision::Locked(_)) {
                    progress = Progress::Locked;
                }
            }
        }

        let state = &mut *guard;
        state.memberships.relink(self, &state.ranges, lru);
        progress
    }
}
