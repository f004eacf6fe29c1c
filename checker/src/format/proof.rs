//! Claims and their proofs.

use serde::{Deserialize, Serialize};

use super::{BoundProof, Expr, Extremum, Item, Liveness, LivenessProof, Network, RankedSet, StateSet};
use super::{FamilyViews, ForAll, TimelockProof, ValuesProof, Version};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    #[serde(skip)]
    pub version: Version,
    pub provenance: Provenance,
    pub network: Network,
    pub claims: Vec<Claim>,
    pub invariants: Vec<Invariant>,
    pub simulations: Vec<Simulation>,
    pub ranked_sets: Vec<RankedSet>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub for_all: Option<ForAll>,
    /// How many of the claims, the last ones, answer no query but are sanity checks of the others. They are checked alike.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub sanity_checks: u32,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

/// What the prover says it was given. The checker believes none of it; `ttsb audit` tests it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Provenance {
    /// The prover's name and version.
    pub producer: String,
    pub sources: Vec<Source>,
    /// Each `--set`, as name and value.
    pub settings: Vec<(String, String)>,
    /// Each rule of `--replace` and `--plan`.
    pub rules: Vec<String>,
    /// `--group`, `--by` and `--hide`, if the command was `refine`.
    pub refinement: Option<(String, String, String)>,
    /// Whether the queries were the model's own.
    pub own_queries: bool,
    /// Each query of the call that has no claim: its formula, its verdict and the reason.
    pub undecided: Vec<(String, String, String)>,
    /// The numbers of the claims' queries, and then of those in `undecided`. If it is empty, the claims count up from 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub numbers: Vec<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
}

/// What `--coverage` has found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coverage {
    /// Whether the search ended, so that no run takes an edge of `untaken`.
    pub is_complete: bool,
    /// Process and edge.
    pub untaken: Vec<(u32, u32)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub role: Role,
    /// The file's name, without its folder.
    pub name: String,
    #[serde(with = "serde_bytes")]
    pub bytes: Vec<u8>,
    /// The BLAKE3 digest of `bytes`, in hexadecimal.
    pub digest: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Model,
    With,
    Queries,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    /// The query as the user wrote it: a label, which only `ttsb audit` ties to the statement.
    pub formula: String,
    pub statement: Statement,
    /// Invariants of the system that between them rule out every run-time error.
    pub error_free: Option<Vec<u32>>,
    /// Symmetries of the system and its initial state, by which one conjunct or process stands for others.
    pub automorphisms: Vec<Generator>,
}

