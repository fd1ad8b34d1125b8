// SPDX-License-Identifier: GPL-2.0

//! How long reclaim waits for a worker.
//!
//! Patience is a stock of time. Waiting uses it up, and the pages that the wait brings pay it back.
//! So a wait that brings too little ends within a second, and cannot be repeated at once.

use crate::sys::task::{
    self,
    Nanos, //
};
use kernel::{
    prelude::*,
    sync::{
        new_spinlock,
        SpinLock, //
    }, //
};

pub(super) const SECOND: Nanos = 1_000_000_000;

/// It also comes back by itself, this many times slower than it is used.
const RECOVERY: Nanos = 10;

/// A sleep may last a jiffy or two longer than was meant. That has to be paid for as well.
const OVERDRAFT: Nanos = SECOND / 50;

/// What a wait may cost, and what it is worth.
pub(super) struct Terms {
    /// The longest wait.
    pub(super) limit: Nanos,
    /// The time that one page pays for.
    pub(super) page: Nanos,
    /// Whether a good wait also pays for earlier ones.
    pub(super) forgiving: bool,
}

#[pin_data]
pub(super) struct Patience {
    /// The time that was not paid for, and when that was so.
    #[pin]
    debt: SpinLock<(Nanos, Nanos)>,
}

impl Patience {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            debt <- new_spinlock!((0, 0)),
        })
    }

    /// Gives `wait` a deadline, which may have passed. Returns the pages that it brought, or 0 if
    /// they were not worth it.
    pub(super) fn spend(&self, terms: &Terms, wait: impl FnOnce(Nanos) -> usize) -> usize {
        let start = task::clock();
        let (debt, then) = *self.debt.lock();
        let debt = debt.saturating_sub(start.saturating_sub(then) / RECOVERY);
        let Some(left) = terms.limit.checked_sub(debt) else {
            wait(0);
            return 0;
        };

        let pages = wait(start.saturating_add(left));
        let now = task::clock();
        let paid = terms.page.saturating_mul(pages as u64);
        let mut owed = (debt + now.saturating_sub(start)).saturating_sub(paid);

        // Those who wait side by side lose the same time, so their debts do not add up.
        let mut shared = self.debt.lock();
        if !terms.forgiving {
            owed = owed.max(
                shared
                    .0
                    .saturating_sub(now.saturating_sub(shared.1) / RECOVERY),
            );
        }
        *shared = (owed.min(terms.limit + OVERDRAFT), now);
        if owed < terms.limit {
            pages
        } else {
            0
        }
    }
}
