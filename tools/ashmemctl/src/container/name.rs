// SPDX-License-Identifier: GPL-2.0

//! The names that users gave their containers, from the engines' files. No daemon is asked, as one
//! may well hang on a host that is out of memory.

use super::cgroup::{Container, Engine};
use crate::system::{entries, read};
use serde_json::Value;
use std::{
    collections::HashMap,
    fs::{self, File},
    io::Read,
    os::unix::fs::OpenOptionsExt,
};

/// The most that is read of a file.
const MAX_BYTES: u64 = 16 << 20;

/// Names by ID.
type Index = HashMap<String, String>;

/// Reads each list of containers once.
#[derive(Default)]
pub struct Names {
    /// What all paths start with. Empty but in tests.
    root: String,
    indexes: HashMap<String, Index>,
}

impl Names {
    pub fn of(&mut self, container: &Container) -> Option<String> {
        match container.engine {
            Engine::Lxc | Engine::Nspawn => Some(container.id.clone()),
            // With `--cgroup-parent`, Docker's cgroups may have no mark.
            Engine::Docker | Engine::Other => self.docker(container),
            Engine::Podman => self.podman(container),
            Engine::Kubernetes => self.look_up("/var/log/containers", kubelet_index, container),
        }
    }

    fn docker(&self, container: &Container) -> Option<String> {
        let settings = json(&format!("{}/etc/docker/daemon.json", self.root));
        let stores = [
            settings["data-root"].as_str().map(String::from),
            Some("/var/lib/docker".into()),
            Some("/var/snap/docker/common/var-lib-docker".into()),
            self.of_user(container, "docker"),
        ];
        stores.into_iter().flatten().find_map(|store| {
            let folder = format!("{}{store}/containers/{}", self.root, container.id);
            let config = json(&format!("{folder}/config.v2.json"));
            Some(config["Name"].as_str()?.trim_start_matches('/').into())
        })
    }

    fn podman(&mut self, container: &Container) -> Option<String> {
        let settings = read(format!("{}/etc/containers/storage.conf", self.root));
        let settings = settings.parse::<toml::Table>().unwrap_or_default();
        let own = |key| Some(settings.get("storage")?.get(key)?.as_str()?.into());
        let stores = [
            own("graphroot"),
            Some("/var/lib/containers/storage".into()),
            self.of_user(container, "containers/storage"),
            // With `transient_store`, the list is kept with the run-time state.
            own("runroot"),
            Some("/run/containers/storage".into()),
            container
                .user()
                .map(|user| format!("/run/user/{user}/containers")),
        ];
        let mut stores = stores.into_iter().flatten();
        stores.find_map(|store| self.look_up(&store, podman_index, container))
    }

    /// Where a rootless engine keeps its data.
    fn of_user(&self, container: &Container, folder: &str) -> Option<String> {
        let user = container.user()?;
        let users = read(format!("{}/etc/passwd", self.root));
        let line = users
            .lines()
            .find(|line| line.split(':').nth(2) == Some(user))?;
        Some(format!("{}/.local/share/{folder}", line.split(':').nth(5)?))
    }

    fn look_up(&mut self, folder: &str, load: fn(&str) -> Index, of: &Container) -> Option<String> {
        let index = self.indexes.entry(format!("{}{folder}", self.root));
        index
            .or_insert_with_key(|path| load(path))
            .get(&of.id)
            .cloned()
    }
}

/// Null if it cannot be had. Some of these files are a user's, who must not be able to hang root.
fn json(path: &str) -> Value {
    if !fs::metadata(path).is_ok_and(|file| file.is_file()) {
        return Value::Null;
    }
    let file = File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path);
    let mut text = Vec::new();
    let read = file.and_then(|file| file.take(MAX_BYTES).read_to_end(&mut text));
    read.ok()
        .and_then(|_| serde_json::from_slice(&text).ok())
        .unwrap_or_default()
}

