// SPDX-License-Identifier: GPL-2.0

//! The figures of `stats` and `top` in Prometheus's text format.

use crate::{
    container::Owner,
    driver::Driver,
    scan::Listing,
    stats::Stats,
    sysfs,
    tally::{self, Totals},
};
use std::{
    fs::Permissions,
    io::{self, Error, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
};

type Figure = fn(&Totals) -> Option<u64>;

/// These are sums over a container's regions, and fall when one closes. So all are gauges.
const BY_CONTAINER: [(&str, &str, Figure); 7] = [
    ("regions", "Regions that count for the container.", |it| {
        Some(it.regions)
    }),
    (
        "unmeasured_regions",
        "Its regions whose memory is not known.",
        |it| Some(it.unmeasured),
    ),
    ("resident_bytes", "Memory that its regions take.", |it| {
        Some(it.usage.resident)
    }),
    ("swapped_bytes", "Swap that its regions take.", |it| {
        Some(it.usage.swapped)
    }),
    (
        "unpinned_bytes",
        "Size of the unpinned ranges of its regions.",
        |it| Some(it.unpinned),
    ),
    (
        "lost_bytes",
        "Size of all that was ever purged from its open regions.",
        |it| Some(it.losses()?.purged),
    ),
    (
        "missed_pins",
        "Pins of its open regions that found pages purged.",
        |it| Some(it.losses()?.missed_pins),
    ),
];

pub fn run(out: &mut impl Write, file: Option<&Path>) -> io::Result<()> {
    let text = collect()?;
    let Some(file) = file else {
        return out.write_all(text.as_bytes());
    };
    replace(file, &text).map_err(|error| Error::other(format!("{}: {error}", file.display())))
}

/// The collector reads only files that end in `.prom`, so it never sees the temporary one.
fn replace(file: &Path, text: &str) -> io::Result<()> {
    // To rename over a node such as /dev/null, or over the link /dev/stdout, would destroy it.
    if file.symlink_metadata().is_ok_and(|old| !old.is_file()) {
        return Err(Error::other("not a regular file"));
    }
    let mut new = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
    new.write_all(text.as_bytes())?;
    new.as_file()
        .set_permissions(Permissions::from_mode(0o644))?;
    new.persist(file)?;
    Ok(())
}

fn collect() -> io::Result<String> {
    let mut page = Page::default();
    // Succeed without the driver, or the collector would go on serving the last figures.
    let is_up = Driver::loaded() == Some(Driver::Ours);
    page.single(
        "up",
        "Whether this project's driver is loaded.",
        Some(is_up.into()),
    );
    if !is_up {
        return Ok(page.0);
    }

    let version = sysfs::version().map(|it| (labels(&[("version", &it)]), 1));
    page.family("module_info", "The version of the loaded module.", version);

    let stats = Stats::read()?;
    page.single(
        "open_regions",
        "Regions that are open.",
        Some(stats.regions),
    );
    page.single(
        "unpinned_bytes",
        "Size of the unpinned ranges.",
        Some(stats.unpinned),
    );
    page.single(
        "purged_bytes_total",
        "Size of the ranges that were purged.",
        Some(stats.purged),
    );
    page.single(
        "missed_pins_total",
        "Pins that found pages purged.",
        stats.missed_pins,
    );
    let requests = stats
        .requests()
        .map(|(source, count)| (labels(&[("source", source)]), count));
    page.family(
        "reclaim_requests_total",
        "Requests to purge, by who asked.",
        requests,
    );
    page.single(
        "reclaim_abandoned_total",
        "Times that reclaim gave up waiting for a purge.",
        stats.requests_abandoned,
    );

    let listing = Listing::take()?;
    page.single(
        "unseen_regions",
        "Open regions that no container's figures include.",
        Some(listing.unseen_regions),
    );
    let owners = tally::by_owner(&listing.regions);
    for (name, help, figure) in BY_CONTAINER {
        let samples = owners
            .iter()
            .filter_map(|(owner, totals)| Some((labels_of(owner), figure(totals)?)));
        page.family(&format!("container_{name}"), help, samples);
    }
    Ok(page.0)
}

#[derive(Default)]
struct Page(String);

impl Page {
    /// Each sample is its labels and its value. A family without any is left out.
    fn family(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, u64)>) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        for (index, (labels, value)) in samples.into_iter().enumerate() {
            if index == 0 {
                self.0 += &format!("# HELP ashmem_{name} {help}\n# TYPE ashmem_{name} {kind}\n");
            }
            self.0 += &format!("ashmem_{name}{labels} {value}\n");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: Option<u64>) {
        self.family(name, help, value.map(|value| (String::new(), value)));
    }
}

/// Two containers may have one name, but never one cgroup.
fn labels_of(owner: &Owner) -> String {
    let name = owner.container.as_ref().map_or("", |_| owner.label());
    let cgroup = owner.cgroup().unwrap_or_default();
    labels(&[
        ("cgroup", cgroup),
        ("engine", owner.engine()),
        ("name", name),
    ])
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let pairs = pairs.iter().map(|(key, value)| {
        let value = value
            .replace('\\', r"\\")
            .replace('"', r#"\""#)
            .replace('\n', r"\n");
        format!(r#"{key}="{value}""#)
    });
    format!("{{{}}}", Vec::from_iter(pairs).join(","))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn a_label_cannot_end_its_line() {
        assert_eq!(labels(&[("a", "\\\"} 1\nb")]), r#"{a="\\\"} 1\nb"}"#);
    }

    #[test]
    fn a_reader_keeps_the_old_file_and_nothing_else_is_left() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("ashmem.prom");
        replace(&file, "old").unwrap();
        let reader = fs::File::open(&file).unwrap();
        replace(&file, "new").unwrap();
        assert_eq!(io::read_to_string(reader).unwrap(), "old");
        assert_eq!(fs::read_to_string(&file).unwrap(), "new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
