// SPDX-License-Identifier: GPL-2.0

//! Boxes and vectors whose allocations the machine sees.

use crate::{machine::heap::Allocation, prelude::*};
use core::ops::Deref;

#[derive(Debug)]
pub struct AllocError;

#[derive(Clone, Copy, PartialEq)]
pub struct Flags {
    pub(crate) accounted: bool,
    /// Whether a worker's allocation draws on the emergency reserves.
    pub(crate) reserves: bool,
}

pub const GFP_KERNEL: Flags = Flags {
    accounted: false,
    reserves: true,
};
pub const GFP_KERNEL_ACCOUNT: Flags = Flags {
    accounted: true,
    reserves: true,
};

/// Safe code can pin no other box, so this one's end goes unseen. That of its contents does not.
pub type KBox<T> = Box<T>;

pub trait InPlaceInit<T> {
    type Pinned;

    fn pin_init(init: impl PinInit<T>, flags: Flags) -> Result<Self::Pinned>;
}

impl<T> InPlaceInit<T> for KBox<T> {
    type Pinned = Pin<Self>;

    fn pin_init(init: impl PinInit<T>, flags: Flags) -> Result<Pin<Self>> {
        assert!(flags.accounted, "a box is charged to nobody");
        Allocation::new(flags)?;
        Ok(<Self as pinned_init::InPlaceInit<T>>::pin_init(init)?)
    }
}

/// Allocates anew each time that it grows.
pub struct KVec<T>(Vec<T>, Option<Allocation>);

pub type KVVec<T> = KVec<T>;

impl<T> KVec<T> {
    pub fn with_capacity(capacity: usize, flags: Flags) -> Result<Self, AllocError> {
        let allocation = Allocation::new(flags)?;
        Ok(Self(Vec::with_capacity(capacity), Some(allocation)))
    }

    pub fn push_within_capacity(&mut self, value: T) -> Result {
        assert!(self.0.len() < self.0.capacity(), "a vector is full");
        self.0.push(value);
        Ok(())
    }

    pub fn new() -> Self {
        Self(Vec::new(), None)
    }

    pub fn push(&mut self, value: T, flags: Flags) -> Result<(), AllocError> {
        self.1 = Some(Allocation::new(flags)?);
        self.0.push(value);
        Ok(())
    }

    pub fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    pub fn extend_from_slice(&mut self, values: &[T], flags: Flags) -> Result<(), AllocError>
    where
        T: Clone,
    {
        self.1 = Some(Allocation::new(flags)?);
        self.0.extend_from_slice(values);
        Ok(())
    }
}

impl<T> Deref for KVec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}
