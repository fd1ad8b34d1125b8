// SPDX-License-Identifier: GPL-2.0

//! The trace events of `glue/trace.h`. They are the one part of `sys` that speaks of ashmem.

use super::{
    glue::*,
    memcg::Memcg,
    node::Node,
    shmem::ShmemFile,
    task::{
        self,
        Nanos, //
    }, //
};
use core::{
    ops::Range,
    ptr, //
};
use kernel::prelude::*;

/// Who asks for pages.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Requester {
    Kswapd = GLUE_KSWAPD as isize,
    /// A task that needs memory, or that writes to a memcg's limit or to `memory.reclaim`.
    Direct = GLUE_DIRECT as isize,
    Oom = GLUE_OOM as isize,
    /// An administrator, by an ioctl or `drop_caches`.
    Explicit = GLUE_EXPLICIT as isize,
}

/// A request that is being waited for. It holds nothing while the event is disabled.
pub(crate) struct Request(Option<RawRequest>);

impl Request {
    /// Notes the time, and the state of `memcg`. `usize::MAX` pages means all.
    pub(crate) fn begin(who: Requester, memcg: &Memcg, node: Option<Node>, pages: usize) -> Self {
        Self(glue_trace_request_enabled().then(|| RawRequest {
            began: task::clock(),
            cgroup: memcg.cgroup_id(),
            usage: memcg.usage(),
            limit: memcg.limit(),
            pages,
            who: who as c_int,
            node: node.map_or(-1, |node| node.0),
        }))
    }

    pub(crate) fn end(self, freed: usize, abandoned: bool) {
        if let Some(request) = &self.0 {
            // SAFETY: The pointer is valid for the call, and both types have one layout.
            unsafe { glue_trace_request(ptr::from_ref(request).cast(), freed, abandoned) }
        }
    }
}

/// For a loop that is too tight to call [`discard`] in vain.
pub(crate) fn discard_enabled() -> bool {
    glue_trace_discard_enabled()
}

/// So many of `pages` were newly `purged`, and that has `freed` so many.
#[inline]
pub(crate) fn discard(
    region: u64,
    file: &ShmemFile,
    Range { start, end }: Range<usize>,
    purged: usize,
    freed: usize,
    unpinned_at: Nanos,
) {
    // SAFETY: The file is valid, and has a name that never changes.
    unsafe {
        glue_trace_discard(
            region,
            file.as_ptr(),
            start,
            end,
            purged,
            freed,
            unpinned_at,
        )
    }
}

/// A `PIN` of `pages` has found some of them purged.
pub(crate) fn missed_pin(region: u64, file: &ShmemFile, pages: Range<usize>) {
    // SAFETY: The file is valid, and has a name that never changes.
    unsafe { glue_trace_missed_pin(region, file.as_ptr(), pages.start, pages.end) }
}
