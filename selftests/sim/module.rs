// SPDX-License-Identifier: GPL-2.0

//! The driver's outer edges, called as the kernel calls them.

use crate::driver::{
    device::{Ashmem, TOTALS},
    reclaim::{Registry, Shrinker},
};
use kernel::{
    fs::{File, Kiocb},
    iov::IovIterDest,
    machine::{
        cgroup::Cgroup,
        clock::{self, SECOND},
        heap,
        memory::Inode,
        node,
        task::{self, Context},
        watchdog, work,
    },
    miscdevice::MiscDevice,
    mm::virt::VmaNew,
    page::PAGE_SIZE,
    prelude::*,
    seq_file::SeqFile,
    sync::Arc,
    sys::{
        misc::{Registration, ShmemDevice},
        node::Node,
        pressure::Reclaim,
        shmem::{Seek, Shmem},
    },
    uaccess,
};
use model::ioctl;
use std::{
    cell::Cell,
    ops::Range,
    sync::{self, Mutex, MutexGuard, PoisonError},
};

/// The driver's totals are static, so only one test at a time may load it.
pub fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Work that the call has queued and not waited for runs after it.
fn call<T>(operation: impl FnOnce() -> T) -> T {
    watchdog::pat();
    let result = operation();
    work::run_waiting();
    result
}

fn within<T>(context: Context, operation: impl FnOnce() -> T) -> T {
    watchdog::pat();
    task::with(|task| task.context = context, operation)
}

pub struct Module {
    registry: Arc<Registry>,
    shrinker: Arc<Shrinker>,
    device: Registration<Ashmem>,
}

impl Module {
    /// As `rust_ashmem.rs` does.
    pub fn load() -> Result<Self> {
        let registry = Registry::new(Shmem)?;
        Ok(Self {
            shrinker: Shrinker::new(registry.clone())?,
            device: Registration::new(registry.clone()),
            registry,
        })
    }

    /// All files must be closed, and all mappings gone.
    pub fn unload(self) {
        drop(self);
        assert_eq!(heap::live(), 0, "something is left allocated");
    }

    pub fn open(&self) -> Result<Fd> {
        Ok(Fd {
            region: call(|| Ashmem::open(&File, &self.device.0))?,
            position: Cell::new(0),
        })
    }

    pub fn sysfs(&self, file: &CStr) -> u64 {
        let number = TOTALS.iter().find(|(name, _)| *name == file);
        call(|| number.expect("the file is there").1(&self.registry))
    }

    pub fn batch(&self) -> usize {
        Shrinker::BATCH
    }

    pub fn count(&self, cgroup: Cgroup, node: usize) -> usize {
        if !cgroup.is_subscribed(node) {
            return 0;
        }
        let count = || self.shrinker.count(&cgroup.heir().into(), Node(node));
        let count = || within(Context::Atomic, count);
        // As the kernel does after `SHRINK_EMPTY`.
        let again = || {
            cgroup.unsubscribe(node);
            count().inspect(|_| cgroup.subscribe(node))
        };
        count().or_else(again).unwrap_or(0)
    }

    /// One call of the shrinker, if it has anything. Returns the pages that it has freed.
    pub fn shrink(&self, cgroup: Cgroup, node: usize) -> usize {
        if self.count(cgroup, node) == 0 {
            return 0;
        }
        let scan = || self.shrinker.scan(&cgroup.heir().into(), Node(node));
        within(Context::Reclaim, scan)
    }

    /// One pass of `drop_caches`.
    pub fn drop_caches(&self) {
        for node in 0..node::count() {
            for cgroup in Cgroup::all().filter(|&cgroup| self.count(cgroup, node) > 0) {
                let drop_all = || self.shrinker.drop_all(&cgroup.into(), Node(node));
                within(Context::Reclaim, drop_all);
            }
        }
    }

    /// Pressure that goes on, until three rounds in a row have brought nothing.
    pub fn squeeze(&self, cgroups: &[Cgroup], nodes: Range<usize>) {
        let mut in_vain = 0;
        while in_vain < 3 {
            clock::advance(SECOND / 1000);
            let on_all = |&cgroup| nodes.clone().map(move |node| self.shrink(cgroup, node));
            let freed: usize = cgroups.iter().flat_map(on_all).sum();
            in_vain = if freed == 0 { in_vain + 1 } else { 0 };
        }
    }

    /// The same on all cgroups and nodes.
    pub fn squeeze_all(&self) {
        self.squeeze(&Cgroup::all().collect::<Vec<_>>(), 0..node::count());
    }

    /// Tells whether the OOM killer is put off.
    pub fn notify_oom(&self) -> bool {
        within(Context::Reclaim, || self.shrinker.last_resort())
    }
}

