// SPDX-License-Identifier: GPL-2.0

//! What calls and purges cost.

use super::*;

#[test]
fn filling_a_purgeable_file_costs_the_same_at_any_size() {
    on_machine(1, |module| {
        let per_page = |pages| {
            let region = Region::new(module, pages);
            let write = |page| {
                region.fd.pin(0..pages).unwrap();
                fill(&region.file, page..page + 1, ROOT, 0);
                region.fd.unpin(0..pages).unwrap();
                cost()
            };
            (0..pages).map(write).sum::<usize>() / pages
        };
        assert!(per_page(1000) <= per_page(50) + 1);
    });
}

#[test]
fn unpinning_a_settled_region_takes_only_its_own_lock() {
    on_machine(2, |module| {
        let region = Region::cache(module, 100, ROOT.child());
        let before = heap::ever();
        region.fd.pin(0..100).unwrap();
        region.fd.unpin(0..100).unwrap();
        // The other step is a look at the file's size.
        assert_eq!((cost(), heap::ever()), (2, before));
    });
}

#[test]
fn a_purge_of_holes_lets_others_run() {
    on_machine(1, |module| {
        let region = Region::new(module, 200);
        (0..100).for_each(|span| region.fd.unpin(2 * span..2 * span + 1).unwrap());
        sched::yields();
        assert_eq!(region.fd.purge_all(), Ok(100));
        assert!(sched::yields() >= 100);
    });
}

#[test]
fn spans_that_touch_go_in_one_discard_and_a_long_one_in_steps() {
    on_machine(1, |module| {
        let region = Region::new(module, BATCH + 1);
        fill(&region.file, 0..BATCH + 1, ROOT, 0);
        (0..=BATCH).for_each(|page| region.fd.unpin(page..page + 1).unwrap());
        assert_eq!(module.shrink(ROOT, 0), BATCH);
        assert_eq!(region.file.contents().truncations, 1);

        let cgroup = ROOT.child();
        let regions = [cgroup, ROOT].map(|cgroup| Region::cache(module, 1025, cgroup));
        assert_eq!(region.fd.purge_cgroup(cgroup.fd(), 0), Ok(1025));
        assert_eq!(region.fd.purge_all(), Ok(1026));
        assert_eq!(
            regions.map(|region| region.file.contents().truncations),
            [3, 3]
        );
    });
}

#[test]
fn the_pages_of_others_are_skipped_with_few_cuts() {
    on_machine(1, |module| {
        let region = Region::new(module, 501);
        fill(&region.file, 0..500, ROOT.child(), 0);
        fill(&region.file, 500..501, ROOT, 0);
        region.fd.unpin(0..501).unwrap();
        let before = heap::ever();
        assert_eq!(module.shrink(ROOT, 0), 1);
        assert_eq!((heap::ever() - before, module.count(ROOT, 0)), (1, 0));
    });
}

/// The mean cost of the calls of `UNPIN` that `step` makes for each page of a region.
fn mean_cost(module: &Module, pages: usize, step: impl Fn(&Region, usize)) -> usize {
    let region = Region::new(module, pages);
    let each = (0..pages).map(|page| {
        step(&region, page);
        cost()
    });
    each.sum::<usize>() / pages
}

#[test]
fn unpin_does_not_pass_every_span_that_it_covers_in_any_order_of_calls() {
    on_machine(1, |module| {
        const PAGES: usize = 1000;
        let up_to = |region: &Region, page: usize| region.fd.unpin(0..page + 1).unwrap();
        let down_to = |region: &Region, page| region.fd.unpin(PAGES - 1 - page..PAGES).unwrap();
        let one_and_all = |region: &Region, page| {
            let page = page * 7919 % PAGES;
            region.fd.pin(page..page + 1).unwrap();
            region.fd.unpin(0..PAGES).unwrap();
        };
        let every_other_purged = |region: &Region, page: usize| {
            if page == 0 {
                (0..PAGES / 2).for_each(|i| region.fd.unpin(2 * i..2 * i + 1).unwrap());
                region.fd.purge_all().unwrap();
            }
            one_and_all(region, page);
        };
        assert!(mean_cost(module, PAGES, up_to) < 30);
        assert!(mean_cost(module, PAGES, down_to) < 30);
        assert!(mean_cost(module, PAGES, one_and_all) < 30);
        assert!(mean_cost(module, PAGES, every_other_purged) < 40);
    });
}
