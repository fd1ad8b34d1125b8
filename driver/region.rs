// SPDX-License-Identifier: GPL-2.0

//! A region: what one `open` of the device makes.

use super::{
    name::Name,
    pages::Pages,
    prot::ProtMask,
    reclaim::{
        Cache,
        OpenCache,
        Registry,
        Statistics, //
    },
    totals::OpenRegion,
    uapi, //
};
use crate::sys::shmem::{
    self,
    Label,
    Seek,
    ShmemFile, //
};
use kernel::{
    iov::IovIterDest,
    mm::virt::VmaNew,
    page::PAGE_SIZE,
    prelude::*,
    seq_file::SeqFile,
    seq_print,
    sync::{
        new_mutex,
        Arc,
        Mutex,
        MutexGuard,
        SetOnce, //
    }, //
};

struct Settings {
    name: Name,
    size: usize,
    mask: ProtMask,
    /// That of the latest private mapping.
    label: Option<Label>,
}

/// What the first mapping gives a region, for good.
struct Backing {
    file: ShmemFile,
    /// The size, in whole pages.
    limit: usize,
    /// Made by the first `UNPIN`, which most regions never see.
    cache: SetOnce<OpenCache>,
}

impl Backing {
    fn pages(&self, [offset, len]: uapi::Pin) -> Result<Option<Pages>> {
        Pages::from_user(offset, len, self.limit)
    }

    fn cache(&self) -> Option<&Arc<Cache>> {
        self.cache.as_ref().map(|open| &**open)
    }
}

/// A region is being configured until it has a backing. Both `SetOnce`s are filled under
/// `settings`, and read without it.
#[pin_data]
pub(crate) struct Region {
    registry: Arc<Registry>,
    open: OpenRegion,
    #[pin]
    settings: Mutex<Settings>,
    backing: SetOnce<Backing>,
}

impl Region {
    pub(super) fn new(registry: &Arc<Registry>) -> Result<Pin<KBox<Self>>> {
        let init = pin_init!(Self {
            registry: registry.clone(),
            open: OpenRegion::new(),
            settings <- new_mutex!(Settings {
                name: Name::default(),
                size: 0,
                mask: ProtMask::ALL,
                label: None,
            }),
            backing: SetOnce::new(),
        });
        KBox::pin_init(init, GFP_KERNEL_ACCOUNT)
    }

    pub(super) fn registry(&self) -> &Registry {
        &self.registry
    }

