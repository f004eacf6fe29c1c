//! Counts small pieces of work, and reports them to a budget in bulk.

use super::limits::Budget;
use super::stop::Stop;

/// Work is estimated in nanoseconds. A budget counts this many as one zone.
const ZONE: u64 = 3_000;

/// How much work is reported at once.
const INSTALMENT: u64 = 64 * ZONE;

/// Once it has run out, every charge fails.
#[derive(Clone, Copy)]
pub(crate) struct Meter<'a> {
    budget: Option<&'a Budget>,
    is_finishing: bool,
    owed: u64,
    paid: u64,
    stop: Option<Stop>,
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
    pub fn charge(&mut self, work: u64) -> Result<(), Stop> {
        self.note(work);
        if self.owed < INSTALMENT { Ok(()) } else { self.pay() }
    }

    /// Reports at once.
    #[cold]
    pub fn pay(&mut self) -> Result<(), Stop> {
        let owed = std::mem::take(&mut self.owed);
        self.paid += owed;
        if let (Some(budget), None) = (self.budget, self.stop) {
            self.stop =
                if self.is_finishing { budget.spend_to_finish() } else { budget.spend(owed / ZONE) }.err();
        }
        self.stop.map_or(Ok(()), |limit| self.end(limit))
    }

    /// Charges an allocation before it is made.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        self.budget.map_or(Ok(()), |budget| budget.reserve(bytes)).or_else(|limit| self.end(limit))
    }

    fn end(&mut self, limit: Stop) -> Result<(), Stop> {
        self.owed = self.owed.max(INSTALMENT);
        Err(*self.stop.get_or_insert(limit))
    }

    /// All the work so far.
    pub fn reading(&self) -> u64 {
        self.paid + self.owed
    }
}
