// SPDX-License-Identifier: GPL-2.0

//! Runs of pages that are known to be all unpinned, so that `UNPIN` can pass them in one step.
//!
//! `UNPIN` has to find the pinned pages in its range, which lie between the spans that are unpinned
//! already. Spans that touch are not merged, as each has its own time of unpinning. So a stream that
//! calls `UNPIN(0, position)` again and again would pass every earlier span each time.
//!
//! Hence a call that has passed more than one span or run records its whole range here, as one run.
//! A span within a run is never passed again, so a call costs O(log n), amortised, in any order of
//! calls. Most regions never have a run.

use super::pages::Pages;
use kernel::{
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNodeReservation, //
    }, //
};

/// The room for one run.
pub(super) type RunNode = RBTreeNodeReservation<usize, Pages>;

/// The operation has changed nothing, and needs a [`RunNode`].
pub(super) struct NoNode;

/// Runs that do not overlap, by the page after their last.
#[derive(Default)]
pub(super) struct Runs(RBTree<usize, Pages>);

impl Runs {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first run that overlaps `pages`.
    #[inline]
    pub(super) fn first_in(&self, pages: Pages) -> Option<Pages> {
        if self.is_empty() {
            return None;
        }
        let cursor = self.0.cursor_lower_bound(&(pages.start() + 1))?;
        Some(*cursor.current().1).filter(|run| run.overlaps(pages))
    }

    /// Tells whether [`Self::add`] would have a node.
    pub(super) fn check_add(&self, pages: Pages, spare: &Option<RunNode>) -> Result<(), NoNode> {
        (spare.is_some() || self.first_in(pages).is_some())
            .then_some(())
            .ok_or(NoNode)
    }

    /// Adds `pages`, and merges them with the runs that they overlap.
    pub(super) fn add(&mut self, mut pages: Pages, spare: &mut Option<RunNode>) {
        let mut node = None;
        while let Some(run) = self.first_in(pages) {
            pages = pages.hull(run);
            node = self.take(run);
        }
        if let Some(node) = node.or_else(|| spare.take()) {
            self.insert(pages, node);
        }
    }

    /// Cuts `pages` out of the runs.
    #[cold]
    pub(super) fn remove(
        &mut self,
        pages: Pages,
        spare: &mut Option<RunNode>,
    ) -> Result<(), NoNode> {
        while let Some(run) = self.first_in(pages) {
            self.cut(run, pages, spare)?;
        }
        Ok(())
    }

    fn cut(&mut self, run: Pages, pages: Pages, spare: &mut Option<RunNode>) -> Result<(), NoNode> {
        let rest = [run.before(pages.start()), run.since(pages.end())];
        // A run that reaches out on both sides is the only one, so nothing has changed yet.
        let extra = match rest {
            [Some(_), Some(_)] => Some(spare.take().ok_or(NoNode)?),
            _ => None,
        };
        let nodes = [self.take(run), extra].into_iter().flatten();
        for (part, node) in rest.into_iter().flatten().zip(nodes) {
            self.insert(part, node);
        }
        Ok(())
    }

    fn insert(&mut self, run: Pages, node: RunNode) {
        self.0.insert(node.into_node(run.end(), run));
    }

    fn take(&mut self, run: Pages) -> Option<RunNode> {
        Some(self.0.remove_node(&run.end())?.into_reservation())
    }
}
