// SPDX-License-Identifier: GPL-2.0

//! The numbers of the calls, for a 64-bit caller.

pub const SET_NAME: u32 = 0x4100_7701;
pub const GET_NAME: u32 = 0x8100_7702;
pub const SET_SIZE: u32 = 0x4008_7703;
pub const GET_SIZE: u32 = 0x7704;
pub const SET_PROT_MASK: u32 = 0x4008_7705;
pub const GET_PROT_MASK: u32 = 0x7706;
pub const PIN: u32 = 0x4008_7707;
pub const UNPIN: u32 = 0x4008_7708;
pub const GET_PIN_STATUS: u32 = 0x7709;
pub const PURGE_ALL_CACHES: u32 = 0x770a;
pub const GET_FILE_ID: u32 = 0x8008_770b;
pub const PURGE_CGROUP: u32 = 0xc018_7780;
