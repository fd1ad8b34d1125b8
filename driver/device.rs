// SPDX-License-Identifier: GPL-2.0

//! The file operations. All copies from and to user space start here, with no lock held.

use super::{
    name::Name,
    reclaim::Registry,
    region::Region,
    totals,
    uapi, //
};
use crate::sys::{
    memcg::Memcg,
    misc::{
        Registration,
        ShmemDevice, //
    },
    shmem::Seek,
    sysfs::Number,
    task,
    trace::Requester, //
};
use kernel::{
    fs::{
        File,
        Kiocb, //
    },
    iov::IovIterDest,
    miscdevice::{
        MiscDevice,
        MiscDeviceRegistration, //
    },
    mm::virt::VmaNew,
    page::PAGE_SIZE,
    prelude::*,
    seq_file::SeqFile,
    transmute::AsBytes,
    uaccess::UserSlice, //
};

/// The files in `/sys/class/misc/ashmem`.
pub(crate) const TOTALS: [Number<Registry>; 9] = [
    (c"regions", |_| totals::regions()),
    (c"unpinned_pages", Registry::unpinned_pages),
    (c"purged_pages", |_| totals::purged_pages()),
    (c"missed_pins", |_| totals::missed_pins()),
    (c"requests_kswapd", |_| totals::requests(Requester::Kswapd)),
    (c"requests_direct", |_| totals::requests(Requester::Direct)),
    (c"requests_oom", |_| totals::requests(Requester::Oom)),
    (c"requests_explicit", |_| {
        totals::requests(Requester::Explicit)
    }),
    (c"requests_abandoned", |_| totals::abandoned_requests()),
];

/// `/dev/ashmem`.
pub(crate) struct Ashmem;

#[vtable]
impl MiscDevice for Ashmem {
    type Ptr = Pin<KBox<Region>>;

    fn open(_: &File, misc: &MiscDeviceRegistration<Self>) -> Result<Self::Ptr> {
        Region::new(Registration::shared(misc)?)
    }

    fn mmap(region: Pin<&Region>, _: &File, vma: &VmaNew) -> Result {
        region.mmap(vma)
    }

    fn read_iter(mut kiocb: Kiocb<'_, Self::Ptr>, to: &mut IovIterDest<'_>) -> Result<usize> {
        kiocb.file().read(kiocb.ki_pos_mut(), to)
    }

    fn ioctl(region: Pin<&Region>, _: &File, cmd: u32, arg: usize) -> Result<isize> {
        let ptr = UserPtr::from_addr(arg);
        match cmd {
            uapi::PIN => region.pin(read_pin(ptr)?).map(isize::from),
            uapi::UNPIN => region.unpin(read_pin(ptr)?).map(|()| 0),
            uapi::GET_PIN_STATUS => region.all_pinned(read_pin(ptr)?).map(isize::from),
            uapi::SET_NAME => set_name(&region, ptr),
            uapi::GET_NAME => get_name(&region, ptr),
            uapi::SET_SIZE => region.set_size(arg).map(|()| 0),
            uapi::GET_SIZE => Ok(region.size() as isize),
            uapi::SET_PROT_MASK => region.narrow_mask(arg).map(|()| 0),
            uapi::GET_PROT_MASK => Ok(region.mask() as isize),
            uapi::PURGE_ALL_CACHES => purge_all(region.registry()),
            uapi::PURGE_CGROUP => purge_cgroup(region.registry(), ptr),
            uapi::GET_FILE_ID => write(ptr, region.file_id()?),
            _ => Err(ENOTTY),
        }
    }

    #[cfg(CONFIG_COMPAT)]
    fn compat_ioctl(region: Pin<&Region>, file: &File, cmd: u32, arg: usize) -> Result<isize> {
        let cmd = match cmd {
            uapi::compat::SET_SIZE => uapi::SET_SIZE,
            uapi::compat::SET_PROT_MASK => uapi::SET_PROT_MASK,
            uapi::compat::GET_FILE_ID => {
                return write(UserPtr::from_addr(arg), region.file_id()? as u32);
            }
            _ => cmd,
        };
        Self::ioctl(region, file, cmd, arg)
    }

    fn show_fdinfo(region: Pin<&Region>, m: &SeqFile, _: &File) {
        region.show_fdinfo(m);
    }
}

impl ShmemDevice for Ashmem {
    type Shared = Registry;

    fn llseek(region: Pin<&Region>, seek: &Seek<'_>) -> Result<i64> {
        region.seek(seek)
    }
}

fn read_pin(from: UserPtr) -> Result<uapi::Pin> {
    UserSlice::new(from, size_of::<uapi::Pin>()).reader().read()
}

fn write<T: AsBytes>(to: UserPtr, value: T) -> Result<isize> {
    UserSlice::new(to, size_of::<T>()).writer().write(&value)?;
    Ok(0)
}

// Kept out of line, so that `PIN` does not pay for the stack frames of these.

#[inline(never)]
fn set_name(region: &Region, from: UserPtr) -> Result<isize> {
    region.set_name(Name::from_user(from)?)?;
    Ok(0)
}

#[inline(never)]
fn get_name(region: &Region, to: UserPtr) -> Result<isize> {
    let mut buffer = [0; uapi::NAME_LEN];
    let name = region.name(&mut buffer)?;
    UserSlice::new(to, name.len()).writer().write_slice(name)?;
    Ok(0)
}

#[inline(never)]
fn purge_all(registry: &Registry) -> Result<isize> {
    if !task::is_admin() {
        return Err(EPERM);
    }
    // The VFS cuts the result to an `int`.
    Ok(registry.purge_all()?.min(c_int::MAX as usize) as isize)
}

#[inline(never)]
fn purge_cgroup(registry: &Registry, at: UserPtr) -> Result<isize> {
    if !task::is_admin() {
        return Err(EPERM);
    }
    let mut from = UserSlice::new(at, size_of::<uapi::Purge>()).reader();
    let (fd, flags, size): (i32, u32, u64) = (from.read()?, from.read()?, from.read()?);
    if flags != 0 {
        return Err(EINVAL);
    }
    let memcg = match fd {
        -1 => Memcg::root(),
        _ => Memcg::from_fd(fd)?,
    };
    // A result that cannot be written is to fail the call before anything is purged.
    let result = at.wrapping_byte_add(size_of::<uapi::Purge>() - size_of::<u64>());
    write(result, 0u64)?;

    let limit = (size > 0).then(|| (size as usize).div_ceil(PAGE_SIZE));
    let freed = registry.purge_memcg(&memcg, limit)?;
    write(result, freed.saturating_mul(PAGE_SIZE) as u64)
}
