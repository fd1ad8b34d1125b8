// SPDX-License-Identifier: GPL-2.0

//! Whether the loaded module is the one that was installed, and was tested on such a kernel.

use super::fault::Fault;
use crate::{
    sysfs::{self, MODULE},
    system::{self, series_of},
};
use std::process::Command;

const OWN: &str = env!("CARGO_PKG_VERSION");

/// The newest series of Linux that this version was tested on.
fn tested_series() -> Option<(u32, u32)> {
    series_of(include_str!("../../../../scripts/build/tested-series"))
}

pub fn untested_kernel() -> Option<String> {
    let (major, minor) = tested_series()?;
    (system::series()? > (major, minor)).then(|| {
        format!(
            "Linux {} is newer than {major}.{minor}, the newest that version {OWN} was tested on, \
             so rely on the conformance checks of 'ashmemctl doctor'",
            system::release()
        )
    })
}

/// The version of the file that modprobe would load.
fn installed() -> Option<String> {
    // An ordinary user's PATH may lack it.
    let mut programs = ["modinfo", "/usr/sbin/modinfo", "/sbin/modinfo"].into_iter();
    let output = programs.find_map(|it| {
        Command::new(it)
            .args(["-F", "version", MODULE])
            .output()
            .ok()
    })?;
    let version = String::from_utf8(output.stdout).ok()?;
    Some(version.trim().into()).filter(|version: &String| !version.is_empty())
}

/// For when this project's module is loaded.
pub fn stale_module() -> Option<Fault> {
    judge(sysfs::version().as_deref(), installed().as_deref())
}

fn judge(loaded: Option<&str>, installed: Option<&str>) -> Option<Fault> {
    let reload = format!(
        "reboot the host; or there, stop what 'sudo ashmemctl list' shows to hold the module, \
         and 'sudo modprobe -r {MODULE} && sudo modprobe {MODULE}'"
    );
    let is_loaded = format!(
        "version {} of the module is loaded",
        loaded.unwrap_or("1.2.0 or older")
    );
    match installed {
        Some(version) if installed != loaded => Some(Fault::new(
            format!("{is_loaded}, but {version} is installed"),
            reload,
        )),
        _ if loaded.and_then(series_of) < series_of(OWN) => Some(Fault::new(
            format!("{is_loaded}, which lacks some of what ashmemctl {OWN} can use"),
            format!("install the module of version {OWN}, then {reload}"),
        )),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tested_series_is_known() {
        assert!(tested_series() >= Some((7, 3)));
    }

    #[test]
    fn only_a_module_that_is_replaced_or_old_is_stale() {
        let cause = |loaded, installed| judge(loaded, installed).map(|fault| fault.cause);
        assert_eq!(cause(Some(OWN), Some(OWN)), None);
        assert_eq!(cause(Some("99.0.0"), None), None);
        let replaced = cause(Some(OWN), Some("99.0.0")).unwrap();
        assert!(replaced.ends_with("but 99.0.0 is installed"));
        assert!(cause(None, None).unwrap().contains("1.2.0 or older"));
    }
}