impl Claim {
    /// A claim that says nothing of run-time errors, and has no automorphisms.
    pub fn new(formula: String, statement: Statement) -> Self {
        Self { formula, statement, error_free: None, automorphisms: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Statement {
    /// A query about the network's `system`. Its verdict follows from the kind of proof.
    Query { quantifier: Quantifier, property: Expr, proof: Proof },
    /// The simulation with this index holds, or is refuted.
    Refinement(u32),
    /// `A<>`, `E[]` or `-->`.
    Liveness { question: Liveness, proof: LivenessProof },
    /// `sup` or `inf` of each item, over the reachable states that have the predicate.
    Bounds { extremum: Extremum, predicate: Expr, items: Vec<(Item, BoundProof)> },
    /// `bounds`: all the values of each item, over the same states.
    Values { predicate: Expr, items: Vec<(Item, ValuesProof)> },
    /// `A[] not timelock` or `E<> timelock`.
    Timelock { quantifier: Quantifier, proof: TimelockProof },
    /// What a claim of one of the instances of `for_all` states.
    AtSize { instance: u32, claim: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quantifier {
    /// `A[]`
    Always,
    /// `E<>`
    Possibly,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Proof {
    /// Shows that `A[] p` holds, or that `E<> p` does not.
    Split(Vec<Part>),
    /// Shows that `E<> p` holds, or that `A[] p` does not.
    Run(Run),
}

/// A property, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Goal {
    pub property: Expr,
    pub negated: bool,
}

/// Goals that hold in an invariant of what these replacements leave of the system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub goals: Vec<Goal>,
    /// Indices of simulations, in the order in which they apply.
    pub replacements: Vec<u32>,
    pub invariant: u32,
    /// An invariant of the system, whose `stores` narrow what the contexts may write.
    pub stores: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Invariant {
    pub processes: Vec<u32>,
    pub symmetry: Symmetry,
    pub states: StateSet,
    /// What its states leave open.
    pub abstraction: Option<Abstraction>,
    /// The processes whose run-time errors it rules out.
    pub faultless: Vec<u32>,
    /// Variables, each with the disjoint ranges of all the values that are ever assigned to it.
    pub stores: Vec<(u32, Vec<(i32, i32)>)>,
    /// Present if it is inductive only together with other views.
    pub view: Option<View>,
    /// Present if it is about every size of a family. It then has no `states`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family_views: Option<FamilyViews>,
    /// Whether it follows the rates of stopwatches. Its zones then have a pause clock for each.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stopwatches: bool,
}

impl Invariant {
    /// One that leaves nothing open, and rules out every run-time error.
    pub fn exact(processes: Vec<u32>, symmetry: Symmetry, states: StateSet) -> Self {
        let faultless = processes.clone();
        let (abstraction, stores, view, family_views, stopwatches) = Default::default();
        Self { processes, symmetry, states, abstraction, faultless, stores, view, family_views, stopwatches }
    }
}

/// What a view relies on. The hints of its members are indices into `joins`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct View {
    pub joins: Vec<Join>,
    pub automorphisms: Vec<Generator>,
}

/// Some processes, usually outside the view, and the views that say what state they may be in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Join {
    pub processes: Vec<u32>,
    /// Each the image of an invariant under a product of the automorphisms, applied from left to right.
    pub views: Vec<(u32, Vec<u32>)>,
}

/// What an invariant forgets. Every list of indices but those in `classes` ascends.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Abstraction {
    /// The variables that are open in every state.
    pub variables: Vec<u32>,
    pub clocks: Vec<u32>,
    /// For each listed process and each of its locations, the first location of that one's class.
    pub classes: Vec<Vec<u32>>,
    /// A process, the first location of a class, and further variables that are open while it is there.
    pub dead: Vec<(u32, u32, Vec<u32>)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Run {
    /// Every delay is a multiple of one over this.
    pub denominator: u64,
    pub steps: Vec<RunStep>,
    pub final_delay: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RunStep {
    /// The delay before the step.
    pub delay: u64,
    /// Process and edge: the sender first, then the receivers in the order of the system.
    pub edges: Vec<(u32, u32)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Simulation {
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
    pub interface: Interface,
    /// Whether `pairs` is a timed step simulation, or else the ranked pairs that refute one.
    pub holds: bool,
    pub symmetry: Symmetry,
    pub pairs: StateSet,
    /// An earlier simulation, and the renaming that makes this one of it. There are then no pairs.
    pub image_of: Option<(u32, Generator)>,
    /// Present if it is about every size of a family. It then has no `pairs`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family_views: Option<FamilyViews>,
}

/// What a group's environment may see and do. Every list ascends.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Interface {
    /// Channels on which the environment may send.
    pub inputs: Vec<u32>,
    /// Channels on which it may receive.
    pub outputs: Vec<u32>,
    /// Shared variables, each with the disjoint ranges of values that it may write there.
    pub variables: Vec<(u32, Vec<(i32, i32)>)>,
    /// Shared clocks, each with whether it may set it.
    pub clocks: Vec<(u32, bool)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Symmetry {
    pub generators: Vec<Generator>,
    /// Each a product of generators, applied from left to right.
    pub permutations: Vec<Vec<u32>>,
}

/// A renaming that is its own inverse: each list holds disjoint pairs that change places.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Generator {
    pub processes: Vec<(u32, u32)>,
    pub variables: Vec<(u32, u32)>,
    pub temporaries: Vec<(u32, u32)>,
    pub clocks: Vec<(u32, u32)>,
    pub channels: Vec<(u32, u32)>,
    /// The two values that change places in every holder of an identity.
    pub identities: (i32, i32),
    pub holding_variables: Vec<u32>,
    pub holding_temporaries: Vec<u32>,
}
