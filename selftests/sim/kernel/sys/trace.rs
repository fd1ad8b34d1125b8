// SPDX-License-Identifier: GPL-2.0

//! Trace events. The guests test those, so here they go nowhere.

use super::{memcg::Memcg, node::Node, shmem::ShmemFile, task::Nanos};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Requester {
    Kswapd,
    Direct,
    Oom,
    Explicit,
}

pub struct Request;

impl Request {
    pub fn begin(_: Requester, _: &Memcg, _: Option<Node>, _: usize) -> Self {
        Self
    }

    pub fn end(self, _: usize, _: bool) {}
}

pub fn discard_enabled() -> bool {
    true
}

pub fn discard(_: u64, _: &ShmemFile, _: Range<usize>, _: usize, _: usize, _: Nanos) {}

pub fn missed_pin(_: u64, _: &ShmemFile, _: Range<usize>) {}
