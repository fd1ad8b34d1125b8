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

/// The most that is kept inside the region itself.
const SHORT: usize = 46;

/// Up to 255 bytes other than NUL, kept as the backing file's name: [`PREFIX`], the bytes, a NUL.
#[derive(Default)]
pub(super) enum Name {
    #[default]
    None,
    /// Spares most regions an allocation. Holds the length, and the bytes.
    Short(u8, [u8; SHORT]),
    Long(KVec<u8>),
}

impl Name {
    /// Reads up to the NUL and no further, and cuts what is too long.
    pub(super) fn from_user(from: UserPtr) -> Result<Self> {
        let mut buffer = [0; PREFIX.len() + NAME_LEN];
        let (prefix, rest) = buffer.split_at_mut(PREFIX.len());
        prefix.copy_from_slice(PREFIX);
        let name = UserSlice::new(from, NAME_LEN)
            .reader()
            .strcpy_into_buf(rest)?;
        if name.is_empty() {
            return Ok(Self::None);
        }
        let len = PREFIX.len() + name.to_bytes_with_nul().len();
        if let (Some(&short), ..=SHORT) = (buffer.first_chunk(), len) {
            return Ok(Self::Short(len as u8, short));
        }
        let mut bytes = KVec::new();
        bytes.extend_from_slice(buffer.get(..len).ok_or(EINVAL)?, GFP_KERNEL_ACCOUNT)?;
        Ok(Self::Long(bytes))
    }

    pub(super) fn is_set(&self) -> bool {
        !matches!(self, Self::None)
    }

    /// The name of the backing file, as `/proc/PID/maps` shows it, and a NUL.
    pub(super) fn label(&self) -> &[u8] {
        match self {
            Self::None => NAME_DEF,
            Self::Short(len, bytes) => bytes.get(..usize::from(*len)).unwrap_or(bytes),
            Self::Long(bytes) => bytes,
        }
    }

    /// The answer to `GET_NAME`, and a NUL.
    fn answer(&self) -> &[u8] {
        self.label().strip_prefix(PREFIX).unwrap_or(NAME_DEF)
    }

    /// Copies the answer to `GET_NAME`, its NUL included, to the front of `buffer`.
    pub(super) fn copy_to<'a>(&self, buffer: &'a mut [u8; NAME_LEN]) -> Result<&'a [u8]> {
        let answer = self.answer();
        let front = buffer.get_mut(..answer.len()).ok_or(EINVAL)?;
        front.copy_from_slice(answer);
        Ok(front)
    }
}

/// Writes the backslash, and every byte that is not printable ASCII, as `\ooo`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for &byte in self.answer().iter().take_while(|&&byte| byte != 0) {
            match byte {
                b' '..=b'~' if byte != b'\\' => f.write_char(byte.into())?,
                _ => write!(f, "\\{byte:03o}")?,
            }
        }
        Ok(())
    }
}