/// To drop it is the last `close`.
pub struct Fd {
    region: <Ashmem as MiscDevice>::Ptr,
    position: Cell<i64>,
}

pub struct Mapping {
    pub file: sync::Arc<Inode>,
    /// The rights that `mprotect` may give it.
    pub may: i32,
}

impl Fd {
    pub fn ioctl(&self, command: u32, argument: usize) -> Result<isize> {
        call(|| Ashmem::ioctl(self.region.as_ref(), &File, command, argument))
    }

    pub fn compat_ioctl(&self, command: u32, argument: usize) -> Result<isize> {
        call(|| Ashmem::compat_ioctl(self.region.as_ref(), &File, command, argument))
    }

    /// `PIN`, `UNPIN` or `GET_PIN_STATUS`.
    pub fn range(&self, command: u32, [offset, len]: [u32; 2], room: usize) -> Result<isize> {
        let range = [offset.to_ne_bytes(), len.to_ne_bytes()];
        self.ioctl(command, uaccess::lend(range.as_flattened(), room))
    }

    fn pages(&self, command: u32, pages: Range<usize>) -> Result<bool> {
        let range = [pages.start, pages.len()].map(|pages| (pages * PAGE_SIZE) as u32);
        self.range(command, range, 8).map(|answer| answer != 0)
    }

    /// Tells whether any was purged.
    pub fn pin(&self, pages: Range<usize>) -> Result<bool> {
        self.pages(ioctl::PIN, pages)
    }

    pub fn unpin(&self, pages: Range<usize>) -> Result {
        self.pages(ioctl::UNPIN, pages).map(drop)
    }

    pub fn all_pinned(&self, pages: Range<usize>) -> Result<bool> {
        self.pages(ioctl::GET_PIN_STATUS, pages)
    }

    pub fn purge_all(&self) -> Result<isize> {
        self.ioctl(ioctl::PURGE_ALL_CACHES, 0)
    }

    /// Purges so many pages of the cgroup with this descriptor, or all. Returns how many it freed.
    pub fn purge_cgroup(&self, fd: i32, pages: usize) -> Result<usize> {
        let words = [fd as u32 as usize, pages * PAGE_SIZE, 0].map(usize::to_ne_bytes);
        self.ioctl(ioctl::PURGE_CGROUP, uaccess::lend(words.as_flattened(), 24))?;
        let result = uaccess::inspect(|bytes| bytes.last_chunk().copied());
        Ok(usize::from_ne_bytes(result.expect("it was lent")) / PAGE_SIZE)
    }

    pub fn mmap(&self, len: usize, prot: i32, shared: bool) -> Result<Mapping> {
        if len == 0 {
            return Err(EINVAL);
        }
        let vma = VmaNew {
            len: len.next_multiple_of(PAGE_SIZE),
            prot,
            shared,
            may: Cell::new(7),
            file: Default::default(),
        };
        call(|| Ashmem::mmap(self.region.as_ref(), &File, &vma))?;
        Ok(Mapping {
            file: vma.file.into_inner().expect("the area has a file"),
            may: vma.may.get(),
        })
    }

    /// Gives runs of one byte.
    pub fn read(&self, len: usize, at: Option<i64>) -> Result<Vec<(u8, usize)>> {
        let (mut position, mut runs) = (at.unwrap_or(self.position.get()), Vec::new());
        if position < 0 || position.checked_add(len as i64).is_none() {
            return Err(EINVAL);
        }
        let mut to = IovIterDest {
            room: len,
            runs: &mut runs,
        };
        let read = call(|| Ashmem::read_iter(Kiocb(self.region.as_ref(), &mut position), &mut to))?;
        assert_eq!(read, runs.iter().map(|run| run.1).sum());
        if at.is_none() {
            self.position.set(position);
        }
        Ok(runs)
    }

    pub fn lseek(&self, offset: i64, whence: i32) -> Result<i64> {
        if whence > 4 {
            return Err(EINVAL);
        }
        let seek = Seek {
            position: &self.position,
            offset,
            whence,
        };
        call(|| Ashmem::llseek(self.region.as_ref(), &seek))
    }

    pub fn fdinfo(&self) -> String {
        let text = SeqFile(String::with_capacity(256).into());
        call(|| Ashmem::show_fdinfo(self.region.as_ref(), &text, &File));
        text.0.into_inner()
    }

    /// One number of the fdinfo.
    pub fn info(&self, key: &str) -> u64 {
        let text = self.fdinfo();
        let value = |line: &str| line.strip_prefix(key)?.strip_prefix(":\t")?.parse().ok();
        text.lines().find_map(value).expect("the key is there")
    }
}
