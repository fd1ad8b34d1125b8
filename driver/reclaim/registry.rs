// SPDX-License-Identifier: GPL-2.0

//! All that regions share: the caches, the LRUs and the workqueue.
//!
//! Every request to a worker is made here, and so is counted and traced here.

use super::{
    cache::Cache,
    cache_set::{
        CacheSet,
        OpenCache, //
    },
    lru::Lru,
    sweep::sweep,
    table::{
        Descend,
        Table, //
    },
    worker::{
        End,
        Request, //
    }, //
};
use crate::{
    driver::{
        pages::Pages,
        totals::{
            self,
            RegionId, //
        }, //
    },
    sys::{
        memcg::Memcg,
        node::Node,
        shmem::{
            Shmem,
            ShmemFile, //
        },
        task::{
            self,
            Nanos, //
        },
        trace::{
            self,
            Requester, //
        },
        workqueue::Workqueue, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// No work item may hold this, as dropping it waits for all of them.
pub(crate) struct Registry {
    shmem: Shmem,
    queue: Workqueue,
    table: Arc<Table<Cache>>,
    caches: Arc<CacheSet>,
}

impl Registry {
    pub(crate) fn new(shmem: Shmem) -> Result<Arc<Self>> {
        let registry = Self {
            shmem,
            queue: Workqueue::new(c"ashmem_purge")?,
            table: Table::new()?,
            caches: CacheSet::new()?,
        };
        Ok(Arc::new(registry, GFP_KERNEL)?)
    }

    pub(in crate::driver) fn shmem(&self) -> Shmem {
        self.shmem
    }

    pub(super) fn table(&self) -> &Arc<Table<Cache>> {
        &self.table
    }

    pub(in crate::driver) fn open_cache(&self, id: RegionId, file: ShmemFile) -> Result<OpenCache> {
        self.caches.open(id, file)
    }

    pub(in crate::driver) fn unpin(&self, cache: &Arc<Cache>, pages: Pages) -> Result {
        cache.unpin(pages, &self.table)
    }

    /// A region counts for at most 2^32 - 1, so that a vast empty one cannot swamp the sum.
    pub(in crate::driver) fn unpinned_pages(&self) -> u64 {
        let each = self.caches.iter().map(|cache| cache.statistics().intact);
        each.fold(0, |sum, pages| {
            sum.saturating_add(pages.min(u32::MAX as usize) as u64)
        })
    }

    /// Asks the worker of `lru` for pages, and waits. Returns how many were freed.
    pub(super) fn ask(
        &self,
        who: Requester,
        lru: &Arc<Lru<Cache>>,
        request: Request,
    ) -> (usize, End) {
        task::cond_resched();
        if request.pages == 0 || lru.weight() == 0 {
            return (0, End::Served);
        }
        let event =
            trace::Request::begin(who, &self.table.owner(lru), Some(lru.node()), request.pages);
        totals::count_request(who);
        let (freed, end) = lru.ask(&self.queue, request, who != Requester::Explicit);
        let abandoned = matches!(end, End::Stuck | End::Frozen);
        if abandoned {
            totals::count_abandoned_request();
        }
        event.end(freed, abandoned);
        (freed, end)
    }

    /// Purges all that is unpinned, and returns how many pages that was, holes included.
    pub(in crate::driver) fn purge_all(&self) -> Result<usize> {
        let event = trace::Request::begin(Requester::Explicit, &Memcg::root(), None, usize::MAX);
        totals::count_request(Requester::Explicit);
        let result = sweep(&self.caches, &self.queue);
        event.end(result.map_or(0, |(_, freed)| freed), false);
        result.map(|(purged, _)| purged)
    }

    /// Frees up to `limit` pages that are charged to `memcg` and its descendants, oldest first, or
    /// without a limit all that were unpinned before the call. Returns how many it has freed.
    pub(in crate::driver) fn purge_memcg(
        &self,
        memcg: &Memcg,
        limit: Option<usize>,
    ) -> Result<usize> {
        let (began, want) = (task::clock(), limit.unwrap_or(usize::MAX));
        let ask = |lru: &Arc<Lru<Cache>>, freed: usize, horizon, rescans| {
            let request = Request {
                pages: want.saturating_sub(freed),
                horizon,
                rescans,
                indiscriminate: false,
            };
            match self.ask(Requester::Explicit, lru, request) {
                (more, End::Served) => Ok(freed + more),
                _ => Err(EINTR),
            }
        };

        let mut freed = 0;
        while freed < want {
            let Some((lru, next)) = self.oldest(memcg, began) else {
                break;
            };
            // If all pages are to go, their order does not matter.
            freed = ask(&lru, freed, if limit.is_some() { next } else { began }, 0)?;
        }
        // What is left has been skipped at some time.
        for node in Node::all() {
            for lru in self.table.walk(memcg, node, Descend::All) {
                freed = ask(&lru, freed, began, usize::MAX)?;
            }
        }
        Ok(freed)
    }

    /// Of the LRUs of `memcg` and its descendants, the one with the oldest pages, and the time of the
    /// oldest pages in all the others. It sees no further than `horizon`.
    fn oldest(&self, memcg: &Memcg, horizon: Nanos) -> Option<(Arc<Lru<Cache>>, Nanos)> {
        let (mut best, mut first, mut second) = (None, horizon, horizon);
        for node in Node::all() {
            for lru in self.table.walk(memcg, node, Descend::All) {
                match lru.oldest() {
                    Some(time) if time <= first => (best, first, second) = (Some(lru), time, first),
                    Some(time) => second = second.min(time),
                    None => {}
                }
                task::cond_resched();
            }
        }
        Some((best?, second))
    }
}
