// SPDX-License-Identifier: GPL-2.0

//! Discards unpinned pages.

use crate::{
    cli,
    container::{self, Selected},
    sys::device::{Descriptor, DEVICE},
    sysfs::about,
    text::{printable, Size},
};
use rustix::io::Errno;
use serde_json::json;
use std::{
    fs::File,
    io::{self, Error, Write},
    os::unix::ffi::OsStrExt,
};

const NO_CONTROLLER: &str = "this cgroup has no memory controller of its own";

pub fn run(out: &mut impl Write, args: &cli::Purge) -> io::Result<()> {
    // Find them all first, so that a mistake in one purges nothing.
    let selection = container::select(&args.containers)?;
    let cgroups: Vec<_> = selection.iter().map(open).collect::<Result<_, _>>()?;
    let device = Descriptor::open(DEVICE).map_err(about(DEVICE))?;

    let (mut total, mut parts) = (0, Vec::new());
    if args.containers.is_empty() {
        let purged = match args.size {
            None => device.purge_all(),
            size => device.purge(None, size),
        };
        total = purged.map_err(explain)?;
        if !args.format.json {
            writeln!(out, "purged {}", Size(total))?;
        }
    }
    for (selected, cgroup) in selection.iter().zip(&cgroups) {
        let purged = device.purge(Some(cgroup), args.size);
        let purged = purged.map_err(|error| failure(selected, explain(error)))?;
        if !args.format.json {
            writeln!(out, "purged {} from {}", Size(purged), label(selected))?;
        }
        total += purged;
        let cgroup = selected.cgroup().map(|path| path.to_string_lossy());
        parts.push(json!({ "cgroup": cgroup, "purged": purged }));
    }
    if args.format.json {
        writeln!(out, "{}", json!({ "purged": total, "containers": parts }))?;
    }
    Ok(())
}

fn label(selected: &Selected) -> String {
    match selected {
        Selected::Owner(owner) => owner.label().into(),
        Selected::Cgroup(path) => printable(path.as_os_str().as_bytes()),
    }
}

fn failure(selected: &Selected, error: Error) -> Error {
    Error::other(format!("{}: {error}", label(selected)))
}

fn open(selected: &Selected) -> io::Result<File> {
    let Some(folder) = selected.folder() else {
        return Err(Error::other(
            "the host is not one cgroup: name one, such as /user.slice, or none to purge everything",
        ));
    };
    let cgroup = File::open(&folder).map_err(|error| failure(selected, error))?;
    // The driver would refuse it too, but only after the containers before it were purged.
    if !folder.join("memory.stat").exists() {
        return Err(failure(selected, Error::other(NO_CONTROLLER)));
    }
    Ok(cgroup)
}

fn explain(error: Error) -> Error {
    Error::other(match Errno::from_io_error(&error) {
        Some(Errno::PERM | Errno::ACCESS) => "purging needs root, outside any user namespace",
        Some(Errno::NOTTY) => {
            "the loaded module can only purge everything; a container or a size needs version 1.3"
        }
        Some(Errno::OPNOTSUPP) => "purging one container needs the memory controller of cgroup v2",
        Some(Errno::NODEV) => NO_CONTROLLER,
        Some(Errno::NOENT) => "the cgroup has been removed",
        Some(Errno::BADF) => "this is not a cgroup",
        _ => return error,
    })
}
