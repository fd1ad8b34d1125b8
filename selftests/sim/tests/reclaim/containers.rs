// SPDX-License-Identifier: GPL-2.0

//! Many cgroups, which share limits, and come and go.

use super::*;

/// A cache that `cgroup` has written and unpinned.
fn cache_of(module: &Module, pages: usize, cgroup: Cgroup) -> Region {
    task::with(
        |task| task.cgroup = cgroup,
        || Region::cache(module, pages, cgroup),
    )
}

fn left(region: &Region) -> usize {
    region.file.contents().present
}

#[test]
fn a_shared_limit_takes_older_pages_first_unless_they_are_protected() {
    for (protected, wanted) in [(false, [60, 6000]), (true, [160, 5900])] {
        on_machine(1, |module| {
            let (parent, stranger) = (ROOT.child(), ROOT.child());
            let (idle, busy) = (parent.child(), parent.child());
            let oldest = cache_of(module, 100, stranger);
            let regions =
                [(160, idle), (6000, busy)].map(|(pages, by)| cache_of(module, pages, by));
            parent.charge(6400 - 6160);
            parent.set_limit(6400);
            if protected {
                idle.protect();
            }
            assert_eq!(module.shrink(busy, 0), 100);
            assert_eq!((regions.each_ref().map(left), left(&oldest)), (wanted, 100));
        });
    }
}

#[test]
fn kswapd_takes_older_pages_first_and_a_cgroups_own_reclaim_does_not() {
    on_machine(1, |module| {
        let (idle, busy) = (ROOT.child(), ROOT.child());
        let regions = [(40, idle), (400, busy)].map(|(pages, by)| cache_of(module, pages, by));
        module.shrink(busy, 0);
        assert_eq!(regions.each_ref().map(left), [40, 400 - BATCH]);
        task::change(|task| task.kswapd = true);
        module.shrink(busy, 0);
        module.shrink(busy, 0);
        assert_eq!(regions.each_ref().map(left), [0, 440 - 3 * BATCH]);
    });
}

#[test]
fn direct_reclaim_takes_older_pages_first_while_the_node_is_full() {
    on_machine(1, |module| {
        let (idle, busy) = (ROOT.child(), ROOT.child());
        let regions = [idle, busy].map(|by| cache_of(module, 400, by));
        node::set_shortage(0, BATCH);
        module.shrink(busy, 0);
        assert_eq!(regions.each_ref().map(left), [400 - BATCH, 400]);
        module.shrink(busy, 0);
        assert_eq!(regions.each_ref().map(left), [400 - BATCH; 2]);
    });
}

#[test]
fn a_limit_over_many_cgroups_gets_more_room() {
    on_machine(1, |module| {
        let parent = ROOT.child();
        let children = [(); 50].map(|()| parent.child());
        let _region = cache_of(module, 6400, children[0]);
        parent.set_limit(6400);
        assert_eq!(module.shrink(children[0], 0), 50 * 8);
    });
}

#[test]
fn a_lowered_limit_is_left_to_the_kernels_first_attempt() {
    on_machine(1, |module| {
        let cgroup = ROOT.child();
        let region = cache_of(module, 12_800, cgroup);
        // Other shrinkers may have freed some slab before we are called.
        for (limit, slab) in [(6400, 0), (3200, 5)] {
            cgroup.set_limit(limit);
            let after =
                |given| task::with(|task| task.unnoticed = given, || module.shrink(cgroup, 0));
            assert_eq!([after(slab), after(BATCH)], [BATCH - slab, 0]);
            after(slab);
            assert_eq!(left(&region), limit - limit / 64);
        }
    });
}

#[test]
fn kswapd_does_not_make_up_for_a_lowered_limit() {
    on_machine(1, |module| {
        let cgroup = ROOT.child();
        let _region = cache_of(module, 12_800, cgroup);
        cgroup.set_limit(6400);
        let kswapd = || task::with(|task| task.kswapd = true, || module.shrink(cgroup, 0));
        assert_eq!([kswapd(), module.shrink(cgroup, 0), kswapd()], [BATCH; 3]);
    });
}

#[test]
fn an_overrun_that_ends_without_a_purge_is_forgotten() {
    on_machine(1, |module| {
        let parent = ROOT.child();
        let cgroup = parent.child();
        let _region = cache_of(module, 12_800, cgroup);
        for limit in [6400, 25_600, 6400] {
            parent.set_limit(limit);
            assert_eq!(module.shrink(cgroup, 0), BATCH);
        }
    });
}

#[test]
fn cgroups_with_nothing_to_give_cost_nothing_and_are_not_held() {
    on_machine(1, |module| {
        let parent = ROOT.child();
        let _own = cache_of(module, 1, parent);
        module.count(parent, 0);
        let alone = cost();

        let children = [(); 100].map(|()| parent.child());
        let regions = children.map(|child| cache_of(module, 4, child));
        children[50..].iter().for_each(|child| child.remove());
        assert!(!children.iter().any(|child| child.is_held()));
        module.drop_caches();
        assert!(regions.iter().all(|region| left(region) == 0));

        let _own = cache_of(module, 1, parent);
        module.count(parent, 0);
        assert!(cost() <= alone);
        assert_eq!(module.count(children[0], 0), 0);
        assert!(!children[0].is_subscribed(0));
        regions[0].fd.pin(0..4).unwrap();
        fill(&regions[0].file, 0..4, children[0], 0);
        regions[0].fd.unpin(0..4).unwrap();
        assert_eq!(module.shrink(children[0], 0), 4);
    });
}

