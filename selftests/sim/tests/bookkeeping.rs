// SPDX-License-Identifier: GPL-2.0

//! The driver's range bookkeeping alone, against an array of pages.

use super::{
    pages::Pages,
    ranges::{Cursor, Ranges, Shortage, Spares},
};
use kernel::{
    machine::{clock::Nanos, heap, watchdog},
    page,
};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
enum Op {
    Pin(Pages),
    Unpin(Pages),
    /// Up to so many of the oldest pages.
    Purge(usize),
    /// The same, of those behind the cursor.
    PurgeBehind(usize),
    /// Moves the cursor past the next page.
    Skip,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Page {
    Pinned,
    Intact(Nanos),
    Purged,
}

fn pages(start: usize, end: usize) -> Pages {
    Pages::new(start, end).unwrap()
}

fn all_ranges(size: usize) -> impl Iterator<Item = Pages> {
    (0..size).flat_map(move |start| (start + 1..=size).map(move |end| pages(start, end)))
}

/// The bookkeeping and its model, side by side.
struct Pair {
    ranges: Ranges,
    model: Vec<Page>,
    shortages: usize,
    cursor: Cursor,
    /// The pages that the cursor has gone past, and that have not been pinned since.
    passed: Vec<bool>,
}

impl Pair {
    fn new(size: usize) -> Self {
        Self {
            ranges: Ranges::default(),
            model: vec![Page::Pinned; size],
            shortages: 0,
            cursor: Cursor::START,
            passed: vec![false; size],
        }
    }

    /// Tries without nodes first. A shortage must change nothing, and each kind may come only once.
    fn with_spares<T>(
        &mut self,
        op: impl Fn(&mut Ranges, &mut Spares) -> Result<T, Shortage>,
    ) -> T {
        let mut spares = Spares::default();
        for _ in 0..2 {
            match op(&mut self.ranges, &mut spares) {
                Ok(result) => return result,
                Err(shortage) => spares.allocate(shortage).unwrap(),
            }
            self.shortages += 1;
            self.compare();
        }
        op(&mut self.ranges, &mut spares).unwrap()
    }

    fn apply(&mut self, op: Op) {
        match op {
            Op::Pin(pages) => {
                let purged = self.with_spares(|ranges, spares| ranges.pin(pages, spares));
                let model = &mut self.model[Range::from(pages)];
                assert_eq!(purged, model.contains(&Page::Purged));
                model.fill(Page::Pinned);
                self.passed[Range::from(pages)].fill(false);
            }
            Op::Unpin(pages) => {
                // The clock stands still, and yet each call must get a later age.
                let before = self.ranges.latest();
                self.with_spares(|ranges, spares| ranges.unpin(pages, 0, spares));
                assert!(self.ranges.latest() > before);
                for page in &mut self.model[Range::from(pages)] {
                    if *page == Page::Pinned {
                        *page = Page::Intact(self.ranges.latest());
                    }
                }
            }
            Op::Purge(count) => self.purge(Cursor::START, count),
            Op::PurgeBehind(count) => self.purge(self.cursor, count),
            Op::Skip => {
                let Some((time, next)) = self.ranges.oldest(self.cursor) else {
                    return;
                };
                let page = pages(next.start(), next.start() + 1);
                self.ranges.skip(&mut self.cursor, page).unwrap();
                self.passed[page.start()] = true;
                let behind = self.ranges.oldest(self.cursor);
                assert!(behind.is_none_or(|(_, behind)| !behind.overlaps(page)));
                assert!(self.cursor.has_passed(time, page));
                assert!(behind.is_none_or(|(time, next)| !self.cursor.has_passed(time, next)));
            }
        }
    }

    fn purge(&mut self, cursor: Cursor, count: usize) {
        let Some((_, oldest)) = self.ranges.oldest(cursor) else {
            return;
        };
        let front = oldest.before(oldest.start().saturating_add(count)).unwrap();
        self.purge_pages(front);
    }

    fn purge_pages(&mut self, front: Pages) {
        self.ranges.purge(front);
        let around = self.ranges.purged_around(front).unwrap();
        self.model[Range::from(front)].fill(Page::Purged);

        let purged = |page: &&Page| **page == Page::Purged;
        let before = self.model[..front.start()].iter().rev().take_while(purged);
        let after = self.model[front.end()..].iter().take_while(purged);
        assert_eq!(
            around,
            pages(front.start() - before.count(), front.end() + after.count())
        );
    }

