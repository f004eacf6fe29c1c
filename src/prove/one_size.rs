//! One call of the prover on one network, from files to answers and a certificate.

use ttsb_check::format::{self, Goal, Provenance, Quantifier, Question};

use super::call::{Call, Findings, Overflow};
use super::provenance::{provenance, refinement_formula};
use super::{core_rules, queries, refine};
use crate::answer::{Answer, Coverage, Outcome, Reporter, Verdict};
use crate::budget::{Budget, Meter};
use crate::certificate::Builder;
use crate::network::Analysed;
use crate::options::Options;
use crate::semantics::Distribution;
use crate::uppaal::{self, Input, Reading, Refusal, Severity, Task};

/// If arithmetic overflows, it starts again on a network in which arithmetic wraps around.
pub(super) fn run(input: &Input, options: &Options, budget: &Budget, reporter: &Reporter) -> Outcome {
    let mut overflow = None;
    loop {
        match attempt(input, options, budget, reporter, overflow) {
            Ok(outcome) => return outcome,
            Err(found) => overflow = Some(found),
        }
    }
}

fn attempt(
    input: &Input,
    options: &Options,
    budget: &Budget,
    reporter: &Reporter,
    overflow: Option<Overflow>,
) -> Result<Outcome, Overflow> {
    let reading = Reading { wraps: overflow.is_some(), adds_sanity_checks: true, ..Reading::default() };
    let mut elaboration = match uppaal::elaborate_within(input, reading, Meter::searching(budget)) {
        Ok(elaboration) => elaboration,
        Err(refusal) => return Ok(refused(input, options, refusal)),
    };
    if options.core
        && let Some(rule) = core_rules::needed_by_task(input, &elaboration.network)
    {
        let formulas = elaboration.queries.into_iter().map(|query| query.formula).collect();
        return Ok(refuse_each(input, options, formulas, Verdict::Unsupported, &core_rules::reason(rule)));
    }
    if options.numbers_sanity_checks {
        elaboration.queries.append(&mut elaboration.sanity_checks);
    }
    let wrapping = overflow
        .map(|Overflow(place)| format!("warning: {place}; arithmetic is taken to wrap around, as in UPPAAL"));
    let mut notes = Vec::from_iter(elaboration.remarks.iter().map(ToString::to_string).chain(wrapping));
    notes.iter().for_each(|note| reporter.note(note));
    let checks = elaboration.sanity_checks.iter().filter(|_| options.completes_sanity_checks());
    let goals = elaboration.queries.iter().chain(checks).filter_map(|query| match query.meaning {
        Ok(Question::Safety(quantifier, property)) => {
            Some(Goal { property, negated: quantifier == Quantifier::Possibly })
        }
        _ => None,
    });
    Distribution::prepare(&mut elaboration.network, goals);
    let analysed = &Analysed::new(&elaboration.network, &elaboration.origins);
    let call = &Call::new(analysed, options, budget, reporter);
    let mut certificate = Builder::default();
    let findings = match &elaboration.refinement {
        Some(refinement) => refine::refine(call, input, refinement, &mut certificate)?,
        None => queries::prove(call, &elaboration, &mut certificate)?,
    };
    let Findings { mut answers, notes: later_notes, symmetry_obstacles, model_error, coverage: found } =
        findings;
    notes.extend(later_notes);
    // Encoding a large certificate takes a while, and the answers need not wait for it.
    answers.iter().for_each(|answer| reporter.answer(answer));
    let coverage =
        found.as_ref().map(|found| Coverage::new(&elaboration.network, &elaboration.origins, found));
    let mut certificate =
        (certificate.has_claims() && (options.certify || options.certifies_runs)).then(|| {
            let provenance = Provenance { coverage: found, ..provenance(input, &answers, model_error) };
            certificate.finish(provenance, elaboration.network)
        });
    if options.core {
        certificate = certificate.and_then(|certificate| core_rules::confirmed(certificate, &mut answers));
    }
    let certificate = certificate.map(|certificate| format::encode(&certificate));
    let symmetry_obstacles = Vec::from_iter(symmetry_obstacles);
    Ok(Outcome { answers, certificate, notes, coverage, symmetry_obstacles, is_refusal: false })
}

/// A fault of the whole model is every query's verdict.
pub(super) fn refused(input: &Input, options: &Options, refusal: Refusal) -> Outcome {
    let is_error = refusal.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error);
    let faults = itertools::join(&refusal.diagnostics, "\n");
    let (verdict, reason) = match refusal.exhausted {
        Some(limit) => (Verdict::Unknown, format!("{limit} while the model was being read")),
        None if is_error => (Verdict::Error, faults),
        None => (Verdict::Unsupported, faults),
    };
    refuse_each(input, options, refusal.formulas, verdict, &reason)
}

fn refuse_each(
    input: &Input,
    options: &Options,
    formulas: Vec<String>,
    verdict: Verdict,
    reason: &str,
) -> Outcome {
    let formulas = match formulas.is_empty() || matches!(input.task, Task::Refine { .. }) {
        true => vec![refinement_formula(input)],
        false => formulas,
    };
    let answer = |(number, formula): (usize, &String)| {
        Answer { number, ..Answer::new(formula, verdict) }.because(reason)
    };
    let mut answers = Vec::from_iter((1..).zip(&formulas).map(answer));
    // Reading may have failed before the queries that are asked for, and the fault must still be reported.
    if answers.iter().any(|answer| options.asks(answer.number)) {
        answers.retain(|answer| options.asks(answer.number));
    }
    Outcome { answers, is_refusal: true, ..Outcome::default() }
}
