// SPDX-License-Identifier: GPL-2.0

//! The rules of `docs/design.md`: which pages go, how many, at what cost, and who waits how long.

mod amounts;
mod containers;
mod costs;
mod order;
mod survey;
mod waits;

use super::{fill, on_machine, Region};
use crate::module::{self, Module};
use kernel::{
    machine::{
        self,
        cgroup::Cgroup,
        clock::{self, SECOND},
        heap,
        memory::Huge,
        node, sched,
        task::{self, Task},
        watchdog,
        work::{self, Workers},
    },
    prelude::*,
};
use std::rc::Rc;

const ROOT: Cgroup = Cgroup::ROOT;
const BATCH: usize = 32;

/// Each page is unpinned by itself, and touches no other.
fn scattered(module: &Module, pages: usize, node: usize) -> Region {
    let region = Region::new(module, 2 * pages);
    for page in (0..2 * pages).step_by(2) {
        fill(&region.file, page..page + 1, ROOT, node);
        region.fd.unpin(page..page + 1).unwrap();
    }
    region
}

/// The steps that the last call into the driver took.
fn cost() -> usize {
    watchdog::pat()
}
