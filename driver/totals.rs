// SPDX-License-Identifier: GPL-2.0

//! What has happened since the module was loaded.

use crate::sys::trace::Requester;
use kernel::sync::atomic::{
    Atomic,
    Relaxed, //
};

static OPENED: Atomic<u64> = Atomic::new(0);
static CLOSED: Atomic<u64> = Atomic::new(0);
static PURGED: Atomic<u64> = Atomic::new(0);
static MISSED_PINS: Atomic<u64> = Atomic::new(0);
/// One for each [`Requester`].
static REQUESTS: [Atomic<u64>; 4] = [const { Atomic::new(0) }; 4];
static ABANDONED_REQUESTS: Atomic<u64> = Atomic::new(0);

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

pub(super) fn count_missed_pin() {
    MISSED_PINS.add(1, Relaxed);
}

pub(super) fn missed_pins() -> u64 {
    MISSED_PINS.load(Relaxed)
}

pub(super) fn count_request(who: Requester) {
    REQUESTS[who as usize].add(1, Relaxed);
}

pub(super) fn requests(who: Requester) -> u64 {
    REQUESTS[who as usize].load(Relaxed)
}

pub(super) fn count_abandoned_request() {
    ABANDONED_REQUESTS.add(1, Relaxed);
}

pub(super) fn abandoned_requests() -> u64 {
    ABANDONED_REQUESTS.load(Relaxed)
}
