// SPDX-License-Identifier: GPL-2.0

//! Read-only sysfs files that hold one number each.

use super::glue::*;
use core::ptr;
use kernel::{
    bindings,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// The name of a file, and where its number comes from.
pub(crate) type Number<S> = (&'static CStr, fn(&S) -> u64);

/// Starts with the `attribute`, which in turn starts the `device_attribute`.
#[repr(C)]
struct File<S> {
    attribute: Opaque<bindings::device_attribute>,
    source: Arc<S>,
    read: fn(&S) -> u64,
}

/// The files of one device.
///
/// # Invariants
///
/// Each field points into the heap memory of the one before, which is never changed or moved. The
/// lists of pointers end with a null.
pub(crate) struct Numbers<S> {
    _files: KVec<File<S>>,
    _attributes: KVec<*mut bindings::attribute>,
    _group: KBox<Opaque<bindings::attribute_group>>,
    groups: KBox<[*const bindings::attribute_group; 2]>,
}

impl<S: Send + Sync + 'static> Numbers<S> {
    pub(crate) fn new(source: &Arc<S>, numbers: &[Number<S>]) -> Result<Self> {
        let mut files = KVec::with_capacity(numbers.len(), GFP_KERNEL)?;
        for &(_, read) in numbers {
            files.push_within_capacity(File {
                attribute: Opaque::uninit(),
                source: source.clone(),
                read,
            })?;
        }

        let mut attributes = KVec::from_elem(ptr::null_mut(), numbers.len() + 1, GFP_KERNEL)?;
        for ((file, (name, _)), slot) in files.iter().zip(numbers).zip(&mut attributes) {
            // SAFETY: The attribute is valid for writes, and `name` is static.
            unsafe {
                glue_device_attr_init(file.attribute.get(), name.as_char_ptr(), Some(Self::show))
            };
            *slot = ptr::from_ref(file).cast_mut().cast();
        }

        let group = KBox::new(Opaque::uninit(), GFP_KERNEL)?;
        // SAFETY: The group is valid for writes.
        unsafe { glue_attribute_group_init(group.get(), attributes.as_mut_ptr()) };
        let groups = KBox::new([group.get().cast_const(), ptr::null()], GFP_KERNEL)?;

        // INVARIANT: See above.
        Ok(Self {
            _files: files,
            _attributes: attributes,
            _group: group,
            groups,
        })
    }

    /// For the `groups` of a device, which must be removed before `self` is dropped.
    pub(super) fn as_groups(&self) -> *mut *const bindings::attribute_group {
        self.groups.as_ptr().cast_mut()
    }

    /// # Safety
    ///
    /// Only for the kernel to call, on the attribute of a `File<S>`.
    unsafe extern "C" fn show(
        _: *mut bindings::device,
        attribute: *mut bindings::device_attribute,
        page: *mut c_char,
    ) -> isize {
        // SAFETY: The attribute starts a `File<S>`, and removing the device waits for this call.
        let file = unsafe { &*attribute.cast::<File<S>>() };
        let number = (file.read)(&file.source);
        // SAFETY: `page` is the buffer of this call, and the format takes one `u64`.
        unsafe { bindings::sysfs_emit(page, c"%llu\n".as_char_ptr(), number) as isize }
    }
}
