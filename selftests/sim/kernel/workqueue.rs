// SPDX-License-Identifier: GPL-2.0

//! Work items.

use crate::machine::work::Status;
use core::marker::PhantomData;

pub struct Work<T>(pub(crate) Status, PhantomData<fn(T)>);

impl<T> Work<T> {
    pub fn new() -> Self {
        Self(Status::new(), PhantomData)
    }
}

pub trait HasWork: Sized {
    fn work(&self) -> &Work<Self>;
}

pub trait WorkItem {
    type Pointer;

    fn run(this: Self::Pointer);
}

#[macro_export]
macro_rules! new_work {
    () => {
        $crate::workqueue::Work::new()
    };
}

#[macro_export]
macro_rules! impl_has_work {
    (impl$({$generic:ident})? HasWork<Self> for $item:ty { self.$field:ident }) => {
        impl$(<$generic>)? $crate::workqueue::HasWork for $item {
            fn work(&self) -> &$crate::workqueue::Work<Self> {
                &self.$field
            }
        }
    };
}

pub use {impl_has_work, new_work};
