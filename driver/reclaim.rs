// SPDX-License-Identifier: GPL-2.0

//! The answer to memory pressure: how much to purge, and from which cache.

use super::{
    cache::{
        Cache,
        Outcome, //
    },
    queue::{
        Place,
        Queue, //
    },
    ranges::Age,
    registry::Registry, //
};
use crate::sys::{
    lru::Visit,
    oom::LastResort,
    shrinker::{
        Progress,
        Request,
        Shrink, //
    },
    task, //
};
use core::iter;
use kernel::{
    page::PAGE_SIZE,
    sizes::{
        SZ_128K,
        SZ_32M, //
    },
    sync::Arc,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

/// The most pages that one step looks at under the lock of a cache.
const STEP: usize = 512;

/// The least that we purge at a time. With 4 KiB pages, that is the kernel's own batch.
const LEAST: usize = SZ_128K / PAGE_SIZE;

/// The most that we purge beyond what is needed.
const MOST: usize = SZ_32M / PAGE_SIZE;

/// The time that we give a task which is in our way.
const PAUSE: Delta = Delta::from_millis(1);

/// How often we try, before the OOM killer has its way in spite of unpinned pages.
const TRIES: usize = 100;

impl Shrink for Queue {
    const BATCH: usize = LEAST;

    fn count(request: &Request<'_, Self>) -> usize {
        Queues::of(request).pages
    }

    fn scan(request: &Request<'_, Self>, asked: usize) -> Progress {
        let queues = Queues::of(request);
        queues.purge(budget(request, asked, queues.pages), Age::MAX)
    }
}

/// The page allocator does not know that a shrinker has more to give. It turns to the OOM killer
/// as soon as one round of reclaim leaves it short, as when another task took what was freed.
impl LastResort for Registry {
    fn free_pages(&self) -> usize {
        for _ in 0..TRIES {
            let now = task::clock();
            let freed = self.queues().map(|queue| free_some(queue, now));
            let freed = freed.fold(0, usize::saturating_add);
            if freed > 0 || self.unpinned_pages() == 0 {
                return freed;
            }
            fsleep(PAUSE);
        }
        0
    }
}

/// Purges until that frees memory or swap, and returns how much.
///
/// Empty ranges are no progress, and those younger than `last` are left alone. Otherwise anybody
/// could hold off the OOM killer by unpinning them without end.
fn free_some(queue: Arc<Queue>, last: Age) -> usize {
    let budget = share(queue.pages(), 64);
    let mut only = Queues::default();
    only.queues[0] = Some(queue);
    iter::repeat_with(|| only.purge(budget, last))
        .take_while(|round| round.scanned > 0)
        .map(|round| round.freed + round.freed_swap)
        .find(|&pages| pages > 0)
        .unwrap_or(0)
}

/// One `parts`th of `pages`, within bounds that keep vast empty ranges from inflating it.
fn share(pages: usize, parts: usize) -> usize {
    (pages / parts).clamp(LEAST, MOST)
}

/// How many of a cgroup's `unpinned` pages to purge, when the kernel has `asked` for some.
///
/// Reclaim on behalf of a cgroup does not notice what shrinkers free. It asks for more and more,
/// and would empty every cache for the sake of one page. So we stop at a small share, unless the
/// cgroup is still short of room.
///
/// Each round of reclaim first swaps some pages out, likely the very ones that we would drop. So
/// with swap we purge more at a time, to make the rounds rare.
fn budget(request: &Request<'_, Queue>, asked: usize, unpinned: usize) -> usize {
    let Some(unnoticed) = request.unnoticed() else {
        return asked;
    };
    let swap = request.could_swap();
    let rest_of_share = |parts| share(unpinned, parts).saturating_sub(unnoticed);
    let usual = match request.is_from_kswapd() {
        true if swap => asked.max(rest_of_share(8)),
        true => asked,
        false => rest_of_share(512),
    };
    let shortfalls = request.levels().map(|level| {
        let room = (level.limit / if swap { 8 } else { 64 }).min(MOST);
        level.usage.saturating_sub(level.limit - room)
    });
    shortfalls.fold(usual, usize::max)
}

/// The queues with pages that a request is about: the cgroup's own, and those that it inherited
/// from removed children.
#[derive(Default)]
struct Queues {
    queues: [Option<Arc<Queue>>; 16],
    pages: usize,
}

impl Queues {
    /// Takes as many as fit. The others get their turn as these run empty.
    fn of(request: &Request<'_, Queue>) -> Self {
        let mut this = Self::default();
        let limit = 4 * this.queues.len();
        let mut slots = this.queues.iter_mut();
        request.walk(limit, |queue| {
            let pages = queue.pages();
            if pages == 0 {
                return Visit::MoveToBack;
            }
            if let Some(slot) = slots.next() {
                *slot = Some(queue.clone());
                this.pages = this.pages.saturating_add(pages);
            }
            Visit::Keep
        });
        this
    }

    fn first(&self, from: Place) -> Option<(Place, Arc<Cache>)> {
        let queues = self.queues.iter().map_while(Option::as_ref);
        let firsts = queues.filter_map(|queue| queue.first(from));
        firsts.min_by_key(|&(place, _)| place)
    }

    /// Purges about `budget` pages, oldest first across all the caches, and none younger than `last`.
    fn purge(&self, budget: usize, last: Age) -> Progress {
        let started = task::clock();
        let mut done = Progress::default();
        let mut from = Place::default();
        let mut met_busy = false;

        while done.scanned < budget {
            let Some((place, cache)) = self.first(from).filter(|(place, _)| place.age <= last)
            else {
                break;
            };
            // A cache yields to one whose place is older than its pages. It does not yield to what
            // was unpinned since we started, or two busy caches could pass us back and forth.
            let rival = self.first(place.next()).map(|(place, _)| place.age);
            let horizon = rival.filter(|&age| age < started.min(last)).unwrap_or(last);

            match cache.reclaim(horizon, STEP.min(budget - done.scanned)) {
                Outcome::Purged(step) => {
                    done.scanned += step.scanned;
                    done.freed += step.freed;
                    done.freed_swap += step.freed_swap;
                }
                Outcome::LookAgain => task::cond_resched(),
                Outcome::Busy => (from, met_busy) = (place.next(), true),
            }
        }

        // Reclaim would use up its retries, and kill, before the task in our way has run again.
        if met_busy && done.scanned == 0 {
            fsleep(PAUSE);
        }
        done
    }
}
