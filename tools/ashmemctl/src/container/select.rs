// SPDX-License-Identifier: GPL-2.0

//! Finds what a user means by a name, an ID or a cgroup's path.

use super::owner::{Owner, Owners, SHORT_ID};
use crate::{system::numbers_in, text::printable};
use std::{
    collections::BTreeSet,
    fs,
    io::{self, Error},
    path::{Component, Path, PathBuf},
    rc::Rc,
};

const MOUNT: &str = "/sys/fs/cgroup";

#[derive(PartialEq)]
pub enum Selected {
    Owner(Rc<Owner>),
    /// A path that starts at the root of the hierarchy.
    Cgroup(PathBuf),
}

impl Selected {
    pub fn includes(&self, owner: &Owner) -> bool {
        match self {
            Self::Owner(selected) => **selected == *owner,
            Self::Cgroup(path) => Path::new(owner.cgroup().unwrap_or("/")).starts_with(path),
        }
    }

    /// The cgroup's path. The host has none.
    pub fn cgroup(&self) -> Option<&Path> {
        match self {
            Self::Owner(owner) => owner.cgroup().map(Path::new),
            Self::Cgroup(path) => Some(path),
        }
    }

    /// The folder that has the cgroup's memory controller, if any does.
    pub fn folder(&self) -> Option<PathBuf> {
        let version_1 = Path::new(MOUNT).join("memory");
        let is_version_1 = version_1.join("memory.limit_in_bytes").exists();
        let root = if is_version_1 {
            version_1
        } else {
            MOUNT.into()
        };
        Some(root.join(self.cgroup()?.strip_prefix("/").ok()?))
    }
}

/// Fails unless each word means exactly one thing. What is named twice is returned once.
pub fn select(words: &[String]) -> io::Result<Vec<Selected>> {
    let (mut selection, mut all) = (Vec::new(), None);
    for word in words {
        let found = if word.starts_with('/') {
            by_path(word)
        } else {
            by_name(word, all.get_or_insert_with(running))
        };
        let word = printable(word.as_bytes());
        let found = found.map_err(|why| Error::other(format!("'{word}' {why}")))?;
        if !selection.contains(&found) {
            selection.push(found);
        }
    }
    Ok(selection)
}

/// Every container that has a process, whether or not it holds a region.
fn running() -> BTreeSet<Rc<Owner>> {
    let mut owners = Owners::default();
    let texts = numbers_in("/proc").filter_map(|pid| fs::read(format!("/proc/{pid}/cgroup")).ok());
    texts.map(|text| owners.of(&text)).collect()
}

fn by_path(word: &str) -> Result<Selected, String> {
    let path = Path::new(word);
    let path = Path::new("/").join(path.strip_prefix(MOUNT).unwrap_or(path));
    let goes_up = path.components().any(|part| part == Component::ParentDir);
    let selected = Selected::Cgroup(path);
    if goes_up || !selected.folder().is_some_and(|folder| folder.is_dir()) {
        return Err("is not the path of a cgroup".into());
    }
    Ok(selected)
}

fn by_name(word: &str, running: &BTreeSet<Rc<Owner>>) -> Result<Selected, String> {
    // A shorter part of an ID could be a mistyped name. An ID that is a name must be given whole.
    let is_meant = |owner: &&Rc<Owner>| {
        let id = owner.container.as_ref().map_or("", |it| &it.id);
        let is_digits = id.len() == 64 && word.len() >= SHORT_ID;
        let name = owner.name.as_deref().filter(|name| !name.is_empty());
        name == Some(word) || (is_digits && id.starts_with(word))
    };
    let matches: Vec<_> = running.iter().filter(is_meant).collect();
    match matches[..] {
        [owner] => Ok(Selected::Owner(owner.clone())),
        [] if word == "host" => Ok(Selected::Owner(Rc::default())),
        [] => Err("is not the name or the ID of a running container".into()),
        _ => {
            let paths = matches.iter().filter_map(|owner| owner.cgroup());
            let paths: Vec<_> = paths
                .map(|path| path.replace(char::is_control, "?"))
                .collect();
            Err(format!("is ambiguous; give one of {}", paths.join(", ")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::cgroup::tests::ID, *};

    fn find(word: &str) -> Result<Option<PathBuf>, String> {
        let docker = format!("/docker/{ID}");
        let paths = [
            "/",
            "/lxc/one",
            "/lxc/twin",
            "/a/lxc.payload.twin",
            "/lxc.payload.",
            &docker,
        ];
        let running = paths.map(|path| Owners::default().of(format!("0::{path}").as_bytes()));
        by_name(word, &running.into()).map(|found| found.cgroup().map(PathBuf::from))
    }

    #[test]
    fn a_name_is_whole_and_an_id_has_twelve_digits_or_more() {
        assert_eq!(find("one"), Ok(Some("/lxc/one".into())));
        assert_eq!(find("host"), Ok(None));
        for digits in [12, 64] {
            assert_eq!(
                find(&ID[..digits]),
                Ok(Some(format!("/docker/{ID}").into()))
            );
        }
        for word in ["", "-", "on", &ID[..11]] {
            assert!(find(word).unwrap_err().starts_with("is not"), "{word}");
        }
    }

    #[test]
    fn an_ambiguous_name_gives_the_choices() {
        let choices = "is ambiguous; give one of /a/lxc.payload.twin, /lxc/twin";
        assert_eq!(find("twin"), Err(choices.into()));
    }
}
