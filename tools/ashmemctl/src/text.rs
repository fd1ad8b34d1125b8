// SPDX-License-Identifier: GPL-2.0

//! Names and sizes as text.

use std::fmt;

/// Any bytes as text that is safe on a terminal. What is not printable is escaped as in Rust.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                ' '..='[' | ']'..='~' => text.push(character),
                _ => text.extend(character.escape_debug()),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// Undoes the `\ooo` escapes of fdinfo.
pub fn unescape(text: &str) -> Vec<u8> {
    let mut parts = text.split('\\');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for (digits, rest) in parts.filter_map(|part| part.split_at_checked(3)) {
        bytes.extend(u8::from_str_radix(digits, 8));
        bytes.extend(rest.bytes());
    }
    bytes
}

/// Bytes, shown in the largest binary unit that fits.
#[derive(Clone, Copy)]
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self(bytes) = *self;
        if bytes < 1024 {
            return write!(out, "{bytes} B");
        }
        let power = bytes.ilog2() / 10;
        let unit = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize - 1];
        // To format a float takes several times as long, and a listing has many.
        let tenths = (bytes as f64 * 10.0 / (1u64 << (10 * power)) as f64).round_ties_even() as u64;
        write!(out, "{}.{} {unit}", tenths / 10, tenths % 10)
    }
}

/// A protection mask as in `ls`.
pub fn rights(mask: u64) -> &'static str {
    ["---", "r--", "-w-", "rw-", "--x", "r-x", "-wx", "rwx"][mask as usize % 8]
}
