// SPDX-License-Identifier: GPL-2.0

//! The calls of `ashmem_uapi.h`.

use rustix::param::page_size;
use std::{
    ffi::CStr,
    fs::File,
    io,
    num::NonZeroU64,
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
        unix::fs::FileExt,
    },
};

pub const DEVICE: &str = "/dev/ashmem";

const SET_NAME: u32 = 0x4100_7701;
const SET_SIZE: u32 = 0x4000_7703 | ((size_of::<usize>() as u32) << 16);
const SET_PROT_MASK: u32 = 0x4000_7705 | ((size_of::<usize>() as u32) << 16);
const PIN: u32 = 0x4008_7707;
const UNPIN: u32 = 0x4008_7708;
const GET_PIN_STATUS: u32 = 0x7709;
const PURGE_ALL_CACHES: u32 = 0x770a;
const PURGE_CGROUP: u32 = 0xc018_7780;

/// The `struct ashmem_pin` for all of a region.
static WHOLE: [u32; 2] = [0, 0];

/// `struct ashmem_purge`.
#[repr(C)]
struct Purge {
    cgroup_fd: i32,
    flags: u32,
    size: u64,
    purged: u64,
}

/// A descriptor of the device, which is a region.
pub struct Descriptor(File);

impl Descriptor {
    pub fn open(path: &str) -> io::Result<Self> {
        File::options().read(true).write(true).open(path).map(Self)
    }

    // Not rustix's `ioctl`, whose ready-made patterns drop the result that these calls return.
    fn ioctl(&self, command: u32, argument: usize) -> io::Result<u64> {
        // SAFETY: Only `PURGE_CGROUP` writes to memory, and `purge` gives it its structure.
        let result = unsafe { libc::ioctl(self.0.as_raw_fd(), command as libc::Ioctl, argument) };
        u64::try_from(result).map_err(|_| io::Error::last_os_error())
    }

    /// Names the region, and makes it one page long.
    pub fn configure(&self, name: &CStr) -> io::Result<()> {
        self.ioctl(SET_NAME, name.as_ptr() as usize)?;
        self.ioctl(SET_SIZE, page_size()).map(drop)
    }

    pub fn make_read_only(&self) -> io::Result<()> {
        self.ioctl(SET_PROT_MASK, libc::PROT_READ as usize)
            .map(drop)
    }

    /// Tells whether the page was purged.
    pub fn pin(&self) -> io::Result<bool> {
        Ok(self.ioctl(PIN, WHOLE.as_ptr() as usize)? != 0)
    }

    pub fn unpin(&self) -> io::Result<()> {
        self.ioctl(UNPIN, WHOLE.as_ptr() as usize).map(drop)
    }

    pub fn is_pinned(&self) -> io::Result<bool> {
        Ok(self.ioctl(GET_PIN_STATUS, WHOLE.as_ptr() as usize)? != 0)
    }

    /// Returns the bytes of the ranges that were purged. Every ashmem driver has this call.
    pub fn purge_all(&self) -> io::Result<u64> {
        Ok(self.ioctl(PURGE_ALL_CACHES, 0)? * page_size() as u64)
    }

    /// Returns the bytes that were freed. Without a cgroup, it acts on the whole machine.
    pub fn purge(&self, cgroup: Option<&File>, size: Option<NonZeroU64>) -> io::Result<u64> {
        let mut request = Purge {
            cgroup_fd: cgroup.map_or(-1, File::as_raw_fd),
            flags: 0,
            size: size.map_or(0, u64::from),
            purged: 0,
        };
        self.ioctl(PURGE_CGROUP, &raw mut request as usize)?;
        Ok(request.purged)
    }

    pub fn first_byte(&self) -> io::Result<u8> {
        let mut byte = [0];
        self.0.read_exact_at(&mut byte, 0).map(|()| byte[0])
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl From<OwnedFd> for Descriptor {
    fn from(fd: OwnedFd) -> Self {
        Self(fd.into())
    }
}
