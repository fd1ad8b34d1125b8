// SPDX-License-Identifier: GPL-2.0

//! Whether both names lead to the driver and may be used, and if not, why.

use super::{engine::Engine, fault::Fault, host};
use crate::{
    sys::{
        device::{Descriptor, DEVICE},
        memory::Mapping,
    },
    sysfs, system,
};
use rustix::{
    fs::{major, minor, statvfs, StatVfsMountFlags},
    mm::ProtFlags,
};
use std::{
    fs,
    io::{self, Error},
    os::unix::fs::{FileTypeExt, MetadataExt},
};

const ASK_KERNEL: &str = "look for a denial by AppArmor or SELinux in the kernel's log";
const NO_LABEL: &str = "'--security-opt label=disable', which frees this container from SELinux";

/// A fault whose cure is an option of the engine, if this is the container of one that we know.
fn node_fault(cause: String, option: fn(Engine) -> String, by_hand: String) -> Fault {
    Fault::new(cause, Engine::detect().map_or(by_hand, option))
}

fn mount_has(path: &str, flag: StatVfsMountFlags) -> bool {
    statvfs(path).is_ok_and(|mount| mount.f_flag.contains(flag))
}

pub fn examine(boot_name: &str) -> Result<(), Fault> {
    host::loaded_rival().map_or(Ok(()), Err)?;
    let region = Descriptor::open(DEVICE).map_err(explain_open)?;
    probe(&region).map_err(|error| wrong_node().unwrap_or_else(|| failure(DEVICE, error)))?;
    executable(DEVICE, &region)?;
    open_to_all(DEVICE)?;

    let device = |path: &str| fs::metadata(path).ok().map(|node| node.rdev());
    let opened = if device(boot_name) == device(DEVICE) {
        Descriptor::open(boot_name).map_err(|error| format!("fails: {error}"))
    } else {
        Err("is missing or another file".into())
    };
    let region = opened.map_err(|trouble| {
        node_fault(
            format!("the boot-ID name {boot_name}, which libcutils opens, {trouble}"),
            Engine::pass_device,
            format!(
                "'udevadm trigger -y ashmem' with this project's udev rule installed, \
                 or 'ln -sf ashmem {boot_name}'"
            ),
        )
    })?;
    probe(&region).map_err(|error| failure(boot_name, error))?;
    executable(boot_name, &region)?;
    open_to_all(boot_name)?;
    one_file_system(boot_name)
}

/// Chromium knows ashmem by the `st_dev` of a descriptor, which is that of the node's file system.
fn one_file_system(boot_name: &str) -> Result<(), Fault> {
    let file_system = |path| fs::metadata(path).ok().map(|node| node.dev());
    if file_system(boot_name) == file_system(DEVICE) {
        return Ok(());
    }
    Err(node_fault(
        format!(
            "{DEVICE} and {boot_name} are on different file systems (st_dev), so Chromium and \
             WebView do not take Android's regions for ashmem: they cannot read a region's mask \
             or unpin it, and recent versions refuse it"
        ),
        Engine::pass_device,
        format!("make the second name a link: 'ln -sf ashmem {boot_name}'"),
    ))
}

/// Touches no page, as a broken driver could answer that with a signal.
fn probe(region: &Descriptor) -> io::Result<()> {
    region.configure(c"ashmemctl doctor")?;
    Mapping::new(region, 1, ProtFlags::READ | ProtFlags::WRITE, true).map(drop)
}

fn failure(path: &str, error: Error) -> Fault {
    let cause = format!("{path} is there but fails: {error}");
    match error.raw_os_error() {
        // No ashmem driver says this of these calls. qemu-user does, and its old versions ENOSYS.
        Some(libc::ENOTTY | libc::ENOSYS) => Fault::new(
            format!(
                "ioctls on {path} do not reach the driver, as under an emulator \
                 such as qemu-user, which passes none of ashmem's on: {error}"
            ),
            "use an image for the host's own architecture, emulate a whole machine, \
             or have Android use memfd",
        ),
        Some(libc::EACCES) if under_selinux() => Fault::new(
            format!("{cause}; SELinux may be what denies it"),
            format!(
                "for a container, 'sudo setsebool -P container_use_devices=true' on the host, \
                 or {NO_LABEL}; 'sudo ausearch -m avc' there shows the denials"
            ),
        ),
        _ => Fault::new(cause, ASK_KERNEL),
    }
}

