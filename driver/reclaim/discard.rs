// SPDX-License-Identifier: GPL-2.0

//! The states of a discard, and why no pinned data is lost.
//!
//! A discard is slow and takes the locks of pages, so a worker does it without the cache's lock.
//! A cache has one [`Discard`], which changes only under that lock:
//!
//! ```text
//!            begin                  confirm
//!    Idle ----------> Unmapping ---------------> Truncating
//!     ^                   |                          |
//!     +----- cancel ------+                          |
//!     +------------------------- end ----------------+
//! ```
//!
//! Unmapping loses nothing: a page that is touched again is simply mapped again. Data is destroyed
//! only by truncation, which a worker does only in `Truncating`, and only to that state's pages.
//! Pages become safe to write in two ways, and neither can overlap that state:
//!
//! - **`PIN`.** A discard begins only on pages that are recorded as purged, and `PIN` removes that
//!   record under the same lock. If `PIN` comes first, no discard can begin on its pages. If it
//!   comes second, it reports the purge. Should the discard still [cover](Discard::covers) its
//!   pages, it also sleeps until that has ended, so nothing is truncated after it has returned.
//! - **The last `close`**, which pins all pages for the mappings that remain. It removes all
//!   records, so no other discard can begin. It [cancels](Discard::cancel) one that is unmapping,
//!   and sleeps until one that is truncating has ended.
//!
//! `close` cancels rather than waits because it cannot be killed, and unmapping takes as long as a
//! user likes: it visits every mapping of the region.

use crate::driver::pages::Pages;

#[derive(Clone, Copy)]
enum State {
    Idle,
    Unmapping(Pages),
    Truncating(Pages),
}

pub(super) struct Discard(State);

impl Discard {
    pub(super) fn new() -> Self {
        Self(State::Idle)
    }

    pub(super) fn is_idle(&self) -> bool {
        matches!(self.0, State::Idle)
    }

    /// Whether it may yet truncate any of `pages`.
    pub(super) fn covers(&self, pages: Pages) -> bool {
        match self.0 {
            State::Idle => false,
            State::Unmapping(own) | State::Truncating(own) => own.overlaps(pages),
        }
    }

    /// The caller has found it idle and has recorded `pages` as purged, all under the lock.
    pub(super) fn begin(&mut self, pages: Pages) {
        self.0 = State::Unmapping(pages);
    }

    /// The pages are unmapped. Tells whether they may be truncated: not after [`Self::cancel`].
    #[must_use]
    pub(super) fn confirm(&mut self) -> bool {
        let State::Unmapping(pages) = self.0 else {
            return false;
        };
        self.0 = State::Truncating(pages);
        true
    }

    /// The pages are truncated.
    pub(super) fn end(&mut self) {
        self.0 = State::Idle;
    }

    /// Makes it idle, unless it is truncating already.
    pub(super) fn cancel(&mut self) {
        if let State::Unmapping(_) = self.0 {
            self.0 = State::Idle;
        }
    }
}
