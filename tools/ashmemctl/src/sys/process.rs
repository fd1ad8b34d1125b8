// SPDX-License-Identifier: GPL-2.0

//! Signals and child processes.

use rustix::process::{
    kill_process, set_dumpable_behavior, waitpid, DumpableBehavior, Pid, Signal, WaitOptions,
};
use std::{
    io::{self, Error, Read, Write},
    os::unix::net::UnixStream,
    panic::{self, AssertUnwindSafe},
    time::Duration,
};

/// Ends the process quietly when its reader has gone. Rust ignores `SIGPIPE` unless told.
pub fn die_of_broken_pipes() {
    // SAFETY: The default action runs no code of ours.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
}

/// Runs `work` in a forked child. A crash is an error too, and so is taking longer than `limit`.
pub fn in_child(limit: Duration, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let (mut from_child, mut to_parent) = UnixStream::pair()?;
    from_child.set_read_timeout(Some(limit))?;
    // SAFETY: The default action runs no code of ours. If the caller of this program left the
    // signal ignored, the child's status would be lost.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };

    // SAFETY: The program has one thread, so the child inherits no lock that is held.
    let pid = unsafe { libc::fork() };
    if pid < 0 {
        return Err(Error::last_os_error());
    }
    let Some(child) = Pid::from_raw(pid) else {
        // A crash must leave no core dump.
        let _ = set_dumpable_behavior(DumpableBehavior::NotDumpable);
        let outcome = panic::catch_unwind(AssertUnwindSafe(work));
        if let Ok(Err(error)) = &outcome {
            let _ = write!(to_parent, "{error}");
        }
        // SAFETY: The call has no preconditions. It keeps the parent's buffers from being flushed.
        unsafe { libc::_exit(i32::from(!matches!(outcome, Ok(Ok(()))))) }
    };

    drop(to_parent);
    let mut message = String::new();
    if from_child.read_to_string(&mut message).is_err() {
        // It may be stuck in the kernel, so do not wait for it.
        kill_process(child, Signal::Kill)?;
        let seconds = limit.as_secs();
        return Err(Error::other(format!("no answer in {seconds} seconds")));
    }
    let status = waitpid(Some(child), WaitOptions::empty())?;
    match status.map(|it| (it.exit_status(), it.terminating_signal())) {
        Some((Some(0), _)) => Ok(()),
        Some((_, Some(signal))) => Err(Error::other(match signal as i32 {
            libc::SIGBUS => "the process was killed by SIGBUS".into(),
            libc::SIGSEGV => "the process was killed by SIGSEGV".into(),
            _ => format!("the process was killed by signal {signal}"),
        })),
        _ => Err(Error::other(message)),
    }
}
