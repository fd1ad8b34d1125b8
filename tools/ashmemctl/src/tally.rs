// SPDX-License-Identifier: GPL-2.0

//! Adds up regions.

use crate::{
    container::Owner,
    region::{Losses, Region, Usage},
    table::Table,
    text::Size,
};
use serde_json::{json, Value};
use std::{collections::BTreeMap, rc::Rc};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub regions: u64,
    pub usage: Usage,
    pub unpinned: u64,
    /// Regions whose usage is not known, and so not in the sum.
    pub unmeasured: u64,
    losses: Losses,
    is_module_old: bool,
}

impl Totals {
    pub const TITLES: [&str; 6] = [
        "REGIONS", "RESIDENT", "SWAPPED", "UNPINNED", "LOST", "MISSED",
    ];

    pub fn add(&mut self, region: &Region) {
        self.regions += 1;
        self.unmeasured += u64::from(region.usage.is_none());
        self.usage = self.usage.plus(region.usage.unwrap_or_default());
        if let Some(open) = &region.open {
            self.unpinned = self.unpinned.saturating_add(open.unpinned);
            self.losses = self.losses.plus(open.losses.unwrap_or_default());
            self.is_module_old |= open.losses.is_none();
        }
    }

    /// Those of the regions that are open, if the module counts them.
    pub fn losses(&self) -> Option<Losses> {
        (!self.is_module_old).then_some(self.losses)
    }

    /// Fills the columns that have the `TITLES`.
    pub fn cells(&self, table: &mut Table) {
        table
            .cell(self.regions)
            .cell(Size(self.usage.resident))
            .cell(Size(self.usage.swapped))
            .cell(Size(self.unpinned))
            .maybe(self.losses().map(|it| Size(it.purged)))
            .maybe(self.losses().map(|it| it.missed_pins));
    }

    pub fn json(&self) -> Value {
        json!({
            "regions": self.regions,
            "resident": self.usage.resident,
            "swapped": self.usage.swapped,
            "unpinned": self.unpinned,
            "unmeasured": self.unmeasured,
            "purged_total": self.losses().map(|it| it.purged),
            "missed_pins": self.losses().map(|it| it.missed_pins),
        })
    }
}

pub type ByOwner = BTreeMap<Rc<Owner>, Totals>;

/// The totals of the host, and of each container that a region counts for.
pub fn by_owner(regions: &[Region]) -> ByOwner {
    let mut totals = ByOwner::from([Default::default()]);
    for region in regions {
        totals
            .entry(region.owner().clone())
            .or_default()
            .add(region);
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::region::Open;

    #[test]
    fn sums_saturate_and_say_what_they_lack() {
        let mut totals = Totals::default();
        for resident in [Some(2), Some(3), None] {
            totals.add(&Region {
                usage: resident.map(|resident| Usage {
                    resident,
                    swapped: 1,
                }),
                open: Some(Open {
                    unpinned: u64::MAX,
                    ..Open::default()
                }),
                ..Region::default()
            });
        }
        assert_eq!((totals.usage.resident, totals.usage.swapped), (5, 2));
        assert_eq!((totals.regions, totals.unmeasured), (3, 1));
        assert_eq!((totals.unpinned, totals.losses()), (u64::MAX, None));
    }
}
