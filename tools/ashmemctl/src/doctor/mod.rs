// SPDX-License-Identifier: GPL-2.0

//! Uses the device as Android would, and explains a failure. It changes nothing.

mod conformance;
mod engine;
mod fault;
mod host;
mod node;
mod version;
mod waydroid;

use crate::{driver::Driver, sys::device::DEVICE, sysfs, system};
use fault::Fault;
use serde::Serialize;
use std::{
    collections::BTreeMap,
    io::{self, Write},
    process::ExitCode,
};

const REPLACE_MODULE: &str = "install this project's newest release; if that fails too, boot an \
    older kernel, and report this output with that of 'uname -r' and 'dmesg'";

#[derive(Default, Serialize)]
struct Report {
    ok: bool,
    kernel: String,
    driver: Option<&'static str>,
    version: Option<String>,
    /// Whether each conformance check passed. None is run unless the node works.
    checks: BTreeMap<&'static str, bool>,
    faults: Vec<Fault>,
    /// What should be changed, though the device may work.
    notes: Vec<Fault>,
    /// Facts that call for no change.
    remarks: Vec<String>,
}

pub fn run(out: &mut impl Write, as_json: bool) -> io::Result<ExitCode> {
    let report = examine();
    if as_json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        for Fault { cause, cure } in &report.faults {
            writeln!(out, "cause: {cause}\ncure:  {cure}")?;
        }
        for remark in &report.remarks {
            writeln!(out, "{remark}")?;
        }
        for Fault { cause, cure } in &report.notes {
            writeln!(out, "note:  {cause}\ncure:  {cure}")?;
        }
    }
    Ok(u8::from(!report.ok).into())
}

fn examine() -> Report {
    let boot_name = format!(
        "{DEVICE}{}",
        system::read("/proc/sys/kernel/random/boot_id")
    );
    let driver = Driver::loaded();
    let mut report = Report {
        kernel: system::release(),
        driver: driver.map(Driver::keyword),
        version: sysfs::version(),
        ..Report::default()
    };

    match node::examine(&boot_name) {
        Ok(()) => check_conformance(&mut report),
        Err(fault) => report.faults.push(fault),
    }
    report.ok = report.faults.is_empty();
    if report.ok {
        let works = format!("{DEVICE} works, and {boot_name} is the same device");
        report.remarks.push(works);
        report
            .remarks
            .extend(driver.map(|it| format!("the driver that answers is {it}")));
        report.remarks.extend(
            report
                .version
                .as_ref()
                .map(|it| format!("its version is {it}")),
        );
        let count = report.checks.len();
        report
            .remarks
            .push(format!("all {count} conformance checks pass"));
        report.notes.extend(host::registered_rivals());
    }

    report.remarks.extend(version::untested_kernel());
    if driver == Some(Driver::Ours) {
        report.notes.extend(version::stale_module());
    }
    match waydroid::examine() {
        Some(Ok(choice)) => report.remarks.push(choice.into()),
        Some(Err(note)) => report.notes.push(note),
        None => {}
    }
    report
}

fn check_conformance(report: &mut Report) {
    for check in &conformance::CHECKS {
        let (name, breaks, outcome) = (check.name, check.breaks, check.run());
        report.checks.insert(name, outcome.is_ok());
        if let Err(error) = outcome {
            let cause = format!("the check '{name}' fails, which breaks {breaks}: {error}");
            report.faults.push(Fault::new(cause, REPLACE_MODULE));
        }
    }
}
