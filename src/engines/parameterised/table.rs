//! The views of one width that have been found, with one zone each.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::layout::Local;
use crate::zone::{Atom, Zone};

/// A zone that has grown this often is widened, since it may be drifting by small steps towards a large constant.
const WIDENING_DELAY: u32 = 40;

/// Counts the changes of a table.
pub(super) type Stamp = u64;

pub(super) struct View {
    pub zone: Zone,
    /// A minimal set that defines the zone.
    pub constraints: Vec<Atom>,
    pub changed: Stamp,
    growths: u32,
}

/// The views that have one shared part.
#[derive(Default)]
pub(super) struct Group {
    pub shared: Vec<i32>,
    /// Every member of some view.
    pub locals: BTreeSet<Local>,
    /// By the cells of their members.
    pub views: FxHashMap<Vec<i32>, View>,
    pub changed: Stamp,
}

#[derive(Default)]
pub(super) struct Table {
    pub groups: Vec<Group>,
    numbers: FxHashMap<Vec<i32>, usize>,
    pub now: Stamp,
}

impl Table {
    pub fn group(&mut self, shared: Vec<i32>) -> usize {
        *self.numbers.entry(shared).or_insert_with_key(|shared| {
            self.groups.push(Group { shared: shared.clone(), ..Group::default() });
            self.groups.len() - 1
        })
    }

    /// Makes a view include a zone. Constants up to `ceiling` are kept exact.
    pub fn include(&mut self, group: usize, members: &[&Local], mut zone: Zone, ceiling: i64) {
        let (group, key) =
            (&mut self.groups[group], Vec::from_iter(members.iter().copied().flatten().copied()));
        let mut growths = 0;
        match group.views.get(&key) {
            Some(known) if known.zone.includes(&zone) => return,
            Some(known) if known.growths >= WIDENING_DELAY => {
                let more = std::mem::replace(&mut zone, known.zone.clone());
                zone.widen_to(&more);
                growths = known.growths;
            }
            Some(known) => {
                zone.hull(&known.zone);
                growths = known.growths + 1;
            }
            None => group.locals.extend(members.iter().copied().cloned()),
        }
        zone.extrapolate(&vec![(ceiling, ceiling); zone.dimension()]);
        self.now += 1;
        group.changed = self.now;
        group.views.insert(key, View { constraints: zone.constraints(), zone, changed: self.now, growths });
    }

    pub fn len(&self) -> usize {
        self.groups.iter().map(|group| group.views.len()).sum()
    }
}
