// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's formats through `%pA`, which needs `CONFIG_RUST`.

use core::fmt::{self, Write};

/// Keeps as much of a message as fits.
struct Line {
    bytes: [u8; 256],
    len: usize,
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for (slot, byte) in self.bytes.iter_mut().skip(self.len).zip(text.bytes()) {
            *slot = byte;
            self.len += 1;
        }
        Ok(())
    }
}

/// `level` is the digit of one of the `KERN_*` levels.
pub fn print(level: u8, prefix: &[u8], message: fmt::Arguments<'_>) {
    let mut line = Line {
        bytes: [0; 256],
        len: 0,
    };
    let _ = line.write_fmt(message);
    let (prefix_len, len) = (prefix.len() as i32, line.len as i32);
    // SAFETY: Each text is valid for the length that goes with it.
    unsafe { bindings::log(level, prefix.as_ptr(), prefix_len, line.bytes.as_ptr(), len) }
}

#[doc(hidden)]
#[allow(clippy::crate_in_macro_def)] // Each crate has a prefix of its own.
#[macro_export]
macro_rules! print_at {
    ($level:literal, $($message:tt)+) => {
        $crate::print::print($level, crate::__LOG_PREFIX, $crate::prelude::fmt!($($message)+))
    };
}

#[macro_export]
macro_rules! pr_emerg {
    ($($message:tt)+) => { $crate::print_at!(b'0', $($message)+) };
}

#[macro_export]
macro_rules! pr_err {
    ($($message:tt)+) => { $crate::print_at!(b'3', $($message)+) };
}

#[macro_export]
macro_rules! pr_warn {
    ($($message:tt)+) => { $crate::print_at!(b'4', $($message)+) };
}

/// Its one use is for a bad parameter, which ends the loading of the module.
#[macro_export]
macro_rules! pr_warn_once {
    ($($message:tt)+) => { $crate::pr_warn!($($message)+) };
}
