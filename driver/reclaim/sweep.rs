// SPDX-License-Identifier: GPL-2.0

//! `PURGE_ALL_CACHES`: a work item that goes through every cache, and needs no LRU.

use super::cache_set::CacheSet;
use crate::sys::{
    task,
    wait::Event,
    workqueue::Workqueue, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        SetOnce, //
    },
    workqueue::{
        impl_has_work,
        new_work,
        Work,
        WorkItem, //
    }, //
};

#[pin_data]
struct Sweep {
    caches: Arc<CacheSet>,
    purged_and_freed: SetOnce<(usize, usize)>,
    #[pin]
    done: Event,
    #[pin]
    work: Work<Self>,
}

impl_has_work! {
    impl HasWork<Self> for Sweep { self.work }
}

impl WorkItem for Sweep {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        let each = this.caches.iter().map(|cache| cache.purge_all());
        let add = |sum: (usize, usize), (purged, freed)| {
            (sum.0.saturating_add(purged), sum.1.saturating_add(freed))
        };
        let sums = task::without_reclaim(|| each.fold((0, 0), add));
        this.purged_and_freed.populate(sums);
        this.done.signal();
    }
}

/// Purges all that is unpinned. Returns how many pages that was, and how many of them were present.
///
/// If the caller is killed, it stops waiting, and the purge goes on.
pub(super) fn sweep(caches: &Arc<CacheSet>, queue: &Workqueue) -> Result<(usize, usize)> {
    let init = pin_init!(Sweep {
        caches: caches.clone(),
        purged_and_freed: SetOnce::new(),
        done <- Event::new(),
        work <- new_work!(),
    });
    let sweep = Arc::pin_init(init, GFP_KERNEL)?;
    let done = sweep.done.next();
    queue.enqueue(sweep.clone());
    done.wait_killable()?;
    Ok(sweep.purged_and_freed.as_ref().copied().unwrap_or_default())
}
