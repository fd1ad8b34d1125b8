// SPDX-License-Identifier: GPL-2.0

//! How many pages to purge when the kernel calls the shrinker.
//!
//! The number that the kernel passes is of no use, for two reasons.
//!
//! Reclaim for a memcg does not add the pages that shrinkers free to its `nr_reclaimed`. So it keeps
//! raising its priority, and asks for twice as much in each round. A shrinker that obeyed would empty
//! every cache for the sake of one page. So the amount follows from what is really lacking:
//! the [`shortfall`] below a limit, or else a small [`share`] of the caches.
//!
//! And each round swaps before it calls shrinkers, and is likely to swap the very pages that we
//! would drop. So once reclaim swaps, we purge more at a time, which makes its rounds rarer.

use super::worker::BATCH;
use crate::sys::{
    memcg::Memcg,
    node::Node,
    pressure, //
};
use kernel::{
    page::PAGE_SIZE,
    sizes::SZ_32M, //
};

/// The most that a share of the caches, or the room below a limit, comes to.
const MAX_PAGES: usize = SZ_32M / PAGE_SIZE;

/// Each time that a limit is hit, reclaim visits every cgroup below it in up to 26 rounds, which
/// costs as much as purging some ten pages. More room makes that rarer.
const ROOM_PER_CGROUP: usize = 8;

/// On a full node, so many pages are purged for each that reclaim has written to swap.
const PURGED_PER_SWAPPED: usize = 64;

/// One of so many `parts` of `weight`, within bounds.
pub(super) fn share(weight: usize, parts: usize) -> usize {
    (weight / parts).clamp(BATCH, MAX_PAGES)
}

/// How many pages should be free below the limit of `memcg` after a purge:
///
/// ```text
/// room = max(limit / 64, min(8 * descendants, limit / 8)), and at most 32 MiB
/// ```
///
/// While reclaim swaps, `limit / 10` takes the place of `limit / 64`.
fn room(memcg: &Memcg, limit: usize, swapping: bool) -> usize {
    let for_limit = limit / if swapping { 10 } else { 64 };
    let for_descendants = memcg.descendants().saturating_mul(ROOM_PER_CGROUP);
    for_limit.max(for_descendants.min(limit / 8)).min(MAX_PAGES)
}

/// Of `memcg` and its ancestors, the one that most lacks [`room`], and by how many pages.
///
/// That is the best guess at whose limit was hit, which a shrinker is not told.
pub(super) fn shortfall(memcg: &Memcg, swapping: bool) -> Option<(Memcg, usize)> {
    let mut worst = None;
    for level in memcg.lineage() {
        let limit = level.limit();
        let pages = level
            .usage()
            .saturating_sub(limit - room(&level, limit, swapping));
        if pages > worst.as_ref().map_or(0, |&(_, most)| most) {
            worst = Some((level, pages));
        }
    }
    worst
}

/// Whether `memcg` is more than 1/64 over its limit, as it is just after that was lowered.
pub(super) fn is_overrun(memcg: &Memcg) -> bool {
    let limit = memcg.limit();
    memcg.usage().saturating_sub(limit) > limit / 64
}

/// How much of caches with this `weight` to purge on a full `node`, where reclaim has `swapped` so
/// many pages since our last purge:
///
/// ```text
/// min(64 * swapped, weight / 2 - page cache)
/// ```
///
/// While there is much page cache, reclaim mostly takes that, and no purge would make it stop.
pub(super) fn ahead_of_swap(node: Node, weight: usize, swapped: usize) -> usize {
    if swapped == 0 || (!pressure::is_kswapd() && node.has_room()) {
        return 0;
    }
    let most = (weight / 2).saturating_sub(node.file_pages());
    most.min(swapped.saturating_mul(PURGED_PER_SWAPPED))
}
