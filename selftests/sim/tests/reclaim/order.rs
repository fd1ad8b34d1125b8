// SPDX-License-Identifier: GPL-2.0

//! Which pages go, and in what order.

use super::*;

#[test]
fn the_oldest_pages_go_first_across_regions() {
    on_machine(1, |module| {
        let regions = [(); 2].map(|()| Region::new(module, 60));
        regions
            .iter()
            .for_each(|region| fill(&region.file, 0..60, ROOT, 0));
        for (region, start) in [(1, 40), (0, 20), (1, 0), (0, 0), (0, 40), (1, 20)] {
            regions[region].fd.unpin(start..start + 20).unwrap();
        }
        let kept = || regions.each_ref().map(Region::kept);
        assert_eq!((module.batch(), module.shrink(ROOT, 0)), (BATCH, BATCH));
        assert_eq!(kept(), [vec![(0, 20), (32, 60)], vec![(0, 40)]]);

        // To use pages makes them young.
        regions[1].fd.pin(0..20).unwrap();
        regions[1].fd.unpin(0..20).unwrap();
        module.shrink(ROOT, 0);
        assert_eq!(kept(), [vec![(44, 60)], vec![(0, 40)]]);
        module.shrink(ROOT, 0);
        assert_eq!(kept(), [vec![], vec![(0, 20), (36, 40)]]);
    });
}

#[test]
fn what_is_unpinned_after_a_request_began_is_left() {
    on_machine(1, |module| {
        let region = Region::new(module, 8);
        fill(&region.file, 0..8, ROOT, 0);
        region.fd.unpin(0..4).unwrap();
        work::set_workers(Workers::Frozen);
        module.shrink(ROOT, 0);
        region.fd.unpin(4..8).unwrap();
        let late = Region::cache(module, 4, ROOT);
        work::set_workers(Workers::Ready);
        work::run_waiting();
        assert_eq!([region.kept(), late.kept()], [[(4, 8)], [(0, 4)]]);
    });
}

/// Or its user could put it first again and again, and keep a request from ending.
#[test]
fn unpin_does_not_link_a_cache_under_pages_that_were_skipped() {
    on_machine(1, |module| {
        let region = Region::new(module, 2);
        fill(&region.file, 0..1, ROOT.child(), 0);
        fill(&region.file, 1..2, ROOT, 0);
        region.fd.unpin(0..2).unwrap();
        assert_eq!(module.shrink(ROOT, 0), 1);
        region.fd.unpin(0..2).unwrap();
        assert_eq!(module.count(ROOT, 0), 0);
    });
}

#[test]
fn a_locked_page_is_skipped_with_a_nap_and_taken_later() {
    on_machine(1, |module| {
        let region = Region::cache(module, 3, ROOT);
        region.file.lock_page(1);
        let began = clock::now();
        assert_eq!(module.shrink(ROOT, 0), 2);
        assert!(clock::now() - began >= SECOND / 1000);
        region.file.unlock_page(1);

        let began = clock::now();
        assert_eq!(module.shrink(ROOT, 0), 1);
        assert!(clock::now() - began < SECOND / 1000);
        module.squeeze_all();
        assert_eq!(module.count(ROOT, 0), 0);
    });
}

#[test]
fn a_page_that_comes_to_a_node_is_found_behind_many_that_do_not() {
    on_machine(2, |module| {
        let region = scattered(module, 200, 1);
        assert_eq!(module.shrink(ROOT, 0), 0);
        module.shrink(ROOT, 0);
        assert!(cost() < 1000, "each scan looks at all of them again");

        region.file.move_page(398, Some(0));
        assert_eq!((0..30).map(|_| module.shrink(ROOT, 0)).sum::<usize>(), 1);
        region.file.move_page(396, Some(0));
        task::change(|task| task.forbidden_nodes = 2);
        module.notify_oom();
        assert_eq!(region.kept().len(), 198);
    });
}

#[test]
fn pages_that_come_to_a_node_are_taken_a_batch_at_a_time() {
    on_machine(2, |module| {
        let region = scattered(module, 100, 1);
        module.shrink(ROOT, 0);
        (0..200).for_each(|page| region.file.move_page(page, Some(0)));
        assert_eq!(module.shrink(ROOT, 0), BATCH);
    });
}

#[test]
fn removed_cgroups_are_their_heirs_and_nobody_elses() {
    on_machine(1, |module| {
        let (older, top) = (ROOT.child(), ROOT.child());
        let [first, live, last] = [(); 3].map(|()| top.child());
        let (deep, hidden) = (last.child(), live.child());
        let cgroups = [top, first, last, deep, live, hidden, older];
        let regions = cgroups.map(|cgroup| Region::cache(module, 1, cgroup));
        for cgroup in [deep, last, first, hidden, older] {
            cgroup.remove();
        }

        assert_eq!(module.count(top, 0), 4);
        assert_eq!(module.shrink(top, 0), 4);
        assert_eq!(
            regions.map(|region| region.kept().len()),
            [0, 0, 0, 0, 1, 1, 1]
        );
    });
}

#[test]
fn a_huge_page_that_cannot_be_split_goes_once_all_of_it_is_purged() {
    on_machine(1, |module| {
        let region = Region::new(module, 8);
        region.file.contents().huge = Huge::Unsplittable;
        fill(&region.file, 0..8, ROOT, 0);
        for (pages, freed) in [(0..1, 0), (2..6, 0), (1..2, 4)] {
            region.fd.unpin(pages).unwrap();
            assert_eq!(module.shrink(ROOT, 0), freed);
        }
        // A touch brings all of it back.
        region.file.access(0, None);
        assert_eq!(region.fd.purge_all(), Ok(0));
        assert_eq!(region.file.contents().present, 4);
        assert_eq!(region.kept(), [(6, 8)]);
    });
}

#[test]
fn a_huge_page_is_remembered_whether_unpin_or_a_worker_saw_it() {
    for by_unpin in [true, false] {
        on_machine(1, |module| {
            let region = Region::new(module, 4);
            region.file.contents().huge = Huge::Splittable;
            if by_unpin {
                fill(&region.file, 0..4, ROOT, 0);
                region.fd.unpin(0..4).unwrap();
                region.file.remove_page(0);
            } else {
                region.fd.unpin(0..4).unwrap();
                fill(&region.file, 0..4, ROOT, 0);
            }
            module.squeeze_all();
            fill(&region.file, 0..1, ROOT, 0);
            region.fd.purge_all().unwrap();
            assert_eq!(region.file.contents().present, 0);
        });
    }
}

#[test]
fn pressure_reads_no_huge_page_back_from_swap() {
    on_machine(1, |module| {
        let region = Region::new(module, 8);
        region.file.contents().huge = Huge::Splittable;
        fill(&region.file, 0..8, ROOT, 0);
        region.fd.unpin(2..8).unwrap();
        (0..8).for_each(|page| region.file.move_page(page, None));
        module.squeeze_all();
        assert_eq!(
            (region.fd.info("resident"), region.kept()),
            (0, vec![(0, 4)])
        );
    });
}
