// SPDX-License-Identifier: GPL-2.0

//! What a worker is to do with the next pages of a cache. Nothing in here changes anything.

use super::lru::{
    Step,
    STEP_PAGES, //
};
use crate::{
    driver::{
        pages::Pages,
        ranges::{
            Cursor,
            Ranges, //
        }, //
    },
    sys::{
        memcg::Memcg,
        node::Node,
        shmem::{
            Place,
            Run,
            ShmemFile, //
        },
        task::Nanos, //
    }, //
};

pub(super) enum Decision {
    /// No pages after the cursor were unpinned at or before the horizon.
    Done,
    /// Purge these. The oldest of them were unpinned at this time.
    Purge(Pages, Run, Nanos),
    /// Leave these, unpinned at this time, to the worker of the memcg that they are charged to.
    Foreign(Pages, Nanos, Memcg),
    /// Skip these for now. Whoever has locked them may be waiting for the worker.
    Locked(Pages),
    /// Skip these for now. They are on another node, or are part of a huge page in swap.
    Elsewhere(Pages),
}

/// Decides on the oldest pages after `cursor`, for the LRU of a `node` that `works_for` a memcg.
pub(super) fn decide(
    ranges: &Ranges,
    cursor: Cursor,
    file: &ShmemFile,
    step: &Step,
    node: Node,
    works_for: impl Fn(&Memcg) -> bool,
) -> Decision {
    let next = ranges.oldest(cursor);
    let Some((unpinned_at, span)) = next.filter(|&(time, _)| time <= step.horizon) else {
        return Decision::Done;
    };

    // The front of `pages`, as far as they are all in one place.
    let front = |pages: Pages, limit| {
        let (run, place) = file.uniform_run(pages.into(), limit);
        (pages.before(run.end).unwrap_or(pages), run, place)
    };
    let may_purge = |place: &Place| match place {
        Place::Memory(memcg, on) => {
            step.request.indiscriminate || (*on == node && works_for(memcg))
        }
        Place::Locked | Place::HugeSwap => false,
        // Holes have no owner, and a module cannot learn that of a swap entry.
        Place::Swap | Place::Nowhere => true,
    };

    let (mut pages, mut run, mut place) = front(span, step.request.pages);
    if !may_purge(&place) {
        // To skip pages cuts their span, so skip as many at once as a step allows.
        (pages, run, place) = front(span, STEP_PAGES);
    } else if pages == span {
        // Spans that touch are far cheaper to discard together.
        let joined = ranges.extend(span, step.horizon, step.request.pages);
        if joined != span {
            let (joined, run, place) = front(joined, STEP_PAGES);
            if joined.end() >= span.end() && may_purge(&place) {
                return Decision::Purge(joined, run, unpinned_at);
            }
        }
    }

    match place {
        _ if may_purge(&place) => Decision::Purge(pages, run, unpinned_at),
        Place::Memory(memcg, _) if !works_for(&memcg) => {
            Decision::Foreign(pages, unpinned_at, memcg)
        }
        Place::Locked => Decision::Locked(pages),
        _ => Decision::Elsewhere(pages),
    }
}
