// SPDX-License-Identifier: GPL-2.0

//! How much time purging may take.
//!
//! Patience is a stock of time. Purging, or waiting for it, uses it up, and the pages that come of
//! it pay it back. So what brings too little ends within a second, and is not soon repeated.

use crate::sys::task::{
    self,
    Nanos, //
};
use kernel::{
    page::PAGE_SIZE,
    prelude::*,
    sizes::SZ_8M,
    sync::{
        new_spinlock,
        SpinLock, //
    }, //
};

pub(super) const SECOND: Nanos = 1_000_000_000;

/// Patience also comes back by itself, this many times slower than it is used.
const RECOVERY: Nanos = 10;

/// Once it has run out, there is none for a second.
const PENALTY: Nanos = SECOND / RECOVERY;

/// Even a quick purge has steps that bring nothing.
const SLACK: Nanos = SECOND / 50;

#[pin_data]
pub(super) struct Patience {
    limit: Nanos,
    /// Whether a good attempt also pays for earlier ones.
    forgiving: bool,
    /// The time that was not paid for, and when that was so.
    #[pin]
    debt: SpinLock<(Nanos, Nanos)>,
}

/// The time that a page pays for. A purge that is slower than 8 MiB a second is not worth it.
fn page_time() -> Nanos {
    SECOND / (SZ_8M / PAGE_SIZE) as u64 * task::slowdown()
}

/// What becomes of `debt` through an attempt that began at `start` and has just brought `pages`.
pub(super) fn owed(debt: Nanos, start: Nanos, pages: usize) -> Nanos {
    let spent = task::clock().saturating_sub(start);
    let paid = page_time().saturating_mul(pages as u64);
    (debt + spent).saturating_sub(paid)
}

/// The pages that pay for an attempt that began at `start`.
pub(super) fn price(start: Nanos) -> usize {
    (task::clock().saturating_sub(start) / page_time()) as usize
}

fn recovered((debt, then): (Nanos, Nanos), now: Nanos) -> Nanos {
    debt.saturating_sub(now.saturating_sub(then) / RECOVERY)
}

impl Patience {
    pub(super) fn new(limit: Nanos, forgiving: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            limit,
            forgiving,
            debt <- new_spinlock!((0, 0)),
        })
    }

    pub(super) fn is_left(&self) -> bool {
        recovered(*self.debt.lock(), task::clock()) < self.limit
    }

    /// Whether about all of it is there.
    pub(super) fn is_whole(&self) -> bool {
        recovered(*self.debt.lock(), task::clock()) < SLACK
    }

    /// Whether the pages had about paid for the time at the last attempt. Waiting does not mend it.
    pub(super) fn keeps_pace(&self) -> bool {
        self.debt.lock().0 < SLACK
    }

    /// Gives `attempt` a deadline, which may have passed, and charges for its time. Returns the pages
    /// that it brought, and whether any patience is left.
    pub(super) fn spend(&self, attempt: impl FnOnce(Nanos) -> usize) -> (usize, bool) {
        let start = task::clock();
        let before = recovered(*self.debt.lock(), start);
        let pages = attempt((start + self.limit).saturating_sub(before));
        let mut debt = owed(before, start, pages);
        if debt >= self.limit {
            debt = if before < self.limit {
                self.limit + PENALTY
            } else {
                debt.min(before)
            };
        }

        // Attempts that run side by side lose the same time, so their debts do not add up.
        let now = task::clock();
        let mut shared = self.debt.lock();
        if !self.forgiving {
            debt = debt.max(recovered(*shared, now));
        }
        *shared = (debt, now);
        (pages, debt < self.limit)
    }
}
