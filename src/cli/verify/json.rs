//! The results as JSON.

use itertools::Itertools;
use serde_json::{Map, Value, json};
use ttsb::audit::Vacuity;

use super::evidence::File;
use super::project::Case;
use super::results::{CaseResult, Certified, QueryResult, Status};

pub(super) fn list(cases: &[&Case]) -> Value {
    let case = |case: &&Case| json!({ "name": case.name, "set": settings(case) });
    json!({ "cases": cases.iter().map(case).collect_vec() })
}

/// `differences` are those between the list of digests and the files.
pub(super) fn results(status: Status, results: &[CaseResult], differences: &[String]) -> Value {
    json!({
        "status": status.to_string(),
        "passed": status == Status::Passed,
        "cases": results.iter().map(case).collect_vec(),
        "digest_differences": differences,
    })
}

fn settings(case: &Case) -> Map<String, Value> {
    case.settings().map(|(constant, value)| (constant.name.clone(), json!(value.text))).collect()
}

fn case(result: &CaseResult) -> Value {
    let (case, certificate) = (result.case, result.certificate.as_ref());
    json!({
        "name": case.name,
        "set": settings(case),
        "status": result.status().to_string(),
        "passed": result.status() == Status::Passed,
        "reused": result.is_reused(),
        "reason": result.obstacle.as_ref().map(|(_, reason)| reason),
        "rejection": result.rejection,
        "certificate": certificate.map(|_| File::Certificate(&case.name).listed()),
        "digest": certificate.map(|it| &it.digest),
        "error_free": certificate.is_some_and(|it| it.is_error_free),
        "waiver": result.waiver(),
        "wraps": certificate.map(|it| it.wraps),
        "core": certificate.map(|it| it.is_core),
        "queries": result.queries.iter().map(query).collect_vec(),
    })
}

fn query(result: &QueryResult) -> Value {
    let certified = result.certified();
    let claim = certified.map(|certified| &certified.established);
    json!({
        "number": result.number,
        "formula": result.query.formula,
        "expected": result.expected.to_string(),
        "status": result.status.to_string(),
        "passed": result.status == Status::Passed,
        "reason": result.reason,
        "verdict": result.verdict(),
        "bounds": claim.and_then(|claim| claim.bounds.as_ref()),
        "vacuous": certified.and_then(Certified::vacuous),
        "vacuity_checked": certified.is_some_and(|it| !matches!(it.vacuity, Vacuity::Unchecked)),
        "for_all": claim.and_then(|claim| claim.for_all.as_ref()),
        "fails_at": claim.and_then(|claim| claim.fails_at),
        "holds_at": claim.and_then(|claim| claim.holds_at),
        "error_free_up_to": claim.and_then(|claim| claim.error_free_up_to),
    })
}
