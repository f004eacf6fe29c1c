//! Claims about every size of a model. `docs/families.md` says what they mean.

use serde::{Deserialize, Serialize};

use super::{Direction, Expr, StateSet};

/// What a certificate of `--for-all` has besides the usual.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ForAll {
    /// The name of the constant that gives the size: a label, which only `ttsb audit` ties to the model.
    pub constant: String,
    /// Present if the certificate's network stands for one network of each size.
    pub family: Option<Family>,
    pub instances: Vec<Instance>,
}

/// A whole certificate about one size. That size is a label too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instance {
    pub size: u32,
    #[serde(with = "serde_bytes")]
    pub certificate: Vec<u8>,
}

/// How the network of size N is made of the certificate's. Every list ascends.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Family {
    /// The first of the N identities: 0 or 1.
    pub first: i32,
    /// The processes, variables, clocks and channels of which each identity has a copy.
    pub processes: Vec<u32>,
    pub variables: Vec<u32>,
    pub clocks: Vec<u32>,
    pub channels: Vec<u32>,
    /// Arrays, each with the dimension that is indexed by identities.
    pub arrays: Vec<(u32, u32)>,
    /// Cells whose greatest value is N plus an offset.
    pub growing_variables: Vec<(u32, i32)>,
    pub growing_temporaries: Vec<(u32, i32)>,
    /// Variables whose initial value is N plus an offset.
    pub starting_at_size: Vec<(u32, i32)>,
}

/// The nodes that only the network of a family has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FamilyNode {
    /// N plus this offset.
    Size(i32),
    /// The identity of the process that evaluates it.
    Me,
    /// The identity that a quantifier, or else the edge's selection, gives to the binder with this number.
    Binder(u32),
    /// One particular identity.
    Literal(i32),
    /// The `and`, `or` or `sum` of the body, for each identity as the value of the binder.
    Quantified { aggregate: Aggregate, binder: u32, body: Expr },
}

/// Binders are numbered below this.
pub const BINDERS: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Aggregate {
    Forall,
    Exists,
    Count,
}

/// An invariant or a simulation for every size from `least` on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FamilyViews {
    pub least: u32,
    /// The variables and the temporaries that hold an identity, or a constant below the first. They ascend.
    pub pointers: Vec<u32>,
    pub pointer_temporaries: Vec<u32>,
    pub tallies: Vec<Tally>,
    /// The views of 1, 2, ... k members. All but the last serve only the instance of just that size.
    pub views: Vec<StateSet>,
    /// Of a simulation: how the abstraction answers each step.
    pub answers: Vec<(Challenge, Answer)>,
}

/// The process and the edge of each participant in a step of the abstraction, or `None` to stand still.
pub type Answer = Option<Vec<(u32, u32)>>;

/// Counts the members that have one of some values in a cell, and those that do not, each up to a cap.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tally {
    pub cell: MemberCell,
    pub values: Vec<i32>,
    pub inside_cap: u32,
    pub outside_cap: u32,
    /// The variable that always equals the number inside.
    pub counter: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MemberCell {
    Variable(u32),
    /// The location of this process.
    Location(u32),
}

/// All that the answer to a step of the group may depend on.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Challenge {
    /// The shared part of the views before the step.
    pub shared: Vec<i32>,
    /// An output or an input, with its channel.
    pub action: Option<(Direction, u32)>,
    pub committed: bool,
    /// The process and the edge of each participant, but for the members that receive a broadcast.
    pub edges: Vec<(u32, u32)>,
}
