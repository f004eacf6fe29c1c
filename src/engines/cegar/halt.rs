//! Why CEGAR ends without a proof.

use crate::budget::Stop;
use crate::search::Finding;

pub(crate) enum Halt {
    /// A real counterexample.
    Found(Box<Finding>),
    /// No abstraction smaller than the model was found, within the effort allowed.
    Inconclusive,
    /// The budget has run out.
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        match stop {
            // The abstraction is too large, while the budget may still have room for other proofs.
            Stop::Capacity | Stop::Steps => Self::Inconclusive,
            _ => Self::Stopped(stop),
        }
    }
}

impl From<Finding> for Halt {
    fn from(finding: Finding) -> Self {
        match finding {
            Finding::Spurious => Self::Inconclusive,
            finding => Self::Found(Box::new(finding)),
        }
    }
}
