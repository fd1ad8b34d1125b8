// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks.
//!
//! All unsafe code, all C and every difference between kernel versions is in here. Apart from the
//! trace events, nothing in here knows of ashmem. `glue/` is the C, and `probes.c` finds the forms of
//! the interfaces that it uses. `bundled/` makes a `kernel` crate for kernels that have none.

mod glue;
pub(crate) mod memcg;
pub(crate) mod minor;
pub(crate) mod misc;
pub(crate) mod node;
pub(crate) mod pressure;
pub(crate) mod shmem;
pub(crate) mod sysfs;
pub(crate) mod task;
pub(crate) mod trace;
pub(crate) mod wait;
pub(crate) mod workqueue;

use core::borrow::Borrow;
use kernel::module_param::ModuleParamAccess;

/// The value of a module parameter, which Linux 7.2 lends and later kernels copy.
pub(crate) fn parameter<T: Copy>(parameter: &ModuleParamAccess<T>) -> T {
    *Borrow::<T>::borrow(&parameter.value())
}
