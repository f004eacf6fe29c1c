//! The proof of a `bounds` query: every value that an item takes.

use serde::{Deserialize, Serialize};

use super::Run;

/// The first and the last *region* of an interval. Region `2k` is the integer `k`, and region `2k + 1` is the reals
/// between `k` and `k + 1`. An interval without a last region has no upper bound.
pub type Interval = (i64, Option<i64>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ValuesProof {
    /// The maximal intervals of the item's values, in ascending order.
    pub intervals: Vec<Interval>,
    /// In it the item has no other value.
    pub invariant: u32,
    /// Every delay of the pairs is a multiple of one over this.
    pub denominator: u64,
    /// The item takes the values at which a pair ends, and those between them.
    pub pairs: Vec<RunPair>,
    /// The item takes every value from some value on.
    pub pump: Option<ExactPump>,
}

/// Two runs along the same edges.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RunPair {
    /// It starts with so many steps of the previous pair.
    pub shared: u64,
    pub steps: Vec<PairStep>,
    pub final_delays: [u64; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PairStep {
    /// The delay of each run before the step.
    pub delays: [u64; 2],
    pub edges: Vec<(u32, u32)>,
}

/// A pump through a set whose aim is [`Aim::Value`](super::Aim::Value).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExactPump {
    pub set: u32,
    /// Both end in the set: the first with the pump's clock at an integer, and the second with it between two.
    pub runs: [Run; 2],
}
