// SPDX-License-Identifier: GPL-2.0

//! Rows as JSON, as a table, or on a screen.

use super::sample::Row;
use crate::{
    table::Table,
    tally::{ByOwner, Totals},
    text::Size,
};
use serde_json::{json, Value};
use std::{cmp::Ordering, fmt::Display, io};

const HOME: &str = "\x1b[H";
const CLEAR_LINE: &str = "\x1b[2K";
const CLEAR_BELOW: &str = "\x1b[J";

const LIVE_TITLES: [&str; 8] = [
    "REGIONS", "GROWTH", "RESIDENT", "SWAPPED", "UNPINNED", "CHANGE", "LOST/S", "MISSED/S",
];
/// The columns that a narrow screen goes without: ENGINE, UNPINNED and SWAPPED.
const DISPENSABLE: [usize; 3] = [8, 4, 3];

pub fn json(rows: &[Row]) -> Value {
    let object = |row: &Row| {
        let (mut object, mut owner) = (row.totals.json(), json!(*row.owner));
        for key in ["engine", "name", "id", "cgroup"] {
            object[key] = owner[key].take();
        }
        object["purged_per_second"] = json!(row.rates.map(|it| it.purged));
        object["missed_pins_per_second"] = json!(row.rates.map(|it| it.missed_pins));
        object
    };
    rows.iter().map(object).collect()
}

pub fn table(rows: &[Row]) -> Table {
    let mut table = Table::new(&Totals::TITLES, &["ENGINE", "NAME"]);
    for row in rows {
        row.totals.cells(&mut table);
        table.cell(row.owner.engine()).cell(row.owner.label());
    }
    table
}

/// It has the changes since `start`, and rates in place of the sums of losses.
pub fn live_table(rows: &[Row], start: &ByOwner) -> Table {
    let mut table = Table::new(&LIVE_TITLES, &["ENGINE", "NAME"]);
    for Row {
        owner,
        totals,
        rates,
    } in rows
    {
        let before = start.get(owner).copied().unwrap_or_default();
        table
            .cell(totals.regions)
            .cell(change(before.regions, totals.regions, |count| count))
            .cell(Size(totals.usage.resident))
            .cell(Size(totals.usage.swapped))
            .cell(Size(totals.unpinned))
            .cell(change(before.usage.total(), totals.usage.total(), Size))
            .maybe(rates.map(|it| Size(it.purged as u64)))
            .maybe(rates.map(|it| format!("{:.1}", it.missed_pins)))
            .cell(owner.engine())
            .cell(owner.label());
    }
    table
}

fn change<T: Display>(before: u64, now: u64, unit: fn(u64) -> T) -> String {
    let sign = match now.cmp(&before) {
        Ordering::Less => "-",
        Ordering::Equal => "",
        Ordering::Greater => "+",
    };
    format!("{sign}{}", unit(now.abs_diff(before)))
}

/// What draws the warnings and a live table on the terminal.
pub fn screen(warnings: &[String], mut table: Table) -> String {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok();
    let size = size.map(|it| (it.ws_row.into(), it.ws_col.into()));
    let (height, width) = size
        .filter(|&(rows, columns)| rows > 0 && columns > 0)
        .unwrap_or((24, 80));
    table.fit(width, &DISPENSABLE);
    let mut lines = warnings.to_vec();
    lines.extend(table.render().lines().map(String::from));
    frame(lines, (height, width))
}

/// Draws over the last frame. Nothing may wrap or scroll, and the last row is the cursor's.
fn frame(mut lines: Vec<String>, (height, width): (usize, usize)) -> String {
    if lines.len() >= height {
        let hidden = lines.split_off(height.saturating_sub(2)).len();
        lines.push(format!("and {hidden} more; --once shows all"));
    }
    let mut text = String::from(HOME);
    for line in lines {
        text += CLEAR_LINE;
        text.extend(line.chars().take(width).chain(['\n']));
    }
    text + CLEAR_BELOW
}

#[cfg(test)]
mod tests {
    use super::{
        super::sample::{tests::region, Sample},
        *,
    };
    use crate::cli::Sort;
    use std::time::Instant;

    #[test]
    fn change_counts_memory_and_swap_since_the_start() {
        let start = [
            region("paged", 1, [900, 0], 0),
            region("gone", 2, [30, 0], 0),
        ];
        let now = [
            region("paged", 1, [1, 899], 0),
            region("new\x1b", 3, [2048, 0], 0),
        ];
        let [start, mut now] = [start, now].map(|regions| Sample::new(&regions, Instant::now()));
        now.keep_rows_of(start.totals());
        let table = live_table(&now.rows(None, Sort::Memory), start.totals()).render();
        let expected = [
"REGIONS  GROWTH  RESIDENT  SWAPPED  UNPINNED    CHANGE  LOST/S  MISSED/S  ENGINE  NAME",
r"      1      +1   2.0 KiB      0 B       0 B  +2.0 KiB       -         -  lxc     new\u{1b}",
"      1       0       1 B    899 B       0 B       0 B       -         -  lxc     paged",
"      0       0       0 B      0 B       0 B       0 B       -         -  host    -",
"      0      -1       0 B      0 B       0 B     -30 B       -         -  lxc     gone",
];
        assert_eq!(Vec::from_iter(table.lines()), expected);
    }

    #[test]
    fn a_frame_fits_the_terminal() {
        let text =
            |height| frame(vec!["0123456789".into(); 4], (height, 6)).replace(CLEAR_LINE, "");
        assert_eq!(
            text(5),
            format!("{HOME}{}{CLEAR_BELOW}", "012345\n".repeat(4))
        );
        assert_eq!(
            text(4),
            format!("{HOME}012345\n012345\nand 2 \n{CLEAR_BELOW}")
        );
        assert_eq!(text(1), format!("{HOME}and 4 \n{CLEAR_BELOW}"));
    }
}
