//! Version 1, and its conversion. It has the types of version 3 but for those defined here.

use serde::Deserialize;

use super::{self as current, Array, Channel, Expr, Goal, Interface, Node, Process, Quantifier, Run};
use super::{Source, StateSet, Symmetry, Variable};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Certificate {
    provenance: Provenance,
    network: Network,
    claims: Vec<Claim>,
    invariants: Vec<Invariant>,
    simulations: Vec<Simulation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Provenance {
    producer: String,
    sources: Vec<Source>,
    settings: Vec<(String, String)>,
    rules: Vec<String>,
    refinement: Option<(String, String, String)>,
    own_queries: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Network {
    variables: Vec<Variable>,
    temporaries: Vec<Variable>,
    clocks: Vec<String>,
    channels: Vec<Channel>,
    default_priority: u32,
    nodes: Vec<Node>,
    arrays: Vec<Array>,
    processes: Vec<Process>,
    system: Vec<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Claim {
    formula: String,
    statement: Statement,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum Statement {
    Query { quantifier: Quantifier, property: Expr, proof: Proof },
    Refinement(u32),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Proof {
    Split(Vec<Part>),
    Run(Run),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Part {
    goals: Vec<Goal>,
    replacements: Vec<u32>,
    invariant: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Invariant {
    processes: Vec<u32>,
    symmetry: Symmetry,
    states: StateSet,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Simulation {
    group: Vec<u32>,
    abstraction: Vec<u32>,
    interface: Interface,
    holds: bool,
    symmetry: Symmetry,
    pairs: StateSet,
}

impl From<Certificate> for current::Certificate {
    fn from(old: Certificate) -> Self {
        Self {
            version: current::Version(1),
            provenance: old.provenance.into(),
            network: old.network.into(),
            claims: old.claims.into_iter().map(Into::into).collect(),
            invariants: old.invariants.into_iter().map(Into::into).collect(),
            simulations: old.simulations.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }
}

impl From<Provenance> for current::Provenance {
    fn from(Provenance { producer, sources, settings, rules, refinement, own_queries }: Provenance) -> Self {
        Self { producer, sources, settings, rules, refinement, own_queries, ..Self::default() }
    }
}

impl From<Network> for current::Network {
    fn from(old: Network) -> Self {
        Self {
            variables: old.variables,
            temporaries: old.temporaries,
            clocks: old.clocks,
            channels: old.channels,
            default_priority: old.default_priority,
            wraps: false,
            nodes: old.nodes,
            arrays: old.arrays,
            processes: old.processes,
            system: old.system,
        }
    }
}

/// A part without replacements rules out run-time errors.
impl From<Claim> for current::Claim {
    fn from(Claim { formula, statement }: Claim) -> Self {
        let (quantifier, property, proof) = match statement {
            Statement::Refinement(index) => return Self::new(formula, current::Statement::Refinement(index)),
            Statement::Query { quantifier, property, proof } => (quantifier, property, proof),
        };
        let (proof, error_free) = match proof {
            Proof::Run(run) => (current::Proof::Run(run), None),
            Proof::Split(parts) => {
                let whole = parts.iter().find(|part| part.replacements.is_empty());
                let error_free = whole.map(|part| vec![part.invariant]);
                (current::Proof::Split(parts.into_iter().map(Into::into).collect()), error_free)
            }
        };
        Self { error_free, ..Self::new(formula, current::Statement::Query { quantifier, property, proof }) }
    }
}

impl From<Part> for current::Part {
    fn from(Part { goals, replacements, invariant }: Part) -> Self {
        Self { goals, replacements, invariant, stores: None }
    }
}

impl From<Invariant> for current::Invariant {
    fn from(Invariant { processes, symmetry, states }: Invariant) -> Self {
        Self::exact(processes, symmetry, states)
    }
}

impl From<Simulation> for current::Simulation {
    fn from(Simulation { group, abstraction, interface, holds, symmetry, pairs }: Simulation) -> Self {
        Self { group, abstraction, interface, holds, symmetry, pairs, image_of: None, family_views: None }
    }
}
