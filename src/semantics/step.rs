//! The steps of one state.

use std::ops::Range;

use super::site::SitedFault;
use crate::zone::Atom;

/// What an environment sees of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Tau,
    Send(u32),
    Receive(u32),
}

/// A step whose constraints are one conjunction. Its lists are in [`Steps`].
#[derive(Clone)]
pub(crate) struct Step {
    pub action: Action,
    pub channel: Option<u32>,
    /// Whether a participant leaves a committed location.
    pub committed: bool,
    pub fault: Option<SitedFault>,
    pub(super) edges: Range<usize>,
    pub(super) atoms: Range<usize>,
    /// How many of the first atoms say nothing of the offers and steps that it excludes.
    pub(in crate::semantics) required: usize,
    pub(super) resets: Range<usize>,
    pub(super) writes: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Steps {
    pub list: Vec<Step>,
    /// How many combinations of offers were tried, including those that gave no step.
    pub(super) tried: usize,
    pub(super) edges: Vec<(u32, u32)>,
    pub(super) atoms: Vec<Atom>,
    pub(super) resets: Vec<(u32, i32)>,
    pub(super) writes: Vec<(u32, i32)>,
}

impl Steps {
    /// Each participant's position in the list of processes, and its edge; the sender first.
    pub fn edges(&self, step: &Step) -> &[(u32, u32)] {
        &self.edges[step.edges.clone()]
    }

    /// What the valuation must satisfy before the step, for the guards and for the new invariants.
    pub fn atoms(&self, step: &Step) -> &[Atom] {
        &self.atoms[step.atoms.clone()]
    }

    /// Clocks and their new values, in order.
    pub fn resets(&self, step: &Step) -> &[(u32, i32)] {
        &self.resets[step.resets.clone()]
    }

    /// Cells and their new values, locations included.
    pub fn writes(&self, step: &Step) -> &[(u32, i32)] {
        &self.writes[step.writes.clone()]
    }

    pub fn apply(&self, step: &Step, cells: &mut [i32]) {
        self.writes(step).iter().for_each(|&(cell, value)| cells[cell as usize] = value);
    }

    pub(super) fn clear(&mut self) {
        self.tried = 0;
        self.list.clear();
        self.edges.clear();
        self.atoms.clear();
        self.resets.clear();
        self.writes.clear();
    }
}
