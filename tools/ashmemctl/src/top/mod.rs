// SPDX-License-Identifier: GPL-2.0

//! The view by container.

mod sample;
mod view;

use crate::{cli, scan::Listing};
use sample::Sample;
use std::{
    io::{self, IsTerminal, Write},
    thread,
    time::Instant,
};

/// A sample, and what it leaves out.
fn measure() -> io::Result<(Sample, Vec<String>)> {
    let listing = Listing::take()?;
    let mut warnings = listing.warnings();
    let unmeasured = listing
        .regions
        .iter()
        .filter(|it| it.usage.is_none())
        .count();
    if unmeasured > 0 {
        warnings.push(format!(
            "regions whose memory is not known, and not counted: {unmeasured}"
        ));
    }
    Ok((Sample::new(&listing.regions, Instant::now()), warnings))
}

/// When it repeats, it runs until a signal ends it. It sets no mode of the terminal, so there is
/// none to restore.
pub fn run(out: &mut impl Write, args: &cli::Top) -> io::Result<()> {
    let is_screen = io::stdout().is_terminal() && !args.once && !args.format.json;
    let (mut start, mut previous, mut warned) = (None, None, Vec::new());
    loop {
        let (mut sample, warnings) = measure()?;
        let start = start.get_or_insert_with(|| sample.totals().clone());
        if !args.format.json {
            sample.keep_rows_of(start);
        }
        let rows = sample.rows(previous.as_ref(), args.sort);

        if !is_screen && warnings != warned {
            warnings
                .iter()
                .for_each(|line| eprintln!("ashmemctl: {line}"));
        }
        let text = if is_screen {
            view::screen(&warnings, view::live_table(&rows, start))
        } else if args.format.json {
            format!("{}\n", view::json(&rows))
        } else if args.watch {
            view::live_table(&rows, start).render() + "\n"
        } else {
            view::table(&rows).render()
        };
        out.write_all(text.as_bytes())?;
        if !is_screen && !args.watch {
            return Ok(());
        }
        out.flush()?;
        (previous, warned) = (Some(sample), warnings);
        thread::sleep(args.interval);
    }
}
