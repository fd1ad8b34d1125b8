// SPDX-License-Identifier: GPL-2.0

//! Memory cgroups.

use super::sched::Point;
use std::{
    cell::{Cell, RefCell},
    iter,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cgroup(pub(crate) usize);

struct Record {
    parent: Option<Cgroup>,
    removed: bool,
    usage: usize,
    limit: usize,
    protected: bool,
    descendants: usize,
    /// The driver's references.
    held: isize,
    /// A bit for each node on which reclaim calls the shrinker.
    subscribed: u8,
}

thread_local! {
    static ALL: RefCell<Vec<Record>> = const { RefCell::new(Vec::new()) };
    static DOOMED: Cell<Option<Cgroup>> = const { Cell::new(None) };
}

static REMOVAL: Point = Point::new();

pub(super) fn boot() {
    ALL.with_borrow_mut(Vec::clear);
    DOOMED.set(None);
    Cgroup::add(None).record(|root| root.subscribed = u8::MAX);
}

impl Cgroup {
    pub const ROOT: Self = Self(0);

    fn add(parent: Option<Self>) -> Self {
        ALL.with_borrow_mut(|all| {
            all.push(Record {
                parent,
                removed: false,
                usage: 0,
                limit: usize::MAX,
                protected: false,
                descendants: 0,
                held: 0,
                subscribed: 0,
            });
            Self(all.len() - 1)
        })
    }

    fn record<T>(self, access: impl FnOnce(&mut Record) -> T) -> T {
        ALL.with_borrow_mut(|all| access(&mut all[self.0]))
    }

    /// Those that are not removed.
    pub fn all() -> impl Iterator<Item = Self> {
        let all = (0..ALL.with_borrow(Vec::len)).map(Self);
        all.filter(|cgroup| !cgroup.is_removed())
    }

    pub fn child(self) -> Self {
        self.lineage()
            .for_each(|level| level.record(|record| record.descendants += 1));
        Self::add(Some(self))
    }

    pub fn parent(self) -> Option<Self> {
        self.record(|record| record.parent)
    }

    pub fn lineage(self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self), |cgroup| cgroup.parent())
    }

    /// Has looks at this cgroup race with its removal. Those at others race with nothing.
    pub fn doom(self) {
        DOOMED.set(Some(self));
    }

    fn touch(self) {
        if DOOMED.get() == Some(self) {
            REMOVAL.touch();
        }
    }

    /// It must have no children. Its pages stay.
    pub fn remove(self) {
        self.touch();
        self.record(|record| record.removed = true);
        for level in self.lineage().skip(1) {
            level.record(|record| record.descendants -= 1);
        }
    }

    pub(crate) fn descendants(self) -> usize {
        self.record(|record| record.descendants)
    }

    /// A descriptor of its directory.
    pub fn fd(self) -> i32 {
        self.0 as i32 + 100
    }

    pub(crate) fn hold(self, change: isize) {
        self.record(|record| record.held += change);
    }

    /// Whether the driver has a reference, which keeps a removed cgroup from being released.
    pub fn is_held(self) -> bool {
        self.record(|record| record.held != 0)
    }

    /// Sets its `memory.min`. It is for the test to leave it out of reclaim.
    pub fn protect(self) {
        self.record(|record| record.protected = true);
    }

    pub(crate) fn is_protected(self) -> bool {
        self.record(|record| record.protected)
    }

    pub fn is_removed(self) -> bool {
        self.touch();
        self.record(|record| record.removed)
    }

    pub fn heir(self) -> Self {
        let heir = self.lineage().find(|cgroup| !cgroup.is_removed());
        heir.expect("the root is never removed")
    }

    /// Who is charged for a fault of this cgroup's on a page that was its `last` owner's.
    pub(super) fn owner(self, last: Option<Self>) -> Self {
        let mut candidates = last.into_iter().chain(self.lineage());
        let owner = candidates.find(|cgroup| cgroup.record(|record| !record.removed));
        owner.expect("the root is never removed")
    }

    pub fn set_limit(self, pages: usize) {
        self.record(|record| record.limit = pages);
    }

    /// The pages in memory that are charged to it and below it.
    pub fn usage(self) -> usize {
        self.record(|record| record.usage)
    }

    pub(crate) fn limit(self) -> usize {
        self.record(|record| record.limit)
    }

    /// For pages of a file, or for other memory that a test makes up.
    pub fn charge(self, pages: isize) {
        for level in self.lineage() {
            level.record(|record| record.usage = record.usage.wrapping_add_signed(pages));
        }
    }

    pub fn subscribe(self, node: usize) {
        self.record(|record| record.subscribed |= 1 << node);
    }

    /// As after `SHRINK_EMPTY`. Reclaim always calls the shrinker for the root.
    pub fn unsubscribe(self, node: usize) {
        if self != Self::ROOT {
            self.record(|record| record.subscribed &= !(1 << node));
        }
    }

    pub fn is_subscribed(self, node: usize) -> bool {
        self.record(|record| record.subscribed & (1 << node) != 0)
    }
}
