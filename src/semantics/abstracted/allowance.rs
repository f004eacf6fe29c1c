//! The share of the budget that all the steppers of an abstraction spend, with an optional cap.

use std::cell::Cell;

use crate::budget::{Budget, Effort, Stop};

/// Expanding a zone counts as evaluating so many nodes of expressions.
pub(crate) const NODES_PER_ZONE: u64 = 200;

/// So much work on zones counts as evaluating one node.
pub(super) const WORK_PER_NODE: u64 = 8;

/// Refinement creates very many short-lived steppers, so they count their work in this one place.
pub(crate) struct Allowance<'a> {
    pub budget: &'a Budget,
    /// All the work so far, in nodes.
    spent: Cell<u64>,
    /// Once `spent` is past this, a charge fails with [`Stop::Capacity`].
    cap: Cell<Option<u64>>,
    /// The sizes of the searches since it was last taken, if there were any.
    pub effort: Cell<Option<Effort>>,
}

impl<'a> Allowance<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, spent: Cell::new(0), cap: Cell::new(None), effort: Cell::new(None) }
    }

    /// Allows the work of so many more zones, plus as much again as has been spent.
    pub fn bound(&self, zones: u64) {
        self.cap.set(Some(2 * self.spent.get() + zones * NODES_PER_ZONE));
    }

    pub fn is_bounded(&self) -> bool {
        self.cap.get().is_some()
    }

    /// Charges the work of so many zones.
    pub fn spend(&self, zones: u64) -> Result<(), Stop> {
        self.charge(zones * NODES_PER_ZONE)
    }

    /// Charges work on zones, in the unit of a [`Meter`](crate::budget::Meter).
    pub(super) fn charge_work(&self, work: u64) -> Result<(), Stop> {
        self.charge(work / WORK_PER_NODE)
    }

    /// Charges the evaluation of so many nodes.
    pub(super) fn charge(&self, nodes: u64) -> Result<(), Stop> {
        let before = self.spent.replace(self.spent.get() + nodes);
        let zones = self.spent.get() / NODES_PER_ZONE - before / NODES_PER_ZONE;
        if zones > 0 {
            self.budget.spend(zones)?;
        }
        if self.cap.get().is_some_and(|cap| self.spent.get() > cap) { Err(Stop::Capacity) } else { Ok(()) }
    }
}
