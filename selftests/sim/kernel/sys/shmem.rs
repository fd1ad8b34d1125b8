// SPDX-License-Identifier: GPL-2.0

//! The driver's view of the machine's files.

use super::{memcg::Memcg, node::Node};
use crate::{
    iov::IovIterDest,
    machine::{
        memory::{Inode, HUGE},
        task, watchdog,
    },
    mm::virt::VmaNew,
    page::PAGE_SIZE,
    prelude::*,
};
use libc::{SEEK_CUR, SEEK_DATA, SEEK_END, SEEK_SET};
use std::{cell::Cell, ops::Range, sync::Arc};

#[derive(Clone, Copy)]
pub struct Shmem;

pub fn is_shared(vma: &VmaNew) -> bool {
    vma.shared
}

fn may_write(vma: &VmaNew) -> bool {
    vma.may.get() & libc::PROT_WRITE != 0
}

fn attach(file: &Arc<Inode>, vma: &VmaNew) -> Result {
    vma.file.set(file.clone()).map_err(|_| EINVAL)
}

pub fn huge_pages() -> usize {
    HUGE
}

pub struct Seek<'a> {
    pub position: &'a Cell<i64>,
    pub offset: i64,
    pub whence: c_int,
}

pub enum Place {
    Memory(Memcg, Node),
    Locked,
    Swap,
    HugeSwap,
    Nowhere,
}

pub struct Run {
    pub end: usize,
    pub present: usize,
    pub huge: bool,
    extent: Range<usize>,
    mapped: bool,
}

#[derive(Clone)]
pub struct ShmemFile(Arc<Inode>);

impl ShmemFile {
    pub fn new(_: Shmem, name: &[u8], size: usize, _: &VmaNew) -> Result<Self> {
        Ok(Self(Inode::new(name, size, None)?.into()))
    }

    pub fn inode_number(&self) -> u64 {
        self.0.number
    }

    pub fn map(&self, vma: &VmaNew) -> Result {
        attach(&self.0, vma)
    }

    pub fn label(&self, name: &[u8], size: usize, vma: &VmaNew) -> Result<Label> {
        Ok(Label {
            file: Inode::new(name, size, Some(self.0.number))?.into(),
            writable: may_write(vma),
        })
    }

    pub fn read(&self, position: &mut i64, to: &mut IovIterDest<'_>) -> Result<usize> {
        task::might_fault();
        let (contents, start) = (self.0.contents(), *position as usize);
        let (mut next, end) = (start, (start + to.room).min(self.0.size));
        while next < end {
            let byte = contents.page(next / PAGE_SIZE).map_or(0, |page| page.byte);
            let len = (PAGE_SIZE - next % PAGE_SIZE).min(end - next);
            to.runs.push((byte, len));
            next += len;
        }
        *position = next as i64;
        Ok(next - start)
    }

    pub fn seek(&self, seek: &Seek<'_>) -> Result<i64> {
        task::might_fault();
        let (offset, size) = (seek.offset, self.0.size as i64);
        let to = match seek.whence {
            SEEK_SET => Some(offset),
            SEEK_CUR => offset.checked_add(seek.position.get()),
            SEEK_END => offset.checked_add(size),
            _ if !(0..size).contains(&offset) => return Err(ENXIO),
            whence => {
                let (contents, first) = (self.0.contents(), offset as usize / PAGE_SIZE);
                let found = (first..=first.max(contents.pages.len()))
                    .find(|&index| contents.page(index).is_some() == (whence == SEEK_DATA));
                Some(((found.ok_or(ENXIO)? * PAGE_SIZE) as i64).clamp(offset, size))
            }
        };
        seek.position.set(to.filter(|&to| to >= 0).ok_or(EINVAL)?);
        Ok(seek.position.get())
    }

    pub fn present(&self) -> usize {
        self.0.contents().present
    }

    pub fn resident(&self) -> usize {
        self.0.contents().resident
    }

    pub fn swapped(&self) -> usize {
        let contents = self.0.contents();
        contents.present - contents.resident
    }

    pub fn sample(&self, pages: Range<usize>, from: usize) -> Option<(Memcg, bool)> {
        let ends = [from..pages.end, pages.start..from].map(|end| self.find_run(end, 1, true));
        match ends.into_iter().find(|(run, _)| run.present > 0)? {
            (run, Place::Memory(memcg, _)) => Some((memcg, run.huge)),
            _ => None,
        }
    }

    pub fn run(&self, pages: Range<usize>, limit: usize) -> Run {
        self.find_run(pages, limit, false).0
    }

    pub fn uniform_run(&self, pages: Range<usize>, limit: usize) -> (Run, Place) {
        self.find_run(pages, limit, true)
    }

    fn find_run(&self, pages: Range<usize>, limit: usize, alike: bool) -> (Run, Place) {
        let Range { start, end } = pages;
        let contents = self.0.contents();
        let mut run = Run {
            end,
            present: 0,
            huge: false,
            extent: 0..start,
            mapped: false,
        };
        let (mut first, mut index) = (None, start);
        while index < end.min(contents.pages.len()) {
            let folio = contents.folio(index);
            let next = folio.end.min(end);
            if let Some(page) = contents.page(index) {
                watchdog::step();
                let kind = match page.node {
                    Some(node) => (page.locked, Some((page.cgroup, node))),
                    None => (folio.start < start || folio.end > end, None),
                };
                if first.is_none() {
                    (first, run.extent.start) = (Some(kind), index);
                } else if run.present >= limit || (alike && first != Some(kind)) {
                    run.end = index;
                    break;
                }
                run.extent.end = next;
                run.present += next - index;
                run.huge |= page.huge;
                run.mapped |= folio
                    .filter_map(|index| contents.page(index))
                    .any(|p| p.mapped);
            }
            index = next;
        }
        drop(contents);
        let place = match first {
            None => Place::Nowhere,
            Some((false, None)) => Place::Swap,
            Some((true, None)) => Place::HugeSwap,
            Some((false, Some((cgroup, node)))) => Place::Memory(cgroup.heir().into(), Node(node)),
            Some((true, Some(_))) => Place::Locked,
        };
        (run, place)
    }

    pub fn unmap(&self, run: &Run) {
        task::might_block();
        if run.mapped {
            self.0.unmap(run.extent.clone());
        }
    }

    pub fn truncate(&self, run: &Run) -> usize {
        task::might_block();
        if run.present == 0 {
            return 0;
        }
        self.0.discard(run.extent.clone());
        let left = run.huge.then(|| self.run(run.extent.clone(), run.present));
        run.present
            .saturating_sub(left.map_or(0, |left| left.present))
    }
}

pub struct Label {
    file: Arc<Inode>,
    writable: bool,
}

impl Label {
    pub fn suits(&self, vma: &VmaNew) -> bool {
        self.writable == may_write(vma)
    }

    pub fn map(&self, vma: &VmaNew) -> Result {
        if vma.shared || !self.suits(vma) {
            return Err(EINVAL);
        }
        attach(&self.file, vma)
    }
}
