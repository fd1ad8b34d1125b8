// SPDX-License-Identifier: GPL-2.0

//! What DKMS knows, from its files: its own command is for root.

use crate::{
    sysfs::MODULE,
    system::{self, entries, read, setting},
};
use std::path::{Path, PathBuf};

/// This project's name in DKMS.
const PACKAGE: &str = "ashmem-linux";

fn configured(name: &str) -> Option<String> {
    let mut files = entries("/etc/dkms/framework.conf.d");
    files.retain(|file| file.extension().is_some_and(|end| end == "conf"));
    files.insert(0, "/etc/dkms/framework.conf".into());
    let texts: Vec<_> = files.iter().map(read).collect();
    let value = setting(&texts.join("\n"), name)?.replace("${kernelver}", "$kernelver");
    Some(value.replace("$kernelver", &system::release()))
}

fn tree() -> PathBuf {
    configured("dkms_tree")
        .unwrap_or("/var/lib/dkms".into())
        .into()
}

/// The folder of each version of a package. Beside them are links, one for each kernel.
fn versions(package: &Path) -> impl Iterator<Item = PathBuf> {
    let folders = entries(package).into_iter();
    folders.filter(|folder| folder.join("source").is_symlink())
}

pub fn has_ours() -> bool {
    versions(&tree().join(PACKAGE)).next().is_some()
}

/// Other packages that make a module of our name, as `NAME/VERSION`.
pub fn rivals() -> Vec<String> {
    let makes_module = |version: &PathBuf| {
        let text = read(version.join("source/dkms.conf"));
        let mut lines = text.lines().map(str::trim);
        lines.any(|line| line.starts_with("BUILT_MODULE_NAME") && line.contains(MODULE))
    };
    let tree = tree();
    let packages = entries(&tree);
    let others = packages.iter().filter(|folder| !folder.ends_with(PACKAGE));
    others
        .flat_map(|package| versions(package).filter(makes_module))
        .filter_map(|version| Some(version.strip_prefix(&tree).ok()?.display().to_string()))
        .collect()
}

/// The log of a build for this kernel that failed. That of one that succeeds is moved away.
pub fn failed_build() -> Option<PathBuf> {
    let heading = format!(" for kernel {} (", system::release());
    versions(&tree().join(PACKAGE))
        .map(|version| version.join("build/make.log"))
        .find(|log| read(log).contains(&heading))
}

/// The certificate of the key that DKMS signs modules with.
pub fn certificate() -> String {
    let is_shims = system::is_like("ubuntu") && configured("mok_signing_key").is_none();
    if is_shims {
        return "/var/lib/shim-signed/mok/MOK.der".into();
    }
    configured("mok_certificate").unwrap_or("/var/lib/dkms/mok.pub".into())
}
