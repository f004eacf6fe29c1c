//! The results as text for people.

use itertools::Itertools;

use super::results::{CaseResult, QueryResult, Status};
use crate::cli::terminal::Stream::Stdout;
use crate::cli::terminal::print;

/// Prints a line for the case, and one for each query that is more than plainly satisfied.
pub(super) fn show_case(result: &CaseResult) {
    let status = match result.status() {
        Status::Passed => Status::Passed.to_string(),
        other => other.to_string().to_uppercase(),
    };
    let count = result.queries.len();
    let aside = [
        Some(format!("{count} {}", if count == 1 { "query" } else { "queries" })),
        result.certificate.as_ref().map(|it| if it.is_reused { "reused" } else { "proved" }.to_owned()),
        result.waiver().map(|_| "run-time errors waived".to_owned()),
        result.certificate.as_ref().filter(|it| it.wraps).map(|_| "integers wrap".to_owned()),
    ];
    let mut lines = vec![format!("{}: {status} ({})", result.case.name, aside.iter().flatten().join(", "))];
    lines.extend(result.obstacle.iter().map(|(_, reason)| indented(reason, 2)));
    lines.extend(result.remarks().iter().map(|remark| indented(remark, 2)));
    lines.extend(result.queries.iter().filter_map(query_lines));
    // One write, so that calls which share a terminal do not mix their lines.
    print(lines.join("\n"));
    result.rejection.iter().for_each(|rejection| Stdout.quote("  ", rejection));
}

fn query_lines(query: &QueryResult) -> Option<String> {
    let (result, sizes) = (query.result(), query.sizes().map(|sizes| format!(" {sizes}")));
    let is_plain = result == "satisfied" && sizes.is_none();
    let line = format!("  [{}] {}: {result}{}", query.number, query.query.formula, sizes.unwrap_or_default());
    match &query.reason {
        Some(reason) => Some(format!("{line}\n{}", indented(reason, 6))),
        None => (query.status == Status::Passed && !is_plain).then_some(line),
    }
}

fn indented(text: &str, depth: usize) -> String {
    text.lines().map(|line| format!("{:depth$}{line}", "")).join("\n")
}
