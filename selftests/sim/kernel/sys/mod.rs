// SPDX-License-Identifier: GPL-2.0

//! The module's `sys/`, on the machine. What each item must do is written there.

pub mod memcg;
pub mod shmem;
pub mod trace;
pub mod wait;

pub mod misc {
    use super::shmem::Seek;
    use crate::{miscdevice::*, prelude::*, sync::Arc};
    use core::marker::PhantomData;

    pub trait ShmemDevice: MiscDevice {
        type Shared: Send + Sync + 'static;

        fn llseek(device: Borrowed<'_, Self::Ptr>, seek: &Seek<'_>) -> Result<i64>;
    }

    pub struct Registration<T>(pub MiscDeviceRegistration<T>);

    impl<T: ShmemDevice> Registration<T> {
        pub fn new(shared: Arc<T::Shared>) -> Self {
            Self(MiscDeviceRegistration(Box::new(shared), PhantomData))
        }

        pub fn shared(misc: &MiscDeviceRegistration<T>) -> Result<&Arc<T::Shared>> {
            misc.0.downcast_ref().ok_or(EINVAL)
        }
    }
}

pub mod node {
    use crate::machine::{node, task};

    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Node(pub usize);

    impl Node {
        pub fn all() -> impl Iterator<Item = Self> {
            (0..node::count()).map(Self)
        }

        pub fn is_allowed(self) -> bool {
            task::current().forbidden_nodes & (1 << self.0) == 0
        }

        pub fn file_pages(self) -> usize {
            node::page_cache()
        }

        pub fn has_room(self) -> bool {
            node::has_room(self.0)
        }
    }
}

pub mod pressure {
    use super::{memcg::Memcg, node::Node};
    use crate::machine::{node, task};

    pub trait Reclaim: Send + Sync {
        const BATCH: usize;

        fn count(&self, memcg: &Memcg, node: Node) -> Option<usize>;
        fn scan(&self, memcg: &Memcg, node: Node) -> usize;
        fn drop_all(&self, memcg: &Memcg, node: Node);
        fn last_resort(&self) -> bool;
    }

    pub fn subscribe(memcg: &Memcg, node: Node) {
        memcg.0.subscribe(node.0);
    }

    pub fn unnoticed() -> usize {
        task::current().unnoticed
    }

    pub fn is_kswapd() -> bool {
        task::current().kswapd
    }

    pub fn swap_writes() -> u64 {
        node::swap_writes()
    }
}

pub mod sysfs {
    pub type Number<S> = (&'static core::ffi::CStr, fn(&S) -> u64);
}

pub mod task {
    use crate::{
        alloc::Flags,
        machine::{clock, heap::Allocation, sched, task},
    };

    pub use clock::Nanos;

    pub struct Task {
        id: u32,
        _reference: Allocation,
    }

    impl Task {
        pub fn current() -> Self {
            Self {
                id: task::current().id,
                _reference: Allocation::reference(),
            }
        }

        pub fn is_runnable(&self) -> bool {
            !sched::is_asleep(self.id)
        }
    }

    pub fn is_admin() -> bool {
        task::current().admin
    }

    pub fn read_implies_exec() -> bool {
        task::current().read_implies_exec
    }

    pub fn clock() -> Nanos {
        clock::read()
    }

    pub fn without_reclaim<T>(work: impl FnOnce() -> T) -> T {
        task::with(|task| task.may_reclaim = false, work)
    }

    pub fn gfp_account() -> Flags {
        Flags {
            accounted: true,
            reserves: false,
        }
    }

    pub fn cond_resched() {
        task::might_sleep();
        sched::note_yield();
    }

    pub fn nap() {
        task::might_block();
        clock::advance(clock::SECOND / 1000);
    }
}

pub mod workqueue {
    use crate::{
        machine::{
            heap::Allocation,
            task::{self, Context},
            work,
        },
        prelude::*,
        sync::Arc,
        workqueue::{HasWork, WorkItem},
    };

    pub fn are_frozen() -> bool {
        work::is_frozen()
    }

    pub struct Workqueue {
        _allocation: Allocation,
    }

    impl Workqueue {
        pub fn new(_: &CStr) -> Result<Self> {
            let _allocation = Allocation::new(GFP_KERNEL)?;
            Ok(Self { _allocation })
        }

        pub fn enqueue<T>(&self, item: Arc<T>)
        where
            T: HasWork + WorkItem<Pointer = Arc<T>> + Send + Sync + 'static,
        {
            work::enqueue(item);
        }
    }

    impl Drop for Workqueue {
        fn drop(&mut self) {
            let worker = task::current().context == Context::Worker;
            task::rule(!worker, "work destroys its own workqueue");
        }
    }
}
