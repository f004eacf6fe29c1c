//! Which clocks are stopped in a discrete state, and what a delay then does to a constraint.

use super::system::ClassInvariant;
use super::{Machine, State};
use crate::error::Result;
use crate::format::Constraint;
use crate::logic::{UNKNOWN_CLOCK, ZERO};

impl Machine<'_> {
    /// The variables of the clocks that the invariants of the present state stop. None of those may be false.
    pub(super) fn stopped_clocks(&mut self) -> Result<Vec<u32>> {
        let (system, mut all) = (self.system, Vec::new());
        for position in 0..system.processes.len() {
            if let ClassInvariant::Own(invariant) = system.class(position, &self.now.cells).invariant
                && system.syntax.facts(invariant).stops_clocks
            {
                self.evaluate_condition(invariant, &mut Vec::new())?;
                all.append(&mut self.stopped);
            }
        }
        Ok(all)
    }
}

impl State {
    /// Whether every concrete state has just these stopped clocks.
    pub fn knows_rates(&self) -> bool {
        !self.invariants_are_doubtful && !self.stopped.contains(&UNKNOWN_CLOCK)
    }

    /// The constraint on the present valuation and `t` under which this one holds after the delay. A stopped clock
    /// keeps its distance from zero, and from other stopped ones.
    ///
    /// `None` for a running and a stopped clock. Their difference changes by `t`, which is no difference constraint.
    pub fn delayed(&self, constraint: Constraint) -> Option<Constraint> {
        let sides = [constraint.left, constraint.right];
        match sides.map(|side| self.stopped.contains(&side)) {
            [false, false] => Some(constraint.delayed()),
            [true, true] => Some(constraint),
            _ => sides.contains(&ZERO).then_some(constraint),
        }
    }

    /// Whether each of the constraints can be [`Self::delayed`].
    pub fn delays_exactly(&self, constraints: &[Constraint]) -> bool {
        self.stopped.is_empty() || constraints.iter().all(|&constraint| self.delayed(constraint).is_some())
    }
}
