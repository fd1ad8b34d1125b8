// SPDX-License-Identifier: GPL-2.0

//! Types that upstream's files mention and the module never has a value of. The real ones would
//! bring in most of the crate. A function that would make one fails the build if it is used.

/// Keeps the module from linking if it can reach a call of this. `build_error!` would not: link-time
/// optimisation brings its function into the module, where it would panic.
#[inline(always)]
pub(crate) fn not_bundled() -> ! {
    extern "C" {
        fn the_driver_calls_a_function_that_is_not_bundled() -> !;
    }
    // SAFETY: Nothing defines this function, so no module that calls it can be loaded.
    unsafe { the_driver_calls_a_function_that_is_not_bundled() }
}

pub mod cred {
    pub enum Credential {}

    impl Credential {
        pub(crate) unsafe fn from_ptr<'a, T>(_: *const T) -> &'a Self {
            super::not_bundled()
        }
    }
}

pub mod device {
    pub enum Device {}

    impl Device {
        pub(crate) unsafe fn from_raw<'a, T>(_: *mut T) -> &'a Self {
            super::not_bundled()
        }
    }
}

pub mod dma {
    pub struct Coherent<T: ?Sized>(core::convert::Infallible, core::marker::PhantomData<T>);

    impl<T: ?Sized> Coherent<T> {
        pub(crate) fn size(&self) -> usize {
            match self.0 {}
        }

        pub(crate) fn as_ptr(&self) -> *const T {
            match self.0 {}
        }
    }
}

pub mod interrupt {
    pub enum LocalInterruptDisabled {}
}

pub mod time {
    pub type Jiffies = ffi::c_ulong;
}
