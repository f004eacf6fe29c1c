//! Writes the views of a fixed point as a certificate's invariants.

use std::collections::BTreeSet;

use itertools::Itertools;
use ttsb_check::format::{Invariant, Join, Member, View};

use super::fixpoint::Fixpoint;
use super::search::Search;
use super::subsets::with_outsider;
use crate::budget::{Meter, Stop};
use crate::certificate::Packer;
use crate::symmetry::Symmetry;

impl Fixpoint<'_> {
    /// The outside components whose steps reach a view, or that are witnesses for one of its members. Ascending.
    pub fn relied_on(&self, view: usize) -> Vec<u32> {
        let (search, table) = (&self.searches[view], &self.tables[view]);
        let members = table.states().flat_map(|state| table.members_of(state));
        let witnesses =
            BTreeSet::from_iter(members.flat_map(|&member| search.records[member as usize].hints()));
        let witnesses = witnesses.into_iter().map(|index| search.plan.witnesses[index as usize].outsiders[0]);
        let leading = search.plan.outside.iter().flat_map(|steps| steps.outsiders.iter().copied());
        leading.chain(witnesses).sorted().dedup().collect()
    }

    /// The processes that a view keeps, and that are never suspects in it.
    pub fn faultless(&self, view: usize) -> Vec<u32> {
        let (Search { plan, suspects, .. }, setting) = (&self.searches[view], self.plan.division.setting);
        let positions =
            (0..plan.keeps.len()).filter(|&position| plan.keeps[position] && !suspects.contains(position));
        positions.map(|position| setting.machine.processes[position]).collect()
    }

    /// Its joins name the computed views by their indices.
    pub fn invariant(&self, view: usize) -> Result<Invariant, Stop> {
        let (search, table, setting) = (&self.searches[view], &self.tables[view], self.plan.division.setting);
        let (outsiders, quotient) = (self.relied_on(view), table.quotient);
        let (mut packer, mut meter) =
            (Packer::new(&setting.machine.clocks), Meter::finishing(setting.allowance.budget));
        let number = |place: u32| setting.machine.clocks.numbers[quotient.clocks[place as usize] as usize];
        let hint = |index: u32| {
            outsiders.partition_point(|&it| it < search.plan.witnesses[index as usize].outsiders[0]) as u32
        };
        let mut cells = quotient.listed(&quotient.initial_cells());
        for state in table.states().filter(|&state| !table.members_of(state).is_empty()) {
            let mut members = Vec::new();
            for &member in table.members_of(state) {
                let zone = table.zone(member);
                meter.charge(zone.closure_work() + cells.len() as u64)?;
                members.push(Member {
                    zone: packer.zone(zone.constraints().into_iter().map(|atom| atom.renamed(number))),
                    rank: 0,
                    hints: search.records[member as usize].hints().map(hint).collect(),
                });
            }
            table.cells.iter().zip(table.values(state)).for_each(|(&cell, &value)| cells[cell] = value);
            packer.state(&cells, &members);
        }
        let (symmetry, states) = packer.finish(&Symmetry::default(), &[]);
        Ok(Invariant {
            abstraction: Some(quotient.abstraction.clone()),
            faultless: self.faultless(view),
            view: Some(self.view(view, &outsiders)),
            ..Invariant::exact(setting.machine.processes.clone(), symmetry, states)
        })
    }

    fn view(&self, view: usize, outsiders: &[u32]) -> View {
        let (plan, division) = (self.plan, self.plan.division);
        let join = |&outsider: &u32| {
            let positions = division.components.positions[outsider as usize].iter();
            let others = with_outsider(&plan.tables[view].subset, outsider);
            let renamed = others.map(|subset| &plan.tables[plan.table_of(&subset)].renamed);
            Join {
                processes: positions
                    .map(|&position| division.setting.machine.processes[position as usize])
                    .collect(),
                views: renamed.map(|it| (it.view as u32, it.word.clone())).collect(),
            }
        };
        let joins = outsiders.iter().map(join).collect_vec();
        let has_images = joins.iter().flat_map(|join| &join.views).any(|(_, word)| !word.is_empty());
        View { joins, automorphisms: if has_images { division.generators.clone() } else { Vec::new() } }
    }
}