    /// The settings, as long as the first mapping has not fixed them.
    fn configure(&self) -> Result<MutexGuard<'_, Settings>> {
        let settings = self.settings.lock();
        match self.backing.as_ref() {
            None => Ok(settings),
            Some(_) => Err(EINVAL),
        }
    }

    fn backing(&self) -> Result<&Backing> {
        self.backing.as_ref().ok_or(EINVAL)
    }

    pub(super) fn set_name(&self, name: Name) -> Result {
        self.configure()?.name = name;
        Ok(())
    }

    /// The name and its NUL, at the front of `buffer`.
    pub(super) fn name<'a>(&self, buffer: &'a mut [u8; uapi::NAME_LEN]) -> Result<&'a [u8]> {
        self.settings.lock().name.copy_to(buffer)
    }

    pub(super) fn set_size(&self, size: usize) -> Result {
        self.configure()?.size = size;
        Ok(())
    }

    pub(super) fn size(&self) -> usize {
        self.settings.lock().size
    }

    pub(super) fn narrow_mask(&self, bits: usize) -> Result {
        self.settings.lock().mask.narrow(bits)
    }

    pub(super) fn mask(&self) -> usize {
        self.settings.lock().mask.bits()
    }

    pub(super) fn file_id(&self) -> Result<u64> {
        Ok(self.backing()?.file.inode_number())
    }

    pub(super) fn mmap(&self, vma: &VmaNew) -> Result {
        let mut settings = self.settings.lock();
        let limit = settings.size.div_ceil(PAGE_SIZE);
        if (vma.end() - vma.start()) / PAGE_SIZE > limit {
            return Err(EINVAL);
        }
        settings.mask.confine(vma)?;

        let Settings {
            name, size, label, ..
        } = &mut *settings;
        let mut new = None;
        let file = match self.backing.as_ref() {
            Some(backing) => &backing.file,
            None => new.insert(ShmemFile::new(
                self.registry.shmem(),
                name.label(),
                *size,
                vma,
            )?),
        };
        if shmem::is_shared(vma) {
            file.map(vma)?;
        } else if let Some(label) = label.as_ref().filter(|label| label.suits(vma)) {
            label.map(vma)?;
        } else {
            let made = file.label(name.label(), *size, vma)?;
            made.map(vma)?;
            *label = Some(made);
        }

        if let Some(file) = new {
            self.backing.populate(Backing {
                file,
                limit,
                cache: SetOnce::new(),
            });
        }
        Ok(())
    }

    /// The backing file, or [`None`] if the size is 0.
    fn contents(&self) -> Result<Option<&ShmemFile>> {
        match self.backing.as_ref() {
            Some(backing) => Ok(Some(&backing.file)),
            None if self.size() == 0 => Ok(None),
            None => Err(EBADF),
        }
    }

    pub(super) fn read(&self, position: &mut i64, to: &mut IovIterDest<'_>) -> Result<usize> {
        self.contents()?
            .map_or(Ok(0), |file| file.read(position, to))
    }

    pub(super) fn seek(&self, seek: &Seek<'_>) -> Result<i64> {
        self.contents()?.ok_or(EINVAL)?.seek(seek)
    }

    /// Tells whether any of the pages was purged.
    pub(super) fn pin(&self, request: uapi::Pin) -> Result<bool> {
        let backing = self.backing()?;
        match (backing.pages(request)?, backing.cache()) {
            (Some(pages), Some(cache)) => cache.pin(pages),
            _ => Ok(false),
        }
    }

    pub(super) fn unpin(&self, request: uapi::Pin) -> Result {
        let backing = self.backing()?;
        let Some(pages) = backing.pages(request)? else {
            return Ok(());
        };
        let cache = match backing.cache() {
            Some(cache) => cache,
            None => self.open_cache(backing)?,
        };
        self.registry.unpin(cache, pages)
    }

    #[cold]
    fn open_cache<'a>(&self, backing: &'a Backing) -> Result<&'a Arc<Cache>> {
        let _settings = self.settings.lock();
        if backing.cache().is_none() {
            let cache = self
                .registry
                .open_cache(self.open.0, backing.file.clone())?;
            backing.cache.populate(cache);
        }
        backing.cache().ok_or(EINVAL)
    }

    pub(super) fn all_pinned(&self, request: uapi::Pin) -> Result<bool> {
        let backing = self.backing()?;
        match (backing.pages(request)?, backing.cache()) {
            (Some(pages), Some(cache)) => cache.all_pinned(pages),
            _ => Ok(true),
        }
    }

    pub(super) fn show_fdinfo(&self, m: &SeqFile) {
        let settings = self.settings.lock();
        let backing = self.backing.as_ref();
        let cache = backing.and_then(Backing::cache);
        let Statistics {
            intact,
            purged,
            purged_total,
            missed_pins,
        } = cache.map(|cache| cache.statistics()).unwrap_or_default();

        if let Some(backing) = backing {
            seq_print!(m, "inode:\t{}\n", backing.file.inode_number());
        }
        if settings.name.is_set() {
            seq_print!(m, "name:\t{}\n", settings.name);
        }
        seq_print!(m, "size:\t{}\n", settings.size);
        seq_print!(m, "unpinned:\t{}\n", intact.saturating_mul(PAGE_SIZE));
        seq_print!(m, "purged:\t{}\n", purged.saturating_mul(PAGE_SIZE));
        seq_print!(m, "prot_mask:\t{}\n", settings.mask.bits());
        seq_print!(m, "id:\t{}\n", self.open.0);

        let bytes = |pages: fn(&ShmemFile) -> usize| {
            backing.map_or(0, |backing| pages(&backing.file).saturating_mul(PAGE_SIZE))
        };
        seq_print!(m, "resident:\t{}\n", bytes(ShmemFile::resident));
        seq_print!(m, "swapped:\t{}\n", bytes(ShmemFile::swapped));
        seq_print!(
            m,
            "purged_total:\t{}\n",
            purged_total.saturating_mul(PAGE_SIZE)
        );
        seq_print!(m, "missed_pins:\t{}\n", missed_pins);
    }
}
