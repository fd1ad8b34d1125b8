// SPDX-License-Identifier: GPL-2.0

//! Unlinked shmem files that back the mappings of another file.

use super::{
    glue::*,
    memcg::Memcg,
    node::Node, //
};
use core::{
    mem::MaybeUninit,
    ops::Range,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    bindings,
    error::{
        from_err_ptr,
        to_result, //
    },
    fs::{
        File,
        LocalFile, //
    },
    iov::IovIterDest,
    mm::virt::VmaNew,
    page::PAGE_SIZE,
    prelude::*,
    sync::aref::ARef, //
};

/// Proof that shmem's operations, which are not exported, have been learnt.
#[derive(Clone, Copy)]
pub(crate) struct Shmem(());

impl Shmem {
    /// Works only once, and has to be called while the module loads.
    pub(crate) fn init() -> Result<Self> {
        // SAFETY: The function refuses to run twice, or once the module has loaded.
        to_result(unsafe { glue_shmem_init() })?;
        Ok(Self(()))
    }
}

/// Whether a mapping was asked for with `MAP_SHARED`.
pub(crate) fn is_shared(vma: &VmaNew) -> bool {
    // SAFETY: The area is valid.
    unsafe { glue_vma_is_shared(vma.as_ptr()) }
}

fn may_write(vma: &VmaNew) -> bool {
    // SAFETY: The area is valid.
    unsafe { glue_vma_may_write(vma.as_ptr()) }
}

/// The most pages that the kernel allocates to a file as one. A power of two.
pub(crate) fn huge_pages() -> usize {
    glue_shmem_huge_pages()
}

/// `name` must end with a NUL. That is much quicker to check than that it is a `CStr`.
fn create(name: &[u8], size: usize, noreserve: bool) -> Result<ARef<File>> {
    let size = size.try_into().map_err(|_| EINVAL)?;
    if name.last() != Some(&0) {
        return Err(EINVAL);
    }
    // SAFETY: `name` is a string, which the function copies.
    let file = from_err_ptr(unsafe { glue_shmem_create(name.as_ptr(), size, noreserve) })?;
    let file = NonNull::new(file.cast()).ok_or(ENOMEM)?;
    // SAFETY: We own the new file's one reference. It is in no descriptor table, so in no
    // `fdget_pos` region.
    Ok(unsafe { ARef::from_raw(file) })
}

/// The arguments of an `lseek`.
///
/// # Invariants
///
/// `file` is in its `llseek` operation.
pub(crate) struct Seek<'a> {
    pub(super) file: &'a LocalFile,
    pub(super) offset: i64,
    pub(super) whence: c_int,
}

/// Where pages are.
pub(crate) enum Place {
    /// In memory, and charged to a memcg that has not been removed.
    Memory(Memcg, Node),
    /// In memory too, but locked. They may be in migration, and then are not charged yet.
    Locked,
    Swap,
    /// In swap, as part of a huge page. To discard them would read it back.
    HugeSwap,
    /// They were never touched, or are gone.
    Nowhere,
}

/// Pages at the front of a range, and the holes around them.
pub(crate) struct Run {
    /// The page after those that were looked at.
    pub(crate) end: usize,
    /// How many of them are in memory or in swap.
    pub(crate) present: usize,
    /// Whether any is part of a larger page.
    pub(crate) huge: bool,
    /// From the first that is present to the last.
    extent: Range<usize>,
    mapped: bool,
}

impl Run {
    fn new(raw: &RawRun) -> Self {
        Self {
            end: raw.end,
            present: raw.pages,
            huge: raw.large,
            extent: raw.first..raw.last,
            mapped: raw.mapped,
        }
    }
}

/// A reference to a shmem file of a fixed size.
///
/// # Invariants
///
/// The file is from [`create`], and guarded. There is a [`Shmem`].
#[derive(Clone)]
pub(crate) struct ShmemFile(ARef<File>);

impl ShmemFile {
    /// Makes the file for a first mapping, which decides whether it is charged to overcommit.
    ///
    /// The file holds the module, and cannot itself be mapped. Here and below, `name` ends with a
    /// NUL.
    pub(crate) fn new(_: Shmem, name: &[u8], size: usize, first: &VmaNew) -> Result<Self> {
        // SAFETY: The area is valid.
        let file = create(name, size, unsafe { glue_vma_is_noreserve(first.as_ptr()) })?;
        // SAFETY: Nobody else knows of the file yet. One of this module's is being mapped, so the
        // module is held.
        unsafe { glue_shmem_guard(file.as_ptr()) };
        Ok(Self(file))
    }

    pub(super) fn as_ptr(&self) -> *mut bindings::file {
        self.0.as_ptr()
    }

    pub(crate) fn inode_number(&self) -> u64 {
        // SAFETY: The file is valid.
        unsafe { glue_shmem_number(self.0.as_ptr()) }
    }

    /// Turns a new mapping of some other file into a mapping of this one.
    ///
    /// Rights are to be taken from `vma` before this, and not after.
    pub(crate) fn map(&self, vma: &VmaNew) -> Result {
        // SAFETY: The file is shmem's, and guarded. The area is being set up by a file's `mmap`.
        to_result(unsafe { glue_shmem_map_shared(self.0.as_ptr(), vma.as_ptr()) })
    }

