// SPDX-License-Identifier: GPL-2.0

//! The view by region.

use crate::{
    cli,
    container::{self, Owner},
    region::{Process, Region},
    scan::Listing,
    table::Table,
    tally::Totals,
    text::{printable, rights, Size},
};
use serde::{Serialize, Serializer};
use serde_json::{json, Value};
use std::{
    cmp::Reverse,
    collections::BTreeMap,
    fmt,
    io::{self, Write},
    rc::Rc,
};

pub fn run(out: &mut impl Write, args: &cli::List) -> io::Result<()> {
    let selection = container::select(&args.containers)?;
    let mut listing = Listing::take()?;
    if !selection.is_empty() {
        let is_selected = |region: &Region| selection.iter().any(|it| it.includes(region.owner()));
        listing.regions.retain(is_selected);
    }
    for warning in listing.warnings() {
        eprintln!("ashmemctl: {warning}");
    }

    let regions = &listing.regions;
    match (args.group, args.format.json) {
        (false, false) => out.write_all(table(regions).render().as_bytes()),
        (true, false) => out.write_all(group_table(&groups(regions)).render().as_bytes()),
        (false, true) => {
            let objects = regions.iter().map(Object::new);
            serde_json::Serializer::new(&mut *out).collect_seq(objects)?;
            writeln!(out)
        }
        (true, true) => writeln!(
            out,
            "{}",
            Value::from_iter(groups(regions).iter().map(group_object))
        ),
    }
}

/// A region in JSON. To build a `Value` for each would take as long as to find them.
#[derive(Serialize)]
struct Object<'a> {
    container: Option<&'a Owner>,
    holds_module: bool,
    inode: Option<u64>,
    mask: Option<&'static str>,
    missed_pins: Option<u64>,
    name: Option<String>,
    open: bool,
    processes: Vec<&'a Process>,
    purged: Option<u64>,
    purged_total: Option<u64>,
    resident: Option<u64>,
    size: Option<u64>,
    swapped: Option<u64>,
    unpinned: Option<u64>,
}

impl<'a> Object<'a> {
    fn new(region: &'a Region) -> Self {
        let (open, usage) = (region.open.as_ref(), region.usage);
        let losses = open.and_then(|it| it.losses);
        Self {
            container: Some(&**region.owner()).filter(|it| it.container.is_some()),
            holds_module: region.holds_module(),
            inode: region.inode,
            mask: open.map(|it| rights(it.mask)),
            missed_pins: losses.map(|it| it.missed_pins),
            name: region.name.as_deref().map(printable),
            open: open.is_some(),
            processes: region.holders.iter().map(Rc::as_ref).collect(),
            purged: open.map(|it| it.purged),
            purged_total: losses.map(|it| it.purged),
            resident: usage.map(|it| it.resident),
            size: region.size,
            swapped: usage.map(|it| it.swapped),
            unpinned: open.map(|it| it.unpinned),
        }
    }
}

struct Processes<'a>(&'a [&'a Process]);

impl fmt::Display for Processes<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (index, process) in self.0.iter().enumerate() {
            let gap = if index == 0 { "" } else { " " };
            write!(out, "{gap}{}({})", process.command, process.pid)?;
        }
        Ok(())
    }
}

fn table(regions: &[Region]) -> Table {
    let mut table = Table::new(
        &[
            "RESIDENT", "SWAPPED", "SIZE", "UNPINNED", "PURGED", "LOST", "MISSED",
        ],
        &["MASK", "MODULE", "CONTAINER", "NAME", "PROCESSES"],
    );
    for it in regions.iter().map(Object::new) {
        for bytes in [
            it.resident,
            it.swapped,
            it.size,
            it.unpinned,
            it.purged,
            it.purged_total,
        ] {
            table.maybe(bytes.map(Size));
        }
        table
            .maybe(it.missed_pins)
            .maybe(it.mask)
            .maybe(it.holds_module.then_some("held"))
            .maybe(it.container.map(Owner::label))
            .maybe(it.name)
            .cell(Processes(&it.processes));
    }
    table
}

/// One of the regions that have the same name and processes, and the totals of them all.
type Group<'a> = (Object<'a>, Totals);

/// Those with the most regions come first.
fn groups(regions: &[Region]) -> Vec<Group<'_>> {
    let mut groups = BTreeMap::new();
    for region in regions {
        let pids: Vec<_> = region.holders.iter().map(|holder| holder.pid).collect();
        let group = groups.entry((pids, &region.name));
        let (_, totals) = group.or_insert_with(|| (Object::new(region), Totals::default()));
        totals.add(region);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|(_, totals)| Reverse((totals.regions, totals.usage.total())));
    groups
}

fn group_object((sample, totals): &Group) -> Value {
    let mut object = totals.json();
    object["container"] = json!(sample.container);
    object["name"] = json!(sample.name);
    object["processes"] = json!(sample.processes);
    object
}

fn group_table(groups: &[Group]) -> Table {
    let mut table = Table::new(&Totals::TITLES, &["CONTAINER", "NAME", "PROCESSES"]);
    for (sample, totals) in groups {
        totals.cells(&mut table);
        table
            .maybe(sample.container.map(Owner::label))
            .maybe(sample.name.as_ref())
            .cell(Processes(&sample.processes));
    }
    table
}
