//! The index page. Equal inputs and results give equal bytes, so a call that changes nothing keeps a signature valid.

use itertools::Itertools;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use ttsb::unstable::STYLE;
use ttsb_check::terminal::printable;

use super::digests::Digests;
use super::evidence::File;
use super::expectation::Expectation;
use super::project::Definition;
use super::results::{CaseResult, QueryResult, Status, status, tally};
use super::sweep::Constant;
use crate::cli::terminal::escaped_lines as shown;

/// So many columns of queries fit across a printed page.
const QUERIES_ACROSS: usize = 6;

/// No more rows than this are printed together, on one sheet.
const BRIEF_TABLE: usize = 8;

/// `digests` has the inputs and the cases' files.
pub(super) fn page(project: &str, results: &[CaseResult], digests: &Digests) -> String {
    let groups = results.chunk_by(|a, b| a.case.definition.name == b.case.definition.name).collect_vec();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Verification evidence: " (shown(project)) }
                style { (PreEscaped(STYLE)) (PreEscaped(include_str!("index.css"))) }
            }
            body {
                h1 { "Verification evidence " code { (shown(project)) } }
                (banner(results))
                @if groups.len() > 1 { (overview(&groups)) }
                @for group in &groups { (section(group)) }
                (files(project, digests))
                footer {
                    "Written by ttsb " (env!("CARGO_PKG_VERSION"))
                    ". A page can be edited: the evidence is the certificates."
                }
            }
        }
    };
    page.into_string()
}

fn banner(results: &[CaseResult]) -> Markup {
    let (colour, headline) = match status(results) {
        Status::Passed => ("holds", "Every result is certified, and as expected"),
        Status::Undecided | Status::Stale => ("warning", "Not every case is decided"),
        Status::Failed => ("refuted", "Not every result is as expected"),
        Status::Error => ("refuted", "A case has an error"),
    };
    let passed =
        || results.iter().flat_map(|result| &result.queries).filter(|it| it.status == Status::Passed);
    let expected = |is_it: fn(&Expectation) -> bool| passed().filter(|query| is_it(&query.expected)).count();
    let provisos = [
        (expected(|it| *it == Expectation::NotSatisfied), "Results that are expected to be not satisfied"),
        (expected(|it| *it == Expectation::Vacuous), "Results that are expected to be vacuous"),
        (expected(Expectation::has_unbounded_item), "Results that are expected to be unbounded"),
        (
            results.iter().filter_map(CaseResult::waiver).count(),
            "Cases that waive freedom from run-time errors",
        ),
        (results.iter().filter(|result| wraps(result)).count(), "Cases in which integers wrap"),
    ];
    html! {
        div class={ "banner " (colour) } {
            strong { (headline) }
            (tally(results)) "."
            ul { @for (count, what) in provisos { @if count > 0 { li { (what) ": " b { (count) } "." } } } }
        }
    }
}

fn overview(groups: &[&[CaseResult]]) -> Markup {
    html! {
        h2 { "Overview" }
        table {
            thead { tr { th { "Name" } th { "Model" } th { "Results" } th {} } }
            @for group in groups {
                @let Definition { name, model, .. } = &*group[0].case.definition;
                tr {
                    td { a href={ "#case-" (name) } { (name) } }
                    td { code { (shown(&model.value)) } }
                    td { (tally(group)) }
                    td.fixed { (badge(status(group))) }
                }
            }
        }
    }
}

/// The cases of one `[[case]]`, which have the same queries.
fn section(group: &[CaseResult]) -> Markup {
    let definition = &group[0].case.definition;
    let swept = definition.constants.iter().positions(|constant| constant.is_swept).collect_vec();
    html! {
        h2 id={ "case-" (definition.name) } { (definition.name) (badge(status(group))) }
        (configuration(group))
        (queries(&group[0], swept.is_empty()))
        @for &constant in &swept { (sweep(group, constant)) }
        (causes(group))
    }
}

fn configuration(group: &[CaseResult]) -> Markup {
    let definition = &group[0].case.definition;
    let values = |constant: &Constant| constant.values.iter().map(|value| &value.text).join(", ");
    html! {
        dl.facts {
            dt { "Files" }
            dd { @for path in definition.paths() { code.entry { (shown(&path.value)) } " " } }
            @if !definition.constants.is_empty() {
                dt { "Constants" }
                dd {
                    @for it in &definition.constants {
                        code.entry { (shown(&format!("{} = {}", it.name, values(it)))) } " "
                    }
                }
            }
            @if let Some(constant) = &definition.for_all {
                dt { "Sizes" } dd { "every " code { (shown(&constant.value)) } }
            }
            @if definition.core {
                dt { "Proof rules" } dd { "only the core rules, which " code { "ttsb-check-proved" } " covers" }
            }
            @if let Some(waiver) = group.iter().find_map(CaseResult::waiver) {
                dt { "Waiver" } dd { b { "Run-time errors are not ruled out. " } (shown(waiver)) }
            }
            @for remark in group.iter().flat_map(CaseResult::remarks).unique() { dt { "Note" } dd { (shown(&remark)) } }
            @if group.iter().any(wraps) {
                dt { "Arithmetic" } dd { b { "Integers wrap" } " at 32 bits: an overflow is no error." }
            }
            @if !definition.constants.iter().any(|constant| constant.is_swept) {
                dt { "Report" } dd { (report_link(&group[0], &File::Report(&definition.name).name())) }
            }
        }
    }
}

