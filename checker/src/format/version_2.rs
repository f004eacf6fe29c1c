//! Version 2, and its conversion. It has the types of version 3 but for those defined here.

use serde::Deserialize;

use super::{self as current, Abstraction, Claim, Network, Purpose, Source};
use super::{Generator, Interface, StateSet, Symmetry};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Certificate {
    provenance: Provenance,
    network: Network,
    claims: Vec<Claim>,
    invariants: Vec<Invariant>,
    simulations: Vec<Simulation>,
    ranked_sets: Vec<RankedSet>,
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
    undecided: Vec<(String, String, String)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Invariant {
    processes: Vec<u32>,
    symmetry: Symmetry,
    states: StateSet,
    abstraction: Option<Abstraction>,
    faultless: Vec<u32>,
    stores: Vec<(u32, Vec<(i32, i32)>)>,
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
    image_of: Option<(u32, Generator)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RankedSet {
    purpose: Purpose,
    symmetry: Symmetry,
    states: StateSet,
}

impl From<Certificate> for current::Certificate {
    fn from(old: Certificate) -> Self {
        Self {
            version: current::Version(2),
            provenance: old.provenance.into(),
            network: old.network,
            claims: old.claims,
            invariants: old.invariants.into_iter().map(Into::into).collect(),
            simulations: old.simulations.into_iter().map(Into::into).collect(),
            ranked_sets: old.ranked_sets.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }
}

impl From<Provenance> for current::Provenance {
    fn from(old: Provenance) -> Self {
        let Provenance { producer, sources, settings, rules, refinement, own_queries, undecided } = old;
        Self { producer, sources, settings, rules, refinement, own_queries, undecided, ..Self::default() }
    }
}

impl From<Invariant> for current::Invariant {
    fn from(Invariant { processes, symmetry, states, abstraction, faultless, stores }: Invariant) -> Self {
        Self { abstraction, faultless, stores, ..Self::exact(processes, symmetry, states) }
    }
}

impl From<Simulation> for current::Simulation {
    fn from(
        Simulation { group, abstraction, interface, holds, symmetry, pairs, image_of }: Simulation,
    ) -> Self {
        Self { group, abstraction, interface, holds, symmetry, pairs, image_of, family_views: None }
    }
}

impl From<RankedSet> for current::RankedSet {
    fn from(RankedSet { purpose, symmetry, states }: RankedSet) -> Self {
        Self { purpose, symmetry, states, abstraction: None }
    }
}
