// SPDX-License-Identifier: GPL-2.0

//! The answer to memory pressure: which queues to ask, for how much, and how long to wait.

use super::{
    cache::Cache,
    patience::{
        self,
        Allowance,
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
    cgroup::Cgroup,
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
    /// Good queues do not pay for the bad, or those could slow all reclaim down to their pace.
    #[pin]
    machine: Allowance,
    #[pin]
    oom_killer: Patience,
}

impl Reclaimer {
    pub(crate) fn new(registry: Arc<Registry>) -> Result<Arc<Self>> {
        let init = pin_init!(Self {
            registry,
            machine <- Allowance::new(SECOND / 4, false),
            oom_killer <- Patience::new(SECOND * 3 / 4, true),
        });
        Arc::pin_init(init, GFP_KERNEL)
    }

    /// Takes `pages` from a queue, as far as there is the patience for it.
    fn take(&self, queue: &Arc<Queue<Cache>>, pages: usize, allowance: &Allowance) -> usize {
        let (patience, strict) = if !queue.patience.is_left() {
            return 0;
        } else if allowance.first.is_left() {
            (&allowance.first, false)
        } else if allowance.reserve.is_left() && queue.keeps_pace() {
            (&allowance.reserve, true)
        } else {
            // Even a trickle that nobody waits for would keep the OOM killer away. A flow may.
            if queue.is_proven() {
                queue.ask(&self.registry.workers, pages, task::clock() + SECOND, true);
            }
            return 0;
        };
        patience.spend(|deadline| queue.take(&self.registry.workers, pages, deadline, strict))
    }

    /// The same for a limit or on request. Only the tasks of `cgroup` wait for it however slow it is.
    fn take_for_cgroup(&self, queue: &Arc<Queue<Cache>>, pages: usize, cgroup: &Cgroup) -> usize {
        let caller = Cgroup::current();
        if caller.id() == cgroup.id() {
            return queue
                .take(&self.registry.workers, pages, Nanos::MAX, false)
                .0;
        }
        let common = caller.lineage().find(|level| level.contains(cgroup));
        let common = common.and_then(|level| self.registry.queues.get(&level, queue.node));
        common.map_or(0, |common| self.take(queue, pages, &common.neighbours))
    }

    /// Adds up what `visit` makes of each queue on `nodes`.
    fn sum(&self, nodes: &Nodes, mut visit: impl FnMut(&Arc<Queue<Cache>>) -> usize) -> usize {
        let mut sum = 0;
        for node in nodes.iter() {
            for queue in self.registry.queues.all(node) {
                sum += visit(&queue);
                task::cond_resched();
            }
        }
        sum
    }

    /// Asks every queue on `nodes` at once, until they have freed a batch or have no more.
    ///
    /// On a busy machine the workers start late. So it also waits for the pages that pay for that,
    /// which a quick queue soon brings and slow ones never do. Returns the pages, when the workers were
    /// last at it, and whether they were done before we gave up.
    fn take_from_all(&self, nodes: &Nodes, deadline: Nanos) -> (usize, Nanos, bool) {
        let start = task::clock();
        let freed = || {
            let mut end = start;
            let pages = self.sum(nodes, |queue| {
                let (pages, last) = queue.freed();
                end = end.max(last);
                pages
            });
            (pages, end)
        };
        let (before, mut due) = (freed().0, BATCH);
        loop {
            let promised = self.sum(nodes, |queue| {
                let weight = promise(queue);
                if weight > 0 {
                    let pages = share(weight, 64).max(due);
                    queue.ask(&self.registry.workers, pages, deadline, false);
                }
                weight
            });
            if promised > 0 {
                task::nap();
            }
            let (total, end) = freed();
            let pages = total.saturating_sub(before);
            due = (BATCH + patience::price(end - start)).saturating_sub(pages);
            let done = promised == 0 || due == 0;
            if done || task::clock() > deadline {
                return (pages, end, done);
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

/// How far a cgroup and its ancestors are from having room below their limits.
///
/// Each round of reclaim first swaps some pages out, likely the very ones that we would drop. So
/// with swap we make more room at a time, here and for the machine, to make the rounds rare.
fn need(cgroup: &Cgroup) -> usize {
    let shift = if pressure::swap_is_left() { 3 } else { 6 };
    cgroup.usages_and_limits().fold(0, |need, (usage, limit)| {
        need.max(usage.saturating_sub(limit - (limit >> shift).min(MOST)))
    })
}

impl Reclaim for Reclaimer {
    const BATCH: usize = BATCH;

    fn count(&self, cgroup: &Cgroup, node: Node, for_machine: bool) -> usize {
        let mut weight = 0;
        for queue in self.registry.queues.of(cgroup, node) {
            if for_machine {
                queue.reopen(SECOND);
            }
            weight += queue.weight();
        }
        if weight == 0 || !pressure::swap_is_left() {
            return weight;
        }
        // The first round of reclaim asks for 1/1024 of this, and for nothing if that is less than a
        // batch. It swaps in any case, and often that is all it needs.
        let least = if need(cgroup) > 0 { BATCH * 1024 } else { 0 };
        least.max(weight * 8)
    }

    fn scan(&self, cgroup: &Cgroup, node: Node, for_machine: bool) -> usize {
        let (need, kswapd) = (need(cgroup), pressure::is_kswapd());
        // Where no limit is near, a full node also gives away an allocator that was not recognised.
        let short = kswapd || (!node.has_room() && (for_machine || need == 0));
        let parts = if short && pressure::swap_is_left() {
            8
        } else {
            512
        };

        let queues = || self.registry.queues.of(cgroup, node);
        let weight = queues().map(|queue| queue.weight()).sum();
        // Reclaim for a cgroup does not notice what shrinkers free. It asks for more and more, and
        // would empty every cache for the sake of one page. So we stop at one share.
        let given = if kswapd { 0 } else { pressure::unnoticed() };
        let want = share(weight, parts).saturating_sub(given).max(need);

        let mut freed = 0;
        for queue in queues().filter(|queue| queue.weight() > 0) {
            if freed >= want {
                break;
            }
            freed += if for_machine || short {
                self.take(&queue, want - freed, &self.machine)
            } else {
                self.take_for_cgroup(&queue, want - freed, cgroup)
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

        let promised = self.sum(&nodes, |queue| {
            queue.reopen(0);
            promise(queue)
        });
        if promised == 0 {
            return false;
        }
        let mut done = false;
        let freed = self.oom_killer.spend(|deadline| {
            let (pages, end, finished) = self.take_from_all(&nodes, deadline);
            done = finished;
            (pages, end)
        });
        // The OOM killer does not look at free memory again, however long we have held it up.
        (freed > 0 && done) || (any_full && nodes.iter().any(Node::has_room))
    }
}
