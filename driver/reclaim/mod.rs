// SPDX-License-Identifier: GPL-2.0

//! Unpinned pages, and how they are given up under memory pressure.
//!
//! The files are layers. Each uses only those above it in this list, so read them in this order.
//!
//! | File           | Holds |
//! |----------------|-------|
//! | [`worker`]     | Requests for pages, and how a task waits for the worker that serves them |
//! | [`lru`]        | The caches of one memcg on one node, oldest first, and their worker's loop |
//! | [`table`]      | All LRUs, in the same tree as their memcgs |
//! | [`membership`] | The LRUs that one cache is on |
//! | [`survey`]     | Which pages `UNPIN` samples to learn the memcgs that are charged for them |
//! | [`scan`]       | What a worker is to do with a cache's next pages |
//! | [`discard`]    | The states of a discard, and why no pinned data is lost |
//! | [`cache`]      | One region's unpinned pages, and the mutex that protects them |
//! | [`cache_set`]  | All caches |
//! | [`sweep`]      | `PURGE_ALL_CACHES` |
//! | [`registry`]   | What regions share, and the purges that an administrator asks for |
//! | [`amount`]     | How many pages reclaim gets |
//! | [`shrinker`]   | The shrinker and the OOM notifier |

mod amount;
mod cache;
mod cache_set;
mod discard;
mod lru;
mod membership;
mod registry;
mod scan;
mod shrinker;
mod survey;
mod sweep;
mod table;
mod worker;

pub(super) use cache::{
    Cache,
    Statistics, //
};
pub(super) use cache_set::OpenCache;
pub(crate) use registry::Registry;
pub(crate) use shrinker::Shrinker;
