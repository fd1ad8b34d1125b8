// SPDX-License-Identifier: GPL-2.0

//! Extents of pages that are known to be all unpinned, so that `UNPIN` can pass them in one step.
//!
//! `UNPIN` has to find the pinned pages in its range, which lie between the spans that are unpinned
//! already. Spans that touch are not merged, as each has its own time of unpinning. So a stream that
//! calls `UNPIN(0, position)` again and again would pass every earlier span each time.
//!
//! Hence a call that has passed more than one span or extent records its whole range here, as one
//! extent. A span within an extent is never passed again, so a call costs O(log n), amortised, in any
//! order of calls. Most regions never have an extent.

use super::pages::Pages;
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNodeReservation, //
    }, //
};

/// The room for one extent.
pub(super) type ExtentNode = RBTreeNodeReservation<usize, Pages>;

/// The operation has changed nothing, and needs a [`ExtentNode`].
pub(super) struct NoNode;

/// Extents that do not overlap, by the page after their last.
#[derive(Default)]
pub(super) struct Extents(RBTree<usize, Pages>);

impl Extents {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first extent that overlaps `pages`.
    #[inline]
    pub(super) fn first_in(&self, pages: Pages) -> Option<Pages> {
        if self.is_empty() {
            return None;
        }
        let cursor = self.0.cursor_lower_bound(&(pages.start() + 1))?;
        Some(*cursor.current().1).filter(|extent| extent.overlaps(pages))
    }

    /// Tells whether [`Self::add`] would have a node.
    pub(super) fn check_add(&self, pages: Pages, spare: &Option<ExtentNode>) -> Result<(), NoNode> {
        (spare.is_some() || self.first_in(pages).is_some())
            .then_some(())
            .ok_or(NoNode)
    }

    /// Adds `pages`, and merges them with the extents that they overlap.
    pub(super) fn add(&mut self, mut pages: Pages, spare: &mut Option<ExtentNode>) {
        let mut node = None;
        while let Some(extent) = self.first_in(pages) {
            pages = pages.hull(extent);
            node = self.take(extent);
        }
        if let Some(node) = node.or_else(|| spare.take()) {
            self.insert(pages, node);
        }
    }

    /// Cuts `pages` out of the extents.
    #[cold]
    pub(super) fn remove(
        &mut self,
        pages: Pages,
        spare: &mut Option<ExtentNode>,
    ) -> Result<(), NoNode> {
        while let Some(extent) = self.first_in(pages) {
            self.cut(extent, pages, spare)?;
        }
        Ok(())
    }

    fn cut(
        &mut self,
        extent: Pages,
        pages: Pages,
        spare: &mut Option<ExtentNode>,
    ) -> Result<(), NoNode> {
        let rest = [extent.before(pages.start()), extent.since(pages.end())];
        // An extent that reaches out on both sides is the only one, so nothing has changed yet.
        let extra = match rest {
            [Some(_), Some(_)] => Some(spare.take().ok_or(NoNode)?),
            _ => None,
        };
        let nodes = [self.take(extent), extra].into_iter().flatten();
        for (part, node) in rest.into_iter().flatten().zip(nodes) {
            self.insert(part, node);
        }
        Ok(())
    }

    fn insert(&mut self, extent: Pages, node: ExtentNode) {
        self.0.insert(node.into_node(extent.end(), extent));
    }

    fn take(&mut self, extent: Pages) -> Option<ExtentNode> {
        Some(self.0.remove_node(&extent.end())?.into_reservation())
    }
}
