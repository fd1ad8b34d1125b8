// SPDX-License-Identifier: GPL-2.0

//! What bindgen makes of `bindings.h`, and the proof that the kernel's compiler agrees with it.

#![no_std]

pub type __kernel_size_t = usize;
pub type __kernel_ssize_t = isize;
pub type __kernel_ptrdiff_t = isize;

include!(concat!(env!("OUT"), "/bindings_generated.rs"));
include!(concat!(env!("OUT"), "/layouts.rs"));

// SAFETY: Both hold only numbers, raw pointers and optional functions.
unsafe impl pin_init::Zeroable for file_operations {}
// SAFETY: See above.
unsafe impl pin_init::Zeroable for miscdevice {}

/// Only for a device with no `compat_ioctl` of its own, which the module does not have.
pub const compat_ptr_ioctl: Option<
    unsafe extern "C" fn(*mut file, ffi::c_uint, ffi::c_ulong) -> ffi::c_long,
> = None;
