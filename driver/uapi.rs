// SPDX-License-Identifier: GPL-2.0

//! The numbers of `ashmem_uapi.h`. `selftests/ashmem/uapi_test.c` checks that they agree.

use kernel::ioctl::{
    _IO,
    _IOR,
    _IOW,
    _IOWR, //
};

/// The room for a name, its NUL included.
pub(super) const NAME_LEN: usize = 256;
/// What `GET_NAME` gives for a region without a name, and a NUL.
pub(super) const NAME_DEF: &[u8] = b"dev/ashmem\0";

/// `struct ashmem_pin`: an offset and a length.
pub(super) type Pin = [u32; 2];

/// `struct ashmem_purge`: an `i32` descriptor, `u32` flags, a `u64` size, and a `u64` result.
pub(super) type Purge = [u64; 3];

const TYPE: u32 = 0x77;

pub(super) const SET_NAME: u32 = _IOW::<[u8; NAME_LEN]>(TYPE, 1);
pub(super) const GET_NAME: u32 = _IOR::<[u8; NAME_LEN]>(TYPE, 2);
pub(super) const SET_SIZE: u32 = _IOW::<usize>(TYPE, 3);
pub(super) const GET_SIZE: u32 = _IO(TYPE, 4);
pub(super) const SET_PROT_MASK: u32 = _IOW::<usize>(TYPE, 5);
pub(super) const GET_PROT_MASK: u32 = _IO(TYPE, 6);
pub(super) const PIN: u32 = _IOW::<Pin>(TYPE, 7);
pub(super) const UNPIN: u32 = _IOW::<Pin>(TYPE, 8);
pub(super) const GET_PIN_STATUS: u32 = _IO(TYPE, 9);
pub(super) const PURGE_ALL_CACHES: u32 = _IO(TYPE, 10);
pub(super) const GET_FILE_ID: u32 = _IOR::<usize>(TYPE, 11);
pub(super) const PURGE_CGROUP: u32 = _IOWR::<Purge>(TYPE, 0x80);

/// The numbers that differ for a 32-bit caller.
#[cfg(CONFIG_COMPAT)]
pub(super) mod compat {
    use super::*;

    pub(crate) const SET_SIZE: u32 = _IOW::<u32>(TYPE, 3);
    pub(crate) const SET_PROT_MASK: u32 = _IOW::<u32>(TYPE, 5);
    pub(crate) const GET_FILE_ID: u32 = _IOR::<u32>(TYPE, 11);
}
