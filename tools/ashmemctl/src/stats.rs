// SPDX-License-Identifier: GPL-2.0

//! The totals of the whole system.

use crate::{driver::Driver, sysfs, text::Size};
use serde::Serialize;
use std::io::{self, Error, Write};

/// Sizes are in bytes. Modules up to 1.2 lack the counters that are optional.
#[derive(Serialize)]
pub struct Stats {
    pub missed_pins: Option<u64>,
    pub purged: u64,
    pub regions: u64,
    pub requests_abandoned: Option<u64>,
    pub requests_direct: Option<u64>,
    pub requests_explicit: Option<u64>,
    pub requests_kswapd: Option<u64>,
    pub requests_oom: Option<u64>,
    pub unpinned: u64,
}

impl Stats {
    pub fn read() -> io::Result<Self> {
        if let Some(driver) = Driver::foreign() {
            return Err(Error::other(format!(
                "the driver that answers is {driver}, which keeps no totals"
            )));
        }
        let page_size = rustix::param::page_size() as u64;
        let counter = |name| sysfs::total(name).ok();
        Ok(Self {
            regions: sysfs::total("regions")?,
            unpinned: sysfs::total("unpinned_pages")?.saturating_mul(page_size),
            purged: sysfs::total("purged_pages")?.saturating_mul(page_size),
            missed_pins: counter("missed_pins"),
            requests_abandoned: counter("requests_abandoned"),
            requests_direct: counter("requests_direct"),
            requests_explicit: counter("requests_explicit"),
            requests_kswapd: counter("requests_kswapd"),
            requests_oom: counter("requests_oom"),
        })
    }

    /// The requests of reclaim, by who asked.
    pub fn requests(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let all = [
            ("kswapd", self.requests_kswapd),
            ("direct", self.requests_direct),
            ("oom", self.requests_oom),
            ("explicit", self.requests_explicit),
        ];
        all.into_iter()
            .filter_map(|(source, count)| Some((source, count?)))
    }
}

pub fn run(out: &mut impl Write, as_json: bool) -> io::Result<()> {
    let stats = Stats::read()?;
    if as_json {
        return writeln!(out, "{}", serde_json::to_string(&stats)?);
    }
    writeln!(out, "open regions:      {}", stats.regions)?;
    writeln!(out, "unpinned now:      {}", Size(stats.unpinned))?;
    writeln!(out, "purged since load: {}", Size(stats.purged))?;
    if let (Some(missed), Some(abandoned)) = (stats.missed_pins, stats.requests_abandoned) {
        let requests = stats
            .requests()
            .map(|(source, count)| format!("{count} {source}"));
        writeln!(out, "missed pins:       {missed}")?;
        writeln!(
            out,
            "requests to purge: {}",
            Vec::from_iter(requests).join(", ")
        )?;
        writeln!(out, "waits given up:    {abandoned}")?;
    }
    Ok(())
}
