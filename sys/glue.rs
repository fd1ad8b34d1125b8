// SPDX-License-Identifier: GPL-2.0

//! The declarations of `glue.c`, in its order.

use kernel::{
    bindings::{
        address_space,
        attribute,
        attribute_group,
        completion,
        device,
        device_attribute,
        file,
        folio,
        gfp_t,
        inode,
        kmem_cache,
        list_lru,
        mem_cgroup,
        notifier_block,
        page_counter,
        path,
        percpu_counter,
        vm_area_struct,
        vm_flags_t,
        vm_operations_struct,
        work_struct,
        workqueue_struct,
        xarray, //
    },
    prelude::*, //
};

type Show = unsafe extern "C" fn(*mut device, *mut device_attribute, *mut c_char) -> isize;
type Work = unsafe extern "C" fn(*mut work_struct);

// Under some configurations these types contain empty structures, such as `lock_class_key`.
#[allow(improper_ctypes)]
unsafe extern "C" {
    pub(super) safe fn glue_current_memcg_serial() -> u64;
    pub(super) safe fn glue_get_current_memcg() -> *mut mem_cgroup;
    pub(super) fn glue_mem_cgroup_put(memcg: *mut mem_cgroup);
    pub(super) fn glue_page_counter_read(
        counter: *mut page_counter,
        usage: &mut c_ulong,
        high: &mut c_ulong,
        max: &mut c_ulong,
    );

    pub(super) fn glue_percpu_counter_init(counter: *mut percpu_counter) -> c_int;
    pub(super) fn glue_percpu_counter_destroy(counter: *mut percpu_counter);
    pub(super) fn glue_percpu_counter_add(counter: *mut percpu_counter, amount: i64);
    pub(super) fn glue_percpu_counter_sum(counter: *mut percpu_counter) -> i64;

    pub(super) fn glue_kmem_cache_create(
        name: *const c_char,
        size: c_uint,
        align: c_uint,
    ) -> *mut kmem_cache;
    pub(super) fn glue_kmem_cache_alloc_lru(
        cache: *mut kmem_cache,
        lru: *mut list_lru,
        memcg: *mut mem_cgroup,
    ) -> *mut c_void;
    pub(super) safe fn glue_is_kfence_address(object: *const c_void) -> bool;

    pub(super) safe static glue_shrinker_flags: c_uint;
    pub(super) safe static glue_gfp_fs: gfp_t;
    pub(super) safe fn glue_current_reclaimed() -> *mut c_ulong;
    pub(super) safe fn glue_current_is_kswapd() -> bool;
    pub(super) safe fn glue_free_swap_pages() -> c_long;
    pub(super) safe fn glue_totalram_pages() -> c_ulong;
    pub(super) safe fn glue_nr_free_pages() -> c_ulong;
    pub(super) fn glue_register_oom_notifier(block: *mut notifier_block) -> c_int;
    pub(super) fn glue_unregister_oom_notifier(block: *mut notifier_block) -> c_int;
    pub(super) fn glue_alloc_reclaim_workqueue(name: *const c_char) -> *mut workqueue_struct;
    pub(super) fn glue_init_work(work: *mut work_struct, function: Work);
    pub(super) fn glue_queue_work(queue: *mut workqueue_struct, work: *mut work_struct);
    pub(super) fn glue_reinit_completion(completion: *mut completion);
    pub(super) safe fn glue_memalloc_noreclaim_save() -> c_uint;
    pub(super) safe fn glue_memalloc_noreclaim_restore(flags: c_uint);

    pub(super) safe static glue_map_populate: c_ulong;
    pub(super) safe static glue_vm_mayshare: vm_flags_t;
    pub(super) fn glue_shmem_file_setup(
        name: *const c_char,
        size: i64,
        noreserve: bool,
    ) -> *mut file;
    pub(super) fn glue_shmem_truncate_range(inode: *mut inode, first: u64, last: u64);
    pub(super) fn glue_shmem_swapped(inode: *mut inode) -> c_ulong;
    pub(super) fn glue_file_vm_ops(file: *mut file) -> *const vm_operations_struct;
    pub(super) fn glue_vma_set_anonymous(vma: *mut vm_area_struct);
    pub(super) safe fn glue_xa_is_value(entry: *const c_void) -> bool;
    pub(super) fn glue_xa_get_order(array: *mut xarray, index: c_ulong) -> c_uint;
    pub(super) fn glue_filemap_trylock_folio(
        mapping: *mut address_space,
        index: c_ulong,
    ) -> *mut folio;
    pub(super) fn glue_folio_release(folio: *mut folio) -> c_ulong;

    pub(super) fn glue_device_attr_init(
        attr: *mut device_attribute,
        name: *const c_char,
        show: Show,
    );
    pub(super) fn glue_attribute_group_init(
        group: *mut attribute_group,
        attrs: *mut *mut attribute,
    );
    pub(super) fn glue_kern_path(name: *const c_char, path: *mut path) -> c_int;

    pub(super) safe fn glue_current_personality() -> c_uint;
    pub(super) safe fn glue_local_clock() -> u64;
    pub(super) safe fn glue_cond_resched();
}
