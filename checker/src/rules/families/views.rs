//! The views that a certificate lists, checked for `well-formed` and ready for look-up.

use std::collections::BTreeMap;

use super::layout::Layout;
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Constraint, Member, StateSet};
use crate::logic::{RankedZone, Zones};
use crate::syntax::Symbol;
use crate::{budget, limits};

/// A clock that the zones of views may name.
#[derive(Clone, Copy)]
pub(super) struct ViewClock {
    /// Its index in the pattern.
    pub clock: u32,
    /// 1 for the abstraction's copy, and else 0.
    pub side: usize,
    /// Where its member stands in the view. For a shared clock this is 0, and does not matter.
    pub position: usize,
}

/// The views that have one shared part: the zone of each, by the cells of its members.
pub(super) type Alike = BTreeMap<Vec<i32>, RankedZone>;

/// The views of one number of members.
pub(super) struct Table {
    pub length: usize,
    pub by_shared_part: BTreeMap<Vec<i32>, Alike>,
    /// Their constraints name clocks by their positions in `clocks`.
    pub zones: Zones,
    pub clocks: Vec<ViewClock>,
}

pub(super) struct Views {
    tables: Vec<Table>,
    pub count: usize,
}

impl Views {
    pub fn read(layout: &Layout) -> Result<Self> {
        let read = |(length, set)| {
            Table::read(layout, length, set).within(|| format!("the views of {length} members"))
        };
        let tables = (1..).zip(&layout.set.given.views).map(read).collect::<Result<Vec<_>>>()?;
        let count = tables.iter().flat_map(|table| table.by_shared_part.values()).map(Alike::len).sum();
        Ok(Self { tables, count })
    }

    /// Those that define G(size).
    pub fn for_size(&self, size: usize) -> &Table {
        &self.tables[size.min(self.tables.len()) - 1]
    }
}

impl Table {
    fn read(layout: &Layout, length: usize, set: &StateSet) -> Result<Self> {
        let (mut clocks, mut positions, mut constraints) = (Vec::new(), BTreeMap::new(), Vec::new());
        for constraint in &set.constraints {
            budget::check()?;
            limits::CONSTANT.admit(constraint.limit.unsigned_abs().try_into().unwrap_or(usize::MAX))?;
            for number in [constraint.left, constraint.right] {
                if *positions.entry(number).or_insert(clocks.len() as u32) == clocks.len() as u32 {
                    let clock = ViewClock::numbered(layout, length, number);
                    clocks.push(
                        clock.ok_or_else(|| invalid("well-formed", format!("there is no clock {number}")))?,
                    );
                }
            }
            constraints.push(Constraint {
                left: positions[&constraint.left],
                right: positions[&constraint.right],
                ..*constraint
            });
        }
        let (mut zones, mut zone_count) = (Zones::new(constraints), 0);
        budget::reserve::<u32>(set.zones.len())?;
        set.read_zones(|zone| {
            zones.push(zone);
            zone_count += 1;
        })?;

        let cells = layout.shared.iter().chain((0..length).flat_map(|_| &layout.member));
        let ranges = Vec::from_iter(cells.map(|&cell| layout.range(cell)));
        let (mut by_shared_part, mut bytes) = (BTreeMap::<_, Alike>::new(), 0);
        set.read_states(ranges.len(), zone_count, |cells, members| {
            bytes += size_of_val(cells);
            limits::UNPACKED.admit(bytes)?;
            budget::check()?;
            let fit = cells.iter().zip(&ranges).all(|(value, (min, max))| (min..=max).contains(&value));
            ensure!(fit, "well-formed", "a cell is out of its range");
            let zone = match members {
                [Member { zone, rank: 0, hints }] if hints.is_empty() => RankedZone { zone: *zone, rank: 0 },
                _ => {
                    return Err(invalid(
                        "well-formed",
                        "a view has not just one zone, or has a rank or a hint",
                    ));
                }
            };
            let (shared, members) = cells.split_at(layout.shared.len());
            let is_new =
                by_shared_part.entry(shared.to_vec()).or_default().insert(members.to_vec(), zone).is_none();
            ensure!(is_new, "well-formed", "a view is listed twice");
            Ok(())
        })?;
        Ok(Self { length, by_shared_part, zones, clocks })
    }

    /// The zone of the view of a state on a list of its members, if that view is listed.
    pub fn find(&self, shared: &[i32], members: &[Vec<i32>], list: &[usize]) -> Option<&RankedZone> {
        let cells = Vec::from_iter(list.iter().flat_map(|&member| &members[member]).copied());
        self.by_shared_part.get(shared)?.get(&cells)
    }
}

impl ViewClock {
    /// The clock that a constraint of a view of this many members calls by this number.
    fn numbered(layout: &Layout, length: usize, number: u32) -> Option<Self> {
        let (set, count) = (layout.set, layout.set.pattern.syntax.network.clocks.len() as u32);
        let (block, clock) = ((number / count) as usize, number % count);
        let is_hidden =
            clock != 0 && set.simulation.is_some_and(|it| !it.interface.shares(Symbol::Clock(clock)));
        match (block, set.pattern.is_of_member(Symbol::Clock(clock))) {
            (0, false) => Some(Self { clock, side: 0, position: 0 }),
            (1, false) if is_hidden => Some(Self { clock, side: 1, position: 0 }),
            (2.., true) if block - 2 < length => Some(Self { clock, side: 0, position: block - 2 }),
            _ => None,
        }
    }
}
