//! Answers a query by abstractions that the prover finds: conjunct by conjunct, and then, within a
//! bounded effort, the freedom from run-time errors.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::time::Instant;

use itertools::Itertools;
use ttsb_check::format::{Abstraction, Claim, Expr, Extremum, Generator, Goal, Invariant, Item, Network};

use super::answer::{Lemma, LemmaKind, abridged};
use super::{Abstracting, Answer, Call, Model, Options};
pub(super) use crate::abstraction::Limit;
use crate::abstraction::{Description, Effort, Halt, Meter, Proof, Prover, describe_with};
use crate::budget::Budget;
use crate::composition::conjuncts;
use crate::explore::Finding;
use crate::network::Analysed;
use crate::story::notation::counted;
use crate::symmetry::{automorphisms, orbit, representatives};
use crate::uppaal::Origins;

/// The work that ruling out errors may take, in zones, besides as much as the proof itself took.
const ERROR_ALLOWANCE: u64 = 30_000;

/// How many of the abstractions that rule out errors are described.
const ERROR_PROOFS_SHOWN: usize = 2;

pub(super) enum Abstracted<T> {
    Proved(T),
    /// A run of the listed processes to a violation or a run-time error, or the lack of an initial state.
    Found(Finding),
    /// Refinement reached the whole network, or cost too much.
    NoUse,
    Exhausted,
}

pub(super) struct Attempt<T> {
    pub outcome: Abstracted<T>,
    lemmas: Vec<Shown>,
}

/// A lemma, the families that it used, and what it kept and forgot.
struct Shown {
    lemma: Lemma,
    families: Vec<Vec<String>>,
    details: Vec<String>,
}

pub(super) struct Safety {
    /// Goals, and the index of their invariant in the evidence.
    pub parts: Vec<(Vec<Goal>, usize)>,
    pub evidence: Evidence,
}

/// Each reachable state with a trigger has its response already.
pub(super) struct AtOnce {
    pub invariant: usize,
    pub evidence: Evidence,
}

pub(super) struct Bounded {
    /// `None` if the predicate never holds.
    pub limit: Option<Limit>,
    pub invariant: usize,
    pub evidence: Evidence,
}

#[derive(Default)]
pub(super) struct Evidence {
    /// None, unless a certificate is wanted.
    pub invariants: Vec<Invariant>,
    pub automorphisms: Vec<Generator>,
    /// The invariants that between them rule out every run-time error.
    pub error_free: Option<Vec<usize>>,
}

impl<T> Attempt<T> {
    /// Adds the searches of all rounds to an answer.
    pub fn support(&self, answer: &mut Answer) {
        for Shown { lemma, families, details } in &self.lemmas {
            answer.rests_on(lemma.clone(), families.clone());
            answer.add_details(details.iter().cloned());
        }
    }
}

impl Evidence {
    /// Moves it into a certificate, and gives the number that its first invariant has there.
    pub fn file(self, invariants: &mut Vec<Invariant>, claim: &mut Claim) -> u32 {
        let first = invariants.len() as u32;
        invariants.extend(self.invariants);
        add_automorphisms(claim, &self.automorphisms);
        if let Some(indices) = self.error_free {
            claim.error_free = Some(indices.into_iter().map(|index| first + index as u32).collect());
        }
        first
    }
}

/// Gives a claim those of these that it lacks.
pub(super) fn add_automorphisms(claim: &mut Claim, automorphisms: &[Generator]) {
    let lacking = automorphisms.iter().filter(|generator| !claim.automorphisms.contains(generator));
    let lacking = lacking.cloned().collect_vec();
    claim.automorphisms.extend(lacking);
}

