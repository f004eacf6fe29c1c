//! Moves into the certificate what the decided answers rest on, each thing once.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use ttsb_check::format::{
    self, Aim, BoundProof, Claim, Continuation, Invariant, LivenessProof, Proof, Purpose,
};
use ttsb_check::format::{Question, RankedSet, Statement, TimelockProof};

use super::abstracted::{Abstracted, AtOnce, Bounded, Limit, Safety, add_automorphisms};
use super::composed::Composed;
use super::docket::{Resolution, Settled};
use super::plans::Plan;
use super::refine::file_simulation;
use super::{Answer, Results};
use crate::composition::Part;
use crate::explore::Finding;
use crate::temporal::Conclusion;

pub(super) struct Dossier<'a> {
    results: &'a mut Results,
    composed: Composed,
    /// Where each simulation stands in the certificate.
    simulations: FxHashMap<usize, u32>,
    /// The same of each invariant, by its address. It is held so that no other can get that.
    invariants: FxHashMap<*const Invariant, (u32, Arc<Invariant>)>,
    /// The same of the invariant with the values of wide variables.
    stores: Option<u32>,
    /// What rules out run-time errors for the proofs by rules, once that is filed.
    vouched: Claim,
    /// The claim in hand, whose statement is filled in last.
    claim: Claim,
}

fn blank_claim() -> Claim {
    Claim::new(String::new(), Statement::Refinement(0))
}

impl<'a> Dossier<'a> {
    pub fn new(results: &'a mut Results, composed: Composed) -> Self {
        let (simulations, invariants) = Default::default();
        Self {
            results,
            composed,
            simulations,
            invariants,
            stores: None,
            vouched: blank_claim(),
            claim: blank_claim(),
        }
    }

    pub fn file(&mut self, plan: &Plan, answer: Answer, settled: Vec<Option<Settled>>) {
        if answer.is_decided() {
            self.claim =
                if plan.is_compositional() && answer.error_free { self.vouched() } else { blank_claim() };
            let statement =
                self.statement(plan, settled.into_iter().flatten().map(|it| it.resolution).collect());
            let claim = std::mem::replace(&mut self.claim, blank_claim());
            self.results.claims.push(Claim { formula: plan.formula.to_owned(), statement, ..claim });
        }
        self.results.answers.push(answer);
    }

    fn vouched(&mut self) -> Claim {
        if let Some(Abstracted::Proved(evidence)) = self.composed.errors.take().map(|attempt| attempt.outcome)
        {
            evidence.file(&mut self.results.invariants, &mut self.vouched);
        }
        self.vouched.clone()
    }

    fn statement(&mut self, plan: &Plan, mut resolutions: Vec<Resolution>) -> Statement {
        let mut sole = || resolutions.pop().expect("a decided query has settled its errand");
        match *plan.question {
            Question::Liveness(question) => Statement::Liveness { question, proof: self.liveness(sole()) },
            Question::Timelock(quantifier) => {
                Statement::Timelock { quantifier, proof: self.timelock(sole()) }
            }
            Question::Safety(quantifier, property) => {
                Statement::Query { quantifier, property, proof: self.safety(&plan.parts, resolutions) }
            }
            Question::Bounds { extremum, predicate, ref items } => {
                let items =
                    items.iter().zip(resolutions).map(|(&item, resolution)| (item, self.bound(resolution)));
                Statement::Bounds { extremum, predicate, items: items.collect() }
            }
        }
    }

    fn safety(&mut self, parts: &[Part], resolutions: Vec<Resolution>) -> Proof {
        let whole = parts.iter().find(|part| part.replacements.is_empty()).map(|part| &part.processes);
        let run = resolutions.iter().find_map(|resolution| match resolution.finding()? {
            Finding::Violated(witness) if Some(&witness.processes) == whole => Some(&witness.run),
            _ => None,
        });
        if let Some(run) = run {
            return Proof::Run(run.clone());
        }
        Proof::Split(
            parts
                .iter()
                .zip(resolutions)
                .flat_map(|(part, resolution)| self.part(part, resolution))
                .collect(),
        )
    }

