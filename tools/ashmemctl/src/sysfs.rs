// SPDX-License-Identifier: GPL-2.0

//! What sysfs says of the driver and its module.

use crate::system::{parse_device, read};
use std::{
    fs,
    io::{self, Error, ErrorKind},
};

pub const MODULE: &str = "ashmem_linux";
pub const SYSFS: &str = "/sys/class/misc/ashmem";

/// Says which file an error is about, and where to turn.
pub fn about(path: &str) -> impl Fn(Error) -> Error + '_ {
    move |error| Error::other(format!("{path}: {error}; try 'ashmemctl doctor'"))
}

/// The device number of whichever driver is loaded.
pub fn device_number() -> io::Result<u64> {
    let text = fs::read_to_string(format!("{SYSFS}/dev")).map_err(about(SYSFS))?;
    parse_device(text.trim(), 10).ok_or(ErrorKind::InvalidData.into())
}

/// One of the totals that only this project's driver keeps.
pub fn total(name: &str) -> io::Result<u64> {
    let path = format!("{SYSFS}/{name}");
    let text = fs::read_to_string(&path).map_err(about(&path))?;
    text.trim().parse().map_err(Error::other)
}

/// How many references keep the module from being unloaded.
pub fn references() -> Option<u64> {
    read(format!("/sys/module/{MODULE}/refcnt")).parse().ok()
}

/// The version of the loaded module. Those up to 1.2.0 have none.
pub fn version() -> Option<String> {
    Some(read(format!("/sys/module/{MODULE}/version"))).filter(|version| !version.is_empty())
}
