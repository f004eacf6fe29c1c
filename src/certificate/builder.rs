//! Joins pieces of evidence into a certificate, in which each invariant stands once.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use ttsb_check::format::{self, Aim, BoundProof, Certificate, Claim, Continuation, Generator, Invariant};
use ttsb_check::format::{LivenessProof, Network, Provenance, Purpose, RankedSet, Simulation, Statement};
use ttsb_check::format::{Path, TimelockProof, ValuesProof, Version};

use super::evidence::{Evidence, Proof};

#[derive(Default)]
pub(crate) struct Builder {
    claims: Vec<Claim>,
    /// How many of the claims, the last ones, are sanity checks.
    pub sanity_checks: u32,
    invariants: Vec<Arc<Invariant>>,
    /// The index of each invariant, by its address.
    indices: FxHashMap<usize, u32>,
    /// For each view, the indices of the invariants of the evidence that it came with. Its joins name those.
    fellows: FxHashMap<u32, Arc<[u32]>>,
    simulations: Vec<Simulation>,
    ranked_sets: Vec<RankedSet>,
    /// What the evidence since the last claim adds to the next one.
    error_free: Option<Vec<u32>>,
    automorphisms: Vec<Generator>,
}

impl Builder {
    /// Adds evidence for the next claim, and returns its proof with the certificate's indices.
    pub fn add(&mut self, evidence: Evidence) -> Proof {
        let Evidence { mut proof, invariants, ranked_sets, error_free, automorphisms } = evidence;
        let invariants = Arc::<[u32]>::from_iter(invariants.into_iter().map(|it| self.add_invariant(it)));
        for &index in invariants.iter().filter(|&&index| self.invariants[index as usize].view.is_some()) {
            self.fellows.insert(index, invariants.clone());
        }
        let first_set = self.ranked_sets.len() as u32;
        for mut set in ranked_sets {
            if let Purpose::CanReach(Aim::Pump(earlier)) = &mut set.purpose {
                *earlier += first_set;
            }
            self.ranked_sets.push(set);
        }
        if let Some(indices) = error_free {
            self.error_free = Some(indices.into_iter().map(|index| invariants[index as usize]).collect());
        }
        self.add_automorphisms(&automorphisms);
        let (invariant_indices, set_index) = indices(&mut proof);
        invariant_indices.into_iter().for_each(|index| *index = invariants[*index as usize]);
        set_index.into_iter().for_each(|index| *index += first_set);
        proof
    }

    /// Gives the next claim those of these that it lacks.
    pub fn add_automorphisms(&mut self, automorphisms: &[Generator]) {
        for generator in automorphisms {
            if !self.automorphisms.contains(generator) {
                self.automorphisms.push(generator.clone());
            }
        }
    }

    pub fn add_invariant(&mut self, invariant: Arc<Invariant>) -> u32 {
        *self.indices.entry(Arc::as_ptr(&invariant).addr()).or_insert_with(|| {
            self.invariants.push(invariant);
            self.invariants.len() as u32 - 1
        })
    }

    pub fn add_simulation(&mut self, simulation: Simulation) -> u32 {
        self.simulations.push(simulation);
        self.simulations.len() as u32 - 1
    }

    /// Adds the claim that rests on the evidence since the last one.
    pub fn add_claim(&mut self, formula: &str, statement: Statement) {
        let (error_free, automorphisms) = (self.error_free.take(), std::mem::take(&mut self.automorphisms));
        self.claims.push(Claim { formula: formula.to_owned(), statement, error_free, automorphisms });
    }

    pub fn has_claims(&self) -> bool {
        !self.claims.is_empty()
    }

    pub fn has_state_sets(&self) -> bool {
        self.invariants.len() + self.simulations.len() + self.ranked_sets.len() > 0
    }

    pub fn finish(self, provenance: Provenance, network: Network) -> Certificate {
        let Self { claims, sanity_checks, invariants, fellows, simulations, ranked_sets, .. } = self;
        let (version, mut invariants) =
            (Version::default(), Vec::from_iter(invariants.into_iter().map(Arc::unwrap_or_clone)));
        for (view, indices) in fellows {
            let joins = invariants[view as usize].view.iter_mut().flat_map(|view| &mut view.joins);
            joins.flat_map(|join| &mut join.views).for_each(|(index, _)| *index = indices[*index as usize]);
        }
        Certificate {
            version,
            provenance,
            network,
            claims,
            invariants,
            simulations,
            ranked_sets,
            for_all: None,
            sanity_checks,
        }
    }
}

/// A proof's indices of invariants, and its index of a ranked set.
fn indices(proof: &mut Proof) -> (Vec<&mut u32>, Option<&mut u32>) {
    match proof {
        Proof::Safety(format::Proof::Split(parts)) => {
            (parts.iter_mut().map(|part| &mut part.invariant).collect(), None)
        }
        Proof::Liveness(LivenessProof::MustReach { invariant, set }) => {
            (invariant.iter_mut().collect(), Some(set))
        }
        Proof::Timelock(TimelockProof::Absent { invariant, set }) => (vec![invariant], Some(set)),
        Proof::Values(ValuesProof { invariant, pump, .. }) => {
            (vec![invariant], pump.as_mut().map(|it| &mut it.set))
        }
        Proof::Liveness(LivenessProof::AtOnce { invariant })
        | Proof::Bound(BoundProof::None { invariant } | BoundProof::Finite { invariant, .. }) => {
            (vec![invariant], None)
        }
        Proof::Liveness(LivenessProof::Path(Path { continues: Continuation::Cycle { set, .. }, .. }))
        | Proof::Bound(BoundProof::Unbounded { set, .. })
        | Proof::Timelock(TimelockProof::Present { set, .. }) => (Vec::new(), Some(set)),
        Proof::Safety(format::Proof::Run(_))
        | Proof::Liveness(LivenessProof::Path(_))
        | Proof::Simulation { .. }
        | Proof::Invariants
        | Proof::Uncertified => (Vec::new(), None),
    }
}
