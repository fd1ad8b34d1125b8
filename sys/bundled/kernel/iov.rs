// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's reaches into unions that `struct iov_iter` has not always had. The
//! module only passes iterators on.

use crate::types::Opaque;
use core::marker::PhantomData;

/// Buffers to fill, or to read from if `SOURCE`.
#[repr(transparent)]
pub struct IovIter<'data, const SOURCE: bool>(
    Opaque<bindings::iov_iter>,
    PhantomData<&'data mut [u8]>,
);

pub type IovIterDest<'data> = IovIter<'data, false>;
pub type IovIterSource<'data> = IovIter<'data, true>;

impl<const SOURCE: bool> IovIter<'_, SOURCE> {
    /// # Safety
    ///
    /// `raw` must have this direction, and be ours alone for `'a`.
    pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::iov_iter) -> &'a mut Self {
        // SAFETY: By the function's contract, and the type is transparent.
        unsafe { &mut *raw.cast() }
    }

    pub fn as_raw(&mut self) -> *mut bindings::iov_iter {
        self.0.get()
    }
}