/// Whether the goals hold throughout the network of these processes.
pub(super) fn safety(call: &Call, processes: &[u32], goals: &[Goal]) -> Attempt<Safety> {
    attempt(call, processes, |work| {
        let all = goals.iter().flat_map(|&goal| conjuncts(call.analysed, goal)).unique().collect_vec();
        let mut pending = all.clone();
        if all.len() > 1 {
            pending = representatives(call.analysed, work.automorphisms(), &all, call.budget)?;
            work.needs_automorphisms = pending.len() < all.len();
        }
        let (chosen, mut parts) = (pending.len(), Vec::new());
        while !pending.is_empty() {
            let (shown, proof) = work.prover.goal(pending.remove(0), &mut pending, goals)?;
            let mut about = counted(shown.len(), "conjunct");
            if parts.is_empty() && chosen < all.len() {
                about += &format!(" (symmetry gives {} more)", all.len() - chosen);
            }
            parts.push((shown, work.keep(&about, proof)));
        }
        if processes == call.analysed.network.system {
            work.rule_out_errors()?;
        }
        Ok(Safety { parts, evidence: work.evidence() })
    })
}

/// A proof of `trigger --> response` in the system, if the response never has to be waited for.
pub(super) fn at_once(call: &Call, trigger: Expr, response: Expr) -> Attempt<AtOnce> {
    attempt(call, &call.analysed.network.system, |work| {
        let proof = work.prover.at_once(trigger, response)?;
        let invariant = work.keep("each state with the trigger has the response already,", proof);
        work.rule_out_errors()?;
        Ok(AtOnce { invariant, evidence: work.evidence() })
    })
}

/// The extremum of an item in the system, unless it is unbounded.
pub(super) fn bound(call: &Call, extremum: Extremum, predicate: Expr, item: Item) -> Attempt<Bounded> {
    attempt(call, &call.analysed.network.system, |work| {
        let (limit, proof) = work.prover.bound(extremum, predicate, item)?;
        let invariant = work.keep("the bound", proof);
        work.rule_out_errors()?;
        Ok(Bounded { limit, invariant, evidence: work.evidence() })
    })
}

/// Rules out run-time errors in the system, if a bounded effort does.
pub(super) fn error_free(call: &Call) -> Attempt<Evidence> {
    attempt(call, &call.analysed.network.system, |work| {
        work.rule_out_errors()?;
        Some(work.evidence()).filter(|evidence| evidence.error_free.is_some()).ok_or(Halt::NoUse)
    })
}

impl Options {
    /// As `--abstract` does. For tests.
    #[doc(hidden)]
    #[must_use]
    pub fn abstracting_first(self) -> Self {
        Self { abstraction: Abstracting::First, ..self }
    }
}

impl Model {
    /// The invariant of a network's system under one abstraction, which has no `dead` variables.
    /// `None` if there is no initial state, or a step leaves too much unknown. For tests.
    #[doc(hidden)]
    pub fn invariant_under(network: &Network, abstraction: Abstraction) -> Option<Invariant> {
        let (origins, budget) = (&Origins::default(), &Budget::new(None, None, Default::default()));
        let (analysed, meter) = (&Analysed::new(network, origins), &Meter::new(budget));
        Prover { analysed, processes: &network.system, symmetry: false, certify: true, meter }
            .under(abstraction)
            .ok()?
            .invariant
    }
}

fn attempt<T>(
    call: &Call,
    processes: &[u32],
    prove: impl FnOnce(&mut Work) -> Result<T, Halt>,
) -> Attempt<T> {
    let (meter, options) = (&Meter::new(call.budget), call.options);
    let mut work = Work {
        prover: Prover {
            analysed: call.analysed,
            processes,
            symmetry: options.symmetry,
            certify: options.certify,
            meter,
        },
        proofs: Vec::new(),
        lemmas: Vec::new(),
        start: Instant::now(),
        automorphisms: OnceCell::new(),
        needs_automorphisms: false,
        error_free: None,
    };
    let outcome = match prove(&mut work) {
        Ok(proved) => Abstracted::Proved(proved),
        Err(Halt::Found(finding)) => Abstracted::Found(*finding),
        Err(Halt::NoUse) => Abstracted::NoUse,
        Err(Halt::Exhausted) => Abstracted::Exhausted,
    };
    match outcome {
        Abstracted::Proved(_) => {}
        Abstracted::Found(_) => work.note("a run, found through abstractions".into(), Vec::new(), Vec::new()),
        _ => work.note("abstractions that did not suffice".into(), Vec::new(), Vec::new()),
    }
    Attempt { outcome, lemmas: work.lemmas }
}

