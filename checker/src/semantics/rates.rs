//! Which clocks are stopped in a discrete state, and what a constraint then says of a delay or of pause clocks.

use std::collections::BTreeMap;

use super::system::ClassInvariant;
use super::{Machine, State, System};
use crate::error::Result;
use crate::format::Constraint;
use crate::logic::{UNKNOWN_CLOCK, ZERO};

impl Machine<'_> {
    /// The variables of the clocks that the invariants of the present state stop. None of those may be false.
    pub fn stopped_clocks(&mut self) -> Result<Vec<u32>> {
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

    /// The invariants, as constraints on the zones of a state set. With pause clocks that needs the rates. If those are
    /// unknown there is no constraint, so that no member escapes `stopwatch-rates` by seeming empty.
    pub fn invariants_in_zones(&self, system: &System) -> impl Iterator<Item = Constraint> {
        let (pauses, is_known) = (system.pauses(&self.stopped), !system.follows_rates || self.knows_rates());
        self.invariants.iter().filter(move |_| is_known).filter_map(move |&it| pauses.rebased(it))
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

/// The pause clock of each stopped clock, as variables: see `rules/stopwatches/invariant.rs`.
#[derive(PartialEq)]
pub(crate) struct Pauses(BTreeMap<u32, u32>);

impl System<'_> {
    /// There are none unless it is the system of a marked invariant.
    pub fn pauses(&self, stopped: &[u32]) -> Pauses {
        Pauses(stopped.iter().filter_map(|&clock| Some((clock, *self.pause_clocks.get(&clock)?))).collect())
    }
}

impl Pauses {
    /// The variable from which a clock's value is measured.
    pub fn origin(&self, clock: u32) -> u32 {
        self.0.get(&clock).copied().unwrap_or(ZERO)
    }

    pub fn only(&self, is_kept: impl Fn(&u32) -> bool) -> Self {
        Self(
            self.0
                .iter()
                .filter(|(clock, _)| is_kept(clock))
                .map(|(&clock, &pause)| (clock, pause))
                .collect(),
        )
    }

    /// The constraint under which a valuation represents a state that has this one. `None` if it compares a stopped
    /// clock with another clock.
    pub fn rebased(&self, constraint: Constraint) -> Option<Constraint> {
        match (constraint.left, constraint.right) {
            (left, ZERO) => Some(Constraint { right: self.origin(left), ..constraint }),
            (ZERO, right) => Some(Constraint { left: self.origin(right), ..constraint }),
            (left, right) => (self.origin(left) == ZERO && self.origin(right) == ZERO).then_some(constraint),
        }
    }

    /// Those that can be [`Self::rebased`]. Leaving out the others only adds valuations.
    pub fn all_rebased(&self, constraints: &[Constraint]) -> impl Iterator<Item = Constraint> {
        constraints.iter().filter_map(|&constraint| self.rebased(constraint))
    }
}
