// SPDX-License-Identifier: GPL-2.0

//! Finds the regions through /proc, and checks the result against the driver's own counts.

mod backing;
mod parse;
mod walk;

use crate::{
    driver::Driver,
    region::{Region, Usage},
    sysfs,
    system::read,
};
use std::{cmp::Reverse, collections::HashMap, fs, io, os::unix::fs::MetadataExt};

/// The inode number of the initial PID namespace.
const HOST_PID_NAMESPACE: u64 = 0xefff_fffc;

pub struct Listing {
    /// Those with the most in memory and swap come first.
    pub regions: Vec<Region>,
    /// Open regions that the driver counts, and that were not found.
    pub unseen_regions: u64,
    /// References to the module that no region in the listing accounts for.
    pub unseen_references: u64,
    /// Processes that refused to be read.
    denied: u64,
}

impl Listing {
    pub fn take() -> io::Result<Self> {
        // Regions come and go during the walk, so believe the lower of two counts.
        let counts = || (sysfs::total("regions").ok(), sysfs::references());
        let before = counts();
        let (mut regions, denied) = walk::regions()?;
        let after = counts();
        let unseen = |count: Option<u64>, seen| count.unwrap_or(0).saturating_sub(seen);
        let open = regions.iter().filter(|it| it.open.is_some()).count() as u64;
        let references = regions.iter().map(Region::module_references).sum();

        backing::complete(&mut regions);
        attribute(&mut regions, start_time);
        regions.sort_by_cached_key(|region| Reverse(region.usage.map(Usage::total)));
        Ok(Self {
            regions,
            unseen_regions: unseen(before.0.min(after.0), open),
            unseen_references: unseen(before.0.and(before.1.min(after.1)), references),
            denied,
        })
    }

    /// What the listing lacks, and why.
    pub fn warnings(&self) -> Vec<String> {
        if let Some(driver) = Driver::foreign() {
            let lack = "only mapped regions are listed";
            return vec![format!("the driver that answers is {driver}; {lack}")];
        }
        let (regions, references) = (self.unseen_regions, self.unseen_references);
        let mut lines = Vec::new();
        if regions > 0 {
            lines.push(format!("open regions that were not found: {regions}"));
        }
        if references > 0 {
            lines.push(format!(
                "references to the module whose holders were not found: {references}"
            ));
        }
        if !lines.is_empty() {
            lines.push(self.reason());
        }
        lines
    }

    fn reason(&self) -> String {
        let namespace = fs::metadata("/proc/self/ns/pid").map(|file| file.ino());
        if !rustix::process::geteuid().is_root() {
            "only root sees the regions of other users".into()
        } else if namespace.is_ok_and(|inode| inode != HOST_PID_NAMESPACE) {
            "processes outside this PID namespace are hidden; run this on the host".into()
        } else if self.denied > 0 {
            let denied = self.denied;
            format!("processes that could not be read, which needs CAP_SYS_PTRACE: {denied}")
        } else {
            "a descriptor may be in flight on a socket or binder, or was opened just now".into()
        }
    }
}

fn start_time(pid: u32) -> Option<u64> {
    let stat = read(format!("/proc/{pid}/stat"));
    stat.rsplit_once(") ")?.1.split(' ').nth(19)?.parse().ok()
}

/// A region counts for the container of its oldest holder that is in one, or else for the host.
fn attribute(regions: &mut [Region], start_time: impl Fn(u32) -> Option<u64>) {
    let mut starts = HashMap::new();
    for region in regions {
        let holders = &region.holders;
        if holders.iter().all(|it| it.owner == holders[0].owner) {
            continue;
        }
        let oldest = holders.iter().enumerate().min_by_key(|(_, it)| {
            let start = starts.entry(it.pid).or_insert_with(|| start_time(it.pid));
            (it.owner.container.is_none(), start.unwrap_or(u64::MAX))
        });
        region.main_holder = oldest.map_or(0, |(index, _)| index);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{container::Owners, region::Process};

    #[test]
    fn a_shared_region_counts_for_the_oldest_holder_in_a_container() {
        let holder = |(pid, cgroup): (u32, &str)| Process {
            pid,
            owner: Owners::default().of(format!("0::{cgroup}").as_bytes()),
            ..Process::default()
        };
        let holders = [
            (1, "/lxc/young"),
            (2, "/lxc/old"),
            (3, "/lxc/ended"),
            (4, "/"),
        ];
        let mut regions = [Region {
            holders: holders.map(|it| holder(it).into()).into(),
            ..Region::default()
        }];
        // The higher a process's ID, the older it is.
        attribute(&mut regions, |pid| {
            (pid != 3).then_some(100 - u64::from(pid))
        });
        assert_eq!(regions[0].owner().label(), "old");
    }
}
