// SPDX-License-Identifier: GPL-2.0

//! Which pages of a region are unpinned, since when, and which of them were purged.
//!
//! The unit is a *span*: pages that one `UNPIN` found pinned next to each other. Spans are in a tree
//! by address, for `PIN` and `UNPIN`, and in a ring by time, for reclaim.
//!
//! This is bookkeeping alone, and takes no lock. It runs under one that reclaim waits for, so `pin`
//! and `unpin` do not allocate. If they lack nodes, they change nothing and return a [`Shortage`].
//! The caller drops its lock, preallocates [`Spares`], and tries again.

use super::{
    extents::{
        ExtentNode,
        Extents, //
        NoNode,
    }, //
    pages::Pages,
};
use crate::sys::task::{
    self,
    Nanos, //
};
use core::{
    iter,
    mem::ManuallyDrop, //
};
use kernel::{
    prelude::*,
    rbtree::{
        CursorMut,
        RBTree,
        RBTreeNodeReservation, //
    }, //
};

/// A span is known by the page after its last, which neither a purge nor a merge changes.
type Key = usize;

/// No span ends at page 0, so that key stands for the two ends of the ring.
const HEAD: Key = 0;

#[derive(Clone, Copy, Default)]
struct Links {
    older: Key,
    newer: Key,
}

/// Pages that were unpinned together.
///
/// A purge takes the pages of a span from the front, and so never has to split one or allocate.
#[derive(Clone, Copy)]
struct Span {
    pages: Pages,
    /// The first page that is not purged, from `pages.start()` up to and including `pages.end()`.
    first_intact: usize,
    unpinned_at: Nanos,
    /// Only valid while the span has intact pages.
    links: Links,
}

impl Span {
    fn key(&self) -> Key {
        self.pages.end()
    }

    fn purged(&self) -> Option<Pages> {
        self.pages.before(self.first_intact)
    }

    fn intact(&self) -> Option<Pages> {
        self.pages.since(self.first_intact)
    }

    /// Returns how many pages that newly purges.
    fn purge_to(&mut self, end: usize) -> usize {
        let new = end.min(self.key()).saturating_sub(self.first_intact);
        self.first_intact += new;
        new
    }

    /// The part of the span that covers `pages`.
    fn part(&self, pages: Pages) -> Self {
        Self {
            pages,
            first_intact: self.first_intact.max(pages.start()).min(pages.end()),
            ..*self
        }
    }
}

type Node = RBTreeNodeReservation<Key, Span>;

/// The operation has changed nothing, and needs these among its [`Spares`].
#[derive(Debug)]
pub(super) enum Shortage {
    /// The nodes of so many spans.
    Spans(usize),
    /// The node of an extent.
    Extent,
}

impl From<NoNode> for Shortage {
    fn from(_: NoNode) -> Self {
        Self::Extent
    }
}

#[derive(Default)]
struct SpareNodes {
    /// One span is the usual need, and takes no vector.
    span: Option<Node>,
    more_spans: Option<KVVec<Node>>,
    extent: Option<ExtentNode>,
}

/// Preallocated nodes, for one operation. Most operations need none.
#[derive(Default)]
pub(super) struct Spares(ManuallyDrop<Option<SpareNodes>>);

/// The compiler's own would cost every `PIN` and `UNPIN` a call, only to find nothing there.
impl Drop for Spares {
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.is_some() {
            *self.0 = None;
        }
    }
}

impl Spares {
    /// Allocates what an operation has asked for, at the cost of the caller's cgroup.
    #[cold]
    pub(super) fn allocate(&mut self, shortage: Shortage) -> Result {
        match shortage {
            Shortage::Extent => self.nodes().extent = Some(ExtentNode::new(GFP_KERNEL_ACCOUNT)?),
            Shortage::Spans(1) => self.nodes().span = Some(Node::new(GFP_KERNEL_ACCOUNT)?),
            Shortage::Spans(count) => {
                let mut nodes = KVVec::with_capacity(count, GFP_KERNEL_ACCOUNT)?;
                for _ in 0..count {
                    let node = self.take_span();
                    let node = node.map_or_else(|| Node::new(GFP_KERNEL_ACCOUNT), Ok)?;
                    nodes.push_within_capacity(node)?;
                }
                self.nodes().more_spans = Some(nodes);
            }
        }
        Ok(())
    }

    fn nodes(&mut self) -> &mut SpareNodes {
        self.0.get_or_insert_default()
    }

    fn spans(&self) -> usize {
        self.0.as_ref().map_or(0, |nodes| {
            let more = nodes.more_spans.as_ref().map_or(0, |more| more.len());
            usize::from(nodes.span.is_some()) + more
        })
    }

    fn take_span(&mut self) -> Option<Node> {
        let nodes = self.0.as_mut()?;
        nodes
            .span
            .take()
            .or_else(|| nodes.more_spans.as_mut()?.pop())
    }
}

