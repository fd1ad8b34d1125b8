// SPDX-License-Identifier: GPL-2.0

//! The answer to memory pressure: which LRUs are asked for pages.
//!
//! The kernel calls the shrinker for one memcg and one node at a time. That memcg's own LRUs, which
//! include those of its removed descendants, give what is needed. But if the shortage is one that
//! it shares with others, their older pages go first.

use super::{
    amount,
    cache::Cache,
    lru::Lru,
    registry::Registry,
    table::{
        Descend,
        Walk, //
    },
    worker::{
        Request,
        BATCH, //
    }, //
};
use crate::sys::{
    memcg::Memcg,
    node::Node,
    pressure::{
        self,
        Reclaim, //
    },
    task::{
        self,
        Nanos, //
    },
    trace::Requester, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// The steps that one scan may spend in vain on pages that were skipped before.
const RESCANS: usize = 16;

/// The search for older pages visits at most so many LRUs for each page that it wants, so that it
/// never costs more than the purge.
const VISITS_PER_PAGE: usize = 4;

/// The note of a memcg that was not over its limit at the last scan. See [`Shrinker::should_cover`].
const NO_OVERRUN: usize = 0;

/// Reclaim counts in every round, and an estimate will do. So of a memcg with hundreds of removed
/// children that still have pages, only the first LRUs are weighed.
const MAX_WEIGHED: usize = 16;

pub(crate) struct Shrinker {
    registry: Arc<Registry>,
    /// What [`pressure::swap_writes`] said after the last scan that freed pages.
    swap_writes: Atomic<u64>,
}

impl Shrinker {
    pub(crate) fn new(registry: Arc<Registry>) -> Result<Arc<Self>> {
        let swap_writes = Atomic::new(pressure::swap_writes());
        let shrinker = Self {
            registry,
            swap_writes,
        };
        Ok(Arc::new(shrinker, GFP_KERNEL)?)
    }

    /// The LRU of `memcg`, and those of the removed memcgs that it is the owner of.
    fn own_lrus(&self, memcg: &Memcg, node: Node) -> Walk<'_, Cache> {
        self.registry.table().walk(memcg, node, Descend::Removed)
    }

    /// [`None`] if neither `memcg` nor any descendant has a cache on its LRU.
    fn weight(&self, memcg: &Memcg, node: Node) -> Option<usize> {
        let lrus = self.own_lrus(memcg, node).take(MAX_WEIGHED);
        lrus.map(|lru| lru.weight()).reduce(usize::saturating_add)
    }

    /// The pages that reclaim has written to swap since we last freed any.
    fn swapped(&self) -> usize {
        let before = self.swap_writes.load(Relaxed);
        pressure::swap_writes().saturating_sub(before) as usize
    }

    /// Asks one LRU after the other, until they have freed the pages of `request` between them.
    fn ask_in_turn(
        &self,
        who: Requester,
        lrus: impl Iterator<Item = Arc<Lru<Cache>>>,
        request: Request,
    ) -> usize {
        let mut freed = 0;
        for lru in lrus {
            let pages = request.pages - freed;
            let (more, end) = self.registry.ask(who, &lru, Request { pages, ..request });
            freed += more;
            if freed >= request.pages || !end.can_wait_again() {
                break;
            }
        }
        freed
    }

    /// Frees up to so many `pages` that were unpinned before `horizon`, from `top` and below it.
    ///
    /// Memcgs with `memory.min` or `memory.low` are left out. Only the kernel knows how much of
    /// their protection is in effect, so they give pages only when it calls the shrinker for them.
    fn take_older(
        &self,
        who: Requester,
        top: &Memcg,
        node: Node,
        pages: usize,
        horizon: Nanos,
    ) -> usize {
        let lrus = self.registry.table().walk(top, node, Descend::Unprotected);
        let older = lrus
            .take(pages.saturating_mul(VISITS_PER_PAGE))
            .filter(|lru| lru.oldest().is_some_and(|time| time < horizon));
        let request = Request {
            pages,
            horizon,
            ..Request::default()
        };
        self.ask_in_turn(who, older, request)
    }

    /// Whether to purge the whole shortfall of `memcg`. `given` is what shrinkers have freed in this
    /// attempt to reclaim.
    ///
    /// When a limit is lowered by 32 MiB, the kernel's first attempt takes 32 MiB of page cache or
    /// swaps them, if it can, whatever we free meanwhile. Were we to purge 32 MiB too, the memcg
    /// would lose twice what it must. So we leave an overrun to the first attempt, and make up for
    /// it from the second on. The kernel makes 16 before it kills. kswapd makes none: it does not
    /// work for a limit, and only happens to come by.
    fn should_cover(&self, who: Requester, memcg: &Memcg, given: usize) -> bool {
        // `given` only grows during an attempt, in which we always give something. So the next one
        // shows in that `given` is 0, or less than it was. The note is 1 more than it was, or:
        const LATER_ATTEMPT: usize = usize::MAX;
        let update = |note: usize| match note {
            NO_OVERRUN => given + 1,
            _ if given == 0 || given + 1 < note => LATER_ATTEMPT,
            _ => given + 1,
        };
        let note = || self.registry.table().update_note(memcg, update);
        !amount::is_overrun(memcg)
            || (who != Requester::Kswapd && note().is_none_or(|note| note == LATER_ATTEMPT))
    }

    /// Makes the next overrun of `memcg` or of an ancestor a new one, whoever has ended the last.
    fn forget_past_overruns(&self, memcg: &Memcg) {
        for level in memcg.lineage().filter(|level| !amount::is_overrun(level)) {
            self.registry.table().update_note(&level, |_| NO_OVERRUN);
        }
    }
}

