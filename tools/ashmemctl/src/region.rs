// SPDX-License-Identifier: GPL-2.0

//! What is known of a region.

use crate::{container::Owner, system};
use serde::Serialize;
use std::{rc::Rc, sync::LazyLock};

/// From Linux 7.4 on, the files of read-only and private mappings hold the module too.
static HAS_MORE_FILES: LazyLock<bool> = LazyLock::new(|| system::series() >= Some((7, 4)));

/// Bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub resident: u64,
    pub swapped: u64,
}

impl Usage {
    pub fn total(self) -> u64 {
        self.resident.saturating_add(self.swapped)
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            resident: self.resident.saturating_add(other.resident),
            swapped: self.swapped.saturating_add(other.swapped),
        }
    }
}

/// What reclaim has cost a region since it was opened. Neither figure ever falls.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Losses {
    /// Bytes.
    pub purged: u64,
    /// Calls of `PIN` that found pages purged.
    pub missed_pins: u64,
}

impl Losses {
    pub fn plus(self, other: Self) -> Self {
        Self {
            purged: self.purged.saturating_add(other.purged),
            missed_pins: self.missed_pins.saturating_add(other.missed_pins),
        }
    }

    pub fn since(self, before: Self) -> Self {
        Self {
            purged: self.purged.saturating_sub(before.purged),
            missed_pins: self.missed_pins.saturating_sub(before.missed_pins),
        }
    }
}

/// What only a descriptor can tell. A region has none of it after its last close.
#[derive(Default)]
pub struct Open {
    pub id: u64,
    pub unpinned: u64,
    pub purged: u64,
    pub mask: u64,
    /// Modules up to 1.2 do not count them.
    pub losses: Option<Losses>,
}

#[derive(Default, Serialize)]
pub struct Process {
    pub command: String,
    pub pid: u32,
    #[serde(skip)]
    pub owner: Rc<Owner>,
}

/// A line of /proc/PID/maps.
pub struct Mapping {
    /// The thread whose folder in /proc shows it.
    pub thread: u32,
    pub start: u64,
    pub end: u64,
    pub is_shared: bool,
}

#[derive(Default)]
pub struct Region {
    pub name: Option<Vec<u8>>,
    pub inode: Option<u64>,
    pub size: Option<u64>,
    pub usage: Option<Usage>,
    pub open: Option<Open>,
    /// By rising ID.
    pub holders: Vec<Rc<Process>>,
    /// The index of the holder whose container it counts for.
    pub main_holder: usize,
    pub mappings: Vec<Mapping>,
}

impl Region {
    /// Takes in what one descriptor or mapping of `process` tells.
    pub fn add(&mut self, seen: Self, process: &Rc<Process>) {
        if self.holders.last().map(|last| last.pid) != Some(process.pid) {
            self.holders.push(process.clone());
        }
        if self.open.is_none() {
            (self.name, self.inode, self.size) = (seen.name, seen.inode, seen.size);
            (self.usage, self.open) = (seen.usage, seen.open);
        }
        self.mappings.extend(seen.mappings);
    }

    /// Whom it counts for.
    pub fn owner(&self) -> &Rc<Owner> {
        &self.holders[self.main_holder].owner
    }

    /// Whether it keeps the module from being unloaded.
    pub fn holds_module(&self) -> bool {
        self.module_references() > 0
    }

    /// The most references to the module that it can have.
    pub fn module_references(&self) -> u64 {
        let is_open = self.open.is_some();
        let private = self.mappings.iter().filter(|it| !it.is_shared).count();
        // The shmem file lives until the last descriptor and the last shared mapping are gone.
        let has_file = self.inode.is_some() && (is_open || private < self.mappings.len());
        let (open, file) = (u64::from(is_open), u64::from(has_file));
        if !*HAS_MORE_FILES {
            return open + file;
        }
        // Read-only mappings share a second file. Each private mapping may have a file of its
        // own, and an open region keeps the last of those. /proc does not tell them apart.
        open + 2 * file + private as u64 + open * file
    }
}