struct Work<'a> {
    prover: Prover<'a>,
    proofs: Vec<Proof>,
    lemmas: Vec<Shown>,
    /// When the last lemma ended.
    start: Instant,
    automorphisms: OnceCell<Vec<Generator>>,
    needs_automorphisms: bool,
    error_free: Option<Vec<usize>>,
}

impl Work<'_> {
    fn automorphisms(&self) -> &[Generator] {
        let Prover { analysed, symmetry, meter, .. } = self.prover;
        self.automorphisms
            .get_or_init(|| if symmetry { automorphisms(analysed, meter.budget) } else { Vec::new() })
    }

    /// Records the searches since the last lemma, if there were any.
    fn note(&mut self, about: String, families: Vec<Vec<String>>, details: Vec<String>) {
        let Effort { zones, expanded, searches } = self.prover.meter.take();
        let seconds = std::mem::replace(&mut self.start, Instant::now()).elapsed().as_secs_f64();
        let lemma = Lemma { kind: LemmaKind::Abstraction, about, zones, expanded, seconds };
        self.lemmas.extend((searches > 0).then_some(Shown { lemma, families, details }));
    }

    fn describe(&self, proof: &Proof) -> Description {
        describe_with(self.prover.analysed.network, self.prover.processes, &proof.abstraction, abridged)
    }

    /// Records a proof, and gives the index of its invariant.
    fn keep(&mut self, subject: &str, proof: Proof) -> usize {
        let Description { kept, forgotten } = self.describe(&proof);
        let kept = kept.iter().map(|line| format!("keeps {line}"));
        let details = kept.chain(forgotten.iter().map(|line| format!("forgets {line}"))).collect();
        self.note(format!("{subject} in an abstraction"), proof.families.clone(), details);
        self.proofs.push(proof);
        self.proofs.len() - 1
    }

    /// Shows each process faultless that no proof so far does. Fails only on a real error.
    fn rule_out_errors(&mut self) -> Result<(), Halt> {
        let Prover { analysed, processes, meter, .. } = self.prover;
        let (needed, mut details, mut is_by_symmetry) = (self.proofs.len(), Vec::new(), false);
        let mut cleared: BTreeSet<u32> =
            self.proofs.iter().flat_map(|proof| proof.faultless.clone()).collect();
        meter.bound(ERROR_ALLOWANCE);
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
                    details.push(format!(
                        "for {name}, keeps {}",
                        if kept.is_empty() { "nothing".into() } else { kept.join("; ") }
                    ));
                    cleared.extend(&proof.faultless);
                    self.proofs.push(proof);
                }
                Err(found @ Halt::Found(_)) => return Err(found),
                Err(Halt::NoUse | Halt::Exhausted) => {
                    self.proofs.truncate(needed);
                    self.note(format!("run-time errors of {name}, not ruled out"), Vec::new(), Vec::new());
                    return Ok(());
                }
            }
        }
        let about = format!("no run-time error, in {}", counted(details.len(), "abstraction"));
        if details.len() > ERROR_PROOFS_SHOWN + 1 {
            let rest = details.drain(ERROR_PROOFS_SHOWN..).count();
            details.push(format!("and so on for {rest} more"));
        }
        self.note(about, Vec::new(), details);
        self.needs_automorphisms |= is_by_symmetry;
        self.error_free = Some(self.proofs.iter().positions(|proof| !proof.faultless.is_empty()).collect());
        Ok(())
    }

    fn evidence(&mut self) -> Evidence {
        Evidence {
            invariants: self.proofs.drain(..).filter_map(|proof| proof.invariant).collect(),
            automorphisms: self.automorphisms.take().filter(|_| self.needs_automorphisms).unwrap_or_default(),
            error_free: self.error_free.take(),
        }
    }
}
