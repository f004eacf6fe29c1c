//! The share of the budget that all the steppers of an abstraction spend, with an optional cap.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::budget::{Budget, Effort, Stop};
use crate::threads::lock;

/// Expanding a zone counts as evaluating so many nodes of expressions.
pub(crate) const NODES_PER_ZONE: u64 = 200;

/// So much work on zones counts as evaluating one node.
pub(super) const WORK_PER_NODE: u64 = 8;

/// Refinement creates very many short-lived steppers, so they count their work in this one place.
pub(crate) struct Allowance<'a> {
    pub budget: &'a Budget,
    /// All the work so far, in nodes.
    spent: AtomicU64,
    /// Once `spent` is past this, a charge fails with [`Stop::Capacity`].
    cap: AtomicU64,
    /// The sizes of the searches since it was last taken, if there were any.
    effort: Mutex<Option<Effort>>,
}

impl<'a> Allowance<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, spent: AtomicU64::new(0), cap: AtomicU64::new(u64::MAX), effort: Mutex::default() }
    }

    pub fn effort(&self) -> Effort {
        lock(&self.effort).unwrap_or_default()
    }

    pub fn add_effort(&self, more: Effort) {
        let mut effort = lock(&self.effort);
        *effort = Some(effort.unwrap_or_default() + more);
    }

    pub fn take_effort(&self) -> Option<Effort> {
        lock(&self.effort).take()
    }

    /// Allows the work of so many more zones, plus as much again as has been spent.
    pub fn bound(&self, zones: u64) {
        self.cap.store(2 * self.spent.load(Relaxed) + zones * NODES_PER_ZONE, Relaxed);
    }

    pub fn is_bounded(&self) -> bool {
        self.cap.load(Relaxed) != u64::MAX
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
        let before = self.spent.fetch_add(nodes, Relaxed);
        let zones = (before + nodes) / NODES_PER_ZONE - before / NODES_PER_ZONE;
        if zones > 0 {
            self.budget.spend(zones)?;
        }
        if before + nodes > self.cap.load(Relaxed) { Err(Stop::Capacity) } else { Ok(()) }
    }
}
