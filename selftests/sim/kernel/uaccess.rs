// SPDX-License-Identifier: GPL-2.0

//! Copies from and to user space, where each task has one buffer.

use crate::{
    machine::task,
    prelude::*,
    transmute::{AsBytes, FromBytes},
};
use std::{cell::RefCell, collections::BTreeMap};

thread_local!(static BUFFERS: RefCell<BTreeMap<u32, Vec<u8>>> = const { RefCell::new(BTreeMap::new()) });

fn with_buffer<T>(access: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    BUFFERS.with_borrow_mut(|buffers| access(buffers.entry(task::current().id).or_default()))
}

/// Where the buffer lies. Nothing else is mapped.
const ADDRESS: usize = 0x10000;

/// Makes the buffer `room` bytes long: as much of `input` as fits, and then 0xff. Gives its address.
pub fn lend(input: &[u8], room: usize) -> usize {
    with_buffer(|buffer| {
        buffer.clear();
        buffer.extend_from_slice(input);
        buffer.resize(room, 0xff);
    });
    ADDRESS
}

/// Looks at the buffer as a call has left it.
pub fn inspect<T>(look: impl FnOnce(&[u8]) -> T) -> T {
    with_buffer(|buffer| look(buffer))
}

#[derive(Clone, Copy)]
pub struct UserPtr(usize);

impl UserPtr {
    pub fn from_addr(address: usize) -> Self {
        Self(address)
    }

    pub fn wrapping_byte_add(self, more: usize) -> Self {
        Self(self.0.wrapping_add(more))
    }
}

/// Serves as its reader and its writer too.
pub struct UserSlice(UserPtr, usize);

impl UserSlice {
    pub fn new(start: UserPtr, len: usize) -> Self {
        Self(start, len)
    }

    pub fn reader(self) -> Self {
        self
    }

    pub fn writer(self) -> Self {
        self
    }

    /// Gives `copy` the bytes that are both in the slice and mapped.
    fn access<T>(&self, copy: impl FnOnce(&mut [u8]) -> Option<T>) -> Result<T> {
        task::might_fault();
        let offset = self.0 .0.checked_sub(ADDRESS).ok_or(EFAULT)?;
        with_buffer(|buffer| {
            let rest = buffer.get_mut(offset..).ok_or(EFAULT)?;
            let len = self.1.min(rest.len());
            copy(&mut rest[..len]).ok_or(EFAULT)
        })
    }

    pub fn read<T: FromBytes>(&mut self) -> Result<T> {
        let value = self.access(|bytes| T::from_bytes(bytes))?;
        let size = size_of::<T>();
        *self = Self(self.0.wrapping_byte_add(size), self.1 - size);
        Ok(value)
    }

    /// Cuts a string that does not fit.
    pub fn strcpy_into_buf(self, to: &mut [u8]) -> Result<&CStr> {
        let room = to.len();
        let len = self.access(|bytes| {
            let end = bytes.iter().take(room).position(|&byte| byte == 0);
            let len = end.or((bytes.len() >= room).then_some(room - 1))?;
            to[..len].copy_from_slice(&bytes[..len]);
            Some(len)
        })?;
        to[len] = 0;
        CStr::from_bytes_until_nul(to).map_err(|_| EINVAL)
    }

    pub fn write_slice(self, from: &[u8]) -> Result {
        self.access(|bytes| {
            bytes
                .get_mut(..from.len())
                .map(|to| to.copy_from_slice(from))
        })
    }

    pub fn write(self, value: &impl AsBytes) -> Result {
        self.write_slice(value.to_bytes().as_ref())
    }
}
