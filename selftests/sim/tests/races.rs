// SPDX-License-Identifier: GPL-2.0

//! Every interleaving of a few tasks around a discard, up to a bound on preemptions.
//!
//! All start from one region. Cgroup A has its pages 0 to 2, unpinned together, and A's child B has
//! page 3, unpinned later. Page 4 is A's and pinned, and page 5 is a pinned hole.

use super::{fill, setting, Region, DATA};
use crate::module::{self, Fd, Module};
use kernel::{
    machine::{
        self,
        cgroup::Cgroup,
        clock::{self, SECOND},
        memory::Inode,
        sched::{self, Search},
        task::Task,
        work,
    },
    prelude::*,
};
use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::Arc,
};

const PAGES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Actor {
    /// Pins the middle of a span, and writes to it.
    Pin,
    /// Pins a page, writes to it, and unpins it again.
    Cycle,
    /// B fills the hole, and unpins it with the page before.
    Unpin,
    /// The last close, and then a write to every page.
    Close,
    /// A's first cache in another region, as this one may be leaving A's LRU.
    Newcomer,
    ShrinkA,
    ShrinkB,
    Oom,
    PurgeAll,
    PurgeA,
    KilledPin,
    KilledShrink,
    KilledPurgeAll,
    RemoveB,
    /// Reclaims for A while it holds the lock of page 0.
    Fault,
    /// Keeps the pages from being unmapped until its close has returned.
    CloseWhileUnmapping,
}

use Actor::*;

/// What the tasks know of a page.
#[derive(Default)]
struct Known {
    /// What it holds, while it is pinned.
    byte: Cell<Option<u8>>,
    /// How often `PIN` has said that it was purged.
    reports: Cell<usize>,
    /// A `PIN` was interrupted, which may have been about to.
    interrupted: Cell<bool>,
}

struct World {
    module: Module,
    file: Arc<Inode>,
    a: Cgroup,
    b: Cgroup,
    pages: [Known; PAGES],
    newcomers: RefCell<Vec<Region>>,
}

impl World {
    fn new() -> (Self, Fd) {
        machine::boot(1);
        let (module, a) = (Module::load().unwrap(), Cgroup::ROOT.child());
        let (Region { fd, file }, b) = (Region::new(&module, PAGES), a.child());
        fill(&file, 3..4, b, 0);
        fill(&file, 0..3, a, 0);
        fill(&file, 4..5, a, 0);
        fd.unpin(0..3).unwrap();
        fd.unpin(3..4).unwrap();
        clock::advance(SECOND);
        let (pages, newcomers) = Default::default();
        let world = Self {
            module,
            file,
            a,
            b,
            pages,
            newcomers,
        };
        world.pages[4].byte.set(Some(DATA));
        (world, fd)
    }

    fn write(&self, page: usize) {
        self.file.access(page, Some(DATA + 1));
        self.pages[page].byte.set(Some(DATA + 1));
    }

    fn pin(&self, fd: &Fd, page: usize) -> Result {
        let (known, purged) = (&self.pages[page], fd.pin(page..page + 1));
        known
            .interrupted
            .set(known.interrupted.get() || purged == Err(EINTR));
        known
            .reports
            .set(known.reports.get() + usize::from(purged?));
        Ok(())
    }

    fn unpin(&self, fd: &Fd, pages: std::ops::Range<usize>) {
        pages
            .clone()
            .for_each(|page| self.pages[page].byte.set(None));
        fd.unpin(pages).unwrap();
    }

    /// Whoever is the last to let go of the descriptor closes it.
    fn release(&self, fd: Rc<Fd>) {
        if let Some(fd) = Rc::into_inner(fd) {
            drop(fd);
            (0..4).for_each(|page| self.write(page));
        }
    }

    fn discards(&self, page: usize) -> usize {
        let contents = self.file.contents();
        contents
            .discarded
            .iter()
            .filter(|discard| discard.0 == page)
            .count()
    }

