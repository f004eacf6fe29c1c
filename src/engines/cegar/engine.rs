//! The CEGAR engine. It proves a goal conjunct by conjunct, and then, within a bounded effort, that
//! the system has no run-time errors.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use ttsb_check::format::{self, BoundProof, Generator, LivenessProof};

use super::describe::{Description, describe_with};
use super::halt::Halt;
use super::prover::{AbstractProof, Limit, Prover};
use crate::budget::Stop;
use crate::certificate::{self, Evidence};
use crate::engines::engine::{Context, Engine, Settings};
use crate::engines::goal::{Goal, Measure, Property, Response};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{Outcome, Report};
use crate::semantics::abstracted::Allowance;
use crate::semantics::conjuncts;
use crate::symmetry::{automorphisms, orbit, representatives};
use crate::trace::notation::{abridged, counted};

/// The work that ruling out errors may take, in zones, besides as much as the proof itself took.
const ERROR_ALLOWANCE: u64 = 30_000;

/// How many of the abstractions that rule out errors are described.
const ERROR_PROOFS_SHOWN: usize = 2;

pub(crate) struct Cegar;

impl Engine for Cegar {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(
            goal.property,
            Property::Safety(_)
                | Property::Bound(_)
                | Property::Response(Response { trigger: Some(_), .. })
                | Property::ErrorFreedom
        )
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let Context { analysed, settings: Settings { symmetry, certify, .. }, budget, results } = *context;
        for goal in goals {
            let (processes, allowance) = (&goal.processes[..], &Allowance::new(budget));
            let mut attempt = Attempt::new(Prover { analysed, processes, symmetry, certify, allowance });
            let report = match attempt.prove(&goal.property) {
                Ok(evidence) => Report::decided(evidence),
                Err(Halt::Found(finding)) => {
                    attempt.add_lemma("a run, found through abstractions".into(), Vec::new());
                    Report::of_finding(analysed, processes, *finding)
                }
                Err(halt) => {
                    attempt.add_lemma("abstractions that did not suffice".into(), Vec::new());
                    Report::new(match halt {
                        Halt::Stopped(limit) => Outcome::Stopped(limit),
                        _ => Outcome::Inconclusive,
                    })
                }
            };
            results.report(goal, Report { lemmas: attempt.lemmas, families: attempt.families, ..report });
        }
        Ok(())
    }
}

/// The proofs so far towards one goal.
struct Attempt<'a> {
    prover: Prover<'a>,
    proofs: Vec<AbstractProof>,
    lemmas: Vec<Lemma>,
    families: Vec<Vec<String>>,
    /// When the last lemma ended.
    start: Instant,
    automorphisms: OnceCell<Vec<Generator>>,
    needs_automorphisms: bool,
}

impl<'a> Attempt<'a> {
    fn new(prover: Prover<'a>) -> Self {
        let (proofs, lemmas, families, automorphisms) = Default::default();
        Self {
            prover,
            proofs,
            lemmas,
            families,
            start: Instant::now(),
            automorphisms,
            needs_automorphisms: false,
        }
    }

    fn prove(&mut self, property: &Property) -> Result<Evidence, Halt> {
        let proof = match *property {
            Property::Safety(ref goals) => self.prove_conjuncts(goals)?,
            // Proves `p --> q` only where `p` implies `q`.
            Property::Response(Response { trigger: Some(trigger), goal }) => {
                let proof = self.prover.at_once(trigger, goal.property)?;
                let invariant =
                    self.add_proof("each state with the trigger has the response already,", proof);
                certificate::Proof::Liveness(LivenessProof::AtOnce { invariant })
            }
            Property::Bound(Measure { extremum, predicate, item, .. }) => {
                let (limit, proof) = self.prover.bound(extremum, predicate, item)?;
                let invariant = self.add_proof("the bound", proof);
                let finite =
                    |Limit { value, strict, run }| BoundProof::Finite { value, strict, invariant, run };
                certificate::Proof::Bound(limit.map_or(BoundProof::None { invariant }, finite))
            }
            Property::ErrorFreedom => certificate::Proof::Invariants,
            _ => return Err(Halt::Inconclusive),
        };
        let is_system = self.prover.processes == self.prover.analysed.network.system;
        let error_free = if is_system { self.rule_out_errors()? } else { None };
        if matches!(property, Property::ErrorFreedom) && error_free.is_none() {
            return Err(Halt::Inconclusive);
        }
        Ok(Evidence {
            invariants: self.proofs.drain(..).filter_map(|proof| proof.invariant).map(Arc::new).collect(),
            automorphisms: self.automorphisms.take().filter(|_| self.needs_automorphisms).unwrap_or_default(),
            error_free,
            ..Evidence::new(proof)
        })
    }

