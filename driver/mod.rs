// SPDX-License-Identifier: GPL-2.0

//! ashmem itself.
//!
//! A call enters at [`device`], where [`uapi`], [`name`], [`prot`] and [`pages`] turn its
//! arguments into checked types, and goes on to a [`region`]. From its first `UNPIN` a region has
//! a [`cache`], which records its unpinned [`ranges`] and waits in the [`queue`] of a cgroup for
//! [`reclaim`], which leaves risky discards to an [`errand`]. The [`registry`] finds queues and
//! caches.
//!
//! # Lock order
//!
//! 1. The caller's mmap lock.
//! 2. `Region::settings`. May be held while allocating, so reclaim never takes it.
//! 3. `Cache::state`. Reclaim waits for it, so it is never held while allocating or discarding.
//! 4. The spinlocks of `Registry`, `Queue`, `Errand` and the kernel's LRU, one at a time.
//!
//! None of ours is held across a user copy, a `read` or an `lseek`.

#![forbid(unsafe_code)]

mod cache;
pub(crate) mod device;
mod errand;
mod name;
mod pages;
mod prot;
pub(crate) mod queue;
mod ranges;
mod reclaim;
mod region;
pub(crate) mod registry;
mod uapi;