    /// The first run of the pages with the lowest age.
    fn oldest(&self) -> Option<(Nanos, Pages)> {
        let ages = self.model.iter().zip(0..).filter_map(|page| match page {
            (&Page::Intact(age), index) => Some((age, index)),
            _ => None,
        });
        let (age, start) = ages.min()?;
        let run = self.model[start..].iter();
        let count = run.take_while(|&&page| page == Page::Intact(age)).count();
        Some((age, pages(start, start + count)))
    }

    /// A span that was cut gives only the front of the run.
    fn compare_oldest(&self) {
        let (found, wanted) = (self.ranges.oldest(Cursor::START), self.oldest());
        let front = |(age, pages): (Nanos, Pages)| (age, pages.start());
        assert_eq!(found.map(front), wanted.map(front));
        if let Some(((_, found), (_, wanted))) = found.zip(wanted) {
            assert!(
                found == wanted || (self.cursor != Cursor::START && found.end() < wanted.end())
            );
        }
    }

    fn compare(&self) {
        let count = |wanted: fn(&Page) -> bool| self.model.iter().filter(|p| wanted(p)).count();
        assert_eq!(
            self.ranges.intact(),
            count(|p| matches!(p, Page::Intact(_)))
        );
        assert_eq!(self.ranges.purged(), count(|p| *p == Page::Purged));
        self.compare_oldest();
        // A cursor may fall back, but must never hide a page that it has not gone past.
        let unseen = (0..self.model.len()).filter(|&page| !self.passed[page]);
        let unseen = unseen.filter_map(|page| match self.model[page] {
            Page::Intact(age) => Some((age, page)),
            _ => None,
        });
        if let Some(unseen) = unseen.min() {
            let (age, next) = self.ranges.oldest(self.cursor).unwrap();
            assert!((age, next.start()) <= unseen);
        }
        for pages in all_ranges(self.model.len()) {
            let pinned = self.model[Range::from(pages)]
                .iter()
                .all(|&p| p == Page::Pinned);
            assert_eq!(self.ranges.all_pinned(pages), pinned);
        }
    }

    /// Purges the oldest span with those that can go with it, which must be the next by age.
    fn purge_together(&mut self, horizon: Nanos, limit: usize) -> Option<Pages> {
        let (age, oldest) = self.ranges.oldest(Cursor::START)?;
        let all = self.ranges.extend(oldest, horizon, limit);
        assert!(all == oldest || (all.hull(oldest) == all && all.len() <= limit));
        let ages = self.model[Range::from(all)].iter().map(|page| match *page {
            Page::Intact(age) => age,
            _ => panic!("{all:?} is not all intact"),
        });
        let youngest = ages.max()?;
        assert!(youngest <= horizon.max(age));
        self.purge_pages(all);
        assert!(self.oldest().is_none_or(|(age, _)| age >= youngest));
        Some(all)
    }

