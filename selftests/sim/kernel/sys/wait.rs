// SPDX-License-Identifier: GPL-2.0

//! Killable waits.

use crate::{
    machine::{
        clock::{self, Nanos},
        sched::{self, Point},
        task::{self, Context},
        work,
    },
    prelude::*,
    sync::{Guard, Lock},
};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub type KillableMutex<T> = Lock<T, { task::KILLABLE_MUTEX }>;
pub type KillableGuard<'a, T> = Guard<'a, T, { task::KILLABLE_MUTEX }>;

impl<T> KillableMutex<T> {
    pub fn lock_killable(&self) -> Result<KillableGuard<'_, T>> {
        self.acquire(true)
    }
}

pub struct Event(AtomicU32, Point);

impl Event {
    pub fn new() -> Self {
        Self(AtomicU32::new(0), Point::new())
    }

    fn count(&self) -> u32 {
        self.1.touch();
        self.0.load(Relaxed)
    }

    pub fn signal(&self) {
        self.0.store(self.count() + 1, Relaxed);
        sched::wake(&self.1);
    }

    pub fn next(&self) -> Next<'_> {
        Next(self, self.count())
    }
}

pub struct Next<'a>(&'a Event, u32);

impl Next<'_> {
    pub fn wait(self) {
        self.wait_for(false, None).expect("nothing else ends it");
    }

    pub fn wait_killable(self) -> Result {
        self.wait_for(true, None)
    }

    pub fn wait_timeout(self, time: Nanos) -> Result {
        self.wait_for(true, Some(clock::now() + time))
    }

    fn wait_for(self, killable: bool, deadline: Option<Nanos>) -> Result {
        task::might_block();
        let task = task::current();
        let bounded = deadline.is_some() || task.context != Context::Reclaim;
        task::rule(bounded, "reclaim waits without a time limit");
        if task.lends_thread {
            work::run_waiting();
        }
        while self.0.count() == self.1 && !std::thread::panicking() {
            if killable && task.killed {
                return Err(EINTR);
            }
            if deadline.is_some_and(|deadline| clock::now() >= deadline) {
                return Err(ETIMEDOUT);
            }
            sched::note_yield();
            sched::sleep(&self.0 .1, deadline);
        }
        Ok(())
    }
}
