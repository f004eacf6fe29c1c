//! `docs/semantics.md`, symbolic in the clocks.

mod evaluate;
mod steps;

pub(crate) use evaluate::Machine;
pub(crate) use steps::{Action, State, Step, Target};

use crate::format::Interface;
use crate::syntax::Syntax;

/// A list of processes. Its discrete states hold all the variables, then these processes' locations.
pub(crate) struct System<'a> {
    pub syntax: &'a Syntax<'a>,
    pub processes: &'a [u32],
    /// Present under the open semantics.
    pub interface: Option<&'a Interface>,
    /// The variable that stands in formulas for each clock in use, and how many variables there are.
    pub clocks: Vec<u32>,
    pub variables: usize,
    /// The temporaries whose initial 0 a symmetry would take for an identity.
    pub holders_of_zero: std::collections::BTreeSet<u32>,
}

impl System<'_> {
    /// The cell that holds the location of the process at this position in the list.
    pub fn location_cell(&self, position: usize) -> usize {
        self.syntax.network.variables.len() + position
    }

    pub fn width(&self) -> usize {
        self.location_cell(self.processes.len())
    }

    pub fn initial_cells(&self) -> Vec<i32> {
        let locations = self.processes.iter().map(|&process| self.syntax.process(process).initial as i32);
        self.syntax.network.variables.iter().map(|variable| variable.initial).chain(locations).collect()
    }
}
