// SPDX-License-Identifier: GPL-2.0

//! How many pages go.

use super::*;

#[test]
fn a_round_takes_one_share_unless_it_is_kswapds_on_a_full_node() {
    on_machine(1, |module| {
        let _regions = [(); 2].map(|()| Region::cache(module, 10 * 1024, ROOT));
        assert_eq!(module.count(ROOT, 0), 20 * 1024);
        assert_eq!(module.shrink(ROOT, 0), 40);
        task::change(|task| task.unnoticed = 40);
        assert_eq!(module.shrink(ROOT, 0), 0);
        task::change(|task| task.kswapd = true);
        node::set_shortage(0, 1);
        assert_eq!([(); 2].map(|()| module.shrink(ROOT, 0)), [39, 0]);
    });
}

#[test]
fn the_count_follows_a_region_that_grows_and_ends_with_the_last_page_of_ones_own() {
    on_machine(1, |module| {
        let (region, own) = (Region::new(module, 9), ROOT.child());
        fill(&region.file, 0..1, ROOT, 0);
        for end in [2, 9] {
            fill(&region.file, 1..end, own, 0);
            region.fd.unpin(0..end).unwrap();
            assert_eq!(module.count(own, 0), end);
        }
        module.shrink(own, 0);
        region.fd.pin(1..9).unwrap();
        region.fd.unpin(1..9).unwrap();
        region.fd.pin(1..9).unwrap();
        module.shrink(own, 0);
        assert_eq!(module.count(own, 0), 0);
    });
}

#[test]
fn a_share_is_taken_once_from_a_cgroup_and_its_removed_children() {
    on_machine(1, |module| {
        let children = [(); 3].map(|()| ROOT.child());
        let _regions = children.map(|child| Region::cache(module, 20, child));
        children.into_iter().for_each(Cgroup::remove);
        assert_eq!(module.shrink(ROOT, 0), BATCH);
    });
}

#[test]
fn a_limit_gets_a_64th_of_room_and_at_most_32_mib() {
    on_machine(1, |module| {
        let parent = ROOT.child();
        let child = parent.child();
        let _region = Region::cache(module, 640, child);
        parent.charge(6400 - 640);
        parent.set_limit(6400);
        assert_eq!(module.shrink(child, 0), 100);

        parent.set_limit(1 << 30);
        parent.charge((1 << 30) - 6300 - 8192 + 77);
        assert_eq!(module.shrink(child, 0), 77);
    });
}

#[test]
fn a_limit_gets_a_10th_of_room_when_reclaim_has_swapped() {
    on_machine(1, |module| {
        let cgroup = ROOT.child();
        let _region = Region::cache(module, 800, cgroup);
        cgroup.set_limit(800);
        assert_eq!(module.count(cgroup, 0), 800);
        node::write_to_swap();
        assert!(module.count(cgroup, 0) >= BATCH * 1024);
        assert_eq!(module.shrink(cgroup, 0), 80);

        cgroup.set_limit(720);
        assert_eq!(module.shrink(cgroup, 0), BATCH);
    });
}

#[test]
fn a_full_node_gives_more_when_reclaim_has_swapped() {
    on_machine(1, |module| {
        let _region = Region::cache(module, 2000, ROOT);
        let after_swapping = |pages| {
            (0..pages).for_each(|_| node::write_to_swap());
            module.shrink(ROOT, 0)
        };
        assert_eq!(after_swapping(100), BATCH);
        assert_eq!(
            task::with(|task| task.kswapd = true, || after_swapping(2)),
            128
        );
        node::set_shortage(0, 10_000);
        assert_eq!(after_swapping(0), BATCH);
        node::set_page_cache(100);
        assert_eq!(after_swapping(1000), (2000 - 128 - 2 * BATCH) / 2 - 100);
    });
}

#[test]
fn a_scan_that_frees_nothing_leaves_the_news_of_swapping_to_the_next() {
    on_machine(1, |module| {
        let (busy, full) = (ROOT.child(), ROOT.child());
        let regions = [(1, busy), (800, full)].map(|(pages, by)| Region::cache(module, pages, by));
        regions[0].file.lock_page(0);
        full.set_limit(800);
        node::write_to_swap();
        assert_eq!([busy, full].map(|cgroup| module.shrink(cgroup, 0)), [0, 80]);
    });
}

#[test]
fn a_batch_puts_off_the_oom_killer_and_a_trickle_does_not() {
    on_machine(1, |module| {
        assert!(!module.notify_oom());
        let trickle = Region::cache(module, BATCH - 1, ROOT);
        assert!(!module.notify_oom() && trickle.kept().is_empty());

        let small = [(); 3].map(|()| Region::cache(module, BATCH / 2, ROOT.child()));
        assert!(module.notify_oom());
        assert_eq!(
            small
                .iter()
                .filter(|region| region.kept().is_empty())
                .count(),
            2
        );
        drop(small);

        let large = Region::cache(module, 64 * 50, ROOT);
        assert!(module.notify_oom());
        assert_eq!(large.kept(), [(50, 64 * 50)]);
    });
}

#[test]
fn the_oom_notifier_keeps_to_full_nodes_and_looks_at_them_again() {
    on_machine(2, |module| {
        let regions = [0, 1].map(|node| scattered(module, 3, node));
        node::set_shortage(1, 4);
        assert!(!module.notify_oom());
        assert_eq!(regions.each_ref().map(|region| region.kept().len()), [3, 0]);

        let _more = scattered(module, 1, 1);
        node::set_shortage(1, 1);
        assert!(module.notify_oom());
    });
}
