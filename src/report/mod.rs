//! One self-contained page about a certificate that has been checked, or about why it was not accepted.
//!
//! `html!` escapes every text. What comes from the certificate is also made printable first.

mod automaton;
mod chart;
mod drawing;
mod geometry;
mod layout;
mod model;
mod proof;

use itertools::Itertools;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use ttsb_check::format::{Certificate, Provenance, Role};
use ttsb_check::{Established, Report, Solver, Verdict};

use crate::audit::text::{printable, shortened};
use crate::audit::{self, is_compositional};
use proof::Proofs;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const SHOWN_NAMES: usize = 40;
const SHOWN_DIFFERENCES: usize = 5;

pub(crate) struct Page {
    pub html: String,
    /// Whether the sources inside the certificate give its network and properties.
    pub source_matches: bool,
}

/// The page for a certificate that the checker has accepted with this report.
pub(crate) fn valid(file: &str, certificate: &Certificate, report: &Report) -> Page {
    let (source, proofs) = (audit::embedded(certificate), Proofs::new(certificate));
    let claims = (1..).zip(certificate.claims.iter().zip(&report.claims));
    let settings = &certificate.provenance.settings;
    // A label is shown as the claim only if it has been tied to what was checked.
    let wording = |claim: &Established| {
        html! { code { (printable(if source.is_ok() { &claim.formula } else { &claim.statement })) } }
    };
    let body = html! {
        @match &source {
            Ok(_) => div.banner.valid {
                strong { "Valid certificate: " (tally(report)) }
                "Every obligation was checked, with " (solver(report)) ". The embedded source gives the "
                "checked network and properties."
            },
            Err(differences) => div.banner.warning {
                strong { "The embedded source does not match the checked network" }
                "The proofs were accepted, but only for the network and the statements shown below. Do not "
                "take them to be about the model that the certificate names."
                ul {
                    @for difference in differences.iter().take(SHOWN_DIFFERENCES) {
                        li { (printable(&shortened(difference, 600))) }
                    }
                    @if differences.len() > SHOWN_DIFFERENCES {
                        li { "and " (differences.len() - SHOWN_DIFFERENCES) " more" }
                    }
                }
            },
        }
        h2 { "Claims" }
        @if source.is_ok() && !settings.is_empty() {
            p.settings {
                "These verdicts are for the model " b { "with its constants set as follows" } ": "
                @for (name, value) in settings { code { (printable(&format!("{name} = {}", crate::uppaal::uncommented(value)))) } " " }
            }
        }
        table {
            thead { tr { th { "No." } th { "Statement" } th { "Verdict" } } }
            @for (number, (claim, established)) in claims.clone() {
                tr {
                    td.fixed { a href={ "#claim-" (number) } { (number) } }
                    td {
                        (wording(established))
                        @if is_compositional(claim) {
                            div.detail {
                                "Proved by composition, which does not show freedom from run-time errors."
                            }
                        }
                    }
                    td.fixed { (verdict(established.verdict)) }
                }
            }
        }
        (identity(file, &certificate.provenance, report))
        (trust(report))
        h2 { "Proofs" }
        @for (number, (claim, established)) in claims {
            section.claim id={ "claim-" (number) } {
                h3 { "Claim " (number) " " (verdict(established.verdict)) " " (wording(established)) }
                @if source.is_ok() { p.detail { "Checked as " code { (established.statement) } } }
                (proofs.of(claim))
            }
        }
        (proofs.lemmas())
        (model::section(certificate, source.as_ref().ok()))
    };
    let model = certificate.provenance.sources.iter().find(|source| source.role == Role::Model);
    let subject = model.filter(|_| source.is_ok()).map_or(file, |model| &model.name);
    Page { html: page("Verification report", subject, &body), source_matches: source.is_ok() }
}

