// SPDX-License-Identifier: GPL-2.0

//! Why this project's module is not the one that is loaded.

use super::{engine::Engine, fault::Fault};
use crate::{
    dkms,
    driver::Driver,
    sys::device::DEVICE,
    sysfs::MODULE,
    system::{self, exists, is_like, read},
    text,
};
use std::{path::Path, process::Command};

const ASK_HOST: &str = "run 'ashmemctl doctor' on the host";
const INSTALL: &str = "'sudo make install' in this project's source, or install its package";
const LOG_LINES: usize = 12;

/// The file that modprobe would load.
fn installed(modules: &str) -> Option<String> {
    let index = read(format!("{modules}/modules.dep"));
    let mut files = index.lines().filter_map(|line| line.split(':').next());
    let file = files.find(|file| file.contains(&format!("/{MODULE}.ko")))?;
    Some(Path::new(modules).join(file).display().to_string())
}

/// Whether modprobe has a module of this name for the running kernel.
pub fn has_module() -> bool {
    installed(&format!("/lib/modules/{}", system::release())).is_some()
}

/// For when no driver is loaded.
pub fn explain_absence() -> Fault {
    let release = system::release();
    let modules = format!("/lib/modules/{release}");
    let is_installed = installed(&modules).is_some();

    if Engine::detect().is_some() {
        Fault::new(
            "the module is not loaded on this container's host",
            ASK_HOST,
        )
    } else if let Some(fault) = unfit_kernel(&release).filter(|_| !is_installed) {
        fault
    } else if !exists(&modules) {
        Fault::new(
            format!("the module is not loaded, and there is no {modules} to say why"),
            format!("{ASK_HOST}, or boot a kernel that is still installed"),
        )
    } else if let Some(fault) = registered_rivals() {
        fault
    } else if is_installed {
        not_loaded()
    } else if let Some(log) = dkms::failed_build() {
        build_failed(&release, &log)
    } else {
        not_built(&release, &modules)
    }
}

fn unfit_kernel(release: &str) -> Option<Fault> {
    let architecture = read("/proc/sys/kernel/arch");
    if system::is_too_old() {
        let mut cure = String::from("boot Linux 6.1 or later");
        if system::series() <= Some((5, 17)) {
            cure += "; or use the C driver in this kernel's own source (CONFIG_ASHMEM), \
                which its distribution may have in a package of extra modules";
        }
        let cause = format!("this kernel is too old: the module cannot be built for {release}");
        Some(Fault::new(cause, cure))
    } else if !["", "x86_64", "aarch64"].contains(&architecture.as_str()) {
        Some(Fault::new(
            format!("the module cannot be built for a kernel for {architecture}"),
            "boot a 64-bit kernel, for x86-64 or arm64",
        ))
    } else {
        None
    }
}

fn build_failed(release: &str, log: &Path) -> Fault {
    let mut cause = format!(
        "the build for Linux {release} failed; here is the end of its log, {}:",
        log.display()
    );
    let log = read(log);
    let lines: Vec<_> = log.lines().collect();
    for line in &lines[lines.len().saturating_sub(LOG_LINES)..] {
        cause += "\n       | ";
        cause += &text::printable(line.replace('\t', " ").as_bytes());
    }
    let cure = format!("mend what the log names, then 'sudo dkms autoinstall -k {release}'");
    Fault::new(cause, cure)
}

/// The packages with the headers of this kernel, and of those that will replace it.
fn debians_headers(release: &str) -> String {
    if release.ends_with("-pve") {
        return format!("proxmox-headers-{release} proxmox-default-headers");
    }
    // What follows the kernel is named like its image's package, but for a flavour and no release.
    let flavour = release.split_once('-').unwrap_or_default().1;
    let flavour = flavour.trim_start_matches(|c: char| c.is_ascii_digit() || c == '-');
    let query = ["-Wf", "${db:Status-Status} ${Package}\n", "linux-image-*"];
    let images = Command::new("dpkg-query").args(query).output();
    let images = images.map(|output| output.stdout).unwrap_or_default();
    let following = String::from_utf8_lossy(&images).lines().find_map(|line| {
        let name = line.strip_prefix("installed linux-image-")?;
        (name.split("-hwe-").next()? == flavour).then(|| format!(" linux-headers-{name}"))
    });
    format!("linux-headers-{release}{}", following.unwrap_or_default())
}

fn not_built(release: &str, modules: &str) -> Fault {
    let cause = format!("the module is not built for Linux {release}");
    let build = if dkms::has_ours() {
        format!("'sudo dkms autoinstall -k {release}', which builds it or says why not")
    } else {
        INSTALL.into()
    };
    if exists(format!("{modules}/build/Makefile")) {
        return Fault::new(cause, build);
    }

    let flavour = read(format!("{modules}/pkgbase"));
    let headers = if is_like("debian") || is_like("ubuntu") {
        format!("'sudo apt install {}'", debians_headers(release))
    } else if is_like("fedora") {
        format!("'sudo dnf install kernel-devel-{release} kernel-devel-matched'")
    } else if is_like("arch") && !flavour.is_empty() {
        format!("'sudo pacman -S {flavour}-headers'")
    } else {
        "install them".into()
    };
    Fault::new(
        format!("{cause}, whose headers are missing"),
        format!("{headers}, then {build}"),
    )
}

fn not_loaded() -> Fault {
    let load = format!("'sudo modprobe {MODULE}'");
    let Some(why) = signatures_enforced() else {
        return Fault::new("the module is built but not loaded", load);
    };
    Fault::new(
        format!("the module is not loaded, and {why} refuses it unless its signature is trusted"),
        format!(
            "{load}; if the key is rejected, 'sudo mokutil --import {}', reboot, \
             and choose 'Enroll MOK' with the password that you gave",
            dkms::certificate()
        ),
    )
}

fn signatures_enforced() -> Option<&'static str> {
    let lockdown = read("/sys/kernel/security/lockdown");
    if !lockdown.is_empty() && !lockdown.contains("[none]") {
        return Some("lockdown, which Secure Boot turns on,");
    }
    (read("/sys/module/module/parameters/sig_enforce") == "Y").then_some("module.sig_enforce")
}

/// Other DKMS packages that would take the module's place. An old kernel has no better choice.
pub fn registered_rivals() -> Option<Fault> {
    let rivals = dkms::rivals();
    if rivals.is_empty() || system::is_too_old() {
        return None;
    }
    let remove = |rival| format!("'sudo dkms remove {rival} --all', ");
    let removals: String = rivals.iter().map(remove).collect();
    Some(Fault::new(
        format!(
            "DKMS has {}, another project's module that is also named {MODULE}",
            rivals.join(" and ")
        ),
        format!("{removals}then {INSTALL} anew"),
    ))
}

/// Another project's module that answers where ours could.
pub fn loaded_rival() -> Option<Fault> {
    if Driver::loaded() != Some(Driver::Rival) || system::is_too_old() {
        return None;
    }
    let reload = format!("'sudo modprobe -r {MODULE} && sudo modprobe {MODULE}'");
    let file = installed(&format!("/lib/modules/{}", system::release()));
    let cure = if Engine::detect().is_some() {
        ASK_HOST.into()
    } else if let Some(registered) = registered_rivals() {
        format!("{}, then {reload}", registered.cure)
    } else if dkms::has_ours() {
        reload
    } else if let Some(file) = file {
        format!("remove {file}, then {INSTALL}, then {reload}")
    } else {
        format!("{INSTALL}, then {reload}")
    };
    let cause = format!("the driver that answers {DEVICE} is {}", Driver::Rival);
    Some(Fault::new(cause, cure))
}
