// SPDX-License-Identifier: GPL-2.0

//! ashmem itself.
//!
//! A call enters at [`device`], where [`uapi`], [`name`], [`prot`] and [`pages`] turn its
//! arguments into checked types, and goes on to a [`region`]. From its first `UNPIN` a region has
//! a [`cache`], which records its unpinned [`ranges`] and has [`homes`]: a seat in the [`queue`] of
//! each cgroup that is charged for them. Under pressure, [`reclaim`] finds the queue in the
//! [`directory`], and waits with some [`patience`] for the queue's worker to purge. The
//! [`registry`] holds what regions share.
//!
//! Imports run one way: `device`, `region`, `reclaim`, `registry`, `cache`, `homes`, `directory`,
//! `queue`, and then the rest.
//!
//! # Lock order
//!
//! 1. The caller's mmap lock.
//! 2. `Region::settings`. May be held while allocating, so no worker takes it.
//! 3. `Cache::state`. Workers wait for it, so it is never held while reclaiming or discarding.
//! 4. The spinlocks of `Registry`, `Directory`, `Queue` and `Patience`, one at a time.
//!
//! None of ours is held across a user copy, a `read` or an `lseek`.

#![forbid(unsafe_code)]

mod cache;
pub(crate) mod device;
mod directory;
mod homes;
mod name;
mod pages;
mod patience;
mod prot;
mod queue;
mod ranges;
pub(crate) mod reclaim;
mod region;
pub(crate) mod registry;
mod totals;
mod uapi;