    fn hold(&self, actor: Actor, fd: Rc<Fd>) {
        match actor {
            Pin | KilledPin => {
                let pinned = self.pin(&fd, 1).map(|()| self.write(1));
                assert!(pinned.is_ok() || (actor, pinned) == (KilledPin, Err(EINTR)));
            }
            Cycle => {
                self.pin(&fd, 2).unwrap();
                self.write(2);
                assert_eq!(self.file.access(2, None), DATA + 1, "a pinned page is lost");
                self.unpin(&fd, 2..3);
            }
            Unpin => {
                fill(&self.file, 5..6, self.b, 0);
                self.unpin(&fd, 4..6);
            }
            _ => {}
        }
        self.release(fd);
        if actor == CloseWhileUnmapping {
            self.file.set_slow_to_unmap(false);
        }
    }

    /// `open` tells whether the region stays so.
    fn meddle(&self, actor: Actor, own: Fd, open: bool) {
        match actor {
            Newcomer => {
                let region = Region::cache(&self.module, 1, self.a);
                self.newcomers.borrow_mut().push(region);
            }
            ShrinkA | KilledShrink => _ = self.module.shrink(self.a, 0),
            ShrinkB => _ = self.module.shrink(self.b, 0),
            Oom => _ = self.module.notify_oom(),
            PurgeAll => {
                own.purge_all().unwrap();
                assert!(!open || self.discards(3) == 1, "a page is left");
            }
            PurgeA => _ = own.purge_cgroup(self.a.fd(), 0).unwrap(),
            KilledPurgeAll => assert!(matches!(own.purge_all(), Ok(_) | Err(EINTR))),
            RemoveB => self.b.remove(),
            Fault if self.file.lock_page(0) => {
                self.module.shrink(self.a, 0);
                self.file.unlock_page(0);
            }
            _ => {}
        }
    }

    /// What must hold after every race.
    fn check(self, fd: Option<Rc<Fd>>) {
        self.module.squeeze(&[self.a], 0..1);
        if !self.b.is_removed() {
            self.module.squeeze(&[self.b], 0..1);
        }
        for (page, known) in self.pages.iter().enumerate() {
            let found = self.file.contents().page(page).map(|page| page.byte);
            match known.byte.get() {
                Some(byte) => assert_eq!(found, Some(byte), "pinned page {page} is lost"),
                None if known.interrupted.get() || fd.is_none() => {}
                None => assert_eq!(found, None, "pressure does not reach page {page}"),
            }
            if let Some(fd) = fd.as_ref().filter(|_| !known.interrupted.get()) {
                self.pin(fd, page).unwrap();
                assert_eq!(
                    known.reports.get(),
                    self.discards(page),
                    "reports of page {page}"
                );
            }
        }
        for region in self.newcomers.take() {
            assert_eq!(region.kept(), [], "pressure does not reach a new region");
        }
        drop((fd, self.file));
        self.module.unload();
    }
}

impl Actor {
    fn holds_region(self) -> bool {
        matches!(
            self,
            Pin | KilledPin | Cycle | Unpin | Close | CloseWhileUnmapping
        )
    }

    fn task(self, world: &World) -> Task {
        let mut task = Task::new();
        task.cgroup = if self == Unpin { world.b } else { world.a };
        task.lends_thread = self != Fault;
        if matches!(self, KilledPin | KilledShrink | KilledPurgeAll) {
            task.kill();
        }
        task
    }
}

fn run(actors: &[Actor]) {
    let (world, fd) = World::new();
    let (world, fd) = (Rc::new(world), Rc::new(fd));
    let open = !actors.contains(&Close) && !actors.contains(&CloseWhileUnmapping);
    world
        .file
        .set_slow_to_unmap(actors.contains(&CloseWhileUnmapping));
    if actors.contains(&RemoveB) {
        world.b.doom();
    }
    let tasks = actors.iter().map(|&actor| {
        let (task, world) = (actor.task(&world), world.clone());
        let fd = actor.holds_region().then(|| fd.clone());
        let own = world.module.open().unwrap();
        let body = move || {
            match fd {
                Some(fd) => world.hold(actor, fd),
                None => world.meddle(actor, own, open),
            }
            work::run_waiting();
        };
        (task, Box::new(body) as Box<dyn FnOnce()>)
    });
    let tasks = tasks.collect();
    let fd = open.then_some(fd);
    sched::race(tasks);
    Rc::into_inner(world).unwrap().check(fd);
}

