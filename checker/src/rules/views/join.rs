//! The joined states of a member: first their cells, one view after another, and then their zones.
//!
//! The judge's zone stays the member's. What the other members add is a premise of each obligation, and an
//! intersection is passed over only if the judge finds it empty.

use std::sync::Arc;

use super::index::Index;
use crate::error::{Result, Within};
use crate::logic::Conjunction;
use crate::semantics::{Existence, State};
use crate::sets::Visit;
use crate::{budget, show};

/// A set of joins.
pub(super) struct Joining<'a> {
    /// One for each of their views, by the cells that the member or an earlier view keeps.
    pub indices: Vec<Arc<Index<'a>>>,
    /// Which of [`Visit::others`] evaluates the joined states.
    pub machine: usize,
}

/// The obligations of a joined state, given the constraints that its zone has beyond the member's. It must leave
/// those as it found them.
type Rule<'r> = &'r dyn Fn(&mut Visit, &State, &mut Conjunction) -> Result<()>;

impl Joining<'_> {
    pub fn for_each_state(&self, visit: &mut Visit, rule: Rule) -> Result<()> {
        self.choose_cells(visit, &mut visit.states[0].cells().to_vec(), &mut Vec::new(), rule)
    }

    /// `chosen` has a discrete state of each of the first views, and `cells` has their values.
    fn choose_cells(
        &self,
        visit: &mut Visit,
        cells: &mut [i32],
        chosen: &mut Vec<u32>,
        rule: Rule,
    ) -> Result<()> {
        let Some(index) = self.indices.get(chosen.len()) else {
            return self.enter(visit, cells, chosen, rule);
        };
        for &state in index.agreeing(cells) {
            budget::check()?;
            index.image.write(state, cells);
            chosen.push(state);
            self.choose_cells(visit, cells, chosen, rule)?;
            chosen.pop();
        }
        Ok(())
    }

    fn enter(&self, visit: &mut Visit, cells: &[i32], chosen: &[u32], rule: Rule) -> Result<()> {
        let machine = &mut visit.others[self.machine];
        let system = machine.system;
        let Existence::Exists(state) = State::new(machine, cells)? else { return Ok(()) };
        let outcome = self.choose_zones(visit, &state, chosen, &mut state.invariants.clone(), rule);
        if chosen.is_empty() {
            outcome
        } else {
            outcome.within(|| format!("joined to {}", show::state(system, cells)))
        }
    }

    /// `rest` has the discrete states of the last views, whose zones are not yet in the premise.
    fn choose_zones(
        &self,
        visit: &mut Visit,
        state: &State,
        rest: &[u32],
        premise: &mut Conjunction,
        rule: Rule,
    ) -> Result<()> {
        if !visit.judge.meets(premise)? {
            return Ok(());
        }
        let Some((&next, later)) = rest.split_first() else { return rule(visit, state, premise) };
        let (image, before) = (&self.indices[self.indices.len() - rest.len()].image, premise.len());
        for zone in image.zones(next) {
            budget::check()?;
            premise.extend(zone);
            self.choose_zones(visit, state, later, premise, rule)?;
            premise.truncate(before);
        }
        Ok(())
    }
}
