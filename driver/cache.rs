// SPDX-License-Identifier: GPL-2.0

//! The unpinned pages of a region, as its holders pin and unpin them under the region's own lock.
//!
//! Workers [`purge`] them. `PIN` waits for the pages that are in flight, and the last `close` waits
//! for them or calls the flight off, so nothing that is written after either can be lost.

mod purge;

use super::{
    directory::Directory,
    homes::{
        Home,
        Homes, //
    },
    pages::Pages,
    ranges::{
        Ranges,
        Shortage,
        Stock, //
    },
    totals::RegionId, //
};
use crate::sys::{
    cgroup::Cgroup,
    node::Node,
    shmem::{
        Place,
        ShmemFile, //
    },
    task,
    wait::{
        lock_killable,
        Event,
        KillableGuard,
        KillableMutex,
        Next, //
    }, //
};
use core::mem;
use kernel::{
    prelude::*,
    static_lock_class,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// The most pages that one step looks at or discards, apart from the rest of a huge page.
const STEP: usize = 512;

#[derive(Default)]
struct State {
    ranges: Ranges,
    flight: Option<Pages>,
    /// Whether anybody waits for it to land.
    awaited: bool,
    homes: Homes<Cache>,
    /// The file's stamp when `UNPIN` last looked, and the page up to which it has seen all since.
    seen: (u64, usize),
    /// Whether a huge page was ever seen. One can come back under pages that were purged.
    huge: bool,
}

impl State {
    fn is_in_flight(&self, pages: Pages) -> bool {
        self.flight.is_some_and(|flight| flight.overlaps(pages))
    }
}

type Guard<'a> = KillableGuard<'a, State>;

#[pin_data]
pub(super) struct Cache {
    pub(super) id: RegionId,
    file: ShmemFile,
    #[pin]
    state: KillableMutex<State>,
    /// A flight claims its pages once they are unmapped, and the last `close` claims all for good.
    /// The first to do so has its way. So `close`, which cannot be killed, sits out no unmapping.
    claims: Atomic<i32>,
    #[pin]
    landed: Event,
}

impl Cache {
    pub(super) fn new(id: RegionId, file: ShmemFile) -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            id,
            file,
            state <- KillableMutex::new(State::default(), c"Cache::state", static_lock_class!()),
            claims: Atomic::new(0),
            landed <- Event::new(),
        });
        Arc::pin_init(init, GFP_KERNEL_ACCOUNT)
    }

    /// Tells whether any of the pages was purged.
    pub(super) fn pin(&self, pages: Pages) -> Result<bool> {
        let mut stock = Stock::default();
        let mut state = lock_killable(&self.state)?;
        let purged = loop {
            match state.ranges.pin(pages, &mut stock) {
                Ok(purged) => break purged,
                Err(shortage) => state = self.restock(state, &mut stock, shortage)?,
            }
        };
        // The pages are pinned first, so that this is the last flight to have any of them.
        if state.is_in_flight(pages) {
            self.landing(state).wait_killable()?;
        }
        Ok(purged)
    }

    /// Drops the lock, for a wait until the flight has landed.
    fn landing(&self, mut state: Guard<'_>) -> Next<'_> {
        state.awaited = true;
        self.landed.next()
    }

    pub(super) fn unpin(self: &Arc<Self>, pages: Pages, queues: &Arc<Directory<Self>>) -> Result {
        let mut stock = Stock::default();
        let mut state = lock_killable(&self.state)?;
        if state.seen.0 != self.file.stamp() || state.seen.1 < pages.end() {
            state = self.find_homes(state, pages, queues)?;
        }
        while let Err(shortage) = state.ranges.unpin(pages, task::clock(), &mut stock) {
            state = self.restock(state, &mut stock, shortage)?;
        }
        if state.homes.need_waking() {
            self.wake(&mut state);
        }
        Ok(())
    }

    /// Drops the lock for a while, to allocate the nodes that an operation lacked.
    #[cold]
    fn restock(&self, state: Guard<'_>, stock: &mut Stock, lack: Shortage) -> Result<Guard<'_>> {
        drop(state);
        stock.fill(lack)?;
        lock_killable(&self.state)
    }

    /// Gets a home in each cgroup that is charged for any of `pages`.
    ///
    /// While no page comes into the file, each call also looks a little further from the front, so
    /// that soon none has to look at all.
    #[cold]
    fn find_homes<'a>(
        self: &'a Arc<Self>,
        state: Guard<'_>,
        pages: Pages,
        queues: &Arc<Directory<Self>>,
    ) -> Result<Guard<'a>> {
        let stamp = self.file.stamp();
        let (settled, homeless) = (state.seen.0 == stamp, state.homes.is_empty());
        let mut seen = if settled { state.seen.1 } else { 0 };
        drop(state);

        let (mut last, mut huge) = (None, false);
        let mut look = |from, to, limit| -> Result<usize> {
            let run = self.file.even_run(from..to, limit);
            huge |= run.huge;
            if let Place::Memory(cgroup, _) | Place::Locked(cgroup) = run.place {
                if last.replace(cgroup.id()) != Some(cgroup.id()) {
                    self.settle_in(&cgroup, queues)?;
                }
            }
            task::cond_resched();
            Ok(run.end)
        };
        let mut next = pages.start().max(seen);
        while next < pages.end() {
            next = look(next, pages.end(), STEP)?;
        }
        if pages.start() <= seen {
            seen = seen.max(pages.end());
        } else if settled {
            seen = look(seen, usize::MAX, STEP / 8)?;
        }
        // Holes and swap are anybody's to purge.
        if homeless && last.is_none() {
            self.settle_in(&Cgroup::current(), queues)?;
        }

        let mut state = lock_killable(&self.state)?;
        state.seen = (stamp, seen);
        state.huge |= huge;
        if !settled {
            state.homes.weigh_anew();
        }
        Ok(state)
    }

    /// Gets a home in `cgroup` on every node, as pages move between nodes unseen. Homes in removed
    /// cgroups pass to their heirs meanwhile, so that they do not pile up.
    fn settle_in(self: &Arc<Self>, cgroup: &Cgroup, queues: &Arc<Directory<Self>>) -> Result {
        let add = |cgroup: &Cgroup, node| -> Result<bool> {
            if lock_killable(&self.state)?
                .homes
                .get(cgroup, node)
                .is_some()
            {
                return Ok(false);
            }
            let home = Home::with_room(queues.hold(cgroup, node)?, self.id)?;
            lock_killable(&self.state)?.homes.add(home);
            Ok(true)
        };
        let mut added = false;
        for node in Node::all() {
            added |= add(cgroup, node)?;
        }
        while added {
            let Some((removed, node)) = lock_killable(&self.state)?.homes.find_removed() else {
                break;
            };
            let heir = removed.heir();
            add(&heir, node)?;
            let mut state = self.state.lock();
            added = state.homes.hand_over(&removed, &heir, node);
            self.wake(&mut state);
            drop(state);
            task::cond_resched();
        }
        Ok(())
    }

    #[cold]
    fn wake(self: &Arc<Self>, state: &mut State) {
        if let Some((age, _)) = state.ranges.oldest(None) {
            state.homes.wake(self, age, self.file.present());
        }
    }

    pub(super) fn all_pinned(&self, pages: Pages) -> Result<bool> {
        let state = lock_killable(&self.state)?;
        Ok(state.ranges.all_pinned(pages) && !state.is_in_flight(pages))
    }

    /// How many of the unpinned pages are intact, and how many purged. A task that is being killed
    /// may get zeros.
    pub(super) fn intact_and_purged(&self) -> (usize, usize) {
        let counts = |state: Guard<'_>| (state.ranges.intact(), state.ranges.purged());
        lock_killable(&self.state).map_or((0, 0), counts)
    }

    /// Pins every page for good. Mappings live on, and what is written to them from now on stays.
    pub(super) fn close(&self) {
        let mut state = self.state.lock();
        // The seats go under the lock, or a worker could keep coming to one that it cannot move.
        state.homes = Homes::default();
        let ranges = mem::take(&mut state.ranges);
        let truncating = self.claims.fetch_add(1, Relaxed) > 0;
        let landing = self.landing(state);
        drop(ranges);
        if truncating {
            landing.wait();
        }
    }
}
