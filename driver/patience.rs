// SPDX-License-Identifier: GPL-2.0

//! How long reclaim waits for purging.
//!
//! Patience is a stock of time. Waiting for a purge uses it up, and the pages that come of it pay it
//! back. So what brings too little ends within a second, and is not soon repeated.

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

/// Once it has run out, there is none for a second. That doubles if it runs out again at once, as
/// each page that trickles in makes the kernel start its rounds before the OOM killer anew.
const PENALTY: Nanos = SECOND / RECOVERY;
const MAX_PENALTY: Nanos = 8 * PENALTY;

/// Even a quick purge has steps that bring nothing.
const SLACK: Nanos = SECOND / 50;

#[derive(Clone, Copy, Default)]
struct Account {
    /// The time that was not paid for, and when that was so.
    debt: Nanos,
    then: Nanos,
    /// The last one, until half of the stock is back.
    penalty: Nanos,
}

impl Account {
    fn debt_at(&self, now: Nanos) -> Nanos {
        let recovered = now.saturating_sub(self.then) / RECOVERY;
        self.debt.saturating_sub(recovered)
    }
}

#[pin_data]
pub(super) struct Patience {
    limit: Nanos,
    /// Whether a good wait also pays for earlier ones.
    forgiving: bool,
    #[pin]
    account: SpinLock<Account>,
}

/// The time that `pages` pay for. A purge that is slower than 8 MiB a second is not worth it.
fn worth(pages: usize) -> Nanos {
    (SECOND / (SZ_8M / PAGE_SIZE) as u64 * task::slowdown()).saturating_mul(pages as u64)
}

/// What becomes of `debt` through work that took `time` and brought `pages`.
pub(super) fn owed(debt: Nanos, time: Nanos, pages: usize) -> Nanos {
    (debt + time).saturating_sub(worth(pages))
}

/// The pages that pay for `time`.
pub(super) fn price(time: Nanos) -> usize {
    (time / worth(1)) as usize
}

impl Patience {
    pub(super) fn new(limit: Nanos, forgiving: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            limit,
            forgiving,
            account <- new_spinlock!(Account::default()),
        })
    }

    pub(super) fn is_left(&self) -> bool {
        self.account.lock().debt_at(task::clock()) < self.limit
    }

    /// Begins a wait, whose deadline is never too near for a quick purge.
    pub(super) fn wait(&self) -> Wait<'_> {
        let (start, account) = (task::clock(), *self.account.lock());
        let debt = account.debt_at(start);
        let least = account.penalty.clamp(SLACK, PENALTY);
        Wait {
            patience: self,
            start,
            deadline: start + self.limit.saturating_sub(debt).max(least),
            debt,
        }
    }
}

#[must_use]
pub(super) struct Wait<'a> {
    patience: &'a Patience,
    pub(super) start: Nanos,
    pub(super) deadline: Nanos,
    /// As it was at the start.
    debt: Nanos,
}

impl Wait<'_> {
    /// Charges for the time until `end`, of which a task of low priority may learn much later.
    pub(super) fn settle(self, end: Nanos, pages: usize) {
        let (limit, now) = (self.patience.limit, task::clock());
        let mut debt = owed(self.debt, end.saturating_sub(self.start), pages);

        let mut account = self.patience.account.lock();
        let shared = account.debt_at(now);
        if self.debt < limit / 2 && shared < limit {
            account.penalty = 0;
        }
        if debt >= limit && shared >= limit {
            debt = shared;
        } else if debt >= limit {
            account.penalty = (2 * account.penalty).clamp(PENALTY, MAX_PENALTY);
            debt = limit + account.penalty;
        }
        // Waits that run side by side lose the same time, so their debts do not add up.
        let floor = if self.patience.forgiving { 0 } else { shared };
        (account.debt, account.then) = (debt.max(floor), now);
    }
}

/// Whether a worker's steps have paid for themselves. Waiting does not mend it.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// The time that it has earned for steps that bring nothing.
    credit: Nanos,
    /// Until when a step that paid counts as recent.
    trusted: Nanos,
}

impl Pace {
    /// It starts with little, so that hundreds of slow queues can be tried in a second.
    pub(super) const NEW: Self = Self {
        credit: SLACK / 10,
        trusted: 0,
    };

    pub(super) fn note(&mut self, start: Nanos, end: Nanos, pages: usize) {
        let (time, pay) = (end.saturating_sub(start), worth(pages));
        if pay > time {
            self.trusted = end + 4 * SECOND;
        }
        let credit = self.credit.saturating_add(pay).saturating_sub(time);
        self.credit = credit.min(SECOND / 10);
    }

    pub(super) fn is_kept(&self) -> bool {
        self.credit > 0
    }

    /// Whether that is known from the last few seconds.
    pub(super) fn is_proven(&self) -> bool {
        self.is_kept() && task::clock() < self.trusted
    }
}

/// What a group of tasks will wait for queues.
#[pin_data]
pub(super) struct Allowance {
    #[pin]
    pub(super) first: Patience,
    /// For queues that keep pace, which so do not suffer for a slow one.
    #[pin]
    pub(super) reserve: Patience,
}

impl Allowance {
    pub(super) fn new(each: Nanos, forgiving: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            first <- Patience::new(each, forgiving),
            reserve <- Patience::new(each, true),
        })
    }
}
