// SPDX-License-Identifier: GPL-2.0

//! Unlinked shmem files that back the mappings of another file.

use super::{
    glue::*,
    misc::Seek, //
};
use core::{
    ops::Range,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    bindings,
    error::from_err_ptr,
    fs::File,
    iov::IovIterDest,
    mm::virt::{
        flags,
        VmaNew, //
    },
    page::{
        PAGE_SHIFT,
        PAGE_SIZE, //
    },
    prelude::*,
    sync::{
        aref::ARef,
        SetOnce, //
    }, //
};

/// Tables of operations, which point only to code and to this module.
struct Operations {
    /// Those of an unlinked shmem file's mappings.
    mapping: &'static bindings::vm_operations_struct,
    /// Those of a shmem file.
    plain: bindings::file_operations,
    /// The same, except that the file holds this module and cannot itself be mapped. Otherwise
    /// `remap_file_pages` could trade a mapping for one with all rights.
    guarded: bindings::file_operations,
}

// SAFETY: The tables are never changed or freed.
unsafe impl Send for Operations {}
// SAFETY: The tables are never changed or freed.
unsafe impl Sync for Operations {}

static OPERATIONS: SetOnce<Operations> = SetOnce::new();

/// Learns shmem's operations, which are not exported, from a file that has them.
///
/// No [`ShmemFile`] can be made before this.
pub(crate) fn init(module: &'static ThisModule) -> Result {
    let file = create(b"\0", 0, true)?;
    // SAFETY: The file is valid, and its operations are constant.
    let plain = unsafe { (*file.as_ptr()).f_op };
    // SAFETY: An open file's operations are valid.
    let plain = unsafe { *plain };
    if plain.mmap_prepare.is_none() {
        return Err(ENOTSUPP);
    }
    // SAFETY: The file is shmem's and has an `mmap_prepare`, which only names a constant table.
    let mapping = unsafe { glue_file_vm_ops(file.as_ptr()) };
    // SAFETY: The table is part of the kernel's image.
    let mapping = unsafe { mapping.as_ref() }.ok_or(ENOTSUPP)?;

    let guarded = bindings::file_operations {
        owner: module.as_ptr(),
        mmap_prepare: Some(refuse_mmap),
        get_unmapped_area: Some(guarded_get_unmapped_area),
        ..plain
    };
    OPERATIONS.populate(Operations {
        mapping,
        plain,
        guarded,
    });
    Ok(())
}

extern "C" fn refuse_mmap(_: *mut bindings::vm_area_desc) -> c_int {
    EPERM.to_errno()
}

/// # Safety
///
/// As for [`get_unmapped_area`].
unsafe extern "C" fn guarded_get_unmapped_area(
    file: *mut bindings::file,
    hint: c_ulong,
    len: c_ulong,
    pgoff: c_ulong,
    flags: c_ulong,
) -> c_ulong {
    // `remap_file_pages` passes this flag and `mremap` does not. By the time of `refuse_mmap`,
    // the old mapping would be gone.
    if flags & glue_map_populate != 0 {
        return EPERM.to_errno() as c_ulong;
    }
    // SAFETY: The contract is the same.
    unsafe { get_unmapped_area(file, hint, len, pgoff, flags) }
}

/// Places a mapping as for anonymous shared memory: aligned for huge pages, if shmem may use them.
///
/// # Safety
///
/// Only for the kernel to call, as the file operation of this name.
pub(super) unsafe extern "C" fn get_unmapped_area(
    _: *mut bindings::file,
    hint: c_ulong,
    len: c_ulong,
    pgoff: c_ulong,
    flags: c_ulong,
) -> c_ulong {
    // One page is never huge.
    if len <= PAGE_SIZE {
        // SAFETY: We are in the context of this operation, and the function accepts a null file.
        return unsafe { bindings::mm_get_unmapped_area(ptr::null_mut(), hint, len, pgoff, flags) };
    }
    match OPERATIONS.as_ref().and_then(|o| o.plain.get_unmapped_area) {
        // SAFETY: We are in the context of this operation, and shmem's accepts a null file.
        Some(place) => unsafe { place(ptr::null_mut(), hint, len, pgoff, flags) },
        None => ENODEV.to_errno() as c_ulong,
    }
}

/// Whether a mapping was asked for with `MAP_SHARED`.
///
/// `flags::SHARED` is clear if the descriptor is read-only, and Linux 7.2 gives `flags::MAYSHARE`
/// the value of `MAYEXEC`.
pub(crate) fn is_shared(vma: &VmaNew) -> bool {
    vma.flags() & glue_vm_mayshare != 0
}

