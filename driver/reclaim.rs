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
    task, //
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
        let (wait, strict) = if allowance.first.is_left() {
            (allowance.first.wait(), false)
        } else if allowance.reserve.is_left() && queue.pace().is_kept() {
            (allowance.reserve.wait(), true)
        } else {
            // Even a trickle that nobody waits for would keep the OOM killer away. A flow may.
            if queue.pace().is_proven() {
                queue.ask(&self.registry.workers, pages, task::clock() + SECOND, true);
            }
            return 0;
        };
        let (freed, end) = queue.take(&self.registry.workers, pages, wait.deadline, strict);
        wait.settle(end, freed);
        freed
    }

    /// The same for a limit or on request, with the patience of the nearest cgroup that holds both
    /// the task and the pages. A task always gets a step for its own, however slow.
    fn take_for_cgroup(&self, queue: &Arc<Queue<Cache>>, pages: usize, cgroup: &Cgroup) -> usize {
        let (caller, workers) = (Cgroup::current(), &self.registry.workers);
        let common = caller.lineage().find(|level| level.contains(cgroup));
        let Some(common) = common.and_then(|level| self.registry.queues.get(&level, queue.node))
        else {
            return 0;
        };
        if caller.id() == cgroup.id() && !common.allowance.first.is_left() {
            return queue.take(workers, pages, task::clock() + SECOND, true).0;
        }
        self.take(queue, pages, &common.allowance)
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

    /// Asks every queue on `nodes` at once, and tells whether that is worth putting off a kill.
    ///
    /// It is if they free a batch. On a busy machine the workers start late, so it also waits for the
    /// pages that pay for that, which a quick queue soon brings and slow ones never do.
    fn take_from_all(&self, nodes: &Nodes) -> bool {
        let wait = self.oom_killer.wait();
        let freed = || {
            let mut end = wait.start;
            let pages = self.sum(nodes, |queue| {
                let (pages, last) = queue.freed();
                end = end.max(last);
                pages
            });
            (pages, end)
        };
        let (before, mut due) = (freed().0, BATCH);
        loop {
            let left = self.sum(nodes, |queue| {
                let weight = queue.weight();
                if weight > 0 {
                    let pages = share(weight, 64).max(due);
                    queue.ask(&self.registry.workers, pages, wait.deadline, false);
                }
                weight
            });
            if left > 0 {
                task::nap();
            }
            let (total, end) = freed();
            let pages = total.saturating_sub(before);
            due = (BATCH + patience::price(end - wait.start)).saturating_sub(pages);
            if due == 0 || left == 0 || task::clock() > wait.deadline {
                // The last pages need not pay. That takes the whole stock, or more could keep coming.
                let last = due > 0 && left == 0 && pages > 0 && self.oom_killer.is_left();
                wait.settle(if last { end + SECOND } else { end }, pages);
                return due == 0 || last;
            }
        }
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

        let weight = self.sum(&nodes, |queue| {
            queue.reopen(0);
            queue.weight()
        });
        // The OOM killer does not look at free memory again, however long we have held it up.
        weight > 0 && (self.take_from_all(&nodes) || (any_full && nodes.iter().any(Node::has_room)))
    }
}
