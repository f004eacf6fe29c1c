//! Counts the effort of all rounds, and bounds it where a proof is optional.

use std::cell::Cell;

use super::Halt;
use crate::budget::Budget;

#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub zones: u64,
    pub expanded: u64,
    pub searches: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.zones += more.zones;
        self.expanded += more.expanded;
        self.searches += more.searches;
    }
}

pub(crate) struct Meter<'a> {
    pub budget: &'a Budget,
    effort: Cell<Effort>,
    /// All work, in the budget's unit.
    spent: Cell<u64>,
    limit: Cell<Option<u64>>,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, effort: Cell::default(), spent: Cell::new(0), limit: Cell::new(None) }
    }

    /// From now on, gives up after this much work, and as much again as has been spent.
    pub fn bound(&self, allowance: u64) {
        self.limit.set(Some(2 * self.spent.get() + allowance));
    }

    /// The effort since this was last called.
    pub fn take(&self) -> Effort {
        self.effort.take()
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.limit.get().is_some()
    }

    pub(super) fn zones(&self) -> u64 {
        self.effort.get().zones
    }

    pub(super) fn count(&self, zones: u64, expanded: u64) {
        let mut effort = self.effort.get();
        effort += Effort { zones, expanded, searches: 1 };
        self.effort.set(effort);
    }

    pub(super) fn spend(&self, work: u64) -> Result<(), Halt> {
        self.spent.update(|spent| spent + work);
        self.budget.spend(work)?;
        if self.limit.get().is_some_and(|limit| self.spent.get() > limit) { Err(Halt::NoUse) } else { Ok(()) }
    }
}
