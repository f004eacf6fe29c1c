//! What `ttsb audit --json` prints.

use itertools::{Itertools, izip};
use serde_json::{Value, json};

use super::{Audit, Examined, Failure};
use crate::audit::{Findings, Standing, Unclaimed};
use crate::uppaal::Diagnostic;

pub(super) fn outcome(arguments: &Audit, outcome: &Result<Examined, Failure>) -> Value {
    let (examined, failure) = (outcome.as_ref().ok(), outcome.as_ref().err());
    let (report, none) = (examined.map(|it| &it.checked.report), Findings::default());
    let findings = examined.map_or(&none, |it| &it.findings);
    let passed = report.filter(|_| findings.differences.is_empty());
    let claims = izip!(passed.into_iter().flat_map(|report| &report.claims), &findings.coverage.answers);
    let queries = claims.map(|(claim, answers)| {
        json!({
            "formula": claim.formula, "verdict": claim.verdict, "zones": claim.zones,
            "own_query": answers.is_some(), "compositional": claim.compositional,
            "error_free": claim.error_free, "bounds": claim.bounds,
        })
    });
    let status = if passed.is_some() { "valid" } else { "mismatch" };
    let settings = findings.settings.iter().map(|it| json!({ "name": it.name, "value": it.written }));
    let standing = passed.map(|report| Standing::new(report, findings));
    let unclaimed = &findings.coverage.unclaimed;
    let notes = findings.readings.iter().map(ToString::to_string).chain(findings.notes.iter().cloned());
    let notes = notes.chain(passed.and_then(|_| arguments.unread_query_file()));
    json!({
        "status": failure.map_or(status, |failure| failure.status),
        "error": failure.map(|failure| [&failure.message].into_iter().chain(&failure.details).join("\n")),
        "differences": findings.differences,
        "queries": queries.collect_vec(),
        "unclaimed": unclaimed.iter().map(|query| &query.formula).collect_vec(),
        "unclaimed_reasons": unclaimed.iter().map(Unclaimed::explanation).collect_vec(),
        "requirements_hold": standing.as_ref().is_some_and(Standing::requirements_hold),
        "error_free": standing.is_some_and(|standing| standing.error_free.is_some()),
        "settings": settings.collect_vec(),
        "with": findings.needed_files,
        "wraps": examined.map(|it| it.checked.certificate.network.wraps),
        "readings": findings.readings.iter().map(reading).collect_vec(),
        "notes": notes.collect_vec(),
        "solver": arguments.checking.solver.to_string(),
        "solver_version": report.map(|report| &report.solver_version),
        "digest": report.map(|report| &report.digest),
    })
}

fn reading(reading: &Diagnostic) -> Value {
    json!({
        "severity": reading.severity.to_string(),
        "message": reading.message,
        "place": reading.place.as_ref().map(ToString::to_string),
    })
}
