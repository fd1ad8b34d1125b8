// SPDX-License-Identifier: GPL-2.0

//! The containers at one moment, and how they have changed since another.

use crate::{
    cli::Sort,
    container::Owner,
    region::{Losses, Region},
    tally::{self, ByOwner, Totals},
};
use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
    rc::Rc,
    time::Instant,
};

pub struct Sample {
    time: Instant,
    totals: ByOwner,
    /// Of each open region, by its ID.
    losses: HashMap<u64, (Rc<Owner>, Losses)>,
}

/// Each second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub purged: f64,
    pub missed_pins: f64,
}

pub struct Row {
    pub owner: Rc<Owner>,
    pub totals: Totals,
    /// Known from the second sample on, if the module counts losses.
    pub rates: Option<Rates>,
}

impl Sample {
    pub fn new(regions: &[Region], time: Instant) -> Self {
        let losses = regions.iter().filter_map(|region| {
            let open = region.open.as_ref()?;
            Some((open.id, (region.owner().clone(), open.losses?)))
        });
        Self {
            time,
            totals: tally::by_owner(regions),
            losses: losses.collect(),
        }
    }

    pub fn totals(&self) -> &ByOwner {
        &self.totals
    }

    /// Adds an empty row for each of these containers that has gone.
    pub fn keep_rows_of(&mut self, others: &ByOwner) {
        for owner in others.keys() {
            self.totals.entry(owner.clone()).or_default();
        }
    }

    pub fn rows(&self, previous: Option<&Self>, sort: Sort) -> Vec<Row> {
        // Region by region, because a container's sum falls when one of them closes.
        let mut recent = BTreeMap::<_, Losses>::new();
        if let Some(previous) = previous {
            for (id, (owner, losses)) in &self.losses {
                let before = previous.losses.get(id).map(|&(_, losses)| losses);
                let sum = recent.entry(owner).or_default();
                *sum = sum.plus(losses.since(before.unwrap_or_default()));
            }
        }

        let row = |(owner, &totals): (&Rc<Owner>, &Totals)| {
            let rates = totals.losses().and(previous).map(|previous| {
                let seconds = (self.time - previous.time).as_secs_f64();
                let losses = recent.get(owner).copied().unwrap_or_default();
                Rates {
                    purged: losses.purged as f64 / seconds,
                    missed_pins: losses.missed_pins as f64 / seconds,
                }
            });
            Row {
                owner: owner.clone(),
                totals,
                rates,
            }
        };
        let mut rows: Vec<_> = self.totals.iter().map(row).collect();
        rows.sort_by_key(|Row { owner, totals, .. }| {
            let losses = previous.map_or(totals.losses(), |_| recent.get(owner).copied());
            let key = match sort {
                Sort::Memory => 0,
                Sort::Regions => totals.regions,
                Sort::Lost => losses.unwrap_or_default().purged,
                Sort::Missed => losses.unwrap_or_default().missed_pins,
            };
            Reverse((key, totals.usage.total()))
        });
        rows
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::{
        container::Owners,
        region::{Open, Process, Usage},
    };
    use std::time::Duration;

    /// A region of an LXC container. Each missed pin stands for 100 bytes that were purged.
    pub fn region(container: &str, id: u64, usage: [u64; 2], missed_pins: u64) -> Region {
        let holder = Process {
            owner: Owners::default().of(format!("0::/lxc/{container}").as_bytes()),
            ..Process::default()
        };
        let [resident, swapped] = usage;
        let losses = Some(Losses {
            purged: 100 * missed_pins,
            missed_pins,
        });
        Region {
            usage: Some(Usage { resident, swapped }),
            open: Some(Open {
                id,
                losses,
                ..Open::default()
            }),
            holders: vec![holder.into()],
            ..Region::default()
        }
    }

    #[test]
    fn a_region_that_closes_does_not_lower_the_rate() {
        let start = Instant::now();
        let first = Sample::new(
            &[region("a", 1, [0, 0], 500), region("a", 2, [0, 0], 1)],
            start,
        );
        let regions = [
            region("a", 2, [0, 0], 5),
            region("a", 3, [0, 0], 2),
            region("b", 4, [9, 0], 0),
        ];
        let second = Sample::new(&regions, start + Duration::from_secs(2));

        let rows = second.rows(Some(&first), Sort::Lost);
        assert_eq!(
            rows[0].rates,
            Some(Rates {
                purged: 300.0,
                missed_pins: 3.0
            })
        );
        assert_eq!(second.rows(None, Sort::Lost)[0].rates, None);
        for (sort, name) in [
            (Sort::Memory, "b"),
            (Sort::Regions, "a"),
            (Sort::Missed, "a"),
        ] {
            assert_eq!(second.rows(None, sort)[0].owner.label(), name);
        }
    }
}
