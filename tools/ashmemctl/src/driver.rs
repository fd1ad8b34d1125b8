// SPDX-License-Identifier: GPL-2.0

//! Tells this project's driver from the others that make /dev/ashmem, under the same module name.

use crate::{
    dkms,
    sysfs::{MODULE, SYSFS},
    system::{exists, read},
};
use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub enum Driver {
    Ours,
    /// The C driver, from the kernel's own source.
    Kernels,
    /// Another module from outside the kernel.
    Rival,
}

impl Driver {
    /// The one that answers, if sysfs shows any.
    pub fn loaded() -> Option<Self> {
        let out_of_tree = |name| read(format!("/sys/module/{name}/taint")).contains('O');
        if !exists(SYSFS) {
            None
        } else if exists(format!("{SYSFS}/unpinned_pages")) {
            Some(Self::Ours)
        } else if out_of_tree(MODULE) || out_of_tree("ashmem") {
            Some(Self::Rival)
        } else {
            Some(Self::Kernels)
        }
    }

    /// Its name in JSON.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Ours => "ours",
            Self::Kernels => "kernel",
            Self::Rival => "other",
        }
    }

    /// The one that answers, unless it is ours.
    pub fn foreign() -> Option<Self> {
        Self::loaded().filter(|&driver| driver != Self::Ours)
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ours => write!(out, "this project's {MODULE}"),
            Self::Kernels => write!(out, "the kernel's own C driver"),
            Self::Rival => match dkms::rivals().join(" or ").as_str() {
                "" => write!(
                    out,
                    "another project's module, such as Anbox's or redroid's"
                ),
                names => write!(out, "another project's module (DKMS has {names})"),
            },
        }
    }
}
