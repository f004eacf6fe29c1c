//! The proofs of liveness, bounds and timelocks, and the ranked sets that they rest on.

use serde::{Deserialize, Serialize};

use super::{Abstraction, Expr, Goal, Run, StateSet, Symmetry};

/// A question about the maximal paths of the system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Liveness {
    /// `A<> p`
    Inevitably(Expr),
    /// `E[] p`
    PotentiallyAlways(Expr),
    /// `p --> q`
    LeadsTo(Expr, Expr),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum LivenessProof {
    /// Shows that `A<> p` or `p --> q` holds, or that `E[] p` does not. Only `-->` has an invariant.
    MustReach { invariant: Option<u32>, set: u32 },
    /// Shows that `p --> q` holds because each state of the invariant that has `p` has `q` already.
    AtOnce { invariant: u32 },
    /// Shows that `A<> p` or `p --> q` does not hold, or that `E[] p` does.
    Path(Path),
}

/// A maximal path: a run, and how it goes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Path {
    pub run: Run,
    /// The instant from which the path counts: a number of steps, and a delay after them.
    pub onset: (u64, u64),
    pub continues: Continuation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Continuation {
    Waits,
    Stops,
    /// The run ends in the ranked set, in the discrete state that it had after `from` steps.
    Cycle {
        from: u64,
        set: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Extremum {
    Sup,
    Inf,
}

/// A clock plus an integer. For a plain integer the clock is clock 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Item {
    pub clock: Expr,
    pub offset: Expr,
}

/// The extremum of one item, with its proof.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum BoundProof {
    /// No state of this invariant has the predicate.
    None { invariant: u32 },
    /// The invariant keeps to the bound. The run attains it, or comes within 1 of a strict one.
    Finite { value: i64, strict: bool, invariant: u32, run: Run },
    /// The run ends in a ranked set whose aim is [`Aim::Pump`].
    Unbounded { run: Run, set: u32 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum TimelockProof {
    /// The invariant lies in a ranked set whose aim is [`Aim::TimeUnit`].
    Absent { invariant: u32, set: u32 },
    /// The run ends in a [`Purpose::Trap`].
    Present { run: Run, set: u32 },
}

/// States of the system. Its zones may use the timer, whose number is the length of `clocks`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RankedSet {
    pub purpose: Purpose,
    pub symmetry: Symmetry,
    pub states: StateSet,
    /// Only for [`Purpose::MustReach`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub abstraction: Option<Abstraction>,
}

/// What is true of each state of a ranked set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    /// Every maximal path meets the goal.
    MustReach(Goal),
    /// Some run meets the aim.
    CanReach(Aim),
    /// No run lets the timer reach 1.
    Trap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Aim {
    /// A step back into the set, with the goal true all the way.
    Cycle(Goal),
    /// The timer at 1 or more.
    TimeUnit,
    /// A state with the predicate, in which `measured` stands for `clock`, which is not set on the way.
    Predicate { predicate: Expr, measured: Expr, clock: u32 },
    /// The same for the clock of `item`, where also its offset has the value `offset`, and the timer the value `timer`.
    Value { predicate: Expr, item: Item, clock: u32, offset: i32, timer: i64 },
    /// A return to the set after a time unit, through the earlier set with this index, whose aim is a predicate
    /// or a value and whose clock is not set on the way. Through a value, the pump is *exact*: a lap takes no longer.
    Pump(u32),
}
