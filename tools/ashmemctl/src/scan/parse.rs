// SPDX-License-Identifier: GPL-2.0

//! Finds regions in the text of fdinfo and maps.

use crate::{
    region::{Losses, Mapping, Open, Region, Usage},
    system::parse_device,
    text,
};
use std::{io::BufRead, iter, str};

/// What tells one region from another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Inode(u64),
    /// A region that was never mapped has only its `id`.
    Id(u64),
}

/// A file, by fdinfo's `mnt_id` and `ino`.
pub type Node = (u64, u64);

/// With their newlines. Much faster than `split`, and an Android process's maps are long.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        let rest = text;
        let length = text.skip_until(b'\n').ok()?;
        (length > 0).then(|| &rest[..length])
    })
}

/// Not `parse`, which needs the bytes checked for UTF-8 first.
fn number(digits: &[u8]) -> Option<u64> {
    digits.iter().try_fold(0u64, |value, &digit| {
        let digit = char::from(digit).to_digit(10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    })
}

pub fn descriptor(info: &[u8], is_ours: impl FnOnce(Node) -> bool) -> Option<(Key, Region)> {
    let [mut mount, mut node, mut inode, mut size, mut id, mut mask] = [None; 6];
    let [mut unpinned, mut purged, mut resident, mut swapped] = [None; 4];
    let [mut purged_total, mut missed_pins] = [None; 2];
    let mut name = None;
    for line in lines(info) {
        let (key, value) = line.split_at(line.iter().position(|&byte| byte == b'\t')?);
        let value = value[1..].strip_suffix(b"\n")?;
        let field = match key {
            b"mnt_id:" => &mut mount,
            b"ino:" => &mut node,
            b"inode:" => &mut inode,
            b"size:" => &mut size,
            b"unpinned:" => &mut unpinned,
            b"purged:" => &mut purged,
            b"prot_mask:" => &mut mask,
            b"id:" => &mut id,
            b"resident:" => &mut resident,
            b"swapped:" => &mut swapped,
            b"purged_total:" => &mut purged_total,
            b"missed_pins:" => &mut missed_pins,
            b"name:" => {
                name = str::from_utf8(value).ok();
                continue;
            }
            _ => continue,
        };
        *field = number(value);
    }
    let losses = purged_total.zip(missed_pins);
    let open = Open {
        id: id?,
        unpinned: unpinned?,
        purged: purged?,
        mask: mask?,
        losses: losses.map(|(purged, missed_pins)| Losses {
            purged,
            missed_pins,
        }),
    };
    // Only now, because `stat` can hang on other files, such as those of a dead server.
    if !is_ours((mount?, node?)) {
        return None;
    }

    let usage = match (resident, swapped) {
        (Some(resident), Some(swapped)) => Some(Usage { resident, swapped }),
        // Modules up to 1.1 lack these lines.
        _ => inode.is_none().then(Usage::default),
    };
    let region = Region {
        name: name.map(text::unescape),
        inode,
        size,
        usage,
        open: Some(open),
        ..Region::default()
    };
    Some((inode.map_or(Key::Id(id?), Key::Inode), region))
}

/// `shmem` is the device of the kernel's internal shmem mount.
pub fn mapping(thread: u32, line: &[u8], shmem: u64) -> Option<(Key, Region)> {
    let line = line.strip_suffix(b" (deleted)\n")?;
    let (head, path) = line.split_at(line.iter().position(|&byte| byte == b'/')?);
    let name = match path.strip_prefix(b"/dev/ashmem")? {
        [] => None,
        rest => Some(rest.strip_prefix(b"/")?),
    };
    let mut fields = str::from_utf8(head).ok()?.split(' ');
    let (start, end) = fields.next()?.split_once('-')?;
    let is_shared = fields.next()?.ends_with('s');
    if parse_device(fields.nth(1)?, 16)? != shmem {
        return None;
    }
    let inode = fields.next()?.parse().ok()?;

    let mapping = Mapping {
        thread,
        start: u64::from_str_radix(start, 16).ok()?,
        end: u64::from_str_radix(end, 16).ok()?,
        is_shared,
    };
    let region = Region {
        name: name.map(restore_newlines),
        inode: Some(inode),
        mappings: vec![mapping],
        ..Region::default()
    };
    Some((Key::Inode(inode), region))
}

/// The newline is the one byte that maps escapes.
fn restore_newlines(name: &[u8]) -> Vec<u8> {
    if !name.contains(&b'\\') {
        return name.into();
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: &str = "pos:\t0\nflags:\t02\nmnt_id:\t25\nino:\t9\ninode:\t7\nname:\ta b\\011\n\
        size:\t16384\nunpinned:\t0\npurged:\t0\nprot_mask:\t7\nid:\t3\n";

    fn region(info: &str) -> Region {
        let found = descriptor(info.as_bytes(), |node| node == (25, 9));
        found.unwrap().1
    }

    #[test]
    fn usage_comes_from_fdinfo() {
        let usage = region(&format!("{OLD}resident:\t8192\nswapped:\t4096\n")).usage;
        assert_eq!(
            usage.map(|it| (it.resident, it.swapped)),
            Some((8192, 4096))
        );
    }

    #[test]
    fn an_old_module_leaves_usage_unknown_once_mapped() {
        let mapped = region(OLD);
        assert_eq!(mapped.name.as_deref(), Some(&b"a b\t"[..]));
        assert_eq!((mapped.size, mapped.usage), (Some(16384), None));
        let unmapped = region(&OLD.replace("inode:\t7\n", ""));
        assert_eq!(unmapped.usage, Some(Usage::default()));
    }

    #[test]
    fn losses_are_known_only_if_the_module_counts_them() {
        let losses = |info: &str| {
            region(info)
                .open
                .unwrap()
                .losses
                .map(|it| (it.purged, it.missed_pins))
        };
        assert_eq!(
            losses(&format!("{OLD}purged_total:\t8192\nmissed_pins:\t3\n")),
            Some((8192, 3))
        );
        assert_eq!(losses(OLD), None);
    }

    #[test]
    fn other_files_are_not_even_asked_for_their_device() {
        assert!(descriptor(b"pos:\t0\nmnt_id:\t25\nino:\t9\n", |_| panic!()).is_none());
    }
}