/// `name` must end with a NUL. That is much quicker to check than that it is a `CStr`.
fn create(name: &[u8], size: i64, noreserve: bool) -> Result<ARef<File>> {
    if name.last() != Some(&0) {
        return Err(EINVAL);
    }
    // SAFETY: `name` is a string, which the function copies.
    let file = from_err_ptr(unsafe { glue_shmem_file_setup(name.as_ptr(), size, noreserve) });
    // This mount has no limits: shmem says `ENOSPC` when it cannot allocate the inode.
    let file = file.map_err(|error| if error == ENOSPC { ENOMEM } else { error })?;
    let file = NonNull::new(file.cast()).ok_or(ENOMEM)?;
    // SAFETY: We own the new file's one reference. It is in no descriptor table, so in no
    // `fdget_pos` region.
    Ok(unsafe { ARef::from_raw(file) })
}

fn inode_of(file: &File) -> *mut bindings::inode {
    // SAFETY: The file is valid, and its inode never changes.
    unsafe { (*file.as_ptr()).f_inode }
}

/// What lies at the front of a range of pages.
pub(crate) struct Survey {
    /// The page after those that were looked at.
    pub(crate) end: usize,
    /// The pages among them that are in memory.
    pub(crate) resident: usize,
    /// The pages among them that are in swap.
    pub(crate) swapped: usize,
}

/// A reference to a shmem file of a fixed size.
///
/// # Invariants
///
/// The file is from [`create`]. It has the guarded operations, and a reference to their owner.
#[derive(Clone)]
pub(crate) struct ShmemFile(ARef<File>);

impl ShmemFile {
    /// Makes the file for a first mapping, which decides whether it is charged to overcommit.
    ///
    /// Here and below, `name` ends with a NUL.
    pub(crate) fn new(name: &[u8], size: usize, first: &VmaNew) -> Result<Self> {
        let guarded = &OPERATIONS.as_ref().ok_or(ENODEV)?.guarded;
        let size = size.try_into().map_err(|_| EINVAL)?;
        let file = create(name, size, first.flags() & flags::NORESERVE != 0)?;

        // SAFETY: A file of this module is being mapped, so the module is held. The last `fput`
        // drops this reference. shmem's own operations have no owner to release.
        unsafe { bindings::__module_get(guarded.owner) };
        // SAFETY: Nobody else knows of the file yet, and the module holds `guarded`.
        unsafe { (*file.as_ptr()).f_op = guarded };
        // Nobody asks for the file's times, and every write fault would update them.
        // SAFETY: Nobody else knows of the inode yet.
        unsafe { (*inode_of(&file)).i_flags |= bindings::S_NOCMTIME };

        // INVARIANT: See above.
        Ok(Self(file))
    }

    /// Drops the reference. If it is the last, frees the file at once and not from a task work.
    ///
    /// For the `release` of another file, where that may sleep and take file system locks.
    pub(crate) fn release(self) {
        // SAFETY: We give up a reference of our own.
        unsafe { bindings::__fput_sync(ARef::into_raw(self.0).as_ptr().cast()) }
    }

    fn mapping(&self) -> *mut bindings::address_space {
        // SAFETY: The file is valid, and its mapping never changes.
        unsafe { (*self.0.as_ptr()).f_mapping }
    }

    pub(crate) fn inode_number(&self) -> u64 {
        // SAFETY: The file holds its inode, whose number never changes.
        unsafe { (*inode_of(&self.0)).i_ino }
    }

    /// Turns a new mapping of some other file into a shared mapping of this one.
    pub(crate) fn map_shared(&self, vma: &VmaNew) -> Result {
        let operations = OPERATIONS.as_ref().ok_or(ENODEV)?.mapping;
        // SAFETY: The area is being set up by a file's `mmap`, so it has a file to replace.
        unsafe { bindings::vma_set_file(vma.as_ptr(), self.0.as_ptr()) };
        // SAFETY: The area is being set up, and now belongs to an unlinked shmem file. These two
        // steps are all that `shmem_zero_setup` does to an area.
        unsafe { (*vma.as_ptr()).vm_ops = operations };
        Ok(())
    }

    /// Turns a new private mapping into anonymous memory with `name` and this file's inode number.
    ///
    /// They are carried by an empty file of their own. If the area were this file's, making a hole
    /// in the file would also unmap the area's huge pages, and lose their data.
    pub(crate) fn map_anonymous(&self, vma: &VmaNew, name: &[u8]) -> Result {
        if is_shared(vma) {
            return Err(EINVAL);
        }
        let label = create(name, 0, true)?;
        // SAFETY: Nobody else knows of the inode yet, and shmem looks none up by its number.
        unsafe { (*inode_of(&label)).i_ino = self.inode_number() };
        // SAFETY: The area is being set up by a file's `mmap`, so it has a file to replace.
        unsafe { bindings::vma_set_file(vma.as_ptr(), label.as_ptr()) };
        // SAFETY: The area is private and being set up; `/dev/zero` does the same to its own.
        unsafe { glue_vma_set_anonymous(vma.as_ptr()) };
        Ok(())
    }

