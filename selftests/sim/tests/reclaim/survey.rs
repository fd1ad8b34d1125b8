// SPDX-License-Identifier: GPL-2.0

//! Which cgroups `UNPIN` finds, and at what cost.

use super::*;

#[test]
fn the_caller_is_found_whatever_the_file_has_done() {
    on_machine(1, |module| {
        let (region, caller) = (Region::cache(module, 100, ROOT), ROOT.child());
        region.fd.pin(0..100).unwrap();
        region.file.move_page(0, None);
        region.file.remove_page(0);
        fill(&region.file, 0..1, caller, 0);
        task::change(|task| task.cgroup = caller);
        region.fd.unpin(0..100).unwrap();
        assert_eq!(module.shrink(caller, 0), 1);
    });
}

#[test]
fn every_cgroup_with_a_16th_of_a_range_in_a_row_is_found() {
    on_machine(1, |module| {
        let region = Region::new(module, 1600);
        fill(&region.file, 0..1, ROOT, 0);
        region.fd.unpin(0..1).unwrap();
        let writers = [(); 16].map(|()| ROOT.child());
        for (index, &writer) in writers.iter().enumerate() {
            fill(&region.file, index * 100..(index + 1) * 100, writer, 0);
        }
        region.fd.unpin(0..1600).unwrap();
        assert!(writers.iter().all(|&writer| module.count(writer, 0) > 0));
    });
}

#[test]
fn a_few_pages_are_found_in_a_vast_range() {
    on_machine(1, |module| {
        let region = Region::new(module, 10_000);
        for page in [9000, 0, 5000] {
            let writer = ROOT.child();
            fill(&region.file, page..page + 1, writer, 0);
            region.fd.unpin(page / 2..page + 1000).unwrap();
            assert!(module.count(writer, 0) > 0);
        }
    });
}

#[test]
fn a_writer_is_found_that_adds_one_page_between_the_calls_of_another() {
    on_machine(1, |module| {
        let (region, writer) = (Region::new(module, 1000), ROOT.child());
        fill(&region.file, 0..500, ROOT, 0);
        region.fd.unpin(0..1000).unwrap();
        for page in 500..600 {
            region.fd.pin(0..1000).unwrap();
            fill(&region.file, page..page + 1, writer, 0);
            region.fd.unpin(0..1000).unwrap();
        }
        assert_eq!(module.shrink(writer, 0), BATCH);
    });
}

#[test]
fn new_pages_that_a_call_does_not_name_are_left_to_later_calls() {
    on_machine(1, |module| {
        let (region, writer) = (Region::new(module, 100), ROOT.child());
        fill(&region.file, 0..99, ROOT, 0);
        fill(&region.file, 99..100, writer, 0);
        (0..100).for_each(|page| region.fd.unpin(page..page + 1).unwrap());
        assert_eq!(module.shrink(writer, 0), 1);
    });
}

#[test]
fn a_cgroup_that_was_missed_is_found_by_the_worker_of_another_and_by_drop_caches() {
    for by_drop_caches in [false, true] {
        on_machine(1, |module| {
            // `drop_caches` comes to the cgroup that was missed first.
            let (missed, known) = (ROOT.child(), ROOT.child());
            task::change(|task| task.cgroup = known);
            let region = Region::cache(module, 2, known);
            region.file.remove_page(0);
            fill(&region.file, 0..1, missed, 0);
            assert_eq!(module.count(missed, 0), 0);
            if by_drop_caches {
                module.drop_caches();
            } else {
                assert_eq!(
                    [known, missed].map(|cgroup| module.shrink(cgroup, 0)),
                    [1, 1]
                );
            }
            assert_eq!(region.kept(), []);
        });
    }
}

#[test]
fn a_locked_page_of_another_cgroup_is_not_lost_sight_of() {
    on_machine(1, |module| {
        let (region, other) = (Region::new(module, 1), ROOT.child());
        fill(&region.file, 0..1, other, 0);
        region.file.lock_page(0);
        region.fd.unpin(0..1).unwrap();
        module.shrink(ROOT, 0);
        region.file.unlock_page(0);
        module.squeeze_all();
        assert_eq!(region.kept(), []);
    });
}

#[test]
fn no_call_looks_at_much_of_a_large_file() {
    on_machine(1, |module| {
        let region = Region::new(module, 6000);
        fill(&region.file, 0..6000, ROOT, 0);
        region.fd.unpin(0..3000).unwrap();
        assert!(cost() < 200);
        for page in 3000..6000 {
            region.fd.unpin(page..page + 1).unwrap();
            assert!(cost() < 30);
        }
    });
}

#[test]
fn pages_in_the_place_of_purged_ones_count_as_new() {
    on_machine(1, |module| {
        let region = Region::new(module, 100);
        for _ in 0..10 {
            let cgroup = ROOT.child();
            region.fd.pin(0..100).unwrap();
            fill(&region.file, 0..100, cgroup, 0);
            region.fd.unpin(0..100).unwrap();
            module.squeeze(&[cgroup], 0..1);
            assert_eq!(region.kept(), []);
        }
    });
}

#[test]
fn pages_that_change_to_a_cgroup_that_has_skipped_them_are_still_reached() {
    on_machine(1, |module| {
        let (region, other) = (Region::new(module, 1), ROOT.child());
        fill(&region.file, 0..1, other, 0);
        region.fd.unpin(0..1).unwrap();
        assert_eq!(module.shrink(ROOT, 0), 0);
        region.file.remove_page(0);
        fill(&region.file, 0..1, ROOT, 0);
        module.squeeze_all();
        assert_eq!(region.kept(), []);
    });
}
