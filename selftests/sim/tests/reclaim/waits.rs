// SPDX-License-Identifier: GPL-2.0

//! Who waits for a worker, and for how long.

use super::*;

fn tenths(wait: impl FnOnce()) -> u64 {
    let began = clock::now();
    wait();
    (clock::now() - began) / (SECOND / 10)
}

#[test]
fn nobody_waits_for_frozen_workers_and_for_no_thread_only_30_seconds() {
    for (workers, killed, wanted) in [
        (Workers::Frozen, false, 0..=0),
        (Workers::Stalled, true, 0..=0),
        (Workers::Stalled, false, 300..=301),
    ] {
        on_machine(1, |module| {
            let region = Region::cache(module, 1, ROOT);
            work::set_workers(workers);
            if killed {
                task::change(Task::kill);
                assert_eq!(region.fd.purge_all(), Err(EINTR));
                assert_eq!(region.fd.purge_cgroup(-1, 0), Err(EINTR));
            }
            let before = module.sysfs(c"requests_abandoned");
            let wait = || assert_eq!(module.shrink(ROOT, 0), 0);
            assert!(wanted.contains(&tenths(wait)));
            assert_eq!(tenths(wait), 0);
            let abandoned = module.sysfs(c"requests_abandoned") - before;
            assert_eq!(abandoned, if killed { 0 } else { 2 });
            work::set_workers(Workers::Ready);
            work::run_waiting();
            assert_eq!(region.kept(), []);
        });
    }
}

/// Runs `test` as a task whose workers have threads of their own.
fn beside_workers(pages: usize, preemptions: usize, test: fn(&Module, &Region)) {
    let _turn = module::take_turn();
    sched::explore(sched::Search::Full(preemptions), move || {
        machine::boot(1);
        let module = Rc::new(Module::load().unwrap());
        let (mut task, shared) = (Task::new(), module.clone());
        task.lends_thread = false;
        let region = scattered(&module, pages, 0);
        sched::race(vec![(task, Box::new(move || test(&shared, &region)))]);
        Rc::into_inner(module).unwrap().unload();
    });
}

#[test]
fn a_worker_that_sleeps_is_waited_for_a_second() {
    beside_workers(2, 1, |module, region| {
        region.file.set_slow_to_unmap(true);
        let wait = || assert_eq!(module.shrink(ROOT, 0), 0);
        assert!((10..=11).contains(&tenths(wait)));
        assert_eq!(tenths(wait), 0);
        assert_eq!(region.fd.all_pinned(2..4), Ok(false));
        // Only the page that is being discarded has to wait.
        assert_eq!(region.fd.pin(2..4), Ok(false));
        task::change(Task::kill);
        assert_eq!(region.fd.pin(0..1), Err(EINTR));
        assert_eq!(region.fd.all_pinned(0..1), Ok(false));
        assert_eq!(region.fd.all_pinned(1..4), Ok(true));
        region.file.set_slow_to_unmap(false);
    });
}

#[test]
fn a_waiter_is_woken_once_a_batch_and_goes_on_when_it_has_its_own() {
    beside_workers(3 * BATCH, 0, |module, region| {
        region.file.contents().time_to_unmap = SECOND / 1000;
        task::with(Task::kill, || module.drop_caches());
        sched::yields();
        assert_eq!(module.shrink(ROOT, 0), BATCH);
        // The worker offers the CPU after each page.
        assert!(sched::yields() <= BATCH + 4);
    });
}

#[test]
fn a_worker_that_works_is_waited_for_however_long() {
    beside_workers(2, 1, |module, region| {
        region.file.contents().time_to_unmap = SECOND * 5 / 4;
        assert_eq!(tenths(|| assert_eq!(module.shrink(ROOT, 0), 2)), 25);
    });
}
