// SPDX-License-Identifier: GPL-2.0

//! Tells a process's container by its cgroup.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Engine {
    Docker,
    Podman,
    Lxc,
    Kubernetes,
    Nspawn,
    /// The cgroup has a container's ID, and no mark of an engine that we know.
    Other,
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Self::Docker => "docker",
            Self::Podman => "podman",
            Self::Lxc => "lxc",
            Self::Kubernetes => "kubernetes",
            Self::Nspawn => "nspawn",
            Self::Other => "other",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Container {
    pub engine: Engine,
    /// 64 hexadecimal digits, or the name in LXC and systemd-nspawn.
    pub id: String,
    /// The path of its topmost cgroup.
    pub cgroup: String,
}

impl Container {
    /// From the text of /proc/PID/cgroup. With cgroup v1, the memory controller's line comes first.
    pub fn of(cgroups: &str) -> Option<Self> {
        let lines = cgroups
            .lines()
            .filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let mut lines: Vec<_> = lines.collect();
        lines.sort_by_key(|(controllers, _)| !controllers.split(',').any(|it| it == "memory"));
        lines.into_iter().find_map(|(_, path)| Self::at(path))
    }

    /// The outermost one: what is below that, a container can name as it likes.
    fn at(path: &str) -> Option<Self> {
        let parts: Vec<_> = path.split('/').collect();
        (1..parts.len()).find_map(|depth| {
            let known = recognise(&parts[..depth], parts[depth]);
            let (engine, id) = match known {
                Some((engine, id)) => (engine, id.into()),
                None => (Engine::Nspawn, nspawn(&parts[depth..])?),
            };
            Some(Self {
                engine,
                id,
                cgroup: parts[..=depth].join("/"),
            })
        })
    }

    /// The user whose session it runs in, as rootless ones do.
    pub fn user(&self) -> Option<&str> {
        let mut parts = self.cgroup.split('/');
        parts.find_map(|part| part.strip_prefix("user-")?.strip_suffix(".slice"))
    }
}

/// The machine's name, if the path starts at a unit that systemd-nspawn runs a container in.
fn nspawn(path: &[&str]) -> Option<String> {
    // Virtual machines have units of the same names, but no such child.
    let [unit, "payload", ..] = path else {
        return None;
    };
    let name = match unit.strip_suffix(".scope") {
        Some(scope) => scope.strip_prefix("machine-").unwrap_or(scope),
        None => unit
            .strip_prefix("systemd-nspawn@")?
            .strip_suffix(".service")?,
    };
    // No other character of a machine's name is escaped in a unit's.
    Some(name.replace(r"\x2d", "-"))
}

/// The engine and the ID, if the cgroup `name`, below those `above`, is a container's.
fn recognise<'a>(above: &[&str], name: &'a str) -> Option<(Engine, &'a str)> {
    if let Some(id) = name.strip_prefix("lxc.payload.") {
        return Some((Engine::Lxc, id));
    }
    // Proxmox, and LXC before 4.0.
    if matches!(above, ["", "lxc" | "lxc.payload"]) {
        return Some((Engine::Lxc, name));
    }

    let name = name.strip_suffix(".scope").unwrap_or(name);
    let (prefix, id) = name.rsplit_once(['-', ':']).unwrap_or(("", name));
    let is_id = id.len() == 64 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
    // conmon watches a container from outside.
    if !is_id || prefix.ends_with("conmon") {
        return None;
    }
    let engine = match prefix {
        _ if above
            .iter()
            .chain([&prefix])
            .any(|it| it.contains("kubepods")) =>
        {
            Engine::Kubernetes
        }
        "docker" => Engine::Docker,
        "" if above.last() == Some(&"docker") => Engine::Docker,
        // A pod, whose containers are below it.
        "" if above.last() == Some(&"libpod_parent") => return None,
        "libpod" | "libpod-payload" => Engine::Podman,
        "" | "nerdctl" | "crio" | "cri-containerd" => Engine::Other,
        _ => return None,
    };
    Some((engine, id))
}

#[cfg(test)]
pub mod tests {
    use super::{Engine::*, *};

    pub const ID: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

    pub fn of(cgroups: &str) -> Option<Container> {
        Container::of(&cgroups.replace("ID", ID))
    }

    #[test]
    fn each_layout_gives_its_engine_whatever_is_below() {
        for (path, engine, id) in [
            ("/system.slice/docker-ID.scope", Docker, ID),
            ("/docker/ID", Docker, ID),
            ("/machine.slice/libpod-ID.scope", Podman, ID),
            ("/libpod_parent/libpod-ID", Podman, ID),
            ("/system.slice/a.service/libpod-payload-ID", Podman, ID),
            ("/libpod_parent/ID/libpod-ID", Podman, ID),
            ("/lxc.payload.my-box", Lxc, "my-box"),
            ("/lxc/101", Lxc, "101"),
            ("/kubepods/besteffort/pod1/ID", Kubernetes, ID),
            (
                "/kubepods.slice/a.slice/cri-containerd-ID.scope",
                Kubernetes,
                ID,
            ),
            ("/kubepods.slice/a.slice/crio-ID.scope", Kubernetes, ID),
            (
                "/a.slice/kubepods-pod1.slice:cri-containerd:ID",
                Kubernetes,
                ID,
            ),
            ("/default/ID", Other, ID),
        ] {
            for below in ["", "/uid_1000/pid_7", "/docker/ID", "/lxc.payload.inner"] {
                let found = of(&format!("0::{path}{below}")).expect(path);
                assert_eq!((found.engine, &*found.id), (engine, id), "{path}");
                assert_eq!(found.cgroup, path.replace("ID", ID));
            }
        }
    }

    #[test]
    fn engines_and_their_monitors_belong_to_the_host() {
        for path in [
            "/",
            "/system.slice/docker.service",
            "/machine.slice/libpod-conmon-ID.scope",
            "/kubepods.slice/crio-conmon-ID.scope",
            "/lxc.monitor.box",
            "/libpod_parent/ID/conmon",
            "/machine.slice/machine-box.scope/supervisor",
            r"/machine.slice/machine-qemu\x2d1\x2dvm.scope/libvirt/emulator",
            "/user.slice/app-ID.scope",
        ] {
            assert_eq!(of(&format!("0::{path}")), None, "{path}");
        }
    }

    #[test]
    fn nspawn_names_the_unit_after_the_machine() {
        for unit in [
            r"machine-a\x2db.scope",
            "a-b.scope",
            "systemd-nspawn@a-b.service",
        ] {
            let found = of(&format!("0::/machine.slice/{unit}/payload/docker/ID")).unwrap();
            assert_eq!((found.engine, &*found.id), (Nspawn, "a-b"));
            assert_eq!(found.cgroup, format!("/machine.slice/{unit}"));
        }
        assert_eq!(of("0::/docker-ID.scope/payload").unwrap().engine, Docker);
    }

    #[test]
    fn cgroup_v1_goes_by_the_memory_controller() {
        let found = of("5:cpu:/lxc/other\n4:memory:/docker/ID\n0::/").unwrap();
        assert_eq!(found.engine, Docker);
    }
}
