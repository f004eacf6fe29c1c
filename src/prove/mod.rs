//! One call of the prover, from files to answers and a certificate.

mod abstracted;
mod answer;
mod composed;
mod docket;
mod dossier;
mod hunts;
mod jobs;
mod model;
mod plans;
mod queries;
mod refine;
mod teller;
mod verdicts;
mod whole;

use std::collections::BTreeSet;

use ttsb_check::format::{self, Certificate, Claim, Invariant, Network, Provenance, RankedSet, Role};
use ttsb_check::format::{Simulation, Source, Version};

pub use answer::{Answer, Outcome, Verdict};
pub(crate) use answer::{AnswerJson, abridged};
pub(crate) use model::{Abstracting, Listener, Trace};
pub use model::{Model, Options};

use self::teller::Teller;
use crate::budget::Budget;
use crate::network::{Analysed, Fault};
use crate::threads;
use crate::uppaal::{self, File, Input, Reading, Refusal, Severity, Task};

/// What the stages of a call share.
#[derive(Clone, Copy)]
struct Call<'a> {
    analysed: &'a Analysed<'a>,
    options: &'a Options,
    budget: &'a Budget,
    teller: &'a Teller<'a>,
}

/// What they find.
#[derive(Default)]
struct Results {
    answers: Vec<Answer>,
    notes: Vec<String>,
    symmetry_obstacles: BTreeSet<String>,
    claims: Vec<Claim>,
    invariants: Vec<Invariant>,
    simulations: Vec<Simulation>,
    ranked_sets: Vec<RankedSet>,
    /// Where arithmetic overflowed. All else is then void, and the call starts again with wrapping.
    overflow: Option<String>,
}

pub(crate) fn run(input: &Input, options: &Options) -> Outcome {
    let budget = &Budget::new(options.time_limit, options.memory_limit, options.monitor.clone());
    let teller = &Teller::new(options.listener.as_deref());
    threads::deep(|| {
        let mut overflow = None;
        loop {
            let reading = Reading { wraps: overflow.is_some(), ..Reading::default() };
            let elaboration = match uppaal::elaborate_within(input, reading, Some(budget)) {
                Ok(elaboration) => elaboration,
                Err(refusal) => return refused(input, options, refusal),
            };
            let remarks = elaboration.remarks.iter().map(ToString::to_string);
            let notes = Vec::from_iter(remarks.chain(overflow.as_deref().map(wrapping)));
            notes.iter().for_each(|note| teller.note(note));
            let analysed = &Analysed::new(&elaboration.network, &elaboration.origins);
            let call = Call { analysed, options, budget, teller };
            let mut results = match &elaboration.refinement {
                Some(refinement) => refine::refine(&call, refinement, refinement_formula(input)),
                None => queries::prove(&call, &elaboration.queries, &elaboration.rules),
            };
            overflow = results.overflow.take();
            if overflow.is_none() {
                results.notes.splice(..0, notes);
                results.answers.iter().for_each(|answer| teller.answer(answer));
                return results.into_outcome(input, options, elaboration.network);
            }
        }
    })
}

fn wrapping(place: &str) -> String {
    format!("warning: {place}; arithmetic is taken to wrap around, as in UPPAAL")
}

impl Results {
    fn into_outcome(self, input: &Input, options: &Options, network: Network) -> Outcome {
        let Self { answers, notes, symmetry_obstacles, claims, invariants, simulations, ranked_sets, .. } =
            self;
        let certificate = (options.certify && !claims.is_empty()).then(|| {
            let (version, provenance) = (Version::default(), provenance(input, &answers));
            format::encode(&Certificate {
                version,
                provenance,
                network,
                claims,
                invariants,
                simulations,
                ranked_sets,
            })
        });
        let symmetry_obstacles = Vec::from_iter(symmetry_obstacles);
        Outcome { answers, certificate, notes, symmetry_obstacles, is_refusal: false }
    }
}

/// A fault of the whole model is every query's verdict.
fn refused(input: &Input, options: &Options, refusal: Refusal) -> Outcome {
    let is_error = refusal.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error);
    let faults = itertools::join(&refusal.diagnostics, "\n");
    let (verdict, reason) = match refusal.exhausted {
        Some(limit) => (Verdict::Unknown, format!("{limit} while the model was being read")),
        None if is_error => (Verdict::Error, faults),
        None => (Verdict::Unsupported, faults),
    };
    let formulas = match refusal.formulas.is_empty() || matches!(input.task, Task::Refine { .. }) {
        true => vec![refinement_formula(input)],
        false => refusal.formulas,
    };
    let answer = |(number, formula): (usize, &String)| {
        Answer { number, ..Answer::new(formula, verdict) }.because(&reason)
    };
    let mut answers = Vec::from_iter((1..).zip(&formulas).map(answer));
    // Reading may have failed before it came to those that are asked, and the fault must still be told.
    if answers.iter().any(|answer| options.asks(answer.number)) {
        answers.retain(|answer| options.asks(answer.number));
    }
    Outcome {
        answers,
        certificate: None,
        notes: Vec::new(),
        symmetry_obstacles: Vec::new(),
        is_refusal: true,
    }
}

/// What stands for the query in `refine`; else nothing.
pub(crate) fn refinement_formula(input: &Input) -> String {
    let Task::Refine { group, by, hide } = &input.task else { return String::new() };
    let [group, by, hide] = [group, by, hide].map(|text| uppaal::uncommented(text));
    format!("{group} => {by}{}{hide}", if hide.is_empty() { "" } else { " hiding " })
}

fn provenance(input: &Input, answers: &[Answer]) -> Provenance {
    let source = |role, file: &File| Source {
        role,
        name: std::path::Path::new(&file.path).file_name().unwrap_or_default().to_string_lossy().into_owned(),
        bytes: file.bytes.clone(),
        digest: format::digest(&file.bytes),
    };
    let mut provenance = Provenance {
        producer: concat!("ttsb ", env!("CARGO_PKG_VERSION")).to_owned(),
        sources: [source(Role::Model, &input.model)]
            .into_iter()
            .chain(input.with.iter().map(|file| source(Role::With, file)))
            .collect(),
        settings: input.settings.clone(),
        undecided: Vec::from_iter(answers.iter().filter(|answer| !answer.is_decided()).map(|answer| {
            (answer.formula.clone(), answer.verdict.to_string(), answer.reason.clone().unwrap_or_default())
        })),
        ..Provenance::default()
    };
    match &input.task {
        Task::Prove { query_file, formulas, rules } => {
            provenance.sources.extend(query_file.iter().map(|file| source(Role::Queries, file)));
            provenance.rules = rules.iter().map(|rule| rule.text.clone()).collect();
            provenance.own_queries = query_file.is_none() && formulas.is_empty();
        }
        Task::Refine { group, by, hide } => {
            provenance.refinement = Some((group.clone(), by.clone(), hide.clone()))
        }
    }
    provenance
}

fn no_initial_state(analysed: &Analysed, process: u32, fault: Option<&Fault>) -> String {
    let location = analysed.describe_location(process, analysed.network.processes[process as usize].initial);
    let flaw = fault
        .map_or("is false".to_owned(), |fault| format!("is faulty ({})", analysed.describe_fault(fault)));
    format!("there is no initial state: the invariant of {location} {flaw} at the start")
}

pub(crate) const PRIORITIES: &str = "the model has priorities, which rule out composition";
