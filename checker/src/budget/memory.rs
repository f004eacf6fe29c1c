//! How much memory a check may use, with the solvers that it has started.

use super::system::{self, Limit, ResidentLimit, Rlimit};

pub(super) struct Allowance {
    resident: ResidentLimit,
    address_space: Option<Limit>,
}

impl Allowance {
    pub fn new(wanted: Option<u64>) -> Self {
        let rlimit = Rlimit::all().iter().map(|limit| limit.bytes).min();
        Self {
            resident: ResidentLimit::new(wanted),
            address_space: rlimit.map(|bytes| Limit { bytes, origin: "ulimit" }),
        }
    }

    /// The limit that `more` bytes would pass, counting the child processes with these numbers.
    pub fn exceeded(&self, more: u64, children: &[u32]) -> Option<Limit> {
        let usage = memory_stats::memory_stats()?;
        let own = usage.physical_mem as u64;
        let of_children = system::resident_of(children);
        // An allocation past this limit aborts, so leave room for a table that doubles all at once.
        let mapped = own.saturating_add(more).saturating_mul(2).saturating_add(usage.virtual_mem as u64);
        self.resident
            .exceeded(own + of_children, more)
            .or(self.address_space.filter(|limit| mapped > limit.bytes))
    }
}
