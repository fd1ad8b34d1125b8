// SPDX-License-Identifier: GPL-2.0

//! The declarations of `glue/glue.h`, in its order.
//!
//! A kernel's own bindings know nothing of them, so they are written out. Bundled bindings are made
//! from that header too, and then the compiler compares the two.

use kernel::{
    bindings::{
        attribute,
        attribute_group,
        device,
        device_attribute,
        file,
        mutex,
        vm_area_struct,
        wait_queue_head,
        workqueue_struct, //
    },
    prelude::*, //
};

macro_rules! functions {
    ($($safety:ident fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;)*) => {
        // Under some configurations these types contain empty structures, such as `lock_class_key`.
        #[allow(improper_ctypes)]
        unsafe extern "C" {
            $(pub(super) $safety fn $name($($argument: $type),*) $(-> $result)?;)*
        }
        $(
            #[cfg(bundled)]
            const _: unsafe extern "C" fn($($type),*) $(-> $result)? = kernel::bindings::$name;
        )*
    };
}

type Count = Option<unsafe extern "C" fn(*mut c_void, *mut c_void, c_int) -> c_ulong>;
type LastResort = Option<unsafe extern "C" fn(*mut c_void) -> c_ulong>;
type Show = Option<unsafe extern "C" fn(*mut device, *mut device_attribute, *mut c_char) -> isize>;

pub(super) const GLUE_RESIDENT: c_int = 0;
pub(super) const GLUE_SWAPPED: c_int = 1;

/// `struct glue_run`.
#[repr(C)]
pub(super) struct RawRun {
    pub(super) first: c_ulong,
    pub(super) last: c_ulong,
    pub(super) end: c_ulong,
    pub(super) pages: c_ulong,
    pub(super) memcg: *mut c_void,
    pub(super) node: c_int,
    pub(super) kind: c_int,
    pub(super) large: bool,
    pub(super) mapped: bool,
}

#[cfg(bundled)]
const _: () = {
    use core::mem::offset_of;
    use kernel::bindings;

    macro_rules! same_offsets {
        ($($field:ident)*) => {
            $(assert!(offset_of!(RawRun, $field) == offset_of!(bindings::glue_run, $field));)*
        };
    }
    same_offsets!(first last end pages memcg node kind large mapped);
    assert!(size_of::<RawRun>() == size_of::<bindings::glue_run>());
    assert!(GLUE_RESIDENT == bindings::GLUE_RESIDENT as c_int);
    assert!(GLUE_SWAPPED == bindings::GLUE_SWAPPED as c_int);
};

#[cfg(bundled)]
use kernel::bindings::glue_run;
#[cfg(not(bundled))]
use RawRun as glue_run;

