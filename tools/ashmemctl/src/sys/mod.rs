// SPDX-License-Identifier: GPL-2.0

//! The system calls that have no safe wrapper. All of the tool's unsafe code is here.

#![allow(unsafe_code)]

pub mod device;
pub mod memory;
pub mod process;