/// A place in the ring: just after the span that had this time and this key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cursor(Nanos, Key);

impl Cursor {
    /// Before every span.
    pub(super) const START: Self = Self(0, HEAD);

    /// Whether it has passed `pages`, which were unpinned at this `time`. The spans of one `UNPIN`
    /// are in the ring by address.
    pub(super) fn has_passed(self, time: Nanos, pages: Pages) -> bool {
        (self.0, self.1) > (time, pages.start())
    }
}

/// How many of the newest spans are searched for a [`Cursor`] whose own span is gone.
const RECENT: usize = 64;

/// The unpinned pages of a region.
///
/// # Invariants
///
/// Spans do not overlap. Exactly those with intact pages are in a ring through `head`, in the order
/// of their unpinning. `intact` and `purged` are the sums over all spans. Each page of `extents` is in
/// a span.
#[derive(Default)]
pub(super) struct Ranges {
    spans: RBTree<Key, Span>,
    /// `newer` is the oldest span, and `older` the newest.
    head: Links,
    extents: Extents,
    /// The last node to be freed, so that pinning and unpinning by turns allocates nothing.
    spare: Option<Node>,
    /// The only span, while it is not in the tree. Many regions are unpinned and pinned whole on
    /// every access, and so need no tree. It was unpinned at `latest`, and `spare` is its node.
    only: Option<Pages>,
    latest: Nanos,
    intact: usize,
    purged: usize,
}

impl Ranges {
    /// How many pages are unpinned and not purged.
    pub(super) fn intact(&self) -> usize {
        self.intact
    }

    /// How many pages were purged and not pinned since.
    pub(super) fn purged(&self) -> usize {
        self.purged
    }

    /// The time of the last `UNPIN`. Every later one gets a later time, even on a coarse clock.
    pub(super) fn latest(&self) -> Nanos {
        self.latest
    }

    pub(super) fn all_pinned(&self, pages: Pages) -> bool {
        self.first_in(pages).is_none() && !self.only.is_some_and(|only| only.overlaps(pages))
    }

    /// Unpins the pinned ones among `pages`. The others keep their time, or stay purged.
    pub(super) fn unpin(
        &mut self,
        pages: Pages,
        now: Nanos,
        spares: &mut Spares,
    ) -> Result<(), Shortage> {
        if self.spans.is_empty() && self.only.is_none() && self.spare.is_some() {
            self.advance(now);
            (self.only, self.intact) = (Some(pages), pages.len());
            return Ok(());
        }
        self.unpin_in_tree(pages, now, spares)
    }

    fn unpin_in_tree(
        &mut self,
        pages: Pages,
        now: Nanos,
        spares: &mut Spares,
    ) -> Result<(), Shortage> {
        self.insert_only_span();
        let (mut gaps, mut passed) = (0, 0);
        let first = self.first_gap(pages, &mut passed);
        let mut next = first;
        while let Some(gap) = next {
            gaps += 1;
            next = pages
                .since(gap.end())
                .and_then(|rest| self.first_gap(rest, &mut passed));
        }
        if gaps > spares.spans() + usize::from(self.spare.is_some()) {
            return Err(Shortage::Spans(gaps));
        }
        if passed > 1 {
            self.extents.check_add(pages, &spares.nodes().extent)?;
        }

        self.advance(now);
        let mut next = first;
        while let Some(gap) = next {
            let node = self.take_node(spares)?;
            self.insert_newest(gap, node);
            gaps -= 1;
            let rest = pages.since(gap.end()).filter(|_| gaps > 0);
            next = rest.and_then(|rest| self.first_gap(rest, &mut 0));
        }
        if passed > 1 {
            self.extents.add(pages, &mut spares.nodes().extent);
        }
        Ok(())
    }

    /// Pins `pages`, and tells whether any of them was purged.
    pub(super) fn pin(&mut self, pages: Pages, spares: &mut Spares) -> Result<bool, Shortage> {
        if self.only.is_some_and(|only| only.hull(pages) == pages) {
            (self.only, self.intact) = (None, 0);
            return Ok(false);
        }
        self.pin_in_tree(pages, spares)
    }