/// loom starts with the first task, and would count any other start as a preemption.
fn with_each_first(actors: Vec<Actor>) -> impl Iterator<Item = Vec<Actor>> {
    (0..actors.len()).filter_map(move |first| {
        let (before, from) = actors.split_at(first);
        (!before.contains(&from[0])).then(|| [from, before].concat())
    })
}

/// `SIM_FULL` and `SIM_REDUCED` replace the usual bounds on preemptions.
fn explore(races: impl IntoIterator<Item = Vec<Actor>> + Clone) {
    let _turn = module::take_turn();
    let bound = |name, usual| setting(name).unwrap_or(usual) as usize;
    for search in [
        Search::Full(bound("SIM_FULL", 1)),
        Search::Reduced(bound("SIM_REDUCED", 2)),
    ] {
        let mut total = 0;
        for actors in races.clone().into_iter().flat_map(with_each_first) {
            print!("{actors:?}: ");
            let count = sched::explore(search, move || run(&actors));
            println!("{count}");
            total += count;
        }
        println!("{search:?}: {total} interleavings");
    }
}

#[test]
fn every_pair() {
    let all = [
        Pin,
        Close,
        Cycle,
        Unpin,
        Newcomer,
        ShrinkA,
        ShrinkB,
        Oom,
        PurgeAll,
        PurgeA,
        KilledPin,
        KilledShrink,
        KilledPurgeAll,
        RemoveB,
        Fault,
    ];
    let pairs = (0..all.len()).flat_map(|one| (one..all.len()).map(move |other| (one, other)));
    let pairs = pairs.map(|(one, other)| vec![all[one], all[other]]);
    // A cgroup is removed once, and holders that unpin each other's pages are promised nothing.
    explore(pairs.filter(|pair| *pair != [RemoveB; 2] && *pair != [Cycle; 2]));
}

#[test]
fn triples() {
    let triples = [
        [Pin, Pin, ShrinkA],
        [Pin, Close, ShrinkA],
        [Pin, KilledPin, ShrinkA],
        [Pin, ShrinkA, ShrinkA],
        [Pin, ShrinkA, ShrinkB],
        [Pin, ShrinkA, PurgeAll],
        [Pin, Fault, PurgeAll],
        [Cycle, ShrinkA, PurgeAll],
        [Close, ShrinkA, ShrinkB],
        [Close, ShrinkA, PurgeAll],
        [Close, KilledPin, ShrinkA],
        [Close, Fault, ShrinkB],
        [Close, Newcomer, ShrinkA],
        [Unpin, RemoveB, ShrinkA],
        [Unpin, RemoveB, ShrinkB],
        [ShrinkA, RemoveB, ShrinkB],
    ];
    explore(triples.map(Vec::from));
}

#[test]
fn the_last_close_sits_out_no_unmapping() {
    explore([ShrinkA, PurgeAll].map(|other| vec![CloseWhileUnmapping, other]));
}

#[test]
fn two_first_unpins_make_one_cache() {
    let _turn = module::take_turn();
    sched::explore(Search::Full(2), || {
        machine::boot(1);
        let module = Module::load().unwrap();
        let region = Rc::new(Region::new(&module, 2));
        fill(&region.file, 0..2, Cgroup::ROOT, 0);
        let unpin = |page| {
            let region = region.clone();
            let body = move || region.fd.unpin(page..page + 1).unwrap();
            (Task::new(), Box::new(body) as Box<dyn FnOnce()>)
        };
        sched::race(vec![unpin(0), unpin(1)]);
        module.squeeze_all();
        assert_eq!(region.kept(), []);
        drop(region);
        module.unload();
    });
}
