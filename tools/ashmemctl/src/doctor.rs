// SPDX-License-Identifier: GPL-2.0

//! Uses the device as Android would, and explains a failure. It changes nothing.

use crate::{scan, sys, DEVICE};
use std::{
    fs,
    io::{self, Error, ErrorKind, Write},
    os::unix::fs::{FileTypeExt, MetadataExt},
};

struct Fault {
    cause: String,
    cure: String,
}

fn fault<T>(cause: impl Into<String>, cure: impl Into<String>) -> Result<T, Fault> {
    Err(Fault {
        cause: cause.into(),
        cure: cure.into(),
    })
}

/// The text of a file, or none if it cannot be read.
fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_default().trim().into()
}

/// Tells whether all is well.
pub fn run(out: &mut impl Write) -> io::Result<bool> {
    match examine() {
        Ok(name) => writeln!(out, "{DEVICE} works, and {name} is the same device").map(|()| true),
        Err(Fault { cause, cure }) => {
            writeln!(out, "cause: {cause}\ncure:  {cure}").map(|()| false)
        }
    }
}

/// Gives the boot-ID name.
fn examine() -> Result<String, Fault> {
    let region = sys::Region::open(DEVICE).or_else(explain_node)?;
    if let Err(error) = round_trip(&region) {
        return explain_node(error);
    }
    if let Err(error) = region.map(libc::PROT_READ | libc::PROT_EXEC) {
        if sys::mount_has(DEVICE, libc::ST_NOEXEC) {
            return fault(
                format!(
                    "{DEVICE} is on a noexec mount, so Android cannot run compiled code from it"
                ),
                format!("mount -o remount,exec the mount that 'findmnt -T {DEVICE}' names"),
            );
        }
        return fault(
            format!("{DEVICE} cannot be mapped for execution: {error}"),
            "look for a denial by AppArmor or SELinux in the kernel's log",
        );
    }

    let name = format!("{DEVICE}{}", read("/proc/sys/kernel/random/boot_id"));
    let device = |path: &str| fs::metadata(path).ok().map(|node| node.rdev());
    let trouble = if device(&name) != device(DEVICE) {
        "is missing or another file".into()
    } else if let Err(error) = sys::Region::open(&name) {
        format!("fails: {error}")
    } else {
        return Ok(name);
    };
    fault(
        format!("the boot-ID name {name}, which libcutils opens, {trouble}"),
        format!(
            "'udevadm trigger -y ashmem' with ashmem-dkms installed, or 'ln -sf ashmem {name}'"
        ),
    )
}

fn round_trip(region: &sys::Region) -> io::Result<()> {
    region.configure(c"ashmemctl doctor")?;
    let mapping = region.map(libc::PROT_READ | libc::PROT_WRITE)?;
    mapping.store(42);
    if region.first_byte()? != 42 {
        return Err(Error::other("what was written could not be read"));
    }
    region.unpin()?;
    let was_unpinned = !region.is_pinned()?;
    let expected = if region.pin()? { 0 } else { 42 };
    if !was_unpinned || !region.is_pinned()? || region.first_byte()? != expected {
        return Err(Error::other("pinning gave a wrong answer"));
    }
    Ok(())
}

fn explain_node<T>(error: Error) -> Result<T, Fault> {
    let Ok(device) = scan::device_number() else {
        return explain_module();
    };
    let make = format!(
        "'mknod -m 666 {DEVICE} c {} {}', or bind-mount the host's node into the container",
        (device >> 8) & 0xfff,
        (device & 0xff) | ((device >> 12) & !0xff),
    );
    let Ok(node) = fs::metadata(DEVICE) else {
        return fault(
            format!("the driver is loaded, but {DEVICE} is missing"),
            make,
        );
    };

    if !node.file_type().is_char_device() || node.rdev() != device {
        fault(
            format!("{DEVICE} is not the driver's node"),
            format!("remove it, then {make}"),
        )
    } else if sys::mount_has(DEVICE, libc::ST_NODEV) {
        fault(
            format!("{DEVICE} is on a nodev mount"),
            "bind-mount the host's node over it, or remount with the option dev",
        )
    } else if error.kind() == ErrorKind::PermissionDenied && node.mode() & 0o666 != 0o666 {
        fault(
            format!(
                "{DEVICE} has mode {:04o}, so this user cannot open it",
                node.mode() & 0o7777
            ),
            format!("'chmod 666 {DEVICE}', and remove any udev rule that sets another mode"),
        )
    } else {
        fault(
            format!("{DEVICE} is there but fails: {error}"),
            "allow the device in the container's device list and security profile, and read the kernel's log",
        )
    }
}

fn explain_module<T>() -> Result<T, Fault> {
    let release = read("/proc/sys/kernel/osrelease");
    let modules = format!("/lib/modules/{release}");
    let installed = read(&format!("{modules}/modules.dep")).contains("/ashmem_linux.ko");

    if !installed && lacks_rust(&release) {
        fault(
            format!("Linux {release} was built without Rust"),
            "boot a kernel with CONFIG_RUST, such as Debian's 7.2 or 7.3 from trixie-backports",
        )
    } else if fs::metadata(&modules).is_err() {
        fault(
            format!("the module is not loaded, and there is no {modules} to say why"),
            "run 'ashmemctl doctor' on the host, or boot a kernel that is still installed",
        )
    } else if !installed {
        fault(
            format!("the module is not built for Linux {release}"),
            format!("install ashmem-dkms and linux-headers-{release}; 'dkms autoinstall' then says what else it needs"),
        )
    } else if let Some(why) = signatures_enforced() {
        fault(
            format!("the module is not loaded, and {why} refuses it unless its signature is trusted"),
            "'modprobe ashmem_linux'; if the key is rejected, 'mokutil --import /var/lib/dkms/mok.pub' and reboot",
        )
    } else {
        fault(
            "the module is built but not loaded",
            "'modprobe ashmem_linux', as root on the host",
        )
    }
}

/// False if there is no telling.
fn lacks_rust(release: &str) -> bool {
    match (
        read(&format!("/boot/config-{release}")),
        read("/proc/kallsyms"),
    ) {
        (config, _) if !config.is_empty() => !config.lines().any(|line| line == "CONFIG_RUST=y"),
        (_, symbols) => !symbols.is_empty() && !symbols.contains(" rust_fmt_argument"),
    }
}

fn signatures_enforced() -> Option<&'static str> {
    let lockdown = read("/sys/kernel/security/lockdown");
    if !lockdown.is_empty() && !lockdown.contains("[none]") {
        return Some("lockdown, which Secure Boot turns on,");
    }
    (read("/sys/module/module/parameters/sig_enforce") == "Y").then_some("module.sig_enforce")
}