    /// An abstraction may have split a part further.
    fn part(&mut self, part: &Part, resolution: Resolution) -> Vec<format::Part> {
        add_automorphisms(&mut self.claim, &part.automorphisms);
        let proved = match resolution {
            Resolution::Exact(Conclusion::Holds(invariant)) => {
                let is_whole = part.replacements.is_empty();
                vec![(
                    part.goals.clone(),
                    if is_whole { self.of_system(invariant) } else { self.invariant(invariant) },
                )]
            }
            Resolution::Safety(Safety { parts, evidence }) => {
                let first = evidence.file(&mut self.results.invariants, &mut self.claim);
                parts.into_iter().map(|(goals, invariant)| (goals, first + invariant as u32)).collect()
            }
            _ => unreachable!("with no run, every part holds"),
        };
        let Self { results, composed, simulations, .. } = self;
        let file =
            |&index| file_simulation(&mut composed.simulated, index, simulations, &mut results.simulations);
        let replacements = Vec::from_iter(part.replacements.iter().map(file));
        let stores = if part.is_narrowed { self.stores() } else { None };
        let filed = |(goals, invariant)| format::Part {
            goals,
            replacements: replacements.clone(),
            invariant,
            stores,
        };
        proved.into_iter().map(filed).collect()
    }

    fn stores(&mut self) -> Option<u32> {
        if let Some((_, Some(invariant))) = self.composed.narrowing.take() {
            self.stores = Some(self.results.invariants.len() as u32);
            self.results.invariants.push(invariant);
        }
        self.stores
    }

    fn liveness(&mut self, resolution: Resolution) -> LivenessProof {
        match resolution {
            Resolution::AtOnce(AtOnce { invariant, evidence }) => {
                let first = evidence.file(&mut self.results.invariants, &mut self.claim);
                LivenessProof::AtOnce { invariant: first + invariant as u32 }
            }
            Resolution::Exact(Conclusion::MustReach(invariant, set)) => {
                let invariant = invariant.map(|invariant| self.of_system(invariant));
                LivenessProof::MustReach { invariant, set: self.ranked(*set) }
            }
            Resolution::Exact(Conclusion::Evades(mut path, cycle)) => {
                if let (Continuation::Cycle { set, .. }, Some(cycle)) = (&mut path.continues, cycle) {
                    *set = self.ranked(*cycle);
                }
                LivenessProof::Path(path)
            }
            _ => unreachable!("a response is met or evaded"),
        }
    }

    fn timelock(&mut self, resolution: Resolution) -> TimelockProof {
        match resolution {
            Resolution::Exact(Conclusion::TimeGoesOn(invariant, set)) => {
                TimelockProof::Absent { invariant: self.of_system(invariant), set: self.ranked(*set) }
            }
            Resolution::Exact(Conclusion::Timelock(run, trap)) => {
                TimelockProof::Present { run, set: self.ranked(*trap) }
            }
            _ => unreachable!("time goes on or is locked"),
        }
    }

    fn bound(&mut self, resolution: Resolution) -> BoundProof {
        let conclusion = match resolution {
            Resolution::Exact(conclusion) => conclusion,
            Resolution::Bounded(Bounded { limit, invariant, evidence }) => {
                let invariant =
                    evidence.file(&mut self.results.invariants, &mut self.claim) + invariant as u32;
                return limit.map_or(BoundProof::None { invariant }, |Limit { value, strict, witness }| {
                    BoundProof::Finite { value, strict, invariant, run: witness.run }
                });
            }
            Resolution::Safety(_) | Resolution::AtOnce(_) => unreachable!("an item is no goal"),
        };
        match conclusion {
            Conclusion::Holds(invariant) => BoundProof::None { invariant: self.of_system(invariant) },
            Conclusion::Bounded { value, strict, invariant, run } => {
                BoundProof::Finite { value, strict, invariant: self.of_system(invariant), run }
            }
            Conclusion::Unbounded { run, to_predicate, mut pump } => {
                pump.purpose = Purpose::CanReach(Aim::Pump(self.ranked(*to_predicate)));
                BoundProof::Unbounded { run, set: self.ranked(*pump) }
            }
            _ => unreachable!("an item has no value, a bound, or none"),
        }
    }

    fn ranked(&mut self, set: RankedSet) -> u32 {
        self.results.ranked_sets.push(set);
        self.results.ranked_sets.len() as u32 - 1
    }

    /// Files an invariant of the system that rules out all run-time errors.
    fn of_system(&mut self, invariant: Arc<Invariant>) -> u32 {
        let index = self.invariant(invariant);
        self.claim.error_free = Some(vec![index]);
        index
    }

    fn invariant(&mut self, invariant: Arc<Invariant>) -> u32 {
        let list = &mut self.results.invariants;
        let file = || {
            list.push(Invariant::clone(&invariant));
            (list.len() as u32 - 1, invariant.clone())
        };
        self.invariants.entry(Arc::as_ptr(&invariant)).or_insert_with(file).0
    }
}
