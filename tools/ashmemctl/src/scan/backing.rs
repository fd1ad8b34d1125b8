// SPDX-License-Identifier: GPL-2.0

//! Asks a region's shmem file for what no descriptor told. Only root can reach that file, through
//! a mapping of it.

use crate::{
    region::{Mapping, Region, Usage},
    sys::memory,
    system,
};
use rustix::{
    fs::{Mode, OFlags},
    mm::ProtFlags,
};
use std::{
    collections::HashMap,
    fs::{self, File, Metadata},
    os::{fd::AsRawFd, unix::fs::MetadataExt},
};

/// How many files to have mapped at a time: far below the kernel's limit on mappings.
const BATCH: usize = 1000;

fn path_of(mapping: &Mapping) -> String {
    let Mapping {
        thread, start, end, ..
    } = mapping;
    format!("/proc/{thread}/map_files/{start:x}-{end:x}")
}

/// Fills in the size and the usage of the regions that lack them, as far as we may.
pub fn complete(regions: &mut [Region]) {
    let has_swap = system::read("/proc/swaps").lines().count() > 1;
    let mut lacking: Vec<_> = regions.iter_mut().filter(|it| it.usage.is_none()).collect();

    // A file's blocks are its pages in memory and in swap together. To tell those apart on every
    // kernel, and without touching them, map it whole and read what smaps says of that mapping.
    for batch in lacking.chunks_mut(BATCH) {
        let mut views = Vec::new();
        for region in batch {
            let Some((bytes, path)) = allocated(region) else {
                continue;
            };
            if bytes == 0 || !has_swap {
                region.usage = Some(Usage {
                    resident: bytes,
                    swapped: 0,
                });
            } else if let Some(view) = map_whole(&path, region) {
                views.push((region, bytes, view));
            }
        }
        if views.is_empty() {
            continue;
        }
        let swap = swap_by_address(&system::read("/proc/self/smaps"));
        for (region, bytes, view) in views {
            region.usage = swap.get(&view.address()).map(|&swapped| Usage {
                resident: bytes.saturating_sub(swapped),
                swapped,
            });
        }
    }
}

/// A process may have mapped another file in a region's place since we saw it there.
fn is_of(region: &Region, file: &Metadata) -> bool {
    file.is_file() && Some(file.ino()) == region.inode
}

/// The bytes that the region's file has, and a path of it. Also notes the size.
fn allocated(region: &mut Region) -> Option<(u64, String)> {
    region.mappings.sort_by_key(|mapping| !mapping.is_shared);
    let (mapping, path, file) = region.mappings.iter().find_map(|mapping| {
        let path = path_of(mapping);
        let file = fs::metadata(&path).ok()?;
        is_of(region, &file).then_some((mapping, path, file))
    })?;

    // A private mapping has a file of its own, which is endless if the mask forbids writing, and
    // empty with older drivers. It does not keep the region's pages beyond the last close.
    let size = Some(file.len()).filter(|size| (1..i64::MAX as u64).contains(size));
    region.size = region.size.or(size);
    if mapping.is_shared {
        Some((file.blocks().saturating_mul(512), path))
    } else {
        region.open.is_none().then_some((0, path))
    }
}

fn map_whole(path: &str, region: &Region) -> Option<memory::Mapping> {
    // To open a device could do anything, so first see what the path leads to now.
    let place = rustix::fs::open(path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty());
    let place = File::from(place.ok()?);
    let about = place.metadata().ok().filter(|file| is_of(region, file))?;
    let file = File::open(format!("/proc/self/fd/{}", place.as_raw_fd())).ok()?;
    memory::Mapping::new(
        &file,
        about.len().try_into().ok()?,
        ProtFlags::empty(),
        true,
    )
    .ok()
}

/// The bytes in swap of each mapping in the text of smaps, by its start.
fn swap_by_address(smaps: &str) -> HashMap<usize, u64> {
    let mut swap = HashMap::new();
    let mut start = None;
    for line in smaps.split('\n') {
        if let Some(amount) = line.strip_prefix("Swap:") {
            let kib = amount.trim_end_matches("kB").trim().parse::<u64>().ok();
            swap.extend(start.zip(kib.map(|kib| kib.saturating_mul(1024))));
        } else if !line.starts_with(|first: char| first.is_ascii_uppercase()) {
            let digits = line.split('-').next().unwrap_or_default();
            start = usize::from_str_radix(digits, 16).ok();
        }
    }
    swap
}
