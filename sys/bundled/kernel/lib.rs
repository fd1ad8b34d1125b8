// SPDX-License-Identifier: GPL-2.0

//! As much of Linux's `kernel` crate as the module uses, for a kernel that has none to offer.
//!
//! The build copies this folder over the files that `../upstream.list` names. A module that has a
//! file here is ours, and each says why. The others are upstream's, less any function that
//! `scripts/build/prune` finds not to compile.

#![no_std]
// Upstream's warnings are not ours to mend, so only our own modules turn them on again.
#![allow(warnings, clippy::all)]
#![feature(arbitrary_self_types, derive_coerce_pointee, generic_arg_infer)]
#![feature(unsigned_is_multiple_of, used_with_arg)]

extern crate bindings as uapi;
extern crate self as kernel;

pub use absent::{cred, device, dma, interrupt, time};
pub use module::{InPlaceModule, Module, ModuleMetadata, ThisModule};
pub use {bindings, ffi, macros};

pub mod alloc;
pub mod build_assert;
pub mod error;
pub mod fmt;
pub mod fs;
pub mod init;
pub mod ioctl;
pub mod miscdevice;
pub mod module;
pub mod module_param;
pub mod page;
pub mod ptr;
pub mod rbtree;
pub mod sizes;
pub mod str;
pub mod transmute;
pub mod types;
pub mod uaccess;
pub mod workqueue;

#[cfg_attr(clippy, deny(unused, clippy::all))]
mod absent;
#[cfg_attr(clippy, deny(unused, clippy::all))]
pub mod iov;
#[cfg_attr(clippy, deny(unused, clippy::all))]
pub mod mm;
#[cfg_attr(clippy, deny(unused, clippy::all))]
pub mod prelude;
#[cfg_attr(clippy, deny(unused, clippy::all))]
pub mod print;
#[cfg_attr(clippy, deny(unused, clippy::all))]
pub mod seq_file;
// Ours too, but most of what is in it is not.
pub mod sync;

const __LOG_PREFIX: &[u8] = b"rust_kernel\0";

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    pr_emerg!("{}\n", info);
    // objtool must not be left to guess whether a C function returns.
    loop {
        // SAFETY: This is always safe to call.
        unsafe { bindings::crash() }
    }
}

/// The structure that has `pointer` as a field.
#[macro_export]
macro_rules! container_of {
    ($pointer:expr, $container:ty, $($field:tt)+) => {{
        let pointer = $pointer;
        let container = pointer
            .byte_sub(::core::mem::offset_of!($container, $($field)+))
            .cast::<$container>();
        // An array has one type, so this compiles only if the pointer is to that field's.
        let _ = [pointer, (&raw const (*container).$($field)+).cast_mut()];
        container
    }};
}
