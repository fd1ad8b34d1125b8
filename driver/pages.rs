// SPDX-License-Identifier: GPL-2.0

//! Ranges of pages.

use core::ops::Range;
use kernel::{
    page::PAGE_SIZE,
    prelude::*, //
};

/// Pages of a region, half-open and never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pages {
    start: usize,
    end: usize,
}

impl Pages {
    /// [`None`] if there is no page from `start` up to `end`.
    pub(super) fn new(start: usize, end: usize) -> Option<Self> {
        (start < end).then_some(Self { start, end })
    }

    /// Checks a `struct ashmem_pin` against a region of `limit` pages.
    ///
    /// The one valid request without pages is for "all the rest" at the very end.
    pub(super) fn from_user(offset: u32, len: u32, limit: usize) -> Result<Option<Self>> {
        let page = |bytes: u32| match bytes as usize {
            bytes if bytes % PAGE_SIZE == 0 => Ok(bytes / PAGE_SIZE),
            _ => Err(EINVAL),
        };
        let start = page(offset)?;
        let end = match len {
            0 => limit,
            _ => page(offset.checked_add(len).ok_or(EINVAL)?)?,
        };
        if start > limit || end > limit {
            return Err(EINVAL);
        }
        Ok(Self::new(start, end))
    }

    pub(super) fn start(self) -> usize {
        self.start
    }

    pub(super) fn end(self) -> usize {
        self.end
    }

    pub(super) fn len(self) -> usize {
        self.end - self.start
    }

    /// Those of the pages that come before `page`.
    pub(super) fn before(self, page: usize) -> Option<Self> {
        Self::new(self.start, self.end.min(page))
    }

    /// Those of the pages that do not come before `page`.
    pub(super) fn since(self, page: usize) -> Option<Self> {
        Self::new(self.start.max(page), self.end)
    }

    /// Those of the pages that are among `other` too.
    pub(super) fn within(self, other: Self) -> Option<Self> {
        self.since(other.start)?.before(other.end)
    }

    /// Widened to whole blocks of `size` pages.
    pub(super) fn aligned(self, size: usize) -> Self {
        Self {
            start: self.start - self.start % size,
            end: self.end.next_multiple_of(size),
        }
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// Whether one ends where the other starts.
    pub(super) fn touches(self, other: Self) -> bool {
        self.end == other.start || other.end == self.start
    }

    /// The smallest range that covers both.
    pub(super) fn hull(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

impl From<Pages> for Range<usize> {
    fn from(pages: Pages) -> Self {
        pages.start..pages.end
    }
}
