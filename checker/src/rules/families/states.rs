//! Writes out the states of G(n) whose members are sorted, as an ordinary state set of the instance.
//!
//! The obligations are checked on these states only, so none may be missed. Each member of such a state is in
//! one of its views, and they all have one shared part. So it is enough to try, for each shared part, the
//! sorted lists of the members that its views have. A list is given up only when no longer one can be a state.

use std::collections::{BTreeMap, BTreeSet};

use super::lists;
use super::viewer::{Seen, Viewer};
use super::views::{Table, ViewClock};
use crate::error::{Result, ensure};
use crate::format::{Constraint, Member, Network, StateSet, StateSetWriter};
use crate::{budget, limits};

pub(super) fn sorted_states(viewer: &Viewer, table: &Table, network: &Network) -> Result<StateSet> {
    let mut search = Search {
        viewer,
        table,
        network,
        writer: StateSetWriter::default(),
        states: 0,
        constraints: BTreeMap::new(),
        bytes: 0,
    };
    for (shared, alike) in &table.by_shared_part {
        let candidates =
            BTreeSet::from_iter(alike.keys().flat_map(|cells| cells.chunks(viewer.layout.member.len())));
        search
            .extend(&mut Seen { shared: shared.clone(), members: Vec::new() }, &Vec::from_iter(candidates))?;
    }
    // A set has a variable for each clock of its constraints, used or not. A view of a target may need any.
    for &clock in &table.clocks {
        for member in 0..viewer.size {
            search.index_of(Constraint::at_most(0, search.copy(clock, member), 0));
        }
    }
    let mut constraints = Vec::from_iter(search.constraints);
    constraints.sort_unstable_by_key(|&(_, index)| index);
    Ok(search.writer.finish(constraints.into_iter().map(|(constraint, _)| constraint).collect()))
}

struct Search<'a> {
    viewer: &'a Viewer<'a>,
    table: &'a Table,
    /// The instance.
    network: &'a Network,
    writer: StateSetWriter,
    states: u32,
    /// The index of each constraint so far.
    constraints: BTreeMap<Constraint, u32>,
    bytes: usize,
}

impl Search<'_> {
    /// Writes each state whose members are these and then some of the candidates, which ascend.
    fn extend(&mut self, seen: &mut Seen, candidates: &[&[i32]]) -> Result<()> {
        if seen.members.len() == self.viewer.size {
            return self.write(seen);
        }
        for (index, candidate) in candidates.iter().enumerate() {
            budget::check()?;
            seen.members.push(candidate.to_vec());
            if self.may_be_extended(seen)? {
                self.extend(seen, &candidates[index..])?;
            }
            seen.members.pop();
        }
        Ok(())
    }

    /// False if a holder would point to two members, a tally has too many, or a view is missing.
    fn may_be_extended(&self, Seen { shared, members }: &Seen) -> Result<bool> {
        let (layout, mut classes) = (self.viewer.layout, BTreeSet::new());
        let is_held_once =
            |member: &Vec<i32>| member.last().is_none_or(|&held| held == 0 || classes.insert(held));
        let fits = |(&cell, &value)| layout.tallied(cell, members).is_none_or(|so_far| so_far <= value);
        let mut may_be = members.iter().all(is_held_once) && layout.shared.iter().zip(shared).all(fits);
        if may_be {
            lists::representatives(members, self.table.length, &mut |list| {
                may_be &= self.table.find(shared, members, list).is_some();
                Ok(())
            })?;
        }
        Ok(may_be)
    }

    fn write(&mut self, seen: &Seen) -> Result<()> {
        let Some(cells) = self.viewer.state(seen) else { return Ok(()) };
        // To pass over such a state would be unsound: it may be `s|M` for a state `s` that is in range.
        for (place, count) in self.viewer.counts(&seen.members) {
            let counter = &self.network.variables[place];
            let fits = (counter.min..=counter.max).contains(&count);
            ensure!(
                fits,
                "views-counter",
                "the views allow {count} members inside, which {} cannot hold",
                counter.name
            );
        }
        let (table, mut zone) = (self.table, BTreeSet::new());
        lists::sorted(&seen.members, table.length, &mut |list| {
            // Each of these views is listed, or the members would have been given up.
            for constraint in table
                .find(&seen.shared, &seen.members, list)
                .into_iter()
                .flat_map(|it| table.zones.get(it.zone))
            {
                let clocks = [constraint.left, constraint.right].map(|number| table.clocks[number as usize]);
                let [left, right] = clocks.map(|clock| self.copy(clock, list[clock.position]));
                zone.insert(self.index_of(Constraint { left, right, ..constraint }));
            }
            Ok(())
        })?;
        self.bytes += 16 + 5 * (cells.len() + zone.len());
        limits::UNPACKED.admit(self.bytes)?;
        self.writer.zone(&Vec::from_iter(zone));
        self.writer.state(&cells, &[Member { zone: self.states, ..Member::default() }]);
        self.states += 1;
        Ok(())
    }

    /// The number by which a zone of the instance calls this member's copy of the clock, or the shared one.
    fn copy(&self, ViewClock { clock, side, .. }: ViewClock, member: usize) -> u32 {
        (side * self.network.clocks.len()) as u32 + self.viewer.copies.clocks.of(clock, member)
    }

    fn index_of(&mut self, constraint: Constraint) -> u32 {
        let next = self.constraints.len() as u32;
        *self.constraints.entry(constraint).or_insert(next)
    }
}
