// SPDX-License-Identifier: GPL-2.0

//! The answer to memory pressure: which queues to ask, for how much, and how long to wait.

use super::{
    cache::Cache,
    patience::{
        self,
        Patience,
        SECOND, //
    },
    queue::{
        Queue,
        BATCH, //
    },
    registry::Registry, //
};
use crate::sys::{
    cgroup::{
        self,
        Cgroup, //
    },
    node::{
        Node,
        Nodes, //
    },
    pressure::{
        self,
        Reclaim, //
    },
    task::{
        self,
        Nanos, //
    }, //
};
use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sizes::SZ_32M,
    sync::Arc, //
};

/// The most that we purge beyond what is needed.
const MOST: usize = SZ_32M / PAGE_SIZE;

#[pin_data]
pub(crate) struct Reclaimer {
    registry: Arc<Registry>,
    /// With all queues together. Good ones do not pay for the bad, or those could slow all reclaim
    /// down to their pace.
    #[pin]
    machine: Patience,
    #[pin]
    oom_killer: Patience,
}

impl Reclaimer {
    pub(crate) fn new(registry: Arc<Registry>) -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            registry,
            machine <- Patience::new(SECOND / 2, false),
            oom_killer <- Patience::new(SECOND, true),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// The cgroup's own queue, and those that it inherited.
    fn queues(&self, cgroup: &Cgroup, node: Node) -> impl Iterator<Item = Arc<Queue<Cache>>> + '_ {
        let id = cgroup.id();
        let below = self.registry.queues.below(id, node);
        below.filter(move |queue| queue.weight() > 0 && queue.cgroup.heir().id() == id)
    }

    fn weight(&self, cgroup: &Cgroup, node: Node) -> usize {
        self.queues(cgroup, node).map(|queue| queue.weight()).sum()
    }

    /// Adds up what `visit` makes of each queue on `nodes`.
    fn sum(&self, nodes: &Nodes, visit: impl Fn(&Arc<Queue<Cache>>) -> usize) -> usize {
        let mut sum = 0;
        for node in nodes.iter() {
            for queue in self.registry.queues.below(cgroup::ROOT, node) {
                sum += visit(&queue);
                task::cond_resched();
            }
        }
        sum
    }

    /// Asks every queue on `nodes` at once, until they have freed a batch or have no more.
    ///
    /// On a busy machine the workers start late. So it also waits for the pages that pay for that,
    /// which a quick queue soon brings and slow ones never do.
    fn take_from_all(&self, nodes: &Nodes, deadline: Nanos) -> usize {
        let start = task::clock();
        let freed = || self.sum(nodes, |queue| queue.freed());
        let (before, mut due) = (freed(), BATCH);
        loop {
            let promised = self.sum(nodes, |queue| {
                let weight = promise(queue);
                if weight > 0 {
                    queue.ask(&self.registry.workers, share(weight, 64).max(due), deadline);
                }
                weight
            });
            if promised > 0 {
                task::nap();
            }
            let pages = freed().saturating_sub(before);
            due = (BATCH + patience::price(start)).saturating_sub(pages);
            if promised == 0 || due == 0 || task::clock() > deadline {
                return pages;
            }
        }
    }
}

/// What the machine may hope for from a queue.
fn promise(queue: &Arc<Queue<Cache>>) -> usize {
    if queue.patience.is_left() {
        queue.weight()
    } else {
        0
    }
}

fn share(pages: usize, parts: usize) -> usize {
    (pages / parts).clamp(BATCH, MOST)
}

/// How far a cgroup is from having room below its limit.
///
/// Each round of reclaim first swaps some pages out, likely the very ones that we would drop. So
/// with swap we make more room at a time, here and for the machine, to make the rounds rare.
fn shortfall(cgroup: &Cgroup) -> usize {
    let limit = cgroup.limit();
    let room = (limit / if pressure::swap_is_left() { 8 } else { 64 }).min(MOST);
    cgroup.usage().saturating_sub(limit - room)
}

/// The greatest shortfall of a cgroup and its ancestors.
fn need(cgroup: &Cgroup) -> usize {
    let shortfalls = cgroup.lineage().map(|level| shortfall(&level));
    shortfalls.fold(0, usize::max)
}

/// Whether the caller is in `cgroup` or beside it, under a limit that is nearly reached.
fn is_at_shared_limit(cgroup: &Cgroup) -> bool {
    let caller = Cgroup::current();
    let mut full = cgroup.lineage().filter(|level| shortfall(level) > 0);
    full.any(|level| caller.lineage().any(|own| own.id() == level.id()))
}

impl Reclaim for Reclaimer {
    const BATCH: usize = BATCH;

    fn count(&self, cgroup: &Cgroup, node: Node) -> usize {
        let weight = self.weight(cgroup, node);
        if weight == 0 || !pressure::swap_is_left() {
            return weight;
        }
        // The first round of reclaim asks for 1/1024 of this, and for nothing if that is less than a
        // batch. It swaps in any case, and often that is all it needs.
        let least = if need(cgroup) > 0 { BATCH * 1024 } else { 0 };
        least.max(weight * 8)
    }

    fn scan(&self, cgroup: &Cgroup, node: Node) -> usize {
        // The kernel does not say on whose behalf it reclaims.
        let kswapd = pressure::is_kswapd();
        let for_machine = kswapd || !(node.has_room() || is_at_shared_limit(cgroup));

        let parts = if for_machine && pressure::swap_is_left() {
            8
        } else {
            512
        };
        // Reclaim for a cgroup does not notice what shrinkers free. It asks for more and more, and
        // would empty every cache for the sake of one page. So we stop at one share.
        let given = if kswapd { 0 } else { pressure::unnoticed() };
        let want = share(self.weight(cgroup, node), parts)
            .saturating_sub(given)
            .max(need(cgroup));

        let mut freed = 0;
        for queue in self.queues(cgroup, node) {
            if freed >= want {
                break;
            }
            let take = |deadline| queue.take(&self.registry.workers, want - freed, deadline);
            freed += match (for_machine, queue.patience.is_left()) {
                // Even a trickle that nobody waits for would keep the OOM killer away.
                (true, true) if !(self.machine.is_left() || queue.patience.keeps_pace()) => 0,
                (true, true) => self.machine.spend(take).0,
                (false, true) => take(Nanos::MAX),
                // Only its own cgroup waits for a slow queue.
                (false, false) if Cgroup::current().id() == cgroup.id() => take(Nanos::MAX),
                (_, false) => 0,
            };
        }
        freed
    }

    /// The page allocator does not know that a shrinker has more to give. It turns to the OOM killer
    /// as soon as one round of reclaim leaves it short, as when another task took what was freed.
    fn last_resort(&self) -> bool {
        // If one node has room and another has none, the allocation cannot use the first.
        let allowed = || Node::all().filter(|node| node.is_allowed());
        let full: Nodes = allowed().filter(|node| !node.has_room()).collect();
        let any_full = full != Nodes::default();
        let nodes = if any_full { full } else { allowed().collect() };

        if self.sum(&nodes, promise) == 0 {
            return false;
        }
        let take = |deadline| self.take_from_all(&nodes, deadline);
        let (freed, in_time) = self.oom_killer.spend(take);
        // The OOM killer does not look at free memory again, however long we have held it up.
        (freed > 0 && in_time) || (any_full && nodes.iter().any(Node::has_room))
    }
}
