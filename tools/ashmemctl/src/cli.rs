// SPDX-License-Identifier: GPL-2.0

//! The command line. Its comments are the text of `--help` and of the manual page.

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use std::{
    io::{self, Error, Write},
    num::NonZeroU64,
    path::PathBuf,
    time::Duration,
};

#[derive(Parser)]
#[command(
    version,
    about = "show, purge and diagnose Android's shared memory",
    after_long_help = "A CONTAINER is a name, an ID or a cgroup's path, as top shows them. Only \
        root sees the regions of other users.\n\n\
        The exit status is 0 on success, 1 if the command failed or doctor found a fault, \
        and 2 for wrong usage.",
    disable_help_subcommand = true
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// List every region and the processes that hold it, largest first
    List(List),
    /// Show how much memory the regions of each container take, and how much they lose
    Top(Top),
    /// Show the totals of the whole system
    Stats(Format),
    /// Print the figures of stats and top in Prometheus's text format
    Metrics {
        /// Replace this file atomically, for node_exporter's textfile collector
        #[arg(long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Discard the unpinned pages of some containers, or all (needs CAP_SYS_ADMIN)
    Purge(Purge),
    /// Try the device, and name the cause and cure if it fails
    Doctor(Format),
    /// Print a shell's completion script
    Completions { shell: Shell },
    #[command(hide = true)]
    Manual,
}

#[derive(Args)]
pub struct Format {
    /// Print JSON, for scripts
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    pub format: Format,
    /// Add up the regions that have the same name and the same processes
    #[arg(long)]
    pub group: bool,
    /// List only the regions that count for these containers, or for "host"
    #[arg(value_name = "CONTAINER")]
    pub containers: Vec<String>,
}

#[derive(Args)]
pub struct Top {
    #[command(flatten)]
    pub format: Format,
    /// Print one table, even on a terminal
    #[arg(long)]
    pub once: bool,
    /// Keep printing, even into a pipe; with --json, one line for each interval
    #[arg(long, conflicts_with = "once")]
    pub watch: bool,
    /// The pause between two tables, on a terminal or with --watch
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "2")]
    pub interval: Duration,
    /// Put the rows with the most of this first
    #[arg(long, value_name = "KEY", default_value = "memory")]
    pub sort: Sort,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Sort {
    Memory,
    Regions,
    Lost,
    Missed,
}

#[derive(Args)]
pub struct Purge {
    #[command(flatten)]
    pub format: Format,
    /// Stop once this much is freed in each container; takes K, M, G or T
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    pub size: Option<NonZeroU64>,
    /// Purge only the pages that are charged to these containers
    #[arg(value_name = "CONTAINER")]
    pub containers: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|&number| number >= 0.1);
    number
        .and_then(|number| Duration::try_from_secs_f64(number).ok())
        .ok_or("not a number of seconds, from 0.1 up")
}

/// Refuses 0, which the driver would take for "all".
fn bytes(text: &str) -> Result<NonZeroU64, &'static str> {
    let text = text.to_ascii_uppercase();
    let mut units = [("K", 10), ("M", 20), ("G", 30), ("T", 40), ("", 0)].into_iter();
    units
        .find_map(|(unit, shift)| {
            let number: u64 = text.strip_suffix(unit)?.parse().ok()?;
            NonZeroU64::new(number.checked_mul(1 << shift)?)
        })
        .ok_or("not a size above 0, such as 4096 or 64M")
}

pub fn completions(out: &mut impl Write, shell: Shell) -> io::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ashmemctl", &mut script);
    out.write_all(&script)
}

/// One page for all. The generator would refer to a page of its own for each command.
pub fn manual(out: &mut impl Write) -> io::Result<()> {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page)?;
    let mut page = String::from_utf8(page).map_err(Error::other)?;
    let mut cli = Cli::command().disable_help_flag(true);
    for command in cli.get_subcommands_mut() {
        let name = command.get_name().to_owned();
        let usage = command.render_usage().to_string();
        let options = command.get_arguments().filter_map(|argument| {
            let value = argument.get_value_names()?.first()?;
            match argument.get_long() {
                Some(long) if argument.get_action().takes_values() => {
                    Some(format!(r" [\-\-{long} {value}]"))
                }
                Some(long) => Some(format!(r" [\-\-{long}]")),
                None => Some(format!(" {}", usage.rsplit(' ').next()?)),
            }
        });
        let synopsis = format!("{name}{}", options.collect::<String>());
        page = page.replace(&format!(r"ashmemctl\-{name}(1)"), &synopsis);
    }
    out.write_all(page.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        Cli::command().debug_assert();
    }

    #[test]
    fn a_size_has_a_binary_unit_and_is_never_zero() {
        for (text, value) in [("1", 1), ("4k", 4096), ("64M", 64 << 20), ("2T", 2 << 40)] {
            assert_eq!(bytes(text).map(u64::from), Ok(value));
        }
        for text in ["", "0", "0M", "M", "-1", "1.5G", "1KK", "16777216T"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }
}
