// SPDX-License-Identifier: GPL-2.0

//! The protection mask of a region.

use crate::sys::task;
use kernel::{
    mm::virt::VmaNew,
    prelude::*, //
};

// The same on every architecture.
const PROT_READ: usize = 1;
const PROT_WRITE: usize = 2;
const PROT_EXEC: usize = 4;

/// The rights that new mappings may have. It can only lose them.
pub(super) struct ProtMask(usize);

impl ProtMask {
    pub(super) const ALL: Self = Self(PROT_READ | PROT_WRITE | PROT_EXEC);

    pub(super) fn bits(&self) -> usize {
        self.0
    }

    /// Keeps only `bits`, which must all be in the mask.
    pub(super) fn narrow(&mut self, mut bits: usize) -> Result {
        if bits & !self.0 != 0 {
            return Err(EINVAL);
        }
        // Such a task could not map the region for reading without the right to execute it.
        if bits & PROT_READ != 0 && task::read_implies_exec() {
            bits |= PROT_EXEC;
        }
        self.0 &= bits;
        Ok(())
    }

    /// Refuses a mapping with a right that the mask lacks, and keeps `mprotect` from adding one.
    pub(super) fn confine(&self, vma: &VmaNew) -> Result {
        let deny = |right, clear: fn(&VmaNew) -> Result| match self.0 & right {
            0 => clear(vma).map_err(|_| EPERM),
            _ => Ok(()),
        };
        deny(PROT_READ, VmaNew::try_clear_mayread)?;
        deny(PROT_WRITE, VmaNew::try_clear_maywrite)?;
        deny(PROT_EXEC, VmaNew::try_clear_mayexec)
    }
}
