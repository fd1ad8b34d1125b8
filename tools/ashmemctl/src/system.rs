// SPDX-License-Identifier: GPL-2.0

//! Facts about the running system. One that cannot be read counts as empty.

use std::{
    fs,
    path::{Path, PathBuf},
};

pub fn read(path: impl AsRef<Path>) -> String {
    let bytes = fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&bytes).trim().into()
}

pub fn exists(path: impl AsRef<Path>) -> bool {
    path.as_ref().exists()
}

/// What a folder holds, sorted.
pub fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// The value that a text of shell assignments last gives to `name`.
pub fn setting<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut lines = text.lines().rev();
    let value = lines.find_map(|line| line.trim().strip_prefix(name)?.strip_prefix('='))?;
    let value = value.split(" #").next()?.trim().trim_matches(['"', '\'']);
    Some(value).filter(|value| !value.is_empty())
}

pub fn release() -> String {
    read("/proc/sys/kernel/osrelease")
}

/// The kernel's series, such as `(6, 12)`.
pub fn series() -> Option<(u32, u32)> {
    series_of(&release())
}

/// The first two numbers of a version.
pub fn series_of(release: &str) -> Option<(u32, u32)> {
    let mut numbers = release.split(|character: char| !character.is_ascii_digit());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

/// Whether the kernel is older than any that the module builds for.
pub fn is_too_old() -> bool {
    series().is_some_and(|series| series < (6, 1))
}

/// Whether the distribution is `name`, or derives from it.
pub fn is_like(name: &str) -> bool {
    let mut text = read("/etc/os-release");
    if text.is_empty() {
        text = read("/usr/lib/os-release");
    }
    let names = ["ID", "ID_LIKE"].map(|key| setting(&text, key).unwrap_or_default());
    names.join(" ").split(' ').any(|id| id == name)
}

/// A device number from `MAJOR:MINOR`.
pub fn parse_device(text: &str, radix: u32) -> Option<u64> {
    let (major, minor) = text.split_once(':')?;
    let number = |digits| u32::from_str_radix(digits, radix).ok();
    Some(rustix::fs::makedev(number(major)?, number(minor)?))
}

/// The entries of a folder of /proc that are numbers.
pub fn numbers_in(folder: &str) -> impl Iterator<Item = u32> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}
