// SPDX-License-Identifier: GPL-2.0

//! Fixed minor numbers of misc devices.
//!
//! Some kernels hand out dynamic minors from 127 down. Of those, some do not reserve a fixed one
//! in that range, and yet free it, with a warning. No header tells them apart. What works on all of
//! them is to ask for a dynamic minor, when the wanted one is next in line.

use super::glue::*;
use kernel::{
    bindings,
    error::to_result,
    prelude::*,
    str::CString,
    types::Opaque, //
};

/// The minor number that asks the kernel to choose one.
pub(crate) const DYNAMIC: u8 = bindings::MISC_DYNAMIC_MINOR as u8;

/// The end of the low dynamic minors.
const LOW: u8 = 128;

/// A device that only takes up a dynamic minor. It has no operations, so it cannot be opened.
///
/// # Invariants
///
/// `misc` is registered, under the name in `_name`.
struct Placeholder {
    misc: KBox<Opaque<bindings::miscdevice>>,
    _name: CString,
}

impl Placeholder {
    fn new(name: CString) -> Result<Self> {
        let misc = bindings::miscdevice {
            minor: DYNAMIC.into(),
            name: name.as_char_ptr(),
            ..Default::default()
        };
        let misc = KBox::new(Opaque::new(misc), GFP_KERNEL)?;
        // SAFETY: The device and its name stay where they are until it is deregistered.
        to_result(unsafe { bindings::misc_register(misc.get()) }).map_err(|_| ENOMEM)?;
        Ok(Self { misc, _name: name })
    }

    fn minor(&self) -> c_int {
        // SAFETY: The minor of a registered device does not change.
        unsafe { (*self.misc.get()).minor }
    }
}

impl Drop for Placeholder {
    fn drop(&mut self) {
        // SAFETY: The device is registered by the type invariant.
        unsafe { bindings::misc_deregister(self.misc.get()) }
    }
}

/// The way to get a minor. Keep it until the device is registered.
pub(super) struct Claim {
    /// What to ask `misc_register` for.
    pub(super) minor: u8,
    _ahead: KVec<Placeholder>,
}

impl Claim {
    pub(super) fn new(name: &CStr, wanted: u8) -> Result<Self> {
        let mut ahead = KVec::new();
        // A kernel that does not reserve a minor would also hand it out again, so stop at such.
        for next in (wanted..LOW).rev() {
            let link = CString::try_from_fmt(fmt!("/sys/dev/char/10:{next}"))?;
            // SAFETY: `link` is a string.
            if unsafe { glue_path_exists(link.as_char_ptr()) } {
                if ahead.is_empty() {
                    continue;
                }
                break;
            }
            let placeholder = Placeholder::new(CString::try_from_fmt(fmt!("{name}-{next}"))?)?;
            if placeholder.minor() != next.into() {
                break;
            }
            if next == wanted {
                return Ok(Self {
                    minor: DYNAMIC,
                    _ahead: ahead,
                });
            }
            ahead.push(placeholder, GFP_KERNEL)?;
        }
        Ok(Self {
            minor: wanted,
            _ahead: KVec::new(),
        })
    }
}
