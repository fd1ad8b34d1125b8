// SPDX-License-Identifier: GPL-2.0

//! What has happened since the module was loaded.

use kernel::sync::atomic::{
    Atomic,
    Relaxed, //
};

static OPENED: Atomic<u64> = Atomic::new(0);
static CLOSED: Atomic<u64> = Atomic::new(0);
static PURGED: Atomic<u64> = Atomic::new(0);

/// Regions are numbered in the order in which they were opened.
pub(super) type RegionId = u64;

/// Counts a region as open.
pub(super) struct OpenRegion(pub(super) RegionId);

impl OpenRegion {
    pub(super) fn new() -> Self {
        Self(OPENED.fetch_add(1, Relaxed))
    }
}

impl Drop for OpenRegion {
    fn drop(&mut self) {
        CLOSED.add(1, Relaxed);
    }
}

pub(super) fn regions() -> u64 {
    let closed = CLOSED.load(Relaxed);
    OPENED.load(Relaxed).saturating_sub(closed)
}

pub(super) fn count_purged(pages: usize) {
    PURGED.add(pages as u64, Relaxed);
}

pub(super) fn purged_pages() -> u64 {
    PURGED.load(Relaxed)
}
