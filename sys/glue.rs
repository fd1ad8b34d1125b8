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

macro_rules! constants {
    ($($name:ident = $value:expr;)*) => {$(
        pub(super) const $name: c_int = $value;
        #[cfg(bundled)]
        const _: () = assert!($name == kernel::bindings::$name as c_int);
    )*};
}

macro_rules! structure {
    ($c_name:ident as $name:ident { $($field:ident: $type:ty,)* }) => {
        #[repr(C)]
        pub(super) struct $name {
            $(pub(super) $field: $type,)*
        }

        #[cfg(bundled)]
        use kernel::bindings::$c_name;
        #[cfg(not(bundled))]
        use $name as $c_name;

        const _: () = {
            use core::mem::offset_of;
            $(assert!(offset_of!($name, $field) == offset_of!($c_name, $field));)*
            assert!(size_of::<$name>() == size_of::<$c_name>());
        };
    };
}

constants! {
    GLUE_RESIDENT = 0;
    GLUE_SWAPPED = 1;

    GLUE_KSWAPD = 0;
    GLUE_DIRECT = 1;
    GLUE_OOM = 2;
    GLUE_EXPLICIT = 3;
}

structure!(glue_run as RawRun {
    first: c_ulong,
    last: c_ulong,
    end: c_ulong,
    pages: c_ulong,
    memcg: *mut c_void,
    node: c_int,
    kind: c_int,
    large: bool,
    mapped: bool,
});

structure!(glue_request as RawRequest {
    began: u64,
    cgroup: u64,
    usage: c_ulong,
    limit: c_ulong,
    pages: c_ulong,
    who: c_int,
    node: c_int,
});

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
    safe fn glue_memcg_current_id() -> u64;
    unsafe fn glue_memcg_get_from_fd(fd: c_int, memcg: *mut *mut c_void) -> c_int;
    unsafe fn glue_memcg_slot(memcg: *mut c_void) -> c_int;
    safe fn glue_memcg_get_from_slot(slot: c_int, id: u64) -> *mut c_void;
    unsafe fn glue_memcg_parent(memcg: *mut c_void) -> *mut c_void;
    unsafe fn glue_memcg_get(memcg: *mut c_void);
    unsafe fn glue_memcg_put(memcg: *mut c_void);
    unsafe fn glue_memcg_id(memcg: *mut c_void) -> u64;
    unsafe fn glue_memcg_cgroup_id(memcg: *mut c_void) -> u64;
    unsafe fn glue_memcg_is_removed(memcg: *mut c_void) -> bool;
    unsafe fn glue_memcg_is_protected(memcg: *mut c_void) -> bool;
    unsafe fn glue_memcg_descendants(memcg: *mut c_void) -> c_ulong;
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
    safe fn glue_reclaim_is_active() -> bool;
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
    safe fn glue_shmem_huge_pages() -> c_ulong;
    unsafe fn glue_shmem_sample(
        file: *mut file,
        start: c_ulong,
        from: c_ulong,
        end: c_ulong,
        memcg: *mut *mut c_void,
    ) -> c_ulong;
    unsafe fn glue_shmem_find_run(
        file: *mut file,
        start: c_ulong,
        end: c_ulong,
        limit: c_ulong,
        alike: bool,
        run: *mut glue_run,
    );
    unsafe fn glue_shmem_unmap(file: *mut file, start: c_ulong, end: c_ulong);
    unsafe fn glue_shmem_truncate(file: *mut file, start: c_ulong, end: c_ulong);

    unsafe fn glue_device_attr_init(attr: *mut device_attribute, name: *const c_char, show: Show);
    unsafe fn glue_attribute_group_init(group: *mut attribute_group, attrs: *mut *mut attribute);
    unsafe fn glue_path_exists(name: *const c_char) -> bool;
    safe fn glue_wait_for_users_if_loading();

    safe fn glue_current_is_admin() -> bool;
    safe fn glue_current_read_implies_exec() -> bool;
    safe fn glue_clock() -> u64;
    safe fn glue_task_get_current() -> *mut c_void;
    unsafe fn glue_task_put(task: *mut c_void);
    unsafe fn glue_task_is_runnable(task: *mut c_void) -> bool;
    safe fn glue_cond_resched();
    safe fn glue_nap();
    unsafe fn glue_memalloc_noreclaim_save() -> c_uint;
    unsafe fn glue_memalloc_noreclaim_restore(flags: c_uint);
    safe fn glue_gfp_account() -> c_uint;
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

    safe fn glue_trace_request_enabled() -> bool;
    unsafe fn glue_trace_request(request: *const glue_request, freed: c_ulong, abandoned: bool);
    safe fn glue_trace_discard_enabled() -> bool;
    unsafe fn glue_trace_discard(
        id: u64,
        file: *mut file,
        start: c_ulong,
        end: c_ulong,
        purged: c_ulong,
        freed: c_ulong,
        unpinned_at: u64,
    );
    unsafe fn glue_trace_missed_pin(id: u64, file: *mut file, start: c_ulong, end: c_ulong);
}
