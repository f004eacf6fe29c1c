//! The half of a round in which a view reads the others' tables: it follows the steps that outside
//! components lead, and asks the witnesses how far time may pass.

use std::ops::ControlFlow;

use super::join::Joiner;
use super::obstacle::Obstacle;
use super::plan::{JoinedSteps, Plan, ViewPlan};
use super::search::{Arrival, FreeClocks, Search};
use super::table::MemberId;
use super::transitions::{enter, targets};
use super::witness;
use crate::semantics::abstracted::stepper::Stepper;
use crate::zone::Zone;

/// The work of looking at whether one operand has changed, and at one digest that has.
const WATCH_WORK: u64 = 10;

pub(super) struct Outside<'o, 't, 'a> {
    pub plan: &'a Plan<'a>,
    pub view: usize,
    pub search: &'o mut Search<'a>,
    pub joiner: &'o mut Joiner<'t, 'a>,
}

impl<'a> Outside<'_, '_, 'a> {
    pub fn run(&mut self) -> Result<(), Obstacle> {
        let (table, ViewPlan { outside, witnesses, .. }) = (&self.joiner.tables[self.view], self.search.plan);
        for member in live(std::mem::take(&mut self.search.agenda.expanded), |&member| table.is_live(member))
        {
            self.joiner.load(table, member);
            outside.iter().try_for_each(|steps| self.follow(member, steps))?;
        }
        for (member, steps) in live(self.with_new_partners()?, |&(member, _)| table.is_live(member)) {
            self.joiner.load(table, member);
            self.follow(member, &outside[steps])?;
        }
        self.unblock()?;
        for member in
            live(std::mem::take(&mut self.search.agenda.unwitnessed), |&member| table.is_live(member))
        {
            self.joiner.load(table, member);
            self.delay(member)?;
            if let Some(index) = self.search.records[member as usize].witness_read {
                self.follow(member, &witnesses[index as usize])?;
            }
        }
        Ok(())
    }

    /// Each expanded member that may have new joined states for some outside steps, with the index of those.
    fn with_new_partners(&mut self) -> Result<Vec<(MemberId, usize)>, Obstacle> {
        let (tables, mut found) = (self.joiner.tables, Vec::new());
        let table = &tables[self.view];
        for (index, steps) in self.search.plan.outside.iter().enumerate() {
            for operand in &steps.join.operands {
                let (before, touched) =
                    (found.len(), &tables[operand.table].lookups[operand.common.0].touched);
                let states = touched.iter().flat_map(|&digest| table.lookups[operand.common.1].find(digest));
                let members = states.flat_map(|&state| table.members_of(state));
                found.extend(
                    members
                        .filter(|&&it| self.search.records[it as usize].is_expanded)
                        .map(|&it| (it, index)),
                );
                self.joiner.meter.charge(WATCH_WORK * (1 + touched.len() + found.len() - before) as u64)?;
            }
        }
        Ok(found)
    }

    /// Puts the members whose witnesses have new joined states back on the agenda.
    fn unblock(&mut self) -> Result<(), Obstacle> {
        let Search { plan, blocked, agenda, .. } = self.search;
        for (index, JoinedSteps { join, .. }) in (0..).zip(&plan.witnesses) {
            for operand in &join.operands {
                let touched = &self.joiner.tables[operand.table].lookups[operand.common.0].touched;
                agenda
                    .unwitnessed
                    .extend(touched.iter().filter_map(|&digest| blocked.remove(&(index, digest))).flatten());
                self.joiner.meter.charge(WATCH_WORK * (1 + touched.len() as u64))?;
            }
        }
        Ok(())
    }

    /// Follows some steps from each joined state of the member that the joiner holds.
    fn follow(&mut self, member: MemberId, steps: &JoinedSteps<'a>) -> Result<(), Obstacle> {
        let Self { plan, view, search, joiner } = self;
        let table = &joiner.tables[*view];
        let (tables, mut stepper, mut flat) = (joiner.tables, None, Vec::new());
        joiner.for_each(&steps.join, |joined| {
            let stepper = match &mut stepper {
                Some(stepper) => stepper,
                None => stepper.insert(Stepper::new(plan.quotient(*view, steps)?, false)),
            };
            let operands = steps.join.operands.iter().map(|operand| &tables[operand.table]);
            for &cell in operands.chain([table]).flat_map(|table| &table.cells) {
                stepper.state.cells[cell] = Some(joined.cells[cell]);
            }
            enter(stepper, joined.zone)?;
            for step in &stepper.steps {
                let Some(after) = step.after(&stepper.source.zone) else { continue };
                if step.is_faulty() {
                    search.suspects.extend(step.suspects.iter().map(|&position| position as usize));
                    continue;
                }
                after.project(&Vec::from_iter(steps.join.places.iter().map(|&place| (place, 0))), &mut flat);
                let free = step
                    .free_clocks()
                    .map(|place| steps.join.sources[place as usize])
                    .filter(|&place| place != 0);
                let free = FreeClocks::from_iter(free);
                for values in targets(table, table.state_of(member), step)? {
                    if !free.is_empty()
                        || !table.find(&values).is_some_and(|state| table.covers(state, &flat))
                    {
                        let (zone, free) = (Zone::from_flat(&flat, table.dimension()), free.clone());
                        search.agenda.arrivals.push(Arrival {
                            values,
                            zone,
                            free,
                            outsider: steps.outsiders[0],
                        });
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Lets time pass from the member that the joiner holds, and has it wait for news of its witnesses.
    fn delay(&mut self, member: MemberId) -> Result<(), Obstacle> {
        let Search { plan, records, agenda, blocked, .. } = self.search;
        let (table, record) = (&self.joiner.tables[self.view], &mut records[member as usize]);
        let first = record.witnesses.first().map_or(0, |&first| first as usize);
        let (upper_bounds, witnesses) =
            witness::bound_delay(self.joiner, (table, member), &plan.witnesses, first)?;
        record.witnesses = witnesses;
        for index in record.hints() {
            for operand in &plan.witnesses[index as usize].join.operands {
                let members = blocked.entry((index, self.joiner.digest(&operand.common_cells))).or_default();
                members.extend((!members.contains(&member)).then_some(member));
            }
        }
        let later = witness::delayed(table, member, &upper_bounds);
        if !record.is_expanded || !table.zone(member).includes(&later) {
            agenda.delayed.push((member, later));
        }
        Ok(())
    }
}

/// Those of the items that pass the test, ascending and each once.
fn live<T: Ord>(mut items: Vec<T>, is_live: impl Fn(&T) -> bool) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items.retain(is_live);
    items
}
