// SPDX-License-Identifier: GPL-2.0

//! The name of a region.

use super::uapi::{
    NAME_DEF,
    NAME_LEN, //
};
use kernel::{
    fmt::{
        self,
        Write, //
    },
    prelude::*,
    uaccess::UserSlice, //
};

/// What comes before the name in the name of the backing file.
const PREFIX: &[u8] = b"dev/ashmem/";

/// Up to 255 bytes other than NUL. Empty for a region without a name.
///
/// # Invariants
///
/// The buffer is empty, or holds [`PREFIX`], a name that is not empty, and a NUL.
#[derive(Default)]
pub(super) struct Name(KVec<u8>);

impl Name {
    /// Reads up to the NUL and no further, and cuts what is too long.
    pub(super) fn from_user(from: UserPtr) -> Result<Self> {
        let mut buffer = [0; NAME_LEN];
        let reader = UserSlice::new(from, NAME_LEN).reader();
        let name = reader.strcpy_into_buf(&mut buffer)?;
        if name.is_empty() {
            return Ok(Self::default());
        }

        let name = name.to_bytes_with_nul();
        let mut label = KVec::with_capacity(PREFIX.len() + name.len(), GFP_KERNEL_ACCOUNT)?;
        label.extend_from_slice(PREFIX, GFP_KERNEL_ACCOUNT)?;
        label.extend_from_slice(name, GFP_KERNEL_ACCOUNT)?;
        Ok(Self(label))
    }

    fn bytes(&self) -> Option<&[u8]> {
        self.0.strip_prefix(PREFIX)?.strip_suffix(b"\0")
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The name of the backing file, as `/proc/PID/maps` shows it.
    pub(super) fn label(&self) -> &CStr {
        CStr::from_bytes_with_nul(&self.0).unwrap_or(NAME_DEF)
    }

    /// Copies the answer to `GET_NAME`, its NUL included, to the front of `buffer`.
    pub(super) fn copy_to<'a>(&self, buffer: &'a mut [u8; NAME_LEN]) -> Result<&'a [u8]> {
        let answer = self.0.strip_prefix(PREFIX);
        let answer = answer.unwrap_or(NAME_DEF.to_bytes_with_nul());
        let front = buffer.get_mut(..answer.len()).ok_or(EINVAL)?;
        front.copy_from_slice(answer);
        Ok(front)
    }
}

/// Writes the backslash, and every byte that is not printable ASCII, as `\ooo`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for &byte in self.bytes().unwrap_or_default() {
            match byte {
                b' '..=b'~' if byte != b'\\' => f.write_char(byte.into())?,
                _ => write!(f, "\\{byte:03o}")?,
            }
        }
        Ok(())
    }
}
