// SPDX-License-Identifier: GPL-2.0

//! Shows, purges and diagnoses /dev/ashmem.

mod cli;
mod container;
mod dkms;
mod doctor;
mod driver;
mod list;
mod metrics;
mod purge;
mod region;
mod scan;
mod stats;
mod sys;
mod sysfs;
mod system;
mod table;
mod tally;
mod text;
mod top;

use clap::Parser;
use cli::{Cli, Command};
use std::{
    io::{self, BufWriter, Write},
    process::ExitCode,
};

fn run(command: Command, out: &mut impl Write) -> io::Result<ExitCode> {
    match command {
        Command::List(args) => list::run(out, &args)?,
        Command::Top(args) => top::run(out, &args)?,
        Command::Stats(format) => stats::run(out, format.json)?,
        Command::Metrics { output } => metrics::run(out, output.as_deref())?,
        Command::Purge(args) => purge::run(out, &args)?,
        Command::Doctor(format) => return doctor::run(out, format.json),
        Command::Completions { shell } => cli::completions(out, shell)?,
        Command::Manual => cli::manual(out)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    sys::process::die_of_broken_pipes();
    let mut out = BufWriter::new(io::stdout());
    let status = run(Cli::parse().command, &mut out);
    out.flush().and(status).unwrap_or_else(|error| {
        eprintln!("ashmemctl: {error}");
        ExitCode::FAILURE
    })
}
