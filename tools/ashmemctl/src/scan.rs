// SPDX-License-Identifier: GPL-2.0

//! Finds regions through /proc. Processes that end meanwhile, or that we may not see, are left out.

use crate::{about, sys, text, SYSFS};
use std::{
    collections::{BTreeMap, HashMap},
    fs, io,
    os::unix::fs::{FileTypeExt, MetadataExt},
    str,
};

/// What only a descriptor can tell. A region has none of it after its last close.
pub struct Open {
    pub unpinned: u64,
    pub purged: u64,
    pub mask: u64,
}

#[derive(Default)]
pub struct Region {
    pub name: Option<Vec<u8>>,
    pub inode: Option<u64>,
    pub size: Option<u64>,
    pub open: Option<Open>,
    /// The command of each process, by its ID.
    pub holders: BTreeMap<u32, Vec<u8>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Inode(u64),
    /// A region that was never mapped has only its `id`.
    Id(u64),
}

/// The device number of the driver.
pub fn device_number() -> io::Result<u64> {
    let text = fs::read_to_string(format!("{SYSFS}/dev"))?;
    parse_device(text.trim(), 10).ok_or(io::ErrorKind::InvalidData.into())
}

fn parse_device(text: &str, radix: u32) -> Option<u64> {
    let (major, minor) = text.split_once(':')?;
    let number = |digits| u32::from_str_radix(digits, radix).ok();
    Some(libc::makedev(number(major)?, number(minor)?))
}

fn numbers_in(folder: &str) -> impl Iterator<Item = u32> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

pub fn regions() -> io::Result<Vec<Region>> {
    let device = device_number().map_err(about(SYSFS))?;
    let shmem = sys::shmem_device()?;
    let mut regions = BTreeMap::<Key, Region>::new();

    for pid in numbers_in("/proc") {
        let Ok(mut command) = fs::read(format!("/proc/{pid}/comm")) else {
            continue;
        };
        command.pop();
        let maps = fs::read(format!("/proc/{pid}/maps")).unwrap_or_default();
        let mapped = maps
            .split(|&byte| byte == b'\n')
            .filter_map(|line| mapping(pid, line, shmem));
        let open =
            numbers_in(&format!("/proc/{pid}/fd")).filter_map(|fd| descriptor(pid, fd, device));

        for (key, seen) in open.chain(mapped) {
            let region = regions.entry(key).or_default();
            region.holders.insert(pid, command.clone());
            region.size = region.size.or(seen.size);
            if region.open.is_none() {
                (region.name, region.inode, region.open) = (seen.name, seen.inode, seen.open);
            }
        }
    }
    Ok(regions.into_values().collect())
}

fn descriptor(pid: u32, fd: u32, device: u64) -> Option<(Key, Region)> {
    let info = fs::read_to_string(format!("/proc/{pid}/fdinfo/{fd}")).ok()?;
    let fields: HashMap<_, _> = info
        .lines()
        .filter_map(|line| line.split_once(":\t"))
        .collect();
    let number = |key| fields.get(key)?.parse().ok();
    let open = Open {
        unpinned: number("unpinned")?,
        purged: number("purged")?,
        mask: number("prot_mask")?,
    };
    // Only now, because `stat` can hang on other files, such as those of a dead server.
    let file = fs::metadata(format!("/proc/{pid}/fd/{fd}")).ok()?;
    if !file.file_type().is_char_device() || file.rdev() != device {
        return None;
    }

    let region = Region {
        name: fields.get("name").map(|name| text::unescape(name)),
        inode: number("inode"),
        size: number("size"),
        open: Some(open),
        ..Region::default()
    };
    Some((
        region.inode.map_or(Key::Id(number("id")?), Key::Inode),
        region,
    ))
}

fn mapping(pid: u32, line: &[u8], shmem: u64) -> Option<(Key, Region)> {
    let (head, path) = line.split_at(line.iter().position(|&byte| byte == b'/')?);
    let name = match path
        .strip_prefix(b"/dev/ashmem")?
        .strip_suffix(b" (deleted)")?
    {
        [] => None,
        rest => Some(rest.strip_prefix(b"/")?),
    };
    let fields: Vec<_> = str::from_utf8(head).ok()?.split_whitespace().collect();
    let [addresses, _, _, device, inode] = fields[..] else {
        return None;
    };
    let inode = inode
        .parse()
        .ok()
        .filter(|_| parse_device(device, 16) == Some(shmem))?;

    // Only root may follow this link. A private mapping has a file of its own, which is endless if
    // the mask forbids writing, and empty with older drivers.
    let (start, end) = addresses.split_once('-')?;
    let [start, end] = [start, end].map(|address| address.trim_start_matches('0'));
    let file = fs::metadata(format!("/proc/{pid}/map_files/{start}-{end}"));
    let region = Region {
        name: name.map(restore_newlines),
        inode: Some(inode),
        size: file
            .ok()
            .map(|file| file.len())
            .filter(|size| (1..i64::MAX as u64).contains(size)),
        ..Region::default()
    };
    Some((Key::Inode(inode), region))
}

/// The newline is the one byte that maps escapes.
fn restore_newlines(name: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &byte in name {
        bytes.push(byte);
        if bytes.ends_with(br"\012") {
            bytes.truncate(bytes.len() - 4);
            bytes.push(b'\n');
        }
    }
    bytes
}
