// SPDX-License-Identifier: GPL-2.0

//! A misc device with what `kernel::miscdevice` lacks: a mode, a fixed minor, sysfs files, data for
//! all its open files, `llseek`, and mappings placed as shmem's are.

use super::{
    glue::*,
    minor::{
        self,
        Claim, //
    },
    shmem::{
        Seek,
        Shmem, //
    },
    sysfs::Numbers, //
};
use core::ptr;
use kernel::{
    bindings,
    container_of,
    error::to_result,
    fs::LocalFile,
    miscdevice::{
        MiscDevice,
        MiscDeviceOptions,
        MiscDeviceRegistration, //
    },
    prelude::*,
    str::CString,
    sync::{
        Arc,
        SetOnce, //
    },
    types::{
        ForeignOwnable,
        Opaque, //
    }, //
};

/// A [`MiscDevice`] whose files stand for shmem files.
pub(crate) trait ShmemDevice: MiscDevice + 'static {
    /// What [`Registration::shared`] gives to `open`.
    type Shared: Send + Sync + 'static;

    /// Returns the new position.
    fn llseek(device: <Self::Ptr as ForeignOwnable>::Borrowed<'_>, seek: &Seek<'_>) -> Result<i64>;
}

/// How a device appears in `/dev`.
pub(crate) struct Node {
    pub(crate) name: &'static CStr,
    pub(crate) minor: u8,
    pub(crate) mode: u16,
}

struct Operations(bindings::file_operations);

// SAFETY: The table points only to code and to this module, and is never changed or freed.
unsafe impl Send for Operations {}
// SAFETY: The table points only to code and to this module, and is never changed or freed.
unsafe impl Sync for Operations {}

/// Open files may outlive the registration, so their operations are not part of it. A module can
/// therefore register only one device.
static OPERATIONS: SetOnce<Operations> = SetOnce::new();

/// The registration of a [`ShmemDevice`].
///
/// A module that fails to load is freed even if it has open files. If this is dropped while the
/// module loads, it therefore waits until they are closed. Register last, and it never has to.
///
/// # Invariants
///
/// `misc` is registered, and is the only device that has ever pointed to [`OPERATIONS`].
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<T: ShmemDevice> {
    shared: Arc<T::Shared>,
    _numbers: Numbers<T::Shared>,
    #[pin]
    misc: Opaque<bindings::miscdevice>,
}

// SAFETY: Any task may deregister the device, which also removes the sysfs files.
unsafe impl<T: ShmemDevice> Send for Registration<T> {}
// SAFETY: A shared reference gives access to nothing.
unsafe impl<T: ShmemDevice> Sync for Registration<T> {}

impl<T: ShmemDevice> Registration<T> {
    /// Fails with `EBUSY` if the name or the minor is taken, and logs which.
    pub(crate) fn new(
        module: &'static ThisModule,
        _: Shmem,
        node: Node,
        shared: Arc<T::Shared>,
        numbers: Numbers<T::Shared>,
    ) -> impl PinInit<Self, Error> {
        let groups = numbers.as_groups();
        try_pin_init!(Self {
            shared,
            _numbers: numbers,
            misc <- Opaque::try_ffi_init(|slot: *mut bindings::miscdevice| {
                check_name_is_free(node.name)?;
                let claim = Claim::new(node.name, node.minor)?;
                let base = MiscDeviceOptions { name: node.name }.into_raw::<T>();
                let misc = bindings::miscdevice {
                    minor: claim.minor.into(),
                    mode: node.mode,
                    // SAFETY: `into_raw` points to a constant table.
                    fops: Self::extend(unsafe { *base.fops }, module)?,
                    groups,
                    ..base
                };
                // SAFETY: `slot` is valid for writes.
                unsafe { slot.write(misc) };
                // SAFETY: `slot` is pinned, and both it and `groups` last until we deregister.
                // The fields that `open` reaches are initialised.
                to_result(unsafe { bindings::misc_register(slot) })
                    .map_err(|error| explain(error, claim.minor))?;
                // SAFETY: The minor of a registered device does not change.
                if node.minor != minor::DYNAMIC && unsafe { (*slot).minor } != node.minor.into() {
                    pr_err!("another driver has just taken the minor number {}\n", node.minor);
                }
                Ok::<_, Error>(())
            }),
        })
    }

    fn extend(
        base: bindings::file_operations,
        module: &'static ThisModule,
    ) -> Result<&'static bindings::file_operations> {
        let first = OPERATIONS.populate(Operations(bindings::file_operations {
            // Linux 7.2 leaves this out, and would unload the module under its open files.
            owner: module.as_ptr(),
            llseek: Some(Self::llseek),
            get_unmapped_area: Some(glue_shmem_get_unmapped_area),
            ..base
        }));
        let operations = OPERATIONS.as_ref().filter(|_| first).ok_or(EINVAL)?;
        Ok(&operations.0)
    }

    /// The data that was registered with the device that is being opened.
    pub(crate) fn shared(misc: &MiscDeviceRegistration<T>) -> Result<&Arc<T::Shared>> {
        let ours = OPERATIONS.as_ref().ok_or(ENODEV)?;
        // SAFETY: The device is registered, and its operations do not change meanwhile.
        if !ptr::eq(unsafe { (*misc.as_raw()).fops }, &ours.0) {
            return Err(ENODEV);
        }
        // SAFETY: By the type invariant, a device with these operations is our `misc` field.
        let this = unsafe { container_of!(Opaque::cast_from(misc.as_raw()), Self, misc) };
        // SAFETY: `shared` is initialised before `misc`, and dropped after it is deregistered.
        Ok(unsafe { &(*this).shared })
    }

    /// # Safety
    ///
    /// Only for the kernel to call, on an open file of this device.
    unsafe extern "C" fn llseek(file: *mut bindings::file, offset: i64, whence: c_int) -> i64 {
        // SAFETY: The file is open, and its private data does not change until it is released.
        let private = unsafe { (*file).private_data };
        // SAFETY: The `open` of the `kernel` crate stored a `T::Ptr` there.
        let device = unsafe { T::Ptr::borrow(private) };
        // SAFETY: The caller holds the file, and any `fdget_pos` region is this thread's.
        let file = unsafe { LocalFile::from_raw_file(file) };

        // INVARIANT: This is the file's `llseek` operation.
        let seek = Seek {
            file,
            offset,
            whence,
        };
        T::llseek(device, &seek).unwrap_or_else(|error| error.to_errno().into())
    }
}

#[pinned_drop]
impl<T: ShmemDevice> PinnedDrop for Registration<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The device is registered by the type invariant.
        unsafe { bindings::misc_deregister(self.misc.get()) };
        glue_wait_for_users_if_loading();
    }
}

/// `misc_register` says `EBUSY` of a taken minor, but also if it has no memory to choose one.
fn explain(error: Error, minor: u8) -> Error {
    if error != EBUSY {
        return error;
    }
    if minor == minor::DYNAMIC {
        return ENOMEM;
    }
    pr_err!("another driver has the minor number {minor}\n");
    error
}

/// `misc_register` refuses a second device of one name too, but with a stack dump.
fn check_name_is_free(name: &CStr) -> Result {
    let link = CString::try_from_fmt(fmt!("/sys/class/misc/{name}"))?;
    // SAFETY: `link` is a string.
    if !unsafe { glue_path_exists(link.as_char_ptr()) } {
        return Ok(());
    }
    pr_err!("another driver already provides /dev/{name}: unload it first\n");
    // To `modprobe`, `EEXIST` would mean that this very module is loaded.
    Err(EBUSY)
}