/// The page for a certificate that has not been accepted. It shows nothing of what that claims.
pub(crate) fn failed(file: &str, reason: &str) -> String {
    let body = html! {
        div.banner.failed {
            strong { "The check failed" }
            "This page establishes nothing. Do not rely on the certificate, or on an earlier report under "
            "this name."
        }
        pre { (printable(reason)) }
    };
    page("Check failed", file, &body)
}

fn page(title: &str, subject: &str, body: &Markup) -> String {
    let subject = printable(&shortened(subject, 100));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) ": " (subject) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { (title) " " code { (subject) } }
                (body)
                footer {
                    "Written by ttsb " (VERSION) ". A page can be edited: the evidence is the certificate."
                }
            }
        }
    };
    page.into_string()
}

fn identity(certificate: &str, provenance: &Provenance, report: &Report) -> Markup {
    let file = |name: &str, digest: &str| {
        html! {
            dd { code { (printable(name)) } div.digest { "BLAKE3 " (digest) } }
        }
    };
    html! {
        h2 { "Files and versions" }
        dl.facts {
            dt { "Certificate" } (file(certificate, &report.digest))
            @for source in &provenance.sources {
                dt {
                    @match source.role {
                        Role::Model => "Model",
                        Role::With => "Added file",
                        Role::Queries => "Queries",
                    }
                }
                (file(&source.name, &source.digest))
            }
            @if !provenance.rules.is_empty() {
                dt { "Rules" } dd { @for rule in &provenance.rules { div { code { (printable(rule)) } } } }
            }
            dt { "Prover" } dd {
                (printable(&shortened(&provenance.producer, 60))) ", by the certificate's own account"
            }
            dt { "Checker" } dd {
                "ttsb-check " (VERSION) ", certificate format " (ttsb_check::format::VERSION)
            }
            dt { "Solver" } dd { (report.solver) ": " (printable(&report.solver_version)) }
        }
    }
}

/// Such as "2 claims satisfied, 1 claim not satisfied".
fn tally(report: &Report) -> String {
    let counts = report.claims.iter().counts_by(|claim| claim.verdict == Verdict::Satisfied);
    let phrase = |(holds, words)| Some(format!("{} {words}", counted(*counts.get(&holds)?, "claim")));
    [(true, "satisfied"), (false, "not satisfied")].into_iter().filter_map(phrase).join(", ")
}

fn solver(report: &Report) -> &'static str {
    match report.solver {
        Solver::Z3 => "z3",
        Solver::Native => "the checker's native solver",
        _ => "both z3 and the checker's native solver",
    }
}

fn trust(report: &Report) -> Markup {
    html! {
        h2 { "What is trusted" }
        ul {
            li {
                "The checker, with its semantics and proof rules, and " (solver(report))
                " for the obligations about clocks."
            }
            li {
                "The front end of ttsb, which turns the model's text into the checked network, and the "
                "comparison of the two."
            }
            li { "The code that drew this page, the compiler, and the machine that ran the check." }
            li { "That the model and the queries describe the real system and its requirements." }
        }
        p {
            "The prover's search, its abstractions and its symmetries are not trusted: all were checked. To "
            "tie the certificate to your own copy of the model, run " code { "ttsb audit CERT MODEL" } "."
        }
    }
}

fn verdict(verdict: Verdict) -> Markup {
    html! { span class={ "verdict " (verdict) } { (verdict.to_string().replace('-', " ")) } }
}

/// A list of things from the certificate, which is cut short if it is long.
fn names(all: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    let all = all.into_iter().collect_vec();
    html! {
        @for (position, name) in all.iter().take(SHOWN_NAMES).enumerate() {
            @if position > 0 { ", " }
            code.item { (printable(&shortened(name.as_ref(), 200))) }
        }
        @if all.len() > SHOWN_NAMES { " and " (all.len() - SHOWN_NAMES) " more" }
    }
}

/// `1 zone`, `2,048 zones`
fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count as u64), if count == 1 { "" } else { "s" })
}
