// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's names `zerocopy`, tasks and devices.

pub use crate::alloc::{flags::*, Box, KBox, KVBox, KVVec, KVec, VBox, VVec, Vec};
pub use crate::build_assert::{build_assert, build_error, const_assert, static_assert};
pub use crate::error::{code::*, Error, Result};
pub use crate::{init::InPlaceInit, str::CStrExt as _, uaccess::UserPtr, ThisModule};
pub use crate::{pr_emerg, pr_err, pr_warn, try_init, try_pin_init};
pub use ::ffi::{c_char, c_int, c_long, c_uchar, c_uint, c_ulong, c_void, CStr};
pub use core::pin::Pin;
pub use macros::{fmt, kunit_tests, module, vtable};
pub use pin_init::{init, pin_data, pin_init, pinned_drop, InPlaceWrite, Init, PinInit, Zeroable};