/// A container does not see whether SELinux enforces, but it sees its own label.
fn under_selinux() -> bool {
    system::read("/sys/fs/selinux/enforce") == "1"
        || system::read("/proc/self/attr/current").contains(":container_")
}

fn executable(path: &str, region: &Descriptor) -> Result<(), Fault> {
    match Mapping::new(region, 1, ProtFlags::READ | ProtFlags::EXEC, true) {
        Ok(_) => Ok(()),
        Err(_) if mount_has(path, StatVfsMountFlags::NOEXEC) => Err(node_fault(
            format!("{path} is on a noexec mount, so Android cannot run compiled code from it"),
            Engine::allow_execution,
            format!("mount -o remount,exec the mount that 'findmnt -T {path}' names"),
        )),
        Err(error) if under_selinux() => Err(Fault::new(
            format!(
                "{path} cannot be mapped for execution: {error}; SELinux may be what denies it"
            ),
            format!("for a container, {NO_LABEL}; container_use_devices does not allow execution"),
        )),
        Err(error) => Err(Fault::new(
            format!("{path} cannot be mapped for execution: {error}"),
            ASK_KERNEL,
        )),
    }
}

/// In a container it is not enough that this user gets in: each Android app is another.
fn open_to_all(path: &str) -> Result<(), Fault> {
    let fault = narrow_mode(path, "Android's apps");
    fault
        .filter(|_| Engine::detect().is_some())
        .map_or(Ok(()), Err)
}

fn narrow_mode(path: &str, whom: &str) -> Option<Fault> {
    let mode = fs::metadata(path).ok()?.mode() & 0o7777;
    (mode & 0o666 != 0o666).then(|| {
        node_fault(
            format!("{path} has mode {mode:04o}, so {whom} cannot open it"),
            Engine::widen_mode,
            format!("'chmod 666 {path}', and remove any udev rule that sets another mode"),
        )
    })
}

/// Whether the driver is missing, or the node is not its own.
fn wrong_node() -> Option<Fault> {
    let Ok(device) = sysfs::device_number() else {
        return Some(host::explain_absence());
    };
    let make = format!(
        "'mknod -m 666 {DEVICE} c {} {}', or bind-mount the host's node into the container",
        major(device),
        minor(device),
    );
    let (cause, by_hand) = match fs::metadata(DEVICE) {
        Ok(node) if node.file_type().is_char_device() && node.rdev() == device => return None,
        Ok(_) => (
            format!("{DEVICE} is not the driver's node"),
            format!("remove it, then {make}"),
        ),
        Err(_) => (
            format!("the driver is loaded, but {DEVICE} is missing"),
            make,
        ),
    };
    Some(node_fault(cause, Engine::pass_device, by_hand))
}

fn explain_open(error: Error) -> Fault {
    if let Some(fault) = wrong_node() {
        return fault;
    }
    match error.raw_os_error() {
        // The answer of the device cgroup. Modes, mounts and security modules say EACCES.
        Some(libc::EPERM) => node_fault(
            format!("a device rule of this process's cgroup denies {DEVICE}"),
            Engine::allow_device,
            format!("allow it; for a systemd unit, with 'DeviceAllow={DEVICE} rw'"),
        ),
        Some(libc::EACCES) if mount_has(DEVICE, StatVfsMountFlags::NODEV) => node_fault(
            format!("{DEVICE} is on a nodev mount"),
            Engine::pass_device,
            "bind-mount the host's node over it, or remount with the option dev".into(),
        ),
        Some(libc::EACCES) => {
            narrow_mode(DEVICE, "this user").unwrap_or_else(|| failure(DEVICE, error))
        }
        _ => failure(DEVICE, error),
    }
}
