//! A piece of certificate, as an engine reports it.

use std::sync::Arc;

use ttsb_check::format::{self, BoundProof, Generator, Invariant, LivenessProof, RankedSet};
use ttsb_check::format::{Simulation, TimelockProof, ValuesProof};

/// A proof, with the tables that its indices refer to. If no certificate is wanted, the tables may
/// be incomplete.
#[derive(Clone)]
pub(crate) struct Evidence {
    pub proof: Proof,
    /// Goals that shared a search share its invariant.
    pub invariants: Vec<Arc<Invariant>>,
    pub ranked_sets: Vec<RankedSet>,
    /// The invariants that between them rule out every run-time error of the system.
    pub error_free: Option<Vec<u32>>,
    /// The symmetries by which one conjunct or process stands for others.
    pub automorphisms: Vec<Generator>,
}

#[derive(Clone)]
pub(crate) enum Proof {
    Safety(format::Proof),
    Liveness(LivenessProof),
    Bound(BoundProof),
    Values(ValuesProof),
    Timelock(TimelockProof),
    /// The relation or the refutation is present if it is to be certified.
    Simulation {
        holds: bool,
        certified: Option<Box<Simulation>>,
    },
    /// The invariants are the whole proof: they rule out run-time errors, or bound what variables are assigned.
    Invariants,
    /// The goal is coverage, which no certificate proves.
    Uncertified,
}

impl Evidence {
    /// A proof that refers to no table.
    pub fn new(proof: Proof) -> Self {
        let (invariants, ranked_sets, automorphisms) = Default::default();
        Self { proof, invariants, ranked_sets, error_free: None, automorphisms }
    }

    /// A proof whose invariant 0 comes from an exact search, and so rules out run-time errors.
    pub fn exact(proof: Proof, invariant: Arc<Invariant>) -> Self {
        Self { invariants: vec![invariant], error_free: Some(vec![0]), ..Self::new(proof) }
    }

    #[must_use]
    pub fn with_sets(self, ranked_sets: impl Into<Vec<RankedSet>>) -> Self {
        Self { ranked_sets: ranked_sets.into(), ..self }
    }
}

impl Proof {
    /// That each list of conjuncts holds in the invariant with the index beside it.
    pub fn of_conjuncts(parts: impl IntoIterator<Item = (Vec<format::Goal>, u32)>) -> Self {
        let part =
            |(goals, invariant)| format::Part { goals, replacements: Vec::new(), invariant, stores: None };
        Self::Safety(format::Proof::Split(parts.into_iter().map(part).collect()))
    }

    /// Whether it is a counterexample to its goal's property.
    pub fn refutes(&self) -> bool {
        matches!(
            self,
            Self::Safety(format::Proof::Run(_))
                | Self::Liveness(LivenessProof::Path(_))
                | Self::Timelock(TimelockProof::Present { .. })
                | Self::Simulation { holds: false, .. }
        )
    }
}