#[test]
fn a_parent_stays_subscribed_for_a_child_that_may_be_removed() {
    on_machine(1, |module| {
        let parent = ROOT.child();
        let child = parent.child();
        let _region = cache_of(module, 4, child);
        assert_eq!(module.count(parent, 0), 0);
        child.remove();
        assert_eq!(module.shrink(parent, 0), 4);
    });
}

#[test]
fn removed_cgroups_do_not_pile_up() {
    on_machine(2, |module| {
        let region = Region::new(module, 20);
        let visit = |page| {
            let cgroup = ROOT.child();
            fill(&region.file, page..page + 1, cgroup, 0);
            region.fd.pin(0..20).unwrap();
            region.fd.unpin(page..page + 1).unwrap();
            cgroup.remove();
            heap::live()
        };
        let live: Vec<_> = (0..20).map(visit).collect();
        assert_eq!(live[19], live[2]);
    });
}

#[test]
fn drop_caches_takes_all_in_one_request_and_nothing_that_is_unpinned_later() {
    on_machine(1, |module| {
        let region = scattered(module, 200, 0);
        let before = module.sysfs(c"requests_explicit");
        work::set_workers(Workers::Frozen);
        module.drop_caches();
        region.fd.pin(0..1).unwrap();
        region.fd.unpin(0..1).unwrap();
        work::set_workers(Workers::Ready);
        work::run_waiting();
        assert_eq!(region.kept(), [(0, 1)]);
        assert_eq!(module.sysfs(c"requests_explicit"), before + 1);
    });
}

#[test]
fn the_purge_of_a_cgroup_goes_oldest_first_over_descendants_and_nodes() {
    on_machine(2, |module| {
        let (top, stranger) = (ROOT.child(), ROOT.child());
        let (live, removed) = (top.child(), top.child());
        live.protect();
        let other = cache_of(module, 4, stranger);
        let regions = [(); 2].map(|()| Region::new(module, 4));
        fill(&regions[0].file, 0..4, live, 0);
        fill(&regions[1].file, 0..4, removed, 1);
        (0..8).for_each(|i| regions[i % 2].fd.unpin(i / 2..i / 2 + 1).unwrap());
        removed.remove();

        assert_eq!(other.fd.purge_cgroup(top.fd(), 3), Ok(3));
        assert_eq!(regions.each_ref().map(Region::kept), [[(2, 4)], [(1, 4)]]);
        // A page that was passed over on one node, and has since moved there.
        module.shrink(live, 1);
        regions[0].file.move_page(3, Some(1));
        assert_eq!(other.fd.purge_cgroup(top.fd(), 0), Ok(5));
        assert_eq!(left(&other), 4);
        assert_eq!(other.fd.purge_cgroup(removed.fd(), 0), Err(EBADF));
        assert_eq!(other.fd.purge_cgroup(-1, 0), Ok(4));
        task::change(|task| task.admin = false);
        assert_eq!(other.fd.purge_cgroup(-1, 0), Err(EPERM));
    });
}

#[test]
fn requests_and_misses_are_counted() {
    on_machine(1, |module| {
        let files = [
            c"requests_kswapd",
            c"requests_direct",
            c"requests_oom",
            c"requests_explicit",
            c"missed_pins",
        ];
        let before = files.map(|file| module.sysfs(file));
        let region = Region::cache(module, 200, ROOT);
        task::with(|task| task.kswapd = true, || module.shrink(ROOT, 0));
        module.shrink(ROOT, 0);
        module.notify_oom();
        region.fd.purge_all().unwrap();
        assert_eq!([0, 1].map(|_| region.fd.pin(0..200)), [Ok(true), Ok(false)]);
        assert_eq!(
            files.map(|file| module.sysfs(file)),
            before.map(|count| count + 1)
        );
        let info = ["purged", "purged_total", "missed_pins"].map(|key| region.fd.info(key));
        assert_eq!(info, [0, 200 * 4096, 1]);
    });
}

#[test]
fn a_task_that_cannot_wait_asks_only_one_worker() {
    on_machine(1, |module| {
        let children = [(); 4].map(|()| ROOT.child());
        let regions = children.map(|child| cache_of(module, BATCH, child));
        children.into_iter().for_each(Cgroup::remove);
        work::set_workers(Workers::Frozen);
        module.shrink(ROOT, 0);
        module.notify_oom();
        work::set_workers(Workers::Ready);
        work::run_waiting();
        assert_eq!(regions.iter().map(left).sum::<usize>(), 3 * BATCH);
    });
}

#[test]
fn reparenting_has_the_owner_rescan_and_not_start_over() {
    on_machine(1, |module| {
        let (parent, stranger) = (ROOT.child(), ROOT.child());
        let (child, region) = (parent.child(), Region::new(module, 400));
        let unpin_as =
            |cgroup, pages| task::with(|task| task.cgroup = cgroup, || region.fd.unpin(pages));
        for page in (0..400).step_by(2) {
            fill(
                &region.file,
                page..page + 1,
                if page == 398 { child } else { stranger },
                0,
            );
            unpin_as(parent, page..page + 1).unwrap();
        }
        assert_eq!(module.shrink(parent, 0), 0);
        child.remove();
        unpin_as(parent.child(), 0..1).unwrap();

        module.shrink(parent, 0);
        assert!(cost() < 1000, "one request goes through all spans again");
        assert_eq!((0..20).map(|_| module.shrink(parent, 0)).sum::<usize>(), 1);
    });
}