    fn pin_in_tree(&mut self, pages: Pages, spares: &mut Spares) -> Result<bool, Shortage> {
        self.insert_only_span();
        // Extents only save time, so it does no harm if this has happened and the rest then fails.
        if !self.extents.is_empty() {
            self.extents.remove(pages, &mut spares.nodes().extent)?;
        }
        let purged = self.purged;
        let mut rest = Some(pages);

        while let Some(mut span) = rest.and_then(|rest| self.first_in(rest)) {
            rest = pages.since(span.pages.end());
            let front = span.pages.before(pages.start());
            let back = span.pages.since(pages.end());
            // A span that reaches out on both sides is the only one, so nothing has changed yet.
            let extra = match (front, back) {
                (Some(_), Some(_)) => Some(self.take_node(spares)?),
                _ => None,
            };

            let mut node = self.remove(span.key());
            if let Some((front, node)) = front.and_then(|front| Some((front, node.take()?))) {
                let front = span.part(front);
                self.insert(front, node);
                if front.intact().is_some() {
                    span.links.older = front.key();
                }
            }
            match (back, node.or(extra)) {
                (Some(back), Some(node)) => self.insert(span.part(back), node),
                (_, node) => self.recycle(node),
            }
        }
        Ok(self.purged < purged)
    }

    /// The intact pages that have been unpinned for longest, of those after `cursor`.
    ///
    /// If the span of the cursor has been pinned or purged, this may start again from the oldest.
    pub(super) fn oldest(&self, cursor: Cursor) -> Option<(Nanos, Pages)> {
        if let Some(only) = self.only {
            return Some((self.latest, only));
        }
        let links = self.span_at(cursor).map_or(self.head, |span| span.links);
        let span = self.spans.get(&links.newer)?;
        Some((span.unpinned_at, span.intact()?))
    }

    /// The span of a cursor or, if that is gone, a recent one before it.
    fn span_at(&self, Cursor(time, key): Cursor) -> Option<&Span> {
        if key == HEAD {
            return None;
        }
        let own = self.spans.get(&key);
        let own = own.filter(|span| span.unpinned_at == time && span.intact().is_some());
        own.or_else(|| {
            let older = |span: &&Span| self.spans.get(&span.links.older);
            let newest = iter::successors(self.spans.get(&self.head.older), older);
            newest.take(RECENT).find(|span| span.unpinned_at < time)
        })
    }

    /// Adds to `pages`, the intact ones of a span, those of the next spans by time for as long as
    /// they touch, are no younger than `horizon`, and keep the whole within `limit` pages.
    pub(super) fn extend(&self, mut pages: Pages, horizon: Nanos, limit: usize) -> Pages {
        let newer = |span: &&Span| self.spans.get(&span.links.newer);
        for span in iter::successors(self.spans.get(&pages.end()), newer).skip(1) {
            let fits = |next: &Pages| pages.touches(*next) && pages.hull(*next).len() <= limit;
            match span.intact().filter(fits) {
                Some(next) if span.unpinned_at <= horizon => pages = pages.hull(next),
                _ => break,
            }
        }
        pages
    }

    /// Records as purged `pages`, which start with the intact ones of a span and are all unpinned.
    pub(super) fn purge(&mut self, pages: Pages) {
        let mut rest = Some(pages);
        while let Some(next) = rest {
            let new = self.purge_from(next.start(), |_, _, _| Some(pages.end()));
            rest = next.since(next.start() + new).filter(|_| new > 0);
        }
    }

    /// Records as purged the front of the first span that reaches past `page`, if there is one.
    ///
    /// `choose` gets the span's time, its pages, and the intact ones of those, and says at which page
    /// the purge is to end. If that is beyond the span, the purge goes on for as long as the next
    /// span by time is also the next by address.
    ///
    /// Returns how many pages were newly purged.
    pub(super) fn purge_from(
        &mut self,
        page: usize,
        choose: impl FnOnce(Nanos, Pages, Option<Pages>) -> Option<usize>,
    ) -> usize {
        self.insert_only_span();
        let Some(mut cursor) = self.spans.cursor_lower_bound_mut(&(page + 1)) else {
            return 0;
        };
        let (_, span) = cursor.current_mut();
        let Some(end) = choose(span.unpinned_at, span.pages, span.intact()) else {
            return 0;
        };
        let (Links { older, mut newer }, mut border) = (span.links, span.key());
        let mut new = span.purge_to(end);
        let emptied = new > 0 && end >= border;

        // Purged neighbours are merged, or a cache would pile up records of its dead entries.
        if span.pages.start() <= page {
            absorb_previous(&mut cursor);
        }
        let mut relinked = false;
        let mut after = emptied.then(|| cursor.move_next()).flatten();
        while let Some(mut cursor) = after.take() {
            let (&key, next) = cursor.current_mut();
            // The next by address is often the next by time, and that saves a search.
            relinked = key == newer;
            if relinked {
                next.links.older = older;
            }
            if next.pages.start() != border {
                break;
            }
            let (links, goes_on) = (next.links, relinked && end >= key);
            if relinked {
                new += next.purge_to(end);
            }
            absorb_previous(&mut cursor);
            if goes_on {
                (newer, border, relinked) = (links.newer, key, false);
                after = cursor.move_next();
            }
        }
        self.intact -= new;
        self.purged += new;
        if emptied {
            self.links(older).newer = newer;
            if !relinked {
                self.links(newer).older = older;
            }
        }
        new
    }

