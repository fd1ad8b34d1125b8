// SPDX-License-Identifier: GPL-2.0

mod bookkeeping;
mod calls;
mod races;
mod reclaim;
mod script;
mod volume;

// The driver keeps these three to itself, so `bookkeeping` has a copy of its own.
#[expect(clippy::duplicate_mod)]
#[path = "../../../driver/extents.rs"]
mod extents;
#[expect(clippy::duplicate_mod)]
#[path = "../../../driver/pages.rs"]
mod pages;
#[expect(clippy::duplicate_mod)]
#[path = "../../../driver/ranges.rs"]
mod ranges;

use crate::module::{self, Fd, Module};
use kernel::{
    machine::{self, cgroup::Cgroup, memory::Inode, task},
    page::PAGE_SIZE,
};
use model::ioctl::SET_SIZE;
use std::{env, ops::Range, sync::Arc};

/// A number from the environment.
fn setting(name: &str) -> Option<u64> {
    Some(env::var(name).ok()?.parse().expect(name))
}

/// Runs `test` on a new machine, and checks that it leaves nothing behind.
fn on_machine(nodes: usize, test: impl FnOnce(&Module)) {
    let _turn = module::take_turn();
    machine::boot(nodes);
    let module = Module::load().unwrap();
    test(&module);
    module.unload();
}

/// A region and a shared mapping of it.
struct Region {
    fd: Fd,
    file: Arc<Inode>,
}

/// What [`fill`] writes.
const DATA: u8 = 7;

fn fill(file: &Inode, pages: Range<usize>, cgroup: Cgroup, node: usize) {
    let write = || pages.for_each(|page| _ = file.access(page, Some(DATA)));
    task::with(|task| (task.cgroup, task.node) = (cgroup, node), write);
}

impl Region {
    fn new(module: &Module, pages: usize) -> Self {
        let fd = module.open().unwrap();
        fd.ioctl(SET_SIZE, pages * PAGE_SIZE).unwrap();
        let file = fd.mmap(1, 3, true).unwrap().file;
        Self { fd, file }
    }

    /// All of it is written by `cgroup` on node 0, and unpinned.
    fn cache(module: &Module, pages: usize, cgroup: Cgroup) -> Self {
        let region = Self::new(module, pages);
        fill(&region.file, 0..pages, cgroup, 0);
        region.fd.unpin(0..pages).unwrap();
        region
    }

    /// The runs of pages that still hold what [`fill`] wrote.
    fn kept(&self) -> Vec<(usize, usize)> {
        let (contents, mut runs) = (self.file.contents(), Vec::new());
        for index in 0..self.file.size.div_ceil(PAGE_SIZE).min(1 << 16) {
            match (contents.page(index), runs.last_mut()) {
                (Some(page), Some((_, end))) if page.byte == DATA && *end == index => *end += 1,
                (Some(page), _) if page.byte == DATA => runs.push((index, index + 1)),
                _ => {}
            }
        }
        runs
    }
}
