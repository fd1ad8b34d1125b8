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
    /// Whether a good attempt also pays for earlier ones.
    forgiving: bool,
    #[pin]
    account: SpinLock<Account>,
}

/// The time that a page pays for. A purge that is slower than 8 MiB a second is not worth it.
fn page_time() -> Nanos {
    SECOND / (SZ_8M / PAGE_SIZE) as u64 * task::slowdown()
}

/// What becomes of `debt` through an attempt that took `time` and brought `pages`.
pub(super) fn owed(debt: Nanos, time: Nanos, pages: usize) -> Nanos {
    (debt + time).saturating_sub(page_time().saturating_mul(pages as u64))
}

/// The pages that pay for `time`.
pub(super) fn price(time: Nanos) -> usize {
    (time / page_time()) as usize
}

impl Patience {
    pub(super) fn new(limit: Nanos, forgiving: bool) -> impl PinInit<Self> {
        pin_init!(Self {
            limit,
            forgiving,
            account <- new_spinlock!(Account::default()),
        })
    }

    fn debt(&self) -> Nanos {
        self.account.lock().debt_at(task::clock())
    }

    pub(super) fn is_left(&self) -> bool {
        self.debt() < self.limit
    }

    /// Whether about all of it is there.
    pub(super) fn is_whole(&self) -> bool {
        self.debt() < SLACK
    }

    /// Gives `attempt` a deadline, never too near for a quick purge, and charges for its time.
    ///
    /// The attempt tells the pages that it brought, which are returned, and when it was over. A task
    /// of low priority may learn of that much later.
    pub(super) fn spend(&self, attempt: impl FnOnce(Nanos) -> (usize, Nanos)) -> usize {
        let (start, account) = (task::clock(), *self.account.lock());
        let before = account.debt_at(start);
        let least = account.penalty.clamp(SLACK, PENALTY);
        let (pages, end) = attempt(start + self.limit.saturating_sub(before).max(least));
        let mut debt = owed(before, end.saturating_sub(start), pages);

        let now = task::clock();
        let mut account = self.account.lock();
        let shared = account.debt_at(now);
        if before < self.limit / 2 && shared < self.limit {
            account.penalty = 0;
        }
        if debt >= self.limit && shared >= self.limit {
            debt = shared;
        } else if debt >= self.limit {
            account.penalty = (2 * account.penalty).clamp(PENALTY, MAX_PENALTY);
            debt = self.limit + account.penalty;
        }
        // Attempts that run side by side lose the same time, so their debts do not add up.
        account.debt = if self.forgiving {
            debt
        } else {
            debt.max(shared)
        };
        account.then = now;
        pages
    }
}

/// Whether a worker's recent steps have paid for themselves. Waiting does not mend it.
#[derive(Default)]
pub(super) struct Pace {
    lag: Nanos,
    /// When a step last paid.
    paid: Option<Nanos>,
}

impl Pace {
    /// On a busy machine any one step can take long, so it takes several to fall behind.
    pub(super) fn note(&mut self, start: Nanos, end: Nanos, pages: usize) {
        let time = end.saturating_sub(start);
        if pages > price(time) {
            self.paid = Some(end);
        }
        self.lag = owed(self.lag, time, pages).min(self.lag.min(SLACK) + SLACK / 3);
    }

    pub(super) fn is_kept(&self) -> bool {
        self.lag < SLACK
    }

    /// Whether that is known from the last few seconds.
    pub(super) fn is_proven(&self) -> bool {
        self.is_kept() && self.paid.is_some_and(|at| task::clock() < at + 4 * SECOND)
    }
}

/// What a group of tasks will wait for the queues of others.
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
