//! Counts small pieces of work, and reports them to a budget in bulk.

use crate::budget::{Budget, Exhausted};

/// Work is estimated in nanoseconds. A budget counts this many as one zone.
const ZONE: u64 = 3_000;

/// How much work is reported at once.
const INSTALMENT: u64 = 64 * ZONE;

/// Once it has run out it stays so. What was computed under it is then worthless.
#[derive(Clone, Copy)]
pub(crate) struct Meter<'a> {
    budget: Option<&'a Budget>,
    is_finishing: bool,
    owed: u64,
    paid: u64,
    stop: Option<Exhausted>,
}

impl<'a> Meter<'a> {
    /// One that never runs out.
    pub fn free() -> Self {
        Self { budget: None, is_finishing: false, owed: 0, paid: 0, stop: None }
    }

    pub fn searching(budget: &'a Budget) -> Self {
        Self { budget: Some(budget), ..Self::free() }
    }

    /// For work that only writes down what has been decided.
    pub fn finishing(budget: &'a Budget) -> Self {
        Self { is_finishing: true, ..Self::searching(budget) }
    }

    /// Counts work that is reported with the next charge.
    #[inline(always)]
    pub fn note(&mut self, work: u64) {
        self.owed += work;
    }

    #[inline(always)]
    pub fn charge(&mut self, work: u64) -> Result<(), Exhausted> {
        self.note(work);
        if self.owed < INSTALMENT { Ok(()) } else { self.pay() }
    }

    /// Reports at once.
    #[cold]
    pub fn pay(&mut self) -> Result<(), Exhausted> {
        let owed = std::mem::take(&mut self.owed);
        self.paid += owed;
        if let (Some(budget), None) = (self.budget, self.stop) {
            self.stop =
                if self.is_finishing { budget.spend_to_finish() } else { budget.spend(owed / ZONE) }.err();
        }
        self.stop.map_or(Ok(()), |limit| self.end(limit))
    }

    /// Makes it run out, at a limit that the budget does not watch.
    pub fn end(&mut self, limit: Exhausted) -> Result<(), Exhausted> {
        self.owed = self.owed.max(INSTALMENT);
        Err(*self.stop.get_or_insert(limit))
    }

    /// Fails if it has run out.
    #[inline]
    pub fn check(&self) -> Result<(), Exhausted> {
        self.stop.map_or(Ok(()), Err)
    }

    /// All the work so far.
    pub fn reading(&self) -> u64 {
        self.paid + self.owed
    }
}