functions! {
    unsafe fn glue_shmem_init() -> c_int;
    unsafe fn glue_shmem_get_unmapped_area(
        file: *mut file,
        hint: c_ulong,
        len: c_ulong,
        pgoff: c_ulong,
        flags: c_ulong,
    ) -> c_ulong;
    unsafe fn glue_shmem_guard(file: *mut file);
    unsafe fn glue_shmem_make_label(file: *mut file);
    unsafe fn glue_shmem_map_shared(file: *mut file, vma: *mut vm_area_struct) -> c_int;
    unsafe fn glue_shmem_map_private(label: *mut file, vma: *mut vm_area_struct) -> c_int;
    unsafe fn glue_vma_is_shared(vma: *mut vm_area_struct) -> bool;
    unsafe fn glue_vma_may_write(vma: *mut vm_area_struct) -> bool;
    unsafe fn glue_vma_is_noreserve(vma: *mut vm_area_struct) -> bool;

    safe fn glue_memcg_get_current() -> *mut c_void;
    unsafe fn glue_memcg_get_heir(memcg: *mut c_void) -> *mut c_void;
    unsafe fn glue_memcg_parent(memcg: *mut c_void) -> *mut c_void;
    unsafe fn glue_memcg_get(memcg: *mut c_void);
    unsafe fn glue_memcg_put(memcg: *mut c_void);
    unsafe fn glue_memcg_id(memcg: *mut c_void) -> u64;
    unsafe fn glue_memcg_is_removed(memcg: *mut c_void) -> bool;
    unsafe fn glue_memcg_usage(memcg: *mut c_void) -> c_ulong;
    unsafe fn glue_memcg_limit(memcg: *mut c_void) -> c_ulong;
    unsafe fn glue_memcg_charge_to(memcg: *mut c_void) -> *mut c_void;

    unsafe fn glue_reclaim_register(
        name: *const c_char,
        batch: c_long,
        data: *mut c_void,
        count: Count,
        scan: Count,
        last_resort: LastResort,
    ) -> c_int;
    unsafe fn glue_reclaim_unregister();
    unsafe fn glue_reclaim_subscribe(memcg: *mut c_void, node: c_int);
    safe fn glue_reclaim_unnoticed() -> c_ulong;
    safe fn glue_current_is_kswapd() -> bool;
    safe fn glue_reclaim_writes() -> c_ulong;
    unsafe fn glue_node_next(node: c_int) -> c_int;
    unsafe fn glue_node_is_allowed(node: c_int) -> bool;
    unsafe fn glue_node_file_pages(node: c_int) -> c_ulong;
    unsafe fn glue_node_has_room(node: c_int) -> bool;

    unsafe fn glue_shmem_create(name: *const c_char, size: i64, noreserve: bool) -> *mut file;
    unsafe fn glue_shmem_number(file: *mut file) -> u64;
    unsafe fn glue_shmem_set_number(file: *mut file, number: u64);
    unsafe fn glue_shmem_pages(file: *mut file) -> c_ulong;
    unsafe fn glue_shmem_resident(file: *mut file) -> c_ulong;
    unsafe fn glue_shmem_swapped(file: *mut file) -> c_ulong;
    unsafe fn glue_shmem_stamp(file: *mut file) -> u64;
    safe fn glue_shmem_huge_pages() -> c_ulong;
    unsafe fn glue_shmem_survey(
        file: *mut file,
        start: c_ulong,
        end: c_ulong,
        limit: c_ulong,
        alike: bool,
        run: *mut glue_run,
    );
    unsafe fn glue_shmem_unmap(file: *mut file, start: c_ulong, end: c_ulong);
    unsafe fn glue_shmem_discard(file: *mut file, start: c_ulong, end: c_ulong);

    unsafe fn glue_device_attr_init(attr: *mut device_attribute, name: *const c_char, show: Show);
    unsafe fn glue_attribute_group_init(group: *mut attribute_group, attrs: *mut *mut attribute);
    unsafe fn glue_path_exists(name: *const c_char) -> bool;
    safe fn glue_wait_for_users_if_loading();

    safe fn glue_current_is_admin() -> bool;
    safe fn glue_current_read_implies_exec() -> bool;
    safe fn glue_local_clock() -> u64;
    safe fn glue_task_get_current() -> *mut c_void;
    unsafe fn glue_task_put(task: *mut c_void);
    unsafe fn glue_task_is_runnable(task: *mut c_void) -> bool;
    safe fn glue_cond_resched();
    safe fn glue_nap();
    safe fn glue_memalloc_noreclaim_save() -> c_uint;
    safe fn glue_memalloc_noreclaim_restore(flags: c_uint);
    unsafe fn glue_mutex_lock_killable(mutex: *mut mutex) -> bool;
    unsafe fn glue_event_init(queue: *mut wait_queue_head);
    unsafe fn glue_event_signal(queue: *mut wait_queue_head);
    unsafe fn glue_event_wait(queue: *mut wait_queue_head, count: *const u32, seen: u32);
    unsafe fn glue_event_wait_killable(
        queue: *mut wait_queue_head,
        count: *const u32,
        seen: u32,
        nanoseconds: u64,
    ) -> c_long;
    unsafe fn glue_alloc_reclaim_workqueue(name: *const c_char) -> *mut workqueue_struct;
    safe fn glue_workqueues_are_frozen() -> bool;
}