    /// All the purged pages that hang together with `pages`, which a purge has just gone over.
    pub(super) fn purged_around(&self, pages: Pages) -> Option<Pages> {
        self.first_in(pages)?.purged()
    }

    /// Moves `cursor` past `pages`, the front of a span's intact ones, and cuts the span there.
    ///
    /// If there is no memory for that, it fails, and the cursor has passed the whole span.
    pub(super) fn skip(&mut self, cursor: &mut Cursor, pages: Pages) -> Result {
        self.insert_only_span();
        let mut span = self.first_in(pages).ok_or(EINVAL)?;
        *cursor = Cursor(span.unpinned_at, span.key());
        let front = span.pages.before(pages.end());
        let Some((front, back)) = front.zip(span.pages.since(pages.end())) else {
            return Ok(());
        };
        let extra = match self.spare.take() {
            Some(spare) => spare,
            None => Node::new(task::gfp_account())?,
        };
        let node = self.remove(span.key()).ok_or(EINVAL)?;
        self.insert(span.part(front), extra);
        span.links.older = front.end();
        self.insert(span.part(back), node);
        *cursor = Cursor(span.unpinned_at, front.end());
        Ok(())
    }

    fn advance(&mut self, now: Nanos) {
        self.latest = now.max(self.latest.saturating_add(1));
    }

    fn insert_only_span(&mut self) {
        if let Some(pages) = self.only {
            (self.only, self.intact) = (None, 0);
            if let Some(node) = self.spare.take() {
                self.insert_newest(pages, node);
            }
        }
    }

    /// The first span that overlaps `pages`.
    fn first_in(&self, pages: Pages) -> Option<Span> {
        let cursor = self.spans.cursor_lower_bound(&(pages.start() + 1))?;
        Some(*cursor.current().1).filter(|span| span.pages.overlaps(pages))
    }

    /// The first pinned pages among `pages`. Counts the spans and extents that it has `passed`.
    #[inline(always)]
    fn first_gap(&self, mut pages: Pages, passed: &mut usize) -> Option<Pages> {
        loop {
            let extent = self
                .extents
                .first_in(pages)
                .filter(|extent| extent.start() <= pages.start());
            let Some(unpinned) = extent.or_else(|| Some(self.first_in(pages)?.pages)) else {
                return Some(pages);
            };
            if let Some(gap) = pages.before(unpinned.start()) {
                return Some(gap);
            }
            *passed += 1;
            pages = pages.since(unpinned.end())?;
        }
    }

    fn insert_newest(&mut self, pages: Pages, node: Node) {
        let span = Span {
            pages,
            first_intact: pages.start(),
            unpinned_at: self.latest,
            links: Links {
                older: self.head.older,
                newer: HEAD,
            },
        };
        self.insert(span, node);
    }

    /// Adds a span. If it has intact pages, its links must name two neighbours in the ring.
    fn insert(&mut self, span: Span, node: Node) {
        self.spans.insert(node.into_node(span.key(), span));
        self.purged += span.purged().map_or(0, Pages::len);
        if let Some(intact) = span.intact() {
            self.intact += intact.len();
            self.links(span.links.older).newer = span.key();
            self.links(span.links.newer).older = span.key();
        }
    }

    fn remove(&mut self, key: Key) -> Option<Node> {
        let entry = self.spans.find_mut(&key)?;
        let span = *entry.get();
        let node = entry.remove_node().into_reservation();
        self.purged -= span.purged().map_or(0, Pages::len);
        if let Some(intact) = span.intact() {
            self.intact -= intact.len();
            self.unlink(span.links);
        }
        Some(node)
    }

    fn unlink(&mut self, Links { older, newer }: Links) {
        self.links(older).newer = newer;
        self.links(newer).older = older;
    }

    fn links(&mut self, key: Key) -> &mut Links {
        let span = (key != HEAD).then(|| self.spans.get_mut(&key)).flatten();
        span.map_or(&mut self.head, |span| &mut span.links)
    }

    fn take_node(&mut self, spares: &mut Spares) -> Result<Node, Shortage> {
        let node = self.spare.take().or_else(|| spares.take_span());
        node.ok_or(Shortage::Spans(1))
    }

    fn recycle(&mut self, node: Option<Node>) {
        if self.spare.is_none() {
            self.spare = node;
        }
    }
}

/// Merges the span before the cursor's into it, if the two touch and that one is all purged.
fn absorb_previous(cursor: &mut CursorMut<'_, Key, Span>) {
    let Some((_, &previous)) = cursor.peek_prev() else {
        return;
    };
    let (_, span) = cursor.current_mut();
    if previous.intact().is_some() || previous.pages.end() != span.pages.start() {
        return;
    }
    span.pages = span.pages.hull(previous.pages);
    cursor.remove_prev();
}
