// SPDX-License-Identifier: GPL-2.0

//! Prints regions.

use crate::{
    scan::Region,
    text::{printable, rights, size},
};
use serde_json::{json, Value};
use std::io::{self, Write};

pub fn json(out: &mut impl Write, regions: &[Region]) -> io::Result<()> {
    let objects = regions.iter().map(|region| {
        let open = region.open.as_ref();
        let holders = region.holders.iter();
        let holders =
            holders.map(|(pid, command)| json!({ "pid": pid, "command": printable(command) }));
        json!({
            "name": region.name.as_deref().map(printable),
            "inode": region.inode,
            "size": region.size,
            "unpinned": open.map(|open| open.unpinned),
            "purged": open.map(|open| open.purged),
            "mask": open.map(|open| rights(open.mask)),
            "open": open.is_some(),
            "processes": Value::from_iter(holders),
        })
    });
    writeln!(out, "{}", Value::from_iter(objects))
}

pub fn table(out: &mut impl Write, regions: &[Region]) -> io::Result<()> {
    let mut rows =
        vec![["SIZE", "UNPINNED", "PURGED", "MASK", "NAME", "PROCESSES"].map(String::from)];
    rows.extend(regions.iter().map(|region| {
        let open = region.open.as_ref();
        let holders = region.holders.iter();
        let holders: Vec<_> = holders
            .map(|(pid, command)| format!("{}({pid})", printable(command)))
            .collect();
        let cells = [
            region.size.map(size),
            open.map(|open| size(open.unpinned)),
            open.map(|open| size(open.purged)),
            open.map(|open| rights(open.mask)),
            region.name.as_deref().map(printable),
            Some(holders.join(" ")),
        ];
        cells.map(|cell| cell.unwrap_or("-".into()))
    }));

    // One long name should not push the whole table off the screen.
    let width = rows
        .iter()
        .map(|row| row[4].chars().count())
        .max()
        .unwrap_or(0)
        .min(40);
    for [size, unpinned, purged, mask, name, holders] in rows {
        writeln!(
            out,
            "{size:>10}  {unpinned:>10}  {purged:>10}  {mask:4}  {name:width$}  {holders}"
        )?;
    }
    Ok(())
}