/// Each storage driver has a folder, with a second list for the containers of `--rm`.
fn podman_index(store: &str) -> Index {
    let mut index = Index::new();
    for driver in ["overlay", "btrfs", "zfs", "vfs"] {
        for list in ["containers", "volatile-containers"] {
            let list = json(&format!("{store}/{driver}-containers/{list}.json"));
            index.extend(list.as_array().into_iter().flatten().filter_map(|entry| {
                Some((
                    entry["id"].as_str()?.into(),
                    entry["names"][0].as_str()?.into(),
                ))
            }));
        }
    }
    index
}

/// Whatever the runtime, the kubelet links each log as POD_NAMESPACE_CONTAINER-ID.log.
fn kubelet_index(logs: &str) -> Index {
    let entry = |link: &std::path::PathBuf| {
        let (names, id) = link.file_stem()?.to_str()?.rsplit_once('-')?;
        let (pod, rest) = names.split_once('_')?;
        let (namespace, container) = rest.split_once('_')?;
        Some((id.into(), format!("{namespace}/{pod}/{container}")))
    };
    entries(logs).iter().filter_map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::{
        super::cgroup::tests::{of, ID},
        *,
    };
    use std::path::Path;

    const PODMAN: &str = r#"[{"id": "other", "names": ["no"]}, {"id": "ID", "names": ["phone"]}]"#;

    /// The name on a system that has only these files.
    fn name(cgroup: &str, files: &[(&str, &str)]) -> Option<String> {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().display().to_string();
        for (path, text) in files {
            let path = format!("{root}{}", path.replace("ID", ID));
            fs::create_dir_all(Path::new(&path).parent().unwrap()).unwrap();
            fs::write(path, text.replace("ID", ID)).unwrap();
        }
        let mut names = Names {
            root,
            ..Names::default()
        };
        names.of(&of(&format!("0::{cgroup}")).unwrap())
    }

    #[test]
    fn docker_may_keep_its_data_elsewhere() {
        let files = [
            ("/etc/docker/daemon.json", r#"{"data-root": "/big"}"#),
            ("/big/containers/ID/config.v2.json", r#"{"Name": "/phone"}"#),
        ];
        assert_eq!(name("/docker/ID", &files).unwrap(), "phone");
    }

    #[test]
    fn podman_may_keep_its_data_elsewhere() {
        let files = [
            (
                "/etc/containers/storage.conf",
                "[storage]\n# graphroot = \"/a\"\ngraphroot = \"/big\"",
            ),
            ("/big/btrfs-containers/containers.json", PODMAN),
        ];
        assert_eq!(name("/libpod-ID.scope", &files).unwrap(), "phone");
    }

    #[test]
    fn a_transient_store_is_in_run() {
        for (cgroup, store) in [
            ("", "containers/storage"),
            ("/user-7.slice", "user/7/containers"),
        ] {
            let list = format!("/run/{store}/overlay-containers/volatile-containers.json");
            let name = name(&format!("{cgroup}/libpod-ID.scope"), &[(&list, PODMAN)]);
            assert_eq!(name.unwrap(), "phone");
        }
    }

    #[test]
    fn a_rootless_engine_keeps_its_data_at_home() {
        let list = "/h/.local/share/containers/storage/overlay-containers/volatile-containers.json";
        let files = [
            ("/etc/passwd", "a:x:1:7::/a:\nb:x:7:1::/h:"),
            (list, PODMAN),
        ];
        assert_eq!(
            name("/user-7.slice/libpod-ID.scope", &files).unwrap(),
            "phone"
        );
    }

    #[test]
    fn the_kubelet_names_namespace_pod_and_container() {
        let files = [("/var/log/containers/phone-0_farm_an-droid-ID.log", "")];
        assert_eq!(
            name("/kubepods/pod1/ID", &files).unwrap(),
            "farm/phone-0/an-droid"
        );
    }

    #[test]
    fn a_broken_file_gives_no_name() {
        for text in ["", "{", "[1]", r#"{"Name": 1}"#] {
            let files = [("/var/lib/docker/containers/ID/config.v2.json", text)];
            assert_eq!(name("/docker/ID", &files), None);
        }
    }
}
