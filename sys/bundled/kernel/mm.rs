// SPDX-License-Identifier: GPL-2.0

//! Ours, because upstream's reaches into unions that `struct vm_area_struct` has not always had.

pub mod virt {
    use crate::{prelude::*, types::Opaque};

    /// An area that a file's `mmap` is setting up.
    #[repr(transparent)]
    pub struct VmaNew(Opaque<bindings::vm_area_struct>);

    impl VmaNew {
        /// # Safety
        ///
        /// This thread must be setting `raw` up for `'a`.
        pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::vm_area_struct) -> &'a Self {
            // SAFETY: By the function's contract, and the type is transparent.
            unsafe { &*raw.cast() }
        }

        pub fn as_ptr(&self) -> *mut bindings::vm_area_struct {
            self.0.get()
        }

        pub fn start(&self) -> usize {
            // SAFETY: The area is valid.
            unsafe { bindings::vma_start(self.as_ptr()) }
        }

        pub fn end(&self) -> usize {
            // SAFETY: The area is valid.
            unsafe { bindings::vma_end(self.as_ptr()) }
        }

        pub fn try_clear_mayread(&self) -> Result {
            self.forbid(bindings::VM_READ, bindings::VM_MAYREAD)
        }

        pub fn try_clear_maywrite(&self) -> Result {
            self.forbid(bindings::VM_WRITE, bindings::VM_MAYWRITE)
        }

        pub fn try_clear_mayexec(&self) -> Result {
            self.forbid(bindings::VM_EXEC, bindings::VM_MAYEXEC)
        }

        fn forbid(&self, right: c_ulong, may: c_ulong) -> Result {
            // SAFETY: The area is being set up, and is not left with a right that it may not have.
            let done = unsafe { bindings::vma_forbid(self.as_ptr(), right, may) };
            done.then_some(()).ok_or(EINVAL)
        }
    }
}
