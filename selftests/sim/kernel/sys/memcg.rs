// SPDX-License-Identifier: GPL-2.0

//! Counted references to the machine's cgroups.

use crate::{
    machine::{cgroup::Cgroup, heap::Allocation, task},
    prelude::*,
};

pub type MemcgId = u64;

pub struct Memcg(pub(super) Cgroup, #[expect(dead_code)] Allocation);

impl From<Cgroup> for Memcg {
    fn from(cgroup: Cgroup) -> Self {
        cgroup.hold(1);
        Self(cgroup, Allocation::reference())
    }
}

impl Drop for Memcg {
    fn drop(&mut self) {
        self.0.hold(-1);
    }
}

impl Clone for Memcg {
    fn clone(&self) -> Self {
        self.0.into()
    }
}

impl Memcg {
    pub fn root() -> Self {
        Cgroup::ROOT.into()
    }

    pub fn current() -> Self {
        task::current().cgroup.heir().into()
    }

    pub fn current_id() -> MemcgId {
        Self::current().id()
    }

    pub fn from_fd(fd: c_int) -> Result<Self> {
        let mut all = Cgroup::all();
        all.find(|cgroup| cgroup.fd() == fd)
            .map(Self::from)
            .ok_or(EBADF)
    }

    pub fn id(&self) -> MemcgId {
        self.downgrade().id()
    }

    pub fn downgrade(&self) -> WeakMemcg {
        WeakMemcg(self.0)
    }

    pub fn is_removed(&self) -> bool {
        self.0.is_removed()
    }

    pub fn is_protected(&self) -> bool {
        self.0.is_protected()
    }

    pub fn lineage(&self) -> impl Iterator<Item = Self> {
        self.0.lineage().map(Self::from)
    }

    pub fn descendants(&self) -> usize {
        self.0.descendants()
    }

    pub fn usage(&self) -> usize {
        self.0.usage()
    }

    pub fn limit(&self) -> usize {
        self.0.limit()
    }

    pub fn pay_for<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = task::set_paid_for(true);
        let result = work();
        task::set_paid_for(outer);
        result
    }
}

#[derive(Clone, Copy)]
pub struct WeakMemcg(Cgroup);

impl WeakMemcg {
    pub fn id(self) -> MemcgId {
        self.0 .0 as MemcgId
    }

    pub fn upgrade(self) -> Option<Memcg> {
        (!self.0.is_removed()).then(|| self.0.into())
    }
}
