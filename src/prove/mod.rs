//! One call of the prover, from files to answers and a certificate.

mod answer;
mod model;
mod queries;
mod refine;
mod searches;

use std::collections::BTreeSet;

use ttsb_check::format::{self, Certificate, Claim, Invariant, Provenance, Role, Simulation, Source};

pub(crate) use answer::abridged;
pub use answer::{Answer, Outcome, Verdict};
pub use model::{Model, Options};

use crate::budget::Budget;
use crate::network::{Analysed, Fault};
use crate::threads;
use crate::uppaal::{self, File, Input, Refusal, Severity, Task};

/// What the stages of a call share.
struct Call<'a> {
    analysed: &'a Analysed<'a>,
    options: &'a Options,
    budget: &'a Budget,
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
}

pub(crate) fn run(input: &Input, options: &Options) -> Outcome {
    let budget = &Budget::new(options.time_limit, options.memory_limit, options.monitor.clone());
    threads::deep(|| {
        let elaboration = match uppaal::elaborate(input) {
            Ok(elaboration) => elaboration,
            Err(refusal) => return refused(input, refusal),
        };
        let analysed = &Analysed::new(&elaboration.network, &elaboration.origins);
        let call = Call { analysed, options, budget };
        let results = match &elaboration.refinement {
            Some(refinement) => refine::refine(&call, refinement, refinement_formula(input)),
            None => queries::prove(&call, &elaboration.queries, &elaboration.rules),
        };
        let Results { answers, notes, symmetry_obstacles, claims, invariants, simulations } = results;
        let notes = elaboration.remarks.iter().map(ToString::to_string).chain(notes).collect();
        let certificate = (options.certify && !claims.is_empty()).then(|| {
            let (provenance, network) = (provenance(input), elaboration.network);
            format::encode(&Certificate { provenance, network, claims, invariants, simulations })
        });
        Outcome {
            answers,
            certificate,
            notes,
            symmetry_obstacles: Vec::from_iter(symmetry_obstacles),
            is_refusal: false,
        }
    })
}

/// A fault of the whole model is every query's verdict.
fn refused(input: &Input, refusal: Refusal) -> Outcome {
    let is_error = refusal.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error);
    let verdict = if is_error { Verdict::Error } else { Verdict::Unsupported };
    let reason = itertools::join(&refusal.diagnostics, "\n");
    let formulas = match refusal.formulas.is_empty() || matches!(input.task, Task::Refine { .. }) {
        true => vec![refinement_formula(input)],
        false => refusal.formulas,
    };
    let answers = formulas.iter().map(|formula| Answer::new(formula, verdict).because(&reason)).collect();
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

fn provenance(input: &Input) -> Provenance {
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
    let flaw = fault.map_or("is false".to_owned(), |fault| format!("is faulty ({fault})"));
    format!("there is no initial state: the invariant of {location} {flaw} at the start")
}

pub(crate) const PRIORITIES: &str = "the model has priorities, which rule out composition";
