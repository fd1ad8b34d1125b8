// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's formats through `%pA`, which needs `CONFIG_RUST`.

use crate::types::{NotThreadSafe, Opaque};
use core::fmt::{self, Write};

/// The output of a `show` function.
#[repr(transparent)]
pub struct SeqFile(Opaque<bindings::seq_file>, NotThreadSafe);

impl SeqFile {
    /// # Safety
    ///
    /// This thread must be free to write to `raw` for `'a`.
    pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::seq_file) -> &'a Self {
        // SAFETY: By the function's contract, and the type is transparent.
        unsafe { &*raw.cast() }
    }

    /// If the text does not fit, the kernel calls `show` again with more room.
    pub fn print(mut self: &Self, text: fmt::Arguments<'_>) {
        let _ = self.write_fmt(text);
    }
}

impl Write for &SeqFile {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: This thread may write to the file, and the text is valid for its length.
        unsafe { bindings::seq_write(self.0.get(), text.as_ptr().cast(), text.len()) };
        Ok(())
    }
}

#[macro_export]
macro_rules! seq_print {
    ($file:expr, $($text:tt)+) => { $file.print($crate::prelude::fmt!($($text)+)) };
}
