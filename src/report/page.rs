//! One self-contained page about a certificate that has been checked, or about why it was not accepted.
//!
//! `html!` escapes every text. What comes from the certificate is also made printable first.

use std::borrow::Cow;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use ttsb_check::format::{Certificate, Claim, Provenance, Role, Statement, decode};
use ttsb_check::{Options, Report};

use super::lemmas::Proofs;
use super::summary::Summary;
use super::text::solver;
use super::{coverage, declarations, model};
use crate::answer::Coverage;
use crate::audit::{self, AuditError, Counterpart, Embedded};
use crate::trace::notation::{printable, shortened};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The style sheet of the pages.
pub const STYLE: &str = include_str!("style.css");

/// The report on a valid certificate.
pub struct Page {
    /// The whole file.
    pub html: String,
    /// What its banner says, in a line that quotes nothing of the certificate.
    pub conclusion: String,
}

/// Checks a certificate, which the page calls `file`, and reports on it. `expected` are the intended `--set` values.
pub fn page(
    file: &str,
    certificate: &[u8],
    expected: &[(String, String)],
    options: &Options,
) -> Result<Page, AuditError> {
    let (file, expected) = (file.to_owned(), expected.to_vec());
    audit::check_then(certificate, options, move |certificate, report| {
        page_of_valid(&file, certificate, report, &expected)
    })?
}

/// The page for a certificate that the checker has accepted with this report. Fails if its model does not take the
/// expected settings.
pub(crate) fn page_of_valid(
    file: &str,
    certificate: &Certificate,
    report: &Report,
    expected: &[(String, String)],
) -> Result<Page, AuditError> {
    let source = audit::embedded(certificate, report, expected);
    if let Err(faults) = &source
        && !expected.is_empty()
        && audit::embedded(certificate, report, &[]).is_ok()
    {
        return Err(AuditError::FaultyModel { faults: Vec::new(), hint: Some(faults.join("; ")) });
    }
    let summary = Summary::new(certificate, report, &source);
    let model = source.as_ref().ok().and_then(|source| source.model.as_ref());
    let proofs = Proofs::new(certificate, model.and_then(Counterpart::origins));
    // Coverage names edges by their numbers in the certificate.
    let coverage = certificate.provenance.coverage.as_ref().zip(model.and_then(Counterpart::origins));
    let coverage = coverage.map(|(found, origins)| Coverage::new(&certificate.network, origins, found));
    let instances = instances(certificate, source.as_ref().ok());
    // A certificate of `--for-all` without a family has no network of its own.
    let (drawn, model) = match instances.first().filter(|_| certificate.network.processes.is_empty()) {
        Some((instance, model)) => (&**instance, *model),
        None => (certificate, model),
    };
    let elaboration = model.map(|model| &model.elaboration);
    let proof = |claim: &Claim, established| match claim.statement {
        Statement::AtSize { instance, claim } => {
            let (nested, model) = &instances[instance as usize];
            Proofs::new(nested, model.and_then(Counterpart::origins))
                .of_instance(&nested.claims[claim as usize], established)
        }
        _ => proofs.of(claim, established),
    };
    let body = html! {
        (summary.banners(coverage.as_ref()))
        (summary.queries())
        @if let Some(coverage) = &coverage { (coverage::section(coverage)) }
        (summary.remarks())
        (identity(file, certificate, report))
        (trust(report))
        h2 { "Proofs" }
        @for (index, (claim, established)) in certificate.claims.iter().zip(&report.claims).enumerate() {
            section.claim id={ "claim-" (index + 1) } {
                (summary.heading(index, established))
                (proof(claim, established))
            }
        }
        (summary.sanity_checks())
        (proofs.views())
        (proofs.lemmas())
        (model::section(drawn, elaboration, coverage.as_ref()))
        (declarations::section(drawn, &certificate.provenance.sources, elaboration))
    };
    let model = certificate.provenance.sources.iter().find(|source| source.role == Role::Model);
    let subject = model.filter(|_| source.is_ok()).map_or(file, |model| &model.name);
    Ok(Page { html: document("Verification report", subject, &body), conclusion: summary.conclusion() })
}

/// The nested certificates, each with the model at its size if the sources match.
fn instances<'a>(
    certificate: &Certificate,
    source: Option<&'a Embedded>,
) -> Vec<(Cow<'a, Certificate>, Option<&'a Counterpart>)> {
    let Some(source) = source else {
        let nested = certificate.for_all.iter().flat_map(|for_all| &for_all.instances);
        return nested
            .map(|it| (Cow::Owned(decode(&it.certificate).expect("the checker has read it")), None))
            .collect();
    };
    source.instances.iter().map(|(nested, model)| (Cow::Borrowed(nested), Some(model))).collect()
}

/// The page for a certificate that has not been accepted. It shows none of its claims.
pub fn failure_page(file: &str, reason: &str) -> String {
    let body = html! {
        div.banner.failed {
            strong { "The check failed" }
            "This page establishes nothing. Do not rely on the certificate, or on an earlier report under "
            "this name."
        }
        pre { (printable(reason)) }
    };
    document("Check failed", file, &body)
}

fn document(title: &str, subject: &str, body: &Markup) -> String {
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
                style { (PreEscaped(STYLE)) }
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

fn identity(name: &str, certificate: &Certificate, report: &Report) -> Markup {
    let Provenance { producer, sources, rules, .. } = &certificate.provenance;
    let file = |name: &str, digest: &str| {
        html! {
            dd { code { (printable(name)) } div.digest { "BLAKE3 " (digest) } }
        }
    };
    html! {
        h2 { "Files and versions" }
        dl.facts {
            dt { "Certificate" } (file(name, &report.digest))
            @for source in sources {
                dt {
                    @match source.role {
                        Role::Model => "Model",
                        Role::With => "Added file",
                        Role::Queries => "Queries",
                    }
                }
                (file(&source.name, &source.digest))
            }
            @if !rules.is_empty() {
                dt { "Rules" } dd { @for rule in rules { div { code { (printable(rule)) } } } }
            }
            dt { "Prover" } dd {
                (printable(&shortened(producer, 60))) ", by the certificate's own account"
            }
            dt { "Checker" } dd {
                "ttsb-check " (VERSION) ", certificate format " (certificate.version.0)
            }
            dt { "Proof rules" } dd {
                (itertools::join(&report.rules, ", "))
                div.detail {
                    @match report.beyond_core() {
                        Some(causes) => { "Not covered by ttsb-check-proved: " (causes) }
                        None => "Covered by ttsb-check-proved, which was not run for this page",
                    }
                }
            }
            dt { "Solver" } dd { (report.solver) ": " (printable(&report.solver_version)) }
        }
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
            "tie the certificate to your own copy of the model, run "
            code { "ttsb audit CERT MODEL [QUERIES.q]" } "."
        }
    }
}
