// SPDX-License-Identifier: GPL-2.0

//! Which engine runs this container, and its options. The host's half is in packaging/containers.

use crate::system::{self, exists, read};
use std::env;

const CDI_DEVICE: &str = "ashmem.linux/device=all";
const NSPAWN_OPTIONS: &str = "--bind-ro=/dev/ashmem --property=DeviceAllow=/dev/ashmem";
const LINK: &str = "ln -s ashmem /dev/ashmem$(cat /proc/sys/kernel/random/boot_id)";
const LXC_PLAIN: &str = "/usr/share/ashmem/lxc.conf";
const LXC_ALLOWLIST: &str = "/usr/share/ashmem/lxc-allowlist.conf";

#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Docker,
    Podman,
    Kubernetes,
    Lxc,
    Incus,
    Proxmox,
    Nspawn,
}

impl Engine {
    /// The innermost one. Marks in /dev come first: an image may carry those of another engine.
    pub fn detect() -> Option<Self> {
        let manager = env::var("container").unwrap_or_else(|_| read("/run/systemd/container"));
        let is_lxc = exists("/dev/.lxc-boot-id");
        let is_nspawn =
            manager == "systemd-nspawn" || read("/run/host/container-manager") == "systemd-nspawn";
        let lxc = if system::release().ends_with("-pve") {
            Self::Proxmox
        } else {
            Self::Lxc
        };
        [
            // The agent in a virtual machine makes this folder too.
            (
                exists("/dev/incus") && (is_lxc || manager == "lxc"),
                Self::Incus,
            ),
            (is_lxc, lxc),
            (is_nspawn, Self::Nspawn),
            (
                env::var_os("KUBERNETES_SERVICE_HOST").is_some(),
                Self::Kubernetes,
            ),
            (exists("/run/.containerenv"), Self::Podman),
            (exists("/.dockerenv"), Self::Docker),
            (manager == "lxc", lxc),
        ]
        .into_iter()
        .find_map(|(is_marked, engine)| is_marked.then_some(engine))
    }

    /// How to give the container both names.
    pub fn pass_device(self) -> String {
        let is_privileged = read("/proc/self/uid_map").ends_with(&u32::MAX.to_string());
        let option = self.option(if is_privileged {
            LXC_ALLOWLIST
        } else {
            LXC_PLAIN
        });
        if self == Self::Lxc && is_privileged {
            return option + "; if it has no list of allowed devices, include lxc.conf instead";
        }
        option
    }

    /// How to have the container's device rules allow the node.
    pub fn allow_device(self) -> String {
        self.option(LXC_ALLOWLIST)
    }

    /// How to open the node to all users.
    pub fn widen_mode(self) -> String {
        let host = "if the host's node has another mode too, 'chmod 666 /dev/ashmem' there";
        match self {
            Self::Incus => "'incus config device set NAME DEVICE mode=0666' on the host".into(),
            Self::Proxmox => "'pct set ID --devN /dev/ashmem,mode=0666' on the host".into(),
            _ => format!("{}; {host}", self.pass_device()),
        }
    }

    /// How to have the node on a mount that allows execution.
    pub fn allow_execution(self) -> String {
        format!(
            "{}; if the host's /dev is noexec too, 'mount -o remount,exec /dev' there",
            self.pass_device()
        )
    }

    fn option(self, lxc_file: &str) -> String {
        let run = |engine| {
            format!("'{engine} run --device {CDI_DEVICE}', with no other option for ashmem")
        };
        let restart = "and restart it (after 'make install', that file is under /usr/local)";
        match self {
            Self::Docker => {
                let feature = r#""features": {"cdi": true} in /etc/docker/daemon.json"#;
                format!("{} (Docker before 28.2 needs {feature})", run("docker"))
            }
            Self::Podman => run("podman"),
            Self::Nspawn => format!("give systemd-nspawn '{NSPAWN_OPTIONS}', and run '{LINK}' in the container at each start"),
            Self::Kubernetes => {
                format!(
                    "have Kubernetes give the container the CDI device {CDI_DEVICE}; a privileged \
                     one has /dev/ashmem without that, and must make the boot-ID name itself"
                )
            }
            Self::Lxc => {
                let line = format!("lxc.include = {lxc_file}");
                format!("end the container's configuration with '{line}', {restart}")
            }
            Self::Incus => {
                let key = format!(r#"raw.lxc="lxc.include = {lxc_file}""#);
                format!("'incus config set NAME {key}' on the host, {restart}")
            }
            Self::Proxmox => {
                format!("add 'lxc.include: {lxc_file}' to /etc/pve/lxc/ID.conf, {restart}")
            }
        }
    }
}
