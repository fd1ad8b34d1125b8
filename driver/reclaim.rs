// SPDX-License-Identifier: GPL-2.0

//! The answer to memory pressure: which queues to ask, for how much, and how long to wait.

use super::{
    cache::Cache,
    patience::{
        Patience,
        Terms,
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
    sizes::{
        SZ_32M,
        SZ_8M, //
    },
    sync::Arc, //
};

/// The most that we purge beyond what is needed.
const MOST: usize = SZ_32M / PAGE_SIZE;

/// A purge that is slower than 8 MiB a second is not worth holding up the machine for.
const SLOWEST_PAGE: Nanos = SECOND / (SZ_8M / PAGE_SIZE) as u64;

/// Reclaim for a cgroup holds up only that cgroup, so any page is worth the wait.
const FOR_A_CGROUP: Terms = Terms {
    limit: SECOND,
    page: SECOND,
    forgiving: true,
};

/// Good queues must not pay for the bad, or those could slow all reclaim down to their pace.
const FOR_THE_MACHINE: Terms = Terms {
    limit: SECOND / 2,
    page: SLOWEST_PAGE,
    forgiving: false,
};

const FOR_THE_OOM_KILLER: Terms = Terms {
    limit: SECOND,
    page: SLOWEST_PAGE,
    forgiving: true,
};

#[pin_data]
pub(crate) struct Reclaimer {
    registry: Arc<Registry>,
    #[pin]
    machine: Patience,
    #[pin]
    oom_killer: Patience,
}

impl Reclaimer {
    pub(crate) fn new(registry: Arc<Registry>) -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            registry,
            machine <- Patience::new(),
            oom_killer <- Patience::new(),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// The cgroup's own queue, and those that it inherited.
    fn queues(&self, cgroup: &Cgroup, node: Node) -> impl Iterator<Item = Arc<Queue<Cache>>> + '_ {
        let id = cgroup.id();
        let below = self.registry.queues.below(id, node);
        below.filter(move |queue| queue.weight() > 0 && queue.cgroup.heir().id() == id)
    }

    /// Adds up what `visit` makes of each queue on `nodes`.
    fn sum(&self, nodes: &Nodes, visit: &dyn Fn(&Arc<Queue<Cache>>) -> usize) -> usize {
        let mut sum = 0;
        for node in nodes.iter() {
            for queue in self.registry.queues.below(cgroup::ROOT, node) {
                sum += visit(&queue);
            }
        }
        sum
    }

    /// Asks every queue on `nodes` at once, until they have freed a batch or have no more.
    fn take_from_all(&self, nodes: &Nodes, deadline: Nanos) -> usize {
        let ask = |queue: &Arc<Queue<Cache>>| {
            let weight = queue.weight();
            if weight > 0 {
                queue.ask(&self.registry.workers, share(weight, 64), deadline);
            }
            weight
        };
        let before = self.sum(nodes, &|queue| queue.freed());
        loop {
            let more = self.sum(nodes, &ask) > 0;
            if more {
                task::nap();
            }
            let pages = self
                .sum(nodes, &|queue| queue.freed())
                .saturating_sub(before);
            if !more || pages >= BATCH || task::clock() > deadline {
                return pages;
            }
        }
    }
}

fn share(pages: usize, parts: usize) -> usize {
    (pages / parts).clamp(BATCH, MOST)
}

/// How far a cgroup is from having room below its limit.
///
/// Each round of reclaim first swaps some pages out, likely the very ones that we would drop. So
/// with swap we make more room at a time, here and for kswapd, to make the rounds rare.
fn shortfall(cgroup: &Cgroup) -> usize {
    let limit = cgroup.limit();
    let room = (limit / if pressure::swap_is_left() { 8 } else { 64 }).min(MOST);
    cgroup.usage().saturating_sub(limit - room)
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
        self.queues(cgroup, node).map(|queue| queue.weight()).sum()
    }

    fn scan(&self, cgroup: &Cgroup, node: Node) -> usize {
        // Reclaim for a cgroup does not notice what shrinkers free. It asks for more and more, and
        // would empty every cache for the sake of one page. So we stop at one share.
        let (kswapd, weight) = (pressure::is_kswapd(), self.count(cgroup, node));
        let share = match kswapd {
            true if pressure::swap_is_left() => share(weight, 8),
            true => BATCH,
            false => share(weight, 512).saturating_sub(pressure::unnoticed()),
        };
        let want = cgroup
            .lineage()
            .map(|level| shortfall(&level))
            .fold(share, usize::max);

        // The kernel does not say on whose behalf it reclaims.
        let for_machine = kswapd || !(node.has_room() || is_at_shared_limit(cgroup));
        let mut freed = 0;
        for queue in self.queues(cgroup, node) {
            if freed >= want {
                break;
            }
            let take = |deadline| queue.take(&self.registry.workers, want - freed, deadline);
            freed += match for_machine {
                true => self.machine.spend(&FOR_THE_MACHINE, take),
                false => queue.patience.spend(&FOR_A_CGROUP, take),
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

        if self.sum(&nodes, &|queue| queue.weight()) == 0 {
            return false;
        }
        let take = |deadline| self.take_from_all(&nodes, deadline);
        let freed = self.oom_killer.spend(&FOR_THE_OOM_KILLER, take);
        // The OOM killer does not look at free memory again, however long we have held it up.
        freed > 0 || (any_full && nodes.iter().any(Node::has_room))
    }
}
