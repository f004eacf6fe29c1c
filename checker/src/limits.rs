//! The limits past which a certificate is refused. `docs/checker.md` lists them.

use crate::error::{CheckError, Result};

pub(crate) struct Limit {
    pub most: usize,
    what: &'static str,
}

pub(crate) const FILE: Limit = Limit { most: 1 << 30, what: "bytes in the file" };
pub(crate) const UNPACKED: Limit = Limit { most: u32::MAX as usize, what: "bytes in an unpacked state set" };
pub(crate) const DEPTH: Limit = Limit { most: 4096, what: "levels of nesting in an expression" };
pub(crate) const CLOCKS: Limit = Limit { most: 1024, what: "clocks in use in a state set" };
pub(crate) const JOINED: Limit = Limit { most: 4096, what: "views in a joined state" };
pub(crate) const CONSTANT: Limit = Limit { most: 1 << 36, what: "in the magnitude of a zone's constant" };
pub(crate) const SLACK: Limit =
    Limit { most: 1 << 62, what: "units between a pair of runs and a constraint" };
pub(crate) const EVALUATION: Limit = Limit { most: 300_000_000, what: "nodes visited in an evaluation" };
pub(crate) const CONSTRAINTS: Limit = Limit { most: 1 << 20, what: "clock constraints in a discrete state" };
pub(crate) const STEPS: Limit = Limit { most: 1 << 26, what: "words in the steps from a zone" };
pub(crate) const CASE: Limit = Limit { most: 1 << 26, what: "words in the conclusion of an obligation" };
pub(crate) const BOUND: Limit = Limit { most: 64, what: "members in the bound of family views" };
pub(crate) const INSTANCE: Limit = Limit { most: 1 << 24, what: "items in an instance of a family" };

/// The stack of each thread. It holds the deepest expression, even in an unoptimised build.
pub(crate) const STACK: usize = 64 << 20;

impl Limit {
    pub fn admit(&self, amount: usize) -> Result<()> {
        if amount <= self.most { Ok(()) } else { Err(self.exceeded()) }
    }

    pub fn exceeded(&self) -> CheckError {
        CheckError::Unreadable(format!("over the limit of {} {}", self.most, self.what))
    }
}