    /// Reads at `position`, and advances it.
    pub(crate) fn read(&self, position: &mut i64, to: &mut IovIterDest<'_>) -> Result<usize> {
        // SAFETY: The file is valid and `to` is a destination.
        let read = unsafe { bindings::vfs_iter_read(self.0.as_ptr(), to.as_raw(), position, 0) };
        usize::try_from(read).map_err(|_| Error::from_errno(read as c_int))
    }

    /// Seeks in `front` as if it had the contents of this file.
    pub(crate) fn seek(&self, front: &Seek<'_>) -> Result<i64> {
        let &Seek {
            file,
            mut offset,
            mut whence,
        } = front;
        let position = |result: i64| match result {
            0.. => Ok(result),
            _ => Err(Error::from_errno(result as c_int)),
        };

        if !matches!(whence as u32, bindings::SEEK_SET | bindings::SEEK_CUR) {
            // The answer depends on the contents, and not on the position of either file.
            // SAFETY: The file is valid. Its own position, for which this races, is never used.
            offset = position(unsafe { bindings::vfs_llseek(self.0.as_ptr(), offset, whence) })?;
            whence = bindings::SEEK_SET as c_int;
        }
        // SAFETY: `file` is in its `llseek` operation by the invariant of `Seek`.
        position(unsafe {
            bindings::generic_file_llseek_size(file.as_ptr(), offset, whence, i64::MAX, 0)
        })
    }

    /// Whether any page is in swap, or on its way back.
    pub(crate) fn uses_swap(&self) -> bool {
        // SAFETY: The inode is shmem's by the type invariant, and the file holds it.
        unsafe { glue_shmem_swapped(inode_of(&self.0)) != 0 }
    }

    /// Looks at `pages` until it has seen `limit` of them in use, or meets a locked one. It passes
    /// holes at no cost, does not stop within a huge page, and never sleeps.
    pub(crate) fn survey(&self, pages: Range<usize>, limit: usize) -> Survey {
        let mapping = self.mapping();
        // SAFETY: The file holds its mapping.
        let entries = unsafe { &raw mut (*mapping).i_pages };
        let (mut end, mut resident, mut swapped) = (pages.start, 0, 0);

        while end < pages.end && resident + swapped < limit {
            // SAFETY: The array is valid. The function locks it, and we do not follow the entry.
            let entry = unsafe {
                bindings::xa_find(entries, &mut end, pages.end - 1, bindings::XA_PRESENT)
            };
            if entry.is_null() {
                end = pages.end;
            } else if glue_xa_is_value(entry) {
                // SAFETY: The array is valid, and the function locks it.
                let size = 1 << unsafe { glue_xa_get_order(entries, end) };
                let next = (end + 1).next_multiple_of(size).min(pages.end);
                swapped += next - end;
                end = next;
            } else {
                // SAFETY: The mapping is valid.
                let folio = from_err_ptr(unsafe { glue_filemap_trylock_folio(mapping, end) });
                let Ok(folio) = folio else { break };
                // SAFETY: We hold the folio's lock and a reference.
                let next = unsafe { glue_folio_release(folio) }.min(pages.end);
                resident += next - end;
                end = next;
            }
        }
        Survey {
            end,
            resident,
            swapped,
        }
    }

    /// An upper bound on how many of `pages` are in memory.
    pub(crate) fn resident(&self, pages: Range<usize>) -> usize {
        let survey = self.survey(pages.clone(), usize::MAX);
        survey.resident + (pages.end - survey.end)
    }

    /// Frees `pages`, from memory and from swap. They read as zeros afterwards.
    ///
    /// Waits for the locks of those pages, but not for the inode's. Never enters a shrinker.
    /// To zero part of a huge page that is in swap, it reads the page back.
    pub(crate) fn discard(&self, pages: Range<usize>) {
        // No file reaches past 2^63 bytes, so the offsets below do not overflow.
        let pages = pages.start..pages.end.min(1 << (63 - PAGE_SHIFT));
        if pages.is_empty() {
            return;
        }
        let first = (pages.start as u64) << PAGE_SHIFT;
        let last = ((pages.end as u64) << PAGE_SHIFT) - 1;

        // Truncation would unmap the pages too, but with a TLB flush for each.
        // SAFETY: The file holds its mapping.
        unsafe { bindings::unmap_mapping_pages(self.mapping(), pages.start, pages.len(), false) };
        // SAFETY: The inode is shmem's by the type invariant, and the file holds it.
        unsafe { glue_shmem_truncate_range(inode_of(&self.0), first, last) };
    }
}
