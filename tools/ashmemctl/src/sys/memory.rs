// SPDX-License-Identifier: GPL-2.0

//! Mappings.

use rustix::mm::{self, Advice, MapFlags, MprotectFlags, ProtFlags};
use std::{ffi::c_void, io, os::fd::AsFd, ptr};

/// A mapping of the start of a file. An access that it does not allow kills the process.
pub struct Mapping {
    start: *mut c_void,
    length: usize,
}

impl Mapping {
    pub fn new(
        file: impl AsFd,
        length: usize,
        prot: ProtFlags,
        is_shared: bool,
    ) -> io::Result<Self> {
        let flags = if is_shared {
            MapFlags::SHARED
        } else {
            MapFlags::PRIVATE
        };
        // SAFETY: The kernel chooses an unused address.
        let start = unsafe { mm::mmap(ptr::null_mut(), length, prot, flags, file, 0) }?;
        Ok(Self { start, length })
    }

    pub fn address(&self) -> usize {
        self.start as usize
    }

    /// Reads the first byte.
    pub fn load(&self) -> u8 {
        // SAFETY: The page is ours, and there is no reference to it.
        unsafe { self.start.cast::<u8>().read_volatile() }
    }

    /// Sets the first byte.
    pub fn store(&self, byte: u8) {
        // SAFETY: As in `load`.
        unsafe { self.start.cast::<u8>().write_volatile(byte) }
    }

    pub fn make_writable(&self) -> io::Result<()> {
        let prot = MprotectFlags::READ | MprotectFlags::WRITE;
        // SAFETY: As in `load`.
        Ok(unsafe { mm::mprotect(self.start, self.length, prot) }?)
    }

    pub fn advise(&self, advice: Advice) -> io::Result<()> {
        // SAFETY: As in `load`.
        Ok(unsafe { mm::madvise(self.start, self.length, advice) }?)
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The pages are ours, and not used again.
        let _ = unsafe { mm::munmap(self.start, self.length) };
    }
}
