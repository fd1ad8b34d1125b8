// SPDX-License-Identifier: GPL-2.0

//! Visits every process in /proc. Those that end meanwhile are left out.

use super::parse::{self, Key, Node};
use crate::{
    container::Owners,
    region::{Process, Region},
    sysfs,
    system::numbers_in,
    text::printable,
};
use rustix::{
    fd::OwnedFd,
    fs::{
        fstat, memfd_create, openat, statat, AtFlags, FileType, MemfdFlags, Mode, OFlags, RawDir,
        CWD,
    },
    io::Errno,
    path::Arg,
};
use std::{
    collections::{BTreeMap, HashMap},
    ffi::CStr,
    io,
    mem::MaybeUninit,
    rc::Rc,
};

/// The regions, and how many processes refused to be read.
pub fn regions() -> io::Result<(Vec<Region>, u64)> {
    let mut walk = Walk {
        device: sysfs::device_number()?,
        // Memfds are on the same mount as regions.
        shmem: fstat(memfd_create("ashmemctl", MemfdFlags::CLOEXEC)?)?.st_dev,
        ..Walk::default()
    };
    let mut denied = 0;
    for pid in numbers_in("/proc") {
        let mut outcome = walk.visit(pid, pid);
        if outcome == Err(Errno::SRCH) {
            // The main thread may have ended before the others. Its folder then shows nothing.
            let others = numbers_in(&format!("/proc/{pid}/task")).filter(|&thread| thread != pid);
            for thread in others {
                outcome = walk.visit(pid, thread);
                if outcome != Err(Errno::SRCH) {
                    break;
                }
            }
        }
        denied += u64::from(matches!(outcome, Err(Errno::ACCESS | Errno::PERM)));
    }
    Ok((walk.regions.into_values().collect(), denied))
}

#[derive(Default)]
struct Walk {
    /// The driver's device number.
    device: u64,
    /// The device of the kernel's internal shmem mount.
    shmem: u64,
    /// Whether a file is a node of the driver.
    nodes: HashMap<Node, bool>,
    owners: Owners,
    buffer: Vec<u8>,
    regions: BTreeMap<Key, Region>,
}

impl Walk {
    /// Reads a process through one of its threads. One without an address space gives `ESRCH`.
    fn visit(&mut self, pid: u32, thread: u32) -> Result<(), Errno> {
        let folder = open_folder(CWD, format!("/proc/{thread}"), OFlags::PATH)?;
        let maps = read(&folder, c"maps", &mut self.buffer)?;
        if maps.is_empty() {
            return Err(Errno::SRCH);
        }
        let mappings =
            parse::lines(maps).filter_map(|line| parse::mapping(thread, line, self.shmem));
        let mut found: Vec<_> = mappings.collect();

        let infos = open_folder(&folder, c"fdinfo", OFlags::RDONLY)?;
        let mut space = [MaybeUninit::uninit(); 8192];
        let mut entries = RawDir::new(&infos, &mut space);
        while let Some(entry) = entries.next().transpose()? {
            let fd = entry.file_name();
            if fd.to_bytes().starts_with(b".") {
                continue;
            }
            let info = read(&infos, fd, &mut self.buffer).unwrap_or_default();
            let is_ours = |node| is_node(&mut self.nodes, self.device, node, &folder, fd);
            found.extend(parse::descriptor(info, is_ours));
        }
        if found.is_empty() {
            return Ok(());
        }

        let owner = self.owners.of(read(&folder, c"cgroup", &mut self.buffer)?);
        let command = if thread == pid {
            read(&folder, c"comm", &mut self.buffer)?
        } else {
            let main = open_folder(CWD, format!("/proc/{pid}"), OFlags::PATH)?;
            read(&main, c"comm", &mut self.buffer)?
        };
        let command = printable(command.strip_suffix(b"\n").ok_or(Errno::SRCH)?);
        let process = Rc::new(Process {
            command,
            pid,
            owner,
        });
        for (key, seen) in found {
            self.regions.entry(key).or_default().add(seen, &process);
        }
        Ok(())
    }
}

fn open_folder(
    parent: impl rustix::fd::AsFd,
    name: impl Arg,
    flags: OFlags,
) -> Result<OwnedFd, Errno> {
    openat(
        parent,
        name,
        flags | OFlags::DIRECTORY | OFlags::CLOEXEC,
        Mode::empty(),
    )
}

/// Reads a file of /proc into a buffer that is used again.
fn read<'a>(folder: &OwnedFd, name: &CStr, buffer: &'a mut Vec<u8>) -> Result<&'a [u8], Errno> {
    let file = openat(folder, name, OFlags::CLOEXEC, Mode::empty())?;
    let mut length = 0;
    // Not `read_to_end`, which spends two more calls on asking for a size that /proc lacks.
    loop {
        buffer.resize(buffer.len().max(length + 4096), 0);
        let more = rustix::io::read(&file, &mut buffer[length..])?;
        length += more;
        // The files other than maps are one record, which comes whole if there is room for it.
        if more == 0 || (length < buffer.len() && name != c"maps") {
            return Ok(&buffer[..length]);
        }
    }
}

/// Whether `node`, which is the descriptor `fd` of `process`, has the number `device`.
fn is_node(
    known: &mut HashMap<Node, bool>,
    device: u64,
    node: Node,
    process: &OwnedFd,
    fd: &CStr,
) -> bool {
    if let Some(&answer) = known.get(&node) {
        return answer;
    }
    let path = format!("fd/{}", fd.to_string_lossy());
    statat(process, path, AtFlags::empty()).is_ok_and(|file| {
        let is_device = FileType::from_raw_mode(file.st_mode) == FileType::CharacterDevice;
        let answer = is_device && file.st_rdev == device;
        // The descriptor may have become another file since its fdinfo was read.
        if file.st_ino == node.1 {
            known.insert(node, answer);
        }
        answer
    })
}