    fn prove_conjuncts(&mut self, goals: &[format::Goal]) -> Result<certificate::Proof, Halt> {
        let Prover { analysed, allowance, .. } = self.prover;
        let all = goals.iter().flat_map(|&goal| conjuncts(analysed.network, goal)).unique().collect_vec();
        let mut pending = all.clone();
        if all.len() > 1 {
            pending = representatives(analysed, self.automorphisms(), &all, allowance.budget)?;
            self.needs_automorphisms = pending.len() < all.len();
        }
        let (chosen, mut parts) = (pending.len(), Vec::new());
        while !pending.is_empty() {
            let (shown, proof) = self.prover.goal(pending.remove(0), &mut pending, goals)?;
            let mut about = counted(shown.len(), "conjunct");
            if parts.is_empty() && chosen < all.len() {
                about += &format!(" (symmetry gives {} more)", all.len() - chosen);
            }
            parts.push((shown, self.add_proof(&about, proof)));
        }
        Ok(certificate::Proof::of_conjuncts(parts))
    }

    fn automorphisms(&self) -> &[Generator] {
        let Prover { analysed, symmetry, allowance, .. } = self.prover;
        self.automorphisms
            .get_or_init(|| if symmetry { automorphisms(analysed, allowance.budget) } else { Vec::new() })
    }

    /// Records the searches since the last lemma, if there were any.
    fn add_lemma(&mut self, about: String, details: Vec<String>) {
        let start = std::mem::replace(&mut self.start, Instant::now());
        if let Some(effort) = self.prover.allowance.take_effort().map(|effort| effort.since(start)) {
            self.lemmas.push(Lemma { details, ..Lemma::new(LemmaKind::Abstraction, about, effort) });
        }
    }

    fn describe(&self, proof: &AbstractProof) -> Description {
        describe_with(self.prover.analysed.network, self.prover.processes, &proof.abstraction, abridged)
    }

    /// Records a proof, and returns the index of its invariant.
    fn add_proof(&mut self, subject: &str, proof: AbstractProof) -> u32 {
        let Description { kept, forgotten } = self.describe(&proof);
        let kept = kept.iter().map(|line| format!("keeps {line}"));
        let details = kept.chain(forgotten.iter().map(|line| format!("forgets {line}"))).collect();
        self.add_lemma(format!("{subject} in an abstraction"), details);
        self.families.extend(proof.families.iter().cloned());
        self.proofs.push(proof);
        self.proofs.len() as u32 - 1
    }

    /// Proves each process free of run-time errors that no proof so far does, and returns the indices
    /// of the invariants that show it. `None` if that costs too much. It fails only on a real error.
    fn rule_out_errors(&mut self) -> Result<Option<Vec<u32>>, Halt> {
        let Prover { analysed, processes, allowance, .. } = self.prover;
        let (needed, mut details, mut is_by_symmetry) = (self.proofs.len(), Vec::new(), false);
        let mut cleared: BTreeSet<u32> =
            self.proofs.iter().flat_map(|proof| proof.faultless.clone()).collect();
        allowance.bound(ERROR_ALLOWANCE);
        for (position, process) in (0..).zip(processes) {
            if !cleared.is_empty() && !cleared.contains(process) {
                let with_images = orbit(self.automorphisms(), cleared.iter().copied());
                is_by_symmetry |= with_images != cleared;
                cleared = with_images;
            }
            if cleared.contains(process) {
                continue;
            }
            let name = analysed.process_name(*process);
            match self.prover.faultless(position) {
                Ok(proof) => {
                    let kept = self.describe(&proof).kept;
                    let kept = if kept.is_empty() { "nothing".into() } else { kept.join("; ") };
                    details.push(format!("for {name}, keeps {kept}"));
                    cleared.extend(&proof.faultless);
                    self.proofs.push(proof);
                }
                Err(found @ Halt::Found(_)) => return Err(found),
                Err(Halt::Inconclusive | Halt::Stopped(_)) => {
                    self.proofs.truncate(needed);
                    self.add_lemma(format!("run-time errors of {name}, not ruled out"), Vec::new());
                    return Ok(None);
                }
            }
        }
        let about = format!("no run-time error, in {}", counted(details.len(), "abstraction"));
        if details.len() > ERROR_PROOFS_SHOWN + 1 {
            let rest = details.drain(ERROR_PROOFS_SHOWN..).count();
            details.push(format!("and so on for {rest} more"));
        }
        self.add_lemma(about, details);
        self.needs_automorphisms |= is_by_symmetry;
        let indices = self.proofs.iter().positions(|proof| !proof.faultless.is_empty());
        Ok(Some(indices.map(|index| index as u32).collect()))
    }
}