fn queries(result: &CaseResult, with_results: bool) -> Markup {
    html! {
        table.brief[result.queries.len() <= BRIEF_TABLE] {
            thead { tr { th { "Query" } th { "Statement" } @if with_results { th { "Result" } } } }
            @for it in &result.queries {
                tr {
                    td.fixed { (it.number) }
                    td {
                        code { (shown(&it.query.formula)) }
                        @if !it.query.comment.trim().is_empty() { div.comment { (shown(it.query.comment.trim())) } }
                    }
                    @if with_results { td.result { (cell(it)) } }
                }
            }
        }
    }
}

/// The values of one constant against the queries, once for each combination of the other constants' values.
fn sweep(group: &[CaseResult], constant: usize) -> Markup {
    let Constant { name, values, .. } = &group[0].case.definition.constants[constant];
    let others =
        |result: &CaseResult| [&result.case.choice[..constant], &result.case.choice[constant + 1..]].concat();
    let rows = group.iter().sorted_by_key(|result| others(result)).collect_vec();
    let heading = |result: &CaseResult| {
        let others = result.case.settings().filter(|(other, _)| other.is_swept && other.name != *name);
        others.map(|(other, value)| format!("{} = {}", other.name, value.text)).join(", ")
    };
    let indices = Vec::from_iter(0..group[0].queries.len());
    // Tables of about equal widths, so that the last is not a single column.
    let width = indices.len().div_ceil(indices.len().div_ceil(QUERIES_ACROSS).max(1)).max(1);
    html! {
        h3 { "By " code { (shown(name)) } }
        @for columns in indices.chunks(width) {
            table.sweep {
                thead { tr {
                    th.value { (shown(name)) }
                    @for index in columns { th { "Query " (index + 1) } }
                    th.outcome { "Case" }
                } }
                @for block in rows.chunks(values.len()) {
                    tbody.brief[block.len() <= BRIEF_TABLE] {
                        @if rows.len() > values.len() {
                            tr { th scope="rowgroup" colspan=(columns.len() + 2) { (shown(&heading(block[0]))) } }
                        }
                        @for (result, value) in block.iter().zip(values) {
                            tr {
                                th scope="row" { (report_link(result, &value.text)) }
                                @for &index in columns { td { (cell(&result.queries[index])) } }
                                td { (badge(result.status())) (provisos(result)) }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn cell(query: &QueryResult) -> Markup {
    let class = match query.certified() {
        None if query.status == Status::Error => "error".to_owned(),
        None => "undecided".to_owned(),
        Some(certified) if certified.vacuous().is_some() => "vacuous".to_owned(),
        Some(certified) if certified.established.bounds.is_some() => {
            if query.status == Status::Failed { "bound failed" } else { "bound" }.to_owned()
        }
        Some(_) => query.verdict(),
    };
    let is_bound = matches!(query.expected, Expectation::Bounds(_));
    let expected = html! { "expected " span.whole { (query.expected) } };
    html! {
        @for part in query.result().split(", ") {
            span class={ "verdict " (class) } { (part.replace("not-", "not ")) } " "
        }
        @if let Some(sizes) = query.sizes() { div.detail { (shown(&sizes)) } }
        @match query.status {
            Status::Passed if is_bound => div.detail { (expected) },
            Status::Passed if query.expected != Expectation::Satisfied => div.detail { "as expected" },
            Status::Failed => { div.cause { b { "failed" } } @if is_bound { div.cause { (expected) } } },
            Status::Undecided if query.certified().is_some() => div.cause.undecided { b { "undecided" } },
            _ => {}
        }
    }
}

/// Why the cases that have not passed have not.
fn causes(group: &[CaseResult]) -> Markup {
    let explanation = |reason: &str| {
        html! { @if reason.contains('\n') { pre { (shown(reason)) } } @else { div { (shown(reason)) } } }
    };
    html! {
        @if status(group) != Status::Passed {
            h3 { "What has not passed" }
            table {
                @for result in group {
                    @if let Some((status, reason)) = &result.obstacle {
                        tr {
                            td.fixed { (badge(*status)) }
                            td {
                                (report_link(result, &result.case.name))
                                (explanation(reason))
                                @if let Some(rejection) = &result.rejection { div.detail { (printable(rejection, 600)) } }
                            }
                        }
                    }
                    @for (status, reason, numbers) in result.causes() {
                        tr {
                            td.fixed { (badge(status)) }
                            td {
                                (report_link(result, &result.case.name))
                                @if numbers.len() == 1 { ", query " } @else { ", queries " }
                                (numbers.iter().join(", "))
                                (explanation(reason))
                            }
                        }
                    }
                }
            }
        }
    }
}

fn files(project: &str, digests: &Digests) -> Markup {
    let list = File::Digests.listed();
    html! {
        h2 { "Files and digests" }
        p {
            code { (list) } " has these BLAKE3 digests, and that of this page. It is the one file to sign. To check "
            "the digests and every certificate against the files, run this in the project's folder:"
        }
        pre.commands { "ttsb verify " (shown(project)) " --check-only" }
        table.files {
            @for (path, digest) in digests.iter() { tr { td { code { (shown(path)) } } td.digest { (digest) } } }
        }
    }
}

fn wraps(result: &CaseResult) -> bool {
    result.certificate.as_ref().is_some_and(|certificate| certificate.wraps)
}

fn provisos(result: &CaseResult) -> Markup {
    html! {
        @if result.waiver().is_some() { div.detail { "with the waiver" } }
        @if wraps(result) { div.detail { "integers wrap" } }
    }
}

fn badge(status: Status) -> Markup {
    html! { span class={ "verdict " (status) } { (status) } }
}

fn report_link(result: &CaseResult, text: &str) -> Markup {
    html! { a href=(File::Report(&result.case.name).name()) { (shown(text)) } }
}
