// SPDX-License-Identifier: GPL-2.0

//! What the driver stands on, in user space.
//!
//! The [`machine`] has tasks, memory and a clock, which tests control. [`sys`] stands in for the
//! module's folder of that name, and the rest for the `kernel` crate, each as far as the driver uses
//! it. They decide nothing for the driver, and panic if it breaks a rule of the real ones.

#![forbid(unsafe_code)]
// The names and signatures are the kernel's.
#![expect(clippy::new_without_default)]

pub mod alloc;
pub mod error;
mod file;
pub mod machine;
pub mod rbtree;
pub mod sync;
pub mod sys;
pub mod uaccess;
pub mod workqueue;

pub use core::fmt;
pub use file::{fs, iov, miscdevice, mm, seq_file};

pub mod prelude {
    pub use crate::{
        alloc::{InPlaceInit, KBox, KVVec, KVec, GFP_KERNEL, GFP_KERNEL_ACCOUNT},
        error::{code::*, Error, Result},
        uaccess::UserPtr,
    };
    pub use core::{
        ffi::{c_int, CStr},
        pin::Pin,
    };
    pub use macros::vtable;
    pub use pinned_init::{pin_data, pin_init, PinInit};
}

pub mod page {
    pub const PAGE_SIZE: usize = 4096;
}

pub mod sizes {
    pub const SZ_128K: usize = 128 << 10;
    pub const SZ_32M: usize = 32 << 20;
}

#[expect(non_snake_case)]
pub mod ioctl {
    const fn number(direction: u32, kind: u32, nr: u32, size: usize) -> u32 {
        (direction << 30) | ((size as u32) << 16) | (kind << 8) | nr
    }

    pub const fn _IO(kind: u32, nr: u32) -> u32 {
        number(0, kind, nr, 0)
    }

    pub const fn _IOW<T>(kind: u32, nr: u32) -> u32 {
        number(1, kind, nr, size_of::<T>())
    }

    pub const fn _IOR<T>(kind: u32, nr: u32) -> u32 {
        number(2, kind, nr, size_of::<T>())
    }

    pub const fn _IOWR<T>(kind: u32, nr: u32) -> u32 {
        number(3, kind, nr, size_of::<T>())
    }
}

pub mod transmute {
    pub trait FromBytes: Sized {
        /// Takes as many as it needs from the front.
        fn from_bytes(bytes: &[u8]) -> Option<Self>;
    }

    macro_rules! from_bytes {
        ($($number:ty)*) => {$(
            impl FromBytes for $number {
                fn from_bytes(bytes: &[u8]) -> Option<Self> {
                    bytes.first_chunk().copied().map(Self::from_ne_bytes)
                }
            }
        )*};
    }
    from_bytes!(i32 u32 u64);

    impl FromBytes for [u32; 2] {
        fn from_bytes(bytes: &[u8]) -> Option<Self> {
            Some([u32::from_bytes(bytes)?, u32::from_bytes(bytes.get(4..)?)?])
        }
    }

    pub trait AsBytes {
        fn to_bytes(&self) -> impl AsRef<[u8]>;
    }

    impl AsBytes for u32 {
        fn to_bytes(&self) -> impl AsRef<[u8]> {
            self.to_ne_bytes()
        }
    }

    impl AsBytes for u64 {
        fn to_bytes(&self) -> impl AsRef<[u8]> {
            self.to_ne_bytes()
        }
    }
}
