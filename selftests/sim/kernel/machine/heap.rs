// SPDX-License-Identifier: GPL-2.0

//! Kernel allocations, which are counted, and can fail or enter reclaim.

use super::task;
use crate::alloc::{AllocError, Flags};
use std::cell::{Cell, RefCell};

/// Tells whether the allocation succeeds.
type Trouble = Box<dyn FnOnce() -> bool>;

thread_local! {
    /// Those that nobody is charged for, and the others.
    static LIVE: [Cell<isize>; 2] = const { [Cell::new(0), Cell::new(0)] };
    static EVER: Cell<usize> = const { Cell::new(0) };
    static TROUBLE_AT: Cell<usize> = const { Cell::new(usize::MAX) };
    static TROUBLE: RefCell<Option<Trouble>> = const { RefCell::new(None) };
}

pub(super) fn boot() {
    call_off();
    LIVE.with(|live| live.iter().for_each(|count| count.set(0)));
}

/// How many allocations and references the driver has.
pub fn live() -> isize {
    LIVE.with(|live| live[0].get() + live[1].get())
}

/// How many of those are charged to nobody.
pub fn unaccounted() -> isize {
    LIVE.with(|live| live[0].get())
}

/// How many allocations were ever tried.
pub fn ever() -> usize {
    EVER.get()
}

/// After `skip` others, an allocation runs `trouble`, and fails if that returns `false`.
pub fn plan(skip: usize, trouble: impl FnOnce() -> bool + 'static) {
    TROUBLE_AT.set(ever() + skip);
    TROUBLE.set(Some(Box::new(trouble)));
}

/// Tells whether the planned trouble was still to come.
pub fn call_off() -> bool {
    TROUBLE_AT.set(usize::MAX);
    TROUBLE.take().is_some()
}

/// Something that has to be given back.
pub struct Allocation {
    accounted: bool,
}

impl Allocation {
    pub(crate) fn new(flags: Flags) -> Result<Self, AllocError> {
        task::may_allocate();
        let frugal = task::may_reclaim() || !flags.reserves;
        task::rule(frugal, "a worker draws on the reserves");
        let due = EVER.replace(ever() + 1) == TROUBLE_AT.get();
        if due && TROUBLE.take().is_some_and(|trouble| !trouble()) {
            return Err(AllocError);
        }
        Ok(Self::count(flags.accounted))
    }

    /// A reference to something of the kernel's.
    pub(crate) fn reference() -> Self {
        Self::count(true)
    }

    fn count(accounted: bool) -> Self {
        let this = Self { accounted };
        this.add(1);
        this
    }

    #[inline]
    fn add(&self, change: isize) {
        LIVE.with(|live| {
            let count = &live[usize::from(self.accounted)];
            count.set(count.get() + change);
        });
    }
}

impl Drop for Allocation {
    #[inline]
    fn drop(&mut self) {
        self.add(-1);
    }
}