impl Reclaim for Shrinker {
    const BATCH: usize = BATCH;

    fn count(&self, memcg: &Memcg, node: Node) -> Option<usize> {
        let (weight, swapped) = (self.weight(memcg, node)?, self.swapped());
        let urgent = weight > 0
            && swapped > 0
            && (amount::ahead_of_swap(node, weight, swapped) > 0
                || amount::shortfall(memcg, true).is_some());
        // Reclaim's first round wants count / 2048, and does not call `scan` for less than a batch.
        Some(if urgent {
            weight.max(BATCH * 2048)
        } else {
            weight
        })
    }

    fn scan(&self, memcg: &Memcg, node: Node) -> usize {
        let (began, swapped) = (task::clock(), self.swapped());
        let weight = self.weight(memcg, node).unwrap_or(0);
        // kswapd gets all the shares that it asks for until the node has room. It looks at that
        // only between its rounds. Others get one share in all.
        let (who, given) = match pressure::is_kswapd() {
            true if node.has_room() => (Requester::Kswapd, pressure::unnoticed()),
            true => (Requester::Kswapd, 0),
            false => (Requester::Direct, pressure::unnoticed()),
        };
        let share = amount::share(weight, 512).saturating_sub(given);
        let mut want = share.max(amount::ahead_of_swap(node, weight, swapped));

        // Under a shared limit, or on a full node, it makes no difference to the kernel whose pages
        // go. Take those that are older than this memcg's own, or an idle container would keep its
        // cache while the busy one, being larger, is always asked first.
        let own = self.registry.table().get_active(memcg, node);
        let own_oldest = own
            .and_then(|lru| lru.oldest())
            .map_or(began, |time| time.min(began));
        let mut freed = 0;
        let shortfall = amount::shortfall(memcg, swapped > 0);
        match &shortfall {
            Some((full, pages)) if self.should_cover(who, full, given) => {
                want = want.max(*pages);
                freed += self.take_older(who, full, node, *pages, own_oldest);
            }
            _ => {}
        }
        // A shrinker is not told what a task reclaims for. If no limit is near, it is taken to be
        // for the node. Once kswapd has given up, as after an OOM kill, there is no other reclaim.
        let for_node = || who == Requester::Kswapd || (shortfall.is_none() && !node.has_room());
        if freed < want && for_node() {
            freed += self.take_older(who, &Memcg::root(), node, want - freed, own_oldest);
        }

        if freed < want {
            let request = Request {
                pages: want - freed,
                horizon: began,
                rescans: RESCANS,
                indiscriminate: false,
            };
            freed += self.ask_in_turn(who, self.own_lrus(memcg, node), request);
        }
        self.forget_past_overruns(memcg);
        if freed > 0 {
            self.swap_writes.store(pressure::swap_writes(), Relaxed);
        }
        freed
    }

    /// `drop_caches` comes to every memcg, but may have passed one already by the time that a worker
    /// finds pages of it. So the worker takes those too.
    fn drop_all(&self, memcg: &Memcg, node: Node) {
        let request = Request {
            pages: usize::MAX,
            horizon: task::clock(),
            rescans: usize::MAX,
            indiscriminate: true,
        };
        self.ask_in_turn(Requester::Explicit, self.own_lrus(memcg, node), request);
    }

    /// The page allocator does not know that a shrinker has more to give. It turns to the OOM killer
    /// as soon as one round of reclaim leaves it short, as when another task took what was freed.
    /// So ask every LRU, protected or not, before anybody is killed.
    fn last_resort(&self) -> bool {
        let allowed = || Node::all().filter(|node| node.is_allowed());
        let full = || allowed().filter(|node| !node.has_room()).count();
        let (began, were_full) = (task::clock(), full());

        let (table, mut freed) = (self.registry.table(), 0);
        // If one node has room and another has none, the allocation cannot use the first.
        let nodes = allowed().filter(|node| were_full == 0 || !node.has_room());
        for node in nodes {
            for lru in table.walk(&Memcg::root(), node, Descend::All) {
                let request = Request {
                    pages: amount::share(lru.weight(), 64),
                    horizon: began,
                    rescans: usize::MAX,
                    indiscriminate: false,
                };
                let (more, end) = self.registry.ask(Requester::Oom, &lru, request);
                freed += more;
                // With a lower bar, a trickle of pages could keep the OOM killer away for ever.
                if freed >= BATCH || !end.can_wait_again() {
                    return freed >= BATCH;
                }
            }
        }
        // The OOM killer does not look at free memory again, however long we have held it up.
        full() < were_full
    }
}
