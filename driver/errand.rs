// SPDX-License-Identifier: GPL-2.0

//! A discard that reclaim hands to a worker, because it might have to wait for reclaim's own
//! caller, or for long. Reclaim waits for the worker instead, and can give up.

use super::pages::Pages;
use kernel::{
    prelude::*,
    sync::{
        new_condvar,
        new_spinlock,
        CondVar,
        CondVarTimeoutResult,
        SpinLock, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    }, //
};

const PATIENCE: Msecs = 500;

#[derive(Default)]
struct State {
    pages: Option<Pages>,
    /// Somebody has waited for these pages in vain, so nobody else will.
    overdue: bool,
}

/// Room for one errand at a time.
#[pin_data]
pub(super) struct Errand {
    #[pin]
    state: SpinLock<State>,
    #[pin]
    done: CondVar,
}

impl Errand {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- new_spinlock!(State::default()),
            done <- new_condvar!(),
        })
    }

    pub(super) fn is_out(&self) -> bool {
        self.state.lock().pages.is_some()
    }

    /// No other errand may be out.
    pub(super) fn set(&self, pages: Pages) {
        self.state.lock().pages = Some(pages);
    }

    /// The worker's part.
    pub(super) fn run(&self, discard: impl FnOnce(Pages)) {
        let Some(pages) = self.state.lock().pages else {
            return;
        };
        discard(pages);
        *self.state.lock() = State::default();
        self.done.notify_all();
    }

    /// Waits for the errand that is out, if any, and tells whether it ended.
    pub(super) fn wait(&self) -> bool {
        let mut state = self.state.lock();
        let pages = state.pages;
        if pages.is_none() || state.overdue {
            return !state.overdue;
        }
        let patience = msecs_to_jiffies(PATIENCE);
        match self.done.wait_interruptible_timeout(&mut state, patience) {
            CondVarTimeoutResult::Woken { .. } => true,
            CondVarTimeoutResult::Signal { .. } => false,
            CondVarTimeoutResult::Timeout => {
                state.overdue = state.pages == pages;
                !state.overdue
            }
        }
    }
}
