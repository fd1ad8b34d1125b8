// SPDX-License-Identifier: GPL-2.0

//! How `UNPIN` learns which memcgs are charged for a region's pages.
//!
//! A page is charged to the memcg that first touches it, and a module is told of no fault. To look
//! at every page would make `UNPIN` as slow as its range is long. So it does two cheap things:
//!
//! 1. It always puts the cache on the LRUs of the caller's memcg, which has usually written the
//!    pages.
//! 2. If the file has grown, it cuts its range into equal parts, one for each new page but at most
//!    [`MAX_SAMPLES`]. It samples one page of each part, and adds the memcgs of those.
//!
//! For example, a producer writes 3,200 pages, and a service in another cgroup unpins them all in
//! one call. That samples one page in every 100, and finds each memcg that has 200 pages in a row.
//!
//! The place of the sample within its part differs from call to call. So if the service instead
//! unpins everything after each page that the producer adds, it does not look at one page for ever.
//!
//! A memcg that is missed is found by the worker of any other, when that comes to its pages. Until
//! then, pressure on that memcg alone does not reach them.

use crate::{
    driver::pages::Pages,
    sys::memcg::MemcgId, //
};
use core::ops::Range;

const MAX_SAMPLES: usize = 32;

/// The multiplier of the kernel's `hash_64()`.
const GOLDEN_RATIO: usize = 0x61c8_8646_80b5_83eb;

/// What the earlier calls of `UNPIN` on one region have covered.
pub(super) struct Survey {
    /// The memcg of the last caller.
    caller: MemcgId,
    /// How many of the file's resident pages do not count as new.
    known: usize,
}

impl Survey {
    pub(super) fn new() -> Self {
        Self {
            caller: MemcgId::MAX,
            known: 0,
        }
    }

    pub(super) fn knows_caller(&self, caller: MemcgId) -> bool {
        self.caller == caller
    }

    /// Whether the file has as many `resident` pages as the survey knows.
    pub(super) fn knows_pages(&self, resident: usize) -> bool {
        self.known == resident
    }

    /// One call accounts for at most as many new pages as its range holds. Later calls get the rest.
    fn new_pages(&self, resident: usize, pages: Pages) -> usize {
        resident.saturating_sub(self.known).min(pages.len())
    }

    /// The parts of `pages` to sample, and in each the page at which to begin looking for one.
    pub(super) fn samples(
        &self,
        resident: usize,
        pages: Pages,
    ) -> impl Iterator<Item = (Range<usize>, usize)> {
        let new = self.new_pages(resident, pages);
        let parts = new.min(MAX_SAMPLES);
        // To search past holes is slow, and pointless if nearly all that it could find is old.
        let search = new >= resident / MAX_SAMPLES;
        // A region has fewer than 2^52 pages, so the product cannot overflow.
        let border = move |part| pages.start() + pages.len() * part / parts;
        let scattered = self.known.wrapping_mul(GOLDEN_RATIO) >> 32;
        (0..parts).map(move |part| {
            let (start, end) = (border(part), border(part + 1));
            let from = start + scattered % (end - start);
            (if search { start..end } else { from..from + 1 }, from)
        })
    }

    /// Records that a call has added the memcgs of its `caller` and of its [`Self::samples`].
    pub(super) fn record(&mut self, caller: MemcgId, resident: usize, pages: Pages) {
        self.caller = caller;
        self.known = resident.min(self.known + self.new_pages(resident, pages));
    }

    /// So many pages were discarded, and those that take their place are to count as new.
    pub(super) fn forget(&mut self, pages: usize) {
        self.known = self.known.saturating_sub(pages);
    }
}
