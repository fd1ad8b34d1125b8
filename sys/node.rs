// SPDX-License-Identifier: GPL-2.0

//! NUMA nodes.

use super::glue::*;
use core::iter;
use kernel::prelude::*;

/// A node that has memory, or had.
///
/// # Invariants
///
/// The number is that of a node that was online. The kernel never frees its records of such a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Node(pub(super) c_int);

impl Node {
    /// Those that have memory now.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        // SAFETY: The function takes -1, or the number of a node.
        let next = |after| Some(Self(unsafe { glue_node_next(after) })).filter(|node| node.0 >= 0);
        iter::successors(next(-1), move |node| next(node.0))
    }

    /// Whether the current task's cpuset and memory policy let it allocate here.
    pub(crate) fn is_allowed(self) -> bool {
        // SAFETY: The node is valid by the type invariant.
        unsafe { glue_node_is_allowed(self.0) }
    }

    /// Whether it has enough free pages for no allocation of one to reclaim.
    pub(crate) fn has_room(self) -> bool {
        // SAFETY: The node is valid by the type invariant.
        unsafe { glue_node_has_room(self.0) }
    }
}

/// A set of nodes. No kernel has more than 1024.
#[derive(Default, PartialEq)]
pub(crate) struct Nodes([u64; 16]);

impl Nodes {
    pub(crate) fn iter(&self) -> impl Iterator<Item = Node> + '_ {
        Node::all().filter(|node| {
            let word = self.0.get(node.0 as usize / 64);
            word.is_some_and(|word| (word >> (node.0 % 64)) & 1 != 0)
        })
    }
}

impl FromIterator<Node> for Nodes {
    fn from_iter<I: IntoIterator<Item = Node>>(nodes: I) -> Self {
        let mut set = Self::default();
        for node in nodes {
            if let Some(word) = set.0.get_mut(node.0 as usize / 64) {
                *word |= 1 << (node.0 % 64);
            }
        }
        set
    }
}
