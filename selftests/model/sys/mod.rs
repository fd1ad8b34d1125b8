// SPDX-License-Identifier: GPL-2.0

//! The system calls that `std` lacks. Errors are errnos.

#![allow(unsafe_code)]

use std::{fs::File, io, os::fd::AsRawFd, ptr, slice, sync::LazyLock};

pub fn page_size() -> u64 {
    // SAFETY: The call has no preconditions.
    static SIZE: LazyLock<i64> = LazyLock::new(|| unsafe { libc::sysconf(libc::_SC_PAGESIZE) });
    *SIZE as u64
}

fn check(result: impl Into<i64>) -> Result<i64, i32> {
    match result.into() {
        -1 => Err(io::Error::last_os_error().raw_os_error().unwrap_or(0)),
        result => Ok(result),
    }
}

/// For the commands that write through no pointer.
pub fn ioctl(file: &File, command: u32, argument: u64) -> Result<i64, i32> {
    assert_eq!(command >> 31, 0);
    // SAFETY: The command's number says that it writes nothing.
    check(unsafe { libc::ioctl(file.as_raw_fd(), command.into(), argument) })
}

pub fn lseek(file: &File, offset: i64, whence: i32) -> Result<i64, i32> {
    // SAFETY: The call touches no memory.
    check(unsafe { libc::lseek(file.as_raw_fd(), offset, whence) })
}

/// Memory that we own until it is dropped, and lend no reference to.
pub struct Mapping {
    start: *mut u8,
    len: u64,
}

impl Mapping {
    pub fn new(file: &File, len: u64, page: u64, prot: i32, shared: bool) -> Result<Self, i32> {
        let kind = if shared {
            libc::MAP_SHARED
        } else {
            libc::MAP_PRIVATE
        };
        Self::raw(
            file.as_raw_fd(),
            len,
            page,
            prot,
            kind | libc::MAP_NORESERVE,
        )
    }

    fn raw(fd: i32, len: u64, page: u64, prot: i32, flags: i32) -> Result<Self, i32> {
        let offset = (page * page_size()) as i64;
        // SAFETY: The kernel chooses unused addresses.
        let start = unsafe { libc::mmap(ptr::null_mut(), len as usize, prot, flags, fd, offset) };
        check(start as i64)?;
        Ok(Self {
            start: start.cast(),
            len,
        })
    }

    pub fn pages(&self) -> u64 {
        self.len.div_ceil(page_size())
    }

    fn page(&self, page: u64) -> *mut u8 {
        assert!(page < self.pages());
        self.start.wrapping_add((page * page_size()) as usize)
    }

    pub fn load(&self, page: u64) -> Vec<u8> {
        // SAFETY: The page is ours, and nothing changes it during the copy.
        unsafe { slice::from_raw_parts(self.page(page), page_size() as usize) }.to_vec()
    }

    pub fn store(&self, page: u64, byte: u8) {
        // SAFETY: The page is ours, and there is no reference to it.
        unsafe { self.page(page).write_bytes(byte, page_size() as usize) }
    }

    pub fn remove(&self, page: u64) -> Result<(), i32> {
        let len = page_size() as usize;
        // SAFETY: The page is ours, and there is no reference to it.
        check(unsafe { libc::madvise(self.page(page).cast(), len, libc::MADV_REMOVE) }).map(drop)
    }

    /// Changes the rights of the first page.
    pub fn protect(&self, prot: i32) -> Result<(), i32> {
        // SAFETY: The page is ours, and there is no reference to it.
        check(unsafe { libc::mprotect(self.start.cast(), page_size() as usize, prot) }).map(drop)
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The memory is ours, and not used again.
        unsafe { libc::munmap(self.start.cast(), self.len as usize) };
    }
}

/// A page for arguments, followed by one that cannot be accessed.
pub struct Arena(Mapping);

impl Arena {
    pub fn new() -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let pages = Mapping::raw(-1, 2 * page_size(), 0, libc::PROT_NONE, flags);
        let pages = pages.expect("there is memory");
        let opened = pages.protect(libc::PROT_READ | libc::PROT_WRITE);
        opened.expect("the memory is ours");
        Self(pages)
    }

    /// Passes a pointer to `room` bytes: as much of `input` as fits, and then 0xff. Gives the
    /// result, and those bytes as the call left them.
    pub fn ioctl(
        &mut self,
        file: &File,
        command: u32,
        input: &[u8],
        room: usize,
    ) -> Result<(i64, &[u8]), i32> {
        assert!(room as u64 <= page_size());
        let start = self.0.page(1).wrapping_sub(room);
        // SAFETY: These are the last bytes of the first page, and we borrow `self` mutably.
        let buffer = unsafe { slice::from_raw_parts_mut(start, room) };
        let given = input.len().min(room);
        buffer[..given].copy_from_slice(&input[..given]);
        buffer[given..].fill(0xff);
        // SAFETY: The driver can write only to `buffer`, as the next page is not accessible.
        let result = unsafe { libc::ioctl(file.as_raw_fd(), command.into(), buffer.as_mut_ptr()) };
        Ok((check(result)?, buffer))
    }
}
