// SPDX-License-Identifier: GPL-2.0

//! ashmem itself.
//!
//! A call enters at [`device`], where [`uapi`], [`name`], [`prot`] and [`pages`] turn its
//! arguments into checked types, and goes on to a [`region`]. From its first `UNPIN`, a region keeps
//! its unpinned [`ranges`] where [`reclaim`] can take them.
//!
//! # Lock order
//!
//! 1. The caller's mmap lock.
//! 2. `Region::settings`. May be held while allocating, so no worker takes it.
//! 3. `Cache::state`. Workers wait for it, so it is never held while reclaiming or discarding.
//! 4. The spinlocks of `CacheSet`, `Table`, `Lru` and `Worker`, one at a time.
//!
//! None of ours is held across a user copy, a `read` or an `lseek`.

#![forbid(unsafe_code)]

pub(crate) mod device;
mod extents;
mod name;
mod pages;
mod prot;
mod ranges;
pub(crate) mod reclaim;
mod region;
mod totals;
mod uapi;
