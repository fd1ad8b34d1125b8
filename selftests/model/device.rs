// SPDX-License-Identifier: GPL-2.0

//! Carries operations out on the real device.

use crate::{
    op::{bytes, Answer, Answer::Number, Op, Outcome, RangeCall, SLOTS, WINDOW},
    sys::{ioctl, lseek, page_size, Arena, Mapping},
};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::{fd::AsRawFd, unix::fs::FileExt},
};

const SET_NAME: u32 = 0x4100_7701;
const GET_NAME: u32 = 0x8100_7702;
const SET_SIZE: u32 = 0x4008_7703;
const GET_SIZE: u32 = 0x7704;
const SET_PROT_MASK: u32 = 0x4008_7705;
const GET_PROT_MASK: u32 = 0x7706;
const PIN: u32 = 0x4008_7707;
const UNPIN: u32 = 0x4008_7708;
const GET_PIN_STATUS: u32 = 0x7709;
const PURGE_ALL_CACHES: u32 = 0x770a;
const GET_FILE_ID: u32 = 0x8008_770b;

struct Region {
    file: File,
    /// The last size that the driver accepted, which GET_SIZE cannot give whole.
    size: u64,
    window: Option<Mapping>,
}

impl Region {
    fn open() -> Self {
        let file = File::options().read(true).write(true).open("/dev/ashmem");
        Self {
            file: file.expect("/dev/ashmem opens"),
            size: 0,
            window: None,
        }
    }
}

pub struct Device {
    regions: [Region; SLOTS],
    arena: Arena,
}

fn errno(error: io::Error) -> i32 {
    error.raw_os_error().expect("the error is the kernel's")
}

fn runs(data: &[u8]) -> Outcome {
    // Most chunks are of one byte throughout, and that is quick to tell.
    bytes(data.chunks(256).flat_map(|chunk| {
        let uniform = chunk[1..] == chunk[..chunk.len() - 1];
        let length = if uniform { chunk.len() } else { 1 };
        chunk.iter().step_by(length).map(move |&b| (b, length))
    }))
}

impl Device {
    pub fn new() -> Self {
        Self {
            regions: [(); SLOTS].map(|()| Region::open()),
            arena: Arena::new(),
        }
    }

    pub fn apply(&mut self, slot: usize, op: &Op) -> Outcome {
        let (region, arena) = (&mut self.regions[slot], &mut self.arena);
        let mut file = &region.file;
        let limit = region.size.div_ceil(page_size());
        let number = match *op {
            Op::Reopen => {
                *region = Region::open();
                0
            }
            Op::SetName { byte, len, room } => {
                let name = [vec![byte; len], vec![0]].concat();
                arena.ioctl(file, SET_NAME, &name, room)?.0
            }
            Op::GetName(room) => return runs(arena.ioctl(file, GET_NAME, &[], room)?.1),
            Op::SetSize(size) => ioctl(file, SET_SIZE, size).inspect(|_| region.size = size)?,
            Op::GetSize => ioctl(file, GET_SIZE, 0)?,
            Op::SetMask(mask) => ioctl(file, SET_PROT_MASK, mask)?,
            Op::GetMask => ioctl(file, GET_PROT_MASK, 0)?,
            Op::Range {
                call,
                offset,
                len,
                room,
            } => {
                let command = match call {
                    RangeCall::Pin => PIN,
                    RangeCall::Unpin => UNPIN,
                    RangeCall::Status => GET_PIN_STATUS,
                };
                let range = [offset.to_ne_bytes(), len.to_ne_bytes()];
                arena.ioctl(file, command, range.as_flattened(), room)?.0
            }
            Op::PurgeAll => ioctl(file, PURGE_ALL_CACHES, 0)?,
            Op::GetFileId(room) => arena.ioctl(file, GET_FILE_ID, &[], room)?.0,
            Op::Unknown(number) => ioctl(file, 0x7700 | u32::from(number), 0)?,
            Op::Map {
                len,
                page,
                prot,
                shared,
                then,
            } => {
                let mapping = Mapping::new(file, len, page, prot, shared)?;
                let has_byte = prot & libc::PROT_READ != 0 && (!shared || page < limit.min(WINDOW));
                let first = has_byte.then(|| mapping.load(0)[0]);
                let mprotect = mapping.protect(then);
                return Ok(Answer::Mapped { first, mprotect });
            }
            Op::MapWindow => {
                let (len, prot) = (
                    limit.min(WINDOW) * page_size(),
                    libc::PROT_READ | libc::PROT_WRITE,
                );
                region.window = Some(Mapping::new(file, len, 0, prot, true)?);
                0
            }
            Op::Store { page, .. } | Op::Load { page } | Op::Remove { page } => {
                let Some(window) = region.window.as_ref().filter(|w| page < w.pages()) else {
                    return Ok(Answer::NoSuchPage);
                };
                match *op {
                    Op::Store { byte, .. } => window.store(page, byte),
                    Op::Remove { .. } => window.remove(page)?,
                    _ => return runs(&window.load(page)),
                }
                0
            }
            Op::Read { len, at } => {
                let mut buffer = vec![0xff; len];
                let read = match at {
                    Some(at) => file.read_at(&mut buffer, at as u64),
                    None => file.read(&mut buffer),
                };
                return runs(&buffer[..read.map_err(errno)?]);
            }
            Op::Seek { offset, whence } => lseek(file, offset, whence)?,
            Op::Write => file.write(b"x").map_err(errno)? as i64,
            Op::Fdinfo => {
                let text = fs::read_to_string(format!("/proc/self/fdinfo/{}", file.as_raw_fd()));
                let text = text.map_err(errno)?;
                let keys = ["name:", "size:", "unpinned:", "purged:", "prot_mask:"];
                let lines = text.split_inclusive('\n');
                let lines = lines.filter(|line| keys.iter().any(|key| line.starts_with(key)));
                return Ok(Answer::Text(lines.collect()));
            }
        };
        Ok(Number(number))
    }
}