    /// Shows the whole order by age, which `compare` sees only the front of.
    fn drain(&mut self) {
        while self.oldest().is_some() {
            self.apply(Op::Purge(usize::MAX));
            self.compare_oldest();
        }
        self.apply(Op::Pin(pages(0, self.model.len())));
        assert_eq!((self.ranges.intact(), self.ranges.purged()), (0, 0));
        self.ranges
            .purge_from(0, |_, span, _| panic!("{span:?} is left"));
    }
}

/// Checks `history`, and every way to go on for `depth` more operations.
fn explore(size: usize, ops: &[Op], history: &mut Vec<Op>, depth: usize) {
    let replay = || {
        watchdog::pat();
        let mut pair = Pair::new(size);
        history.iter().for_each(|&op| pair.apply(op));
        pair
    };
    let outcome = std::panic::catch_unwind(|| {
        let mut pair = replay();
        pair.compare();
        let finds = [Cursor::START, pair.cursor].map(|from| pair.ranges.oldest(from).is_some());
        pair.drain();
        if depth > 0 {
            let mut pair = replay();
            while pair.purge_together(Nanos::MAX, size - 1).is_some() {}
            pair.compare();
            pair.drain();
        }
        finds
    });
    let [any, any_behind] = outcome.unwrap_or_else(|_| panic!("after {history:?}"));

    // One that finds nothing has only read, so what could follow it follows here as well.
    let ops_that_act = ops.iter().filter(|op| match op {
        Op::Pin(_) | Op::Unpin(_) => true,
        Op::Purge(_) => any,
        Op::PurgeBehind(_) | Op::Skip => any_behind,
    });
    for &op in ops_that_act.filter(|_| depth > 0) {
        history.push(op);
        explore(size, ops, history, depth - 1);
        history.pop();
    }
}

fn every_sequence(size: usize, depth: usize) {
    let calls = all_ranges(size).flat_map(|pages| [Op::Pin(pages), Op::Unpin(pages)]);
    let ops: Vec<_> = calls
        .chain([Op::Purge(1), Op::Purge(size), Op::PurgeBehind(1), Op::Skip])
        .collect();
    explore(size, &ops, &mut Vec::new(), depth);
}

#[test]
fn every_sequence_of_6_on_3_pages() {
    every_sequence(3, 6);
}

#[test]
fn every_sequence_of_5_on_4_pages() {
    every_sequence(4, 5);
}

#[test]
fn every_sequence_of_4_on_6_pages() {
    every_sequence(6, 4);
}

#[test]
fn spans_that_touch_go_together_up_to_a_horizon_and_a_limit() {
    let together = |horizon, limit| {
        let mut pair = Pair::new(8);
        for page in [3, 4, 2, 5, 7, 6] {
            pair.apply(Op::Unpin(pages(page, page + 1)));
        }
        pair.purge_together(horizon, limit).unwrap()
    };
    assert_eq!(together(Nanos::MAX, 8), pages(2, 6));
    assert_eq!(together(Nanos::MAX, 3), pages(2, 5));
    assert_eq!(together(2, 8), pages(3, 5));
}

#[test]
fn a_cursor_whose_span_is_gone_stays_behind_the_older_ones() {
    let mut pair = Pair::new(4);
    for page in 0..3 {
        pair.apply(Op::Unpin(pages(page, page + 1)));
    }
    for op in [
        Op::Skip,
        Op::Skip,
        Op::Pin(pages(1, 2)),
        Op::Unpin(pages(1, 2)),
    ] {
        pair.apply(op);
    }
    assert_eq!(pair.ranges.oldest(pair.cursor), Some((3, pages(2, 3))));
}

#[test]
fn a_cursor_whose_span_is_gone_hides_none_of_the_same_age() {
    let mut pair = Pair::new(2);
    for op in [Op::Unpin(pages(0, 2)), Op::Skip, Op::Pin(pages(0, 1))] {
        pair.apply(op);
    }
    assert_eq!(pair.ranges.oldest(pair.cursor), Some((1, pages(1, 2))));
}

#[test]
fn pinning_and_unpinning_by_turns_allocates_once() {
    let (mut pair, before) = (Pair::new(4), heap::ever());
    for _ in 0..10 {
        pair.apply(Op::Unpin(pages(0, 4)));
        pair.apply(Op::Purge(1));
        pair.apply(Op::Pin(pages(0, 4)));
    }
    assert_eq!((pair.shortages, heap::ever() - before), (1, 1));
}

#[test]
fn requests_are_checked_against_the_limit() {
    const PAGE: u32 = page::PAGE_SIZE as u32;
    const LAST: u32 = 0u32.wrapping_sub(PAGE);

    assert_eq!(Pages::from_user(PAGE, PAGE, 2), Ok(Some(pages(1, 2))));
    assert_eq!(Pages::from_user(0, 0, 1 << 51), Ok(Some(pages(0, 1 << 51))));
    assert_eq!(Pages::from_user(2 * PAGE, 0, 2), Ok(None));
    for (offset, len) in [
        (1, 0),
        (0, 1),
        (1, PAGE - 1),
        (3 * PAGE, 0),
        (PAGE, 2 * PAGE),
    ] {
        assert!(Pages::from_user(offset, len, 2).is_err());
    }
    assert!(Pages::from_user(LAST, PAGE, 1 << 51).is_err());
}

#[test]
fn blocks_cover_the_pages() {
    assert_eq!(pages(3, 9).aligned(4), pages(0, 12));
    assert_eq!(pages(4, 8).aligned(4), pages(4, 8));
    assert_eq!(pages(3, 9).within(pages(4, 12)), Some(pages(4, 9)));
}

#[test]
fn hull_covers_both_and_overlap_needs_a_common_page() {
    assert_eq!(pages(4, 5).hull(pages(1, 2)), pages(1, 5));
    assert!(pages(1, 3).overlaps(pages(2, 4)));
    assert!(!pages(1, 2).overlaps(pages(2, 4)));
}