    /// A label for private mappings like `vma`, with this file's inode number.
    pub(crate) fn label(&self, name: &[u8], size: usize, vma: &VmaNew) -> Result<Label> {
        let writable = may_write(vma);
        // userfaultfd stops at the size. A real mapping of the file would give `SIGBUS` there.
        let file = create(name, if writable { size } else { usize::MAX / 2 }, true)?;
        // SAFETY: Nobody else knows of the file yet.
        unsafe { glue_shmem_set_number(file.as_ptr(), self.inode_number()) };
        // SAFETY: Nobody else knows of the file yet. `self` holds the module.
        unsafe { glue_shmem_make_label(file.as_ptr()) };
        Ok(Label {
            file,
            writable,
            pages: size.div_ceil(PAGE_SIZE),
        })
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

    /// How many of its pages are in memory or in swap.
    pub(crate) fn present(&self) -> usize {
        // SAFETY: The file is shmem's by the type invariant.
        unsafe { glue_shmem_pages(self.0.as_ptr()) }
    }

    /// How many of its pages are in memory.
    pub(crate) fn resident(&self) -> usize {
        // SAFETY: The file is valid.
        unsafe { glue_shmem_resident(self.0.as_ptr()) }
    }

    /// How many of its pages are in swap.
    pub(crate) fn swapped(&self) -> usize {
        // SAFETY: The file is shmem's by the type invariant.
        unsafe { glue_shmem_swapped(self.0.as_ptr()) }
    }

    /// Looks at the first of `pages` that is present, starting `from` one of them and wrapping round.
    /// If it is in memory and not locked, returns its memcg and whether it is part of a huge page.
    pub(crate) fn sample(&self, pages: Range<usize>, from: usize) -> Option<(Memcg, bool)> {
        let (file, mut memcg) = (self.0.as_ptr(), ptr::null_mut());
        // SAFETY: The file is valid, and `memcg` is valid for writes.
        let size = unsafe { glue_shmem_sample(file, pages.start, from, pages.end, &mut memcg) };
        // SAFETY: If the glue has found a page, it has given us a reference.
        (size > 0).then(|| (unsafe { Memcg::from_raw(memcg) }, size > 1))
    }

    /// The front of `pages`, up to about `limit` that are present. Holes cost nothing, and a huge
    /// page counts whole. Never sleeps.
    pub(crate) fn run(&self, pages: Range<usize>, limit: usize) -> Run {
        Run::new(&self.find_run(pages, limit, false))
    }

    /// The same, but only as far as the pages are in one [`Place`].
    pub(crate) fn uniform_run(&self, pages: Range<usize>, limit: usize) -> (Run, Place) {
        let raw = self.find_run(pages, limit, true);
        // SAFETY: The glue gives us a reference.
        let memcg = unsafe { Memcg::from_raw(raw.memcg) };
        let place = match raw.kind {
            _ if raw.pages == 0 => Place::Nowhere,
            // INVARIANT: A page lies on the node.
            GLUE_RESIDENT => Place::Memory(memcg, Node(raw.node)),
            GLUE_SWAPPED => Place::Swap,
            _ if raw.node < 0 => Place::HugeSwap,
            _ => Place::Locked,
        };
        (Run::new(&raw), place)
    }

    fn find_run(&self, Range { start, end }: Range<usize>, limit: usize, alike: bool) -> RawRun {
        let mut raw = MaybeUninit::<RawRun>::uninit();
        let (file, to) = (self.0.as_ptr(), raw.as_mut_ptr().cast());
        // SAFETY: The file is valid, and `raw` is valid for writes.
        unsafe { glue_shmem_find_run(file, start, end, limit, alike, to) };
        // SAFETY: The function has filled it.
        unsafe { raw.assume_init() }
    }

    /// Takes the pages of `run` out of all mappings, with one visit to each, and loses nothing.
    pub(crate) fn unmap(&self, run: &Run) {
        if run.mapped {
            // SAFETY: The file is valid.
            unsafe { glue_shmem_unmap(self.0.as_ptr(), run.extent.start, run.extent.end) };
        }
    }

    /// Frees the pages of `run`, from memory and from swap, and returns how many it could. All of
    /// them read as zeros afterwards, but part of a huge page that cannot be split stays.
    ///
    /// Waits for the locks of those pages, but not for the inode's. For each page that is still
    /// mapped, it visits every mapping.
    pub(crate) fn truncate(&self, run: &Run) -> usize {
        if run.present == 0 {
            return 0;
        }
        let Range { start, end } = run.extent;
        // SAFETY: The file is shmem's by the type invariant.
        unsafe { glue_shmem_truncate(self.0.as_ptr(), start, end) };
        let left = run.huge.then(|| self.run(start..end, run.present).present);
        run.present.saturating_sub(left.unwrap_or(0))
    }
}

/// Gives private mappings a name and an inode number. Those with one label can merge.
///
/// It is a file of its own. If the areas were the real file's, making a hole in that would also
/// unmap their huge pages, and lose their data.
///
/// # Invariants
///
/// The file is from [`create`], and has been made a label. There is a [`Shmem`].
pub(crate) struct Label {
    file: ARef<File>,
    writable: bool,
    pages: usize,
}

impl Label {
    /// Whether it was made for mappings like this one, and has not gathered more zeros than the real
    /// file has room for.
    pub(crate) fn suits(&self, vma: &VmaNew) -> bool {
        // SAFETY: The file is shmem's by the type invariant.
        let zeros = unsafe { glue_shmem_pages(self.file.as_ptr()) };
        self.writable == may_write(vma) && zeros <= self.pages
    }

    /// Turns a new private mapping into zero pages of its own.
    pub(crate) fn map(&self, vma: &VmaNew) -> Result {
        if is_shared(vma) || self.writable != may_write(vma) {
            return Err(EINVAL);
        }
        // SAFETY: The file is a label. The area is private, and being set up by a file's `mmap`.
        to_result(unsafe { glue_shmem_map_private(self.file.as_ptr(), vma.as_ptr()) })
    }
}
