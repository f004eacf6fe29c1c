//! The top of the page: what the certificate shows, what it leaves open, and how the model was read.

use maud::{Markup, html};
use ttsb_check::{Established, Report};

use super::{counted, lines, names, solver};
use crate::audit::{Embedded, Findings, Standing, caveat};
use crate::story::notation::{printable, shortened, whereabouts};

const SHOWN_DIFFERENCES: usize = 5;
const LONGEST_COMMENT: usize = 2000;

pub(super) struct Summary<'a> {
    report: &'a Report,
    /// Or what differs between the embedded source and the checked network.
    findings: Result<&'a Findings, &'a [String]>,
    standing: Standing,
    wraps: bool,
}

impl<'a> Summary<'a> {
    pub fn new(report: &'a Report, source: &'a Result<Embedded, Vec<String>>, wraps: bool) -> Self {
        let findings = source.as_ref().map(|source| &source.findings).map_err(Vec::as_slice);
        let standing = Standing::new(report, findings.unwrap_or(&Findings::default()));
        Self { report, findings, standing, wraps }
    }

    pub fn conclusion(&self) -> String {
        match self.findings {
            Ok(_) => self.standing.to_string(),
            Err(_) => {
                "warning: the source inside the certificate does not give the checked network; the page \
                       says so"
                    .to_owned()
            }
        }
    }

    /// Whether the certificate is valid, and apart from that, whether the requirements hold.
    pub fn banners(&self) -> Markup {
        let findings = match self.findings {
            Ok(findings) => findings,
            Err(differences) => {
                return html! { (mismatch(differences)) @if self.wraps { p { (wrapping()) } } };
            }
        };
        let standing = &self.standing;
        let colour = match (standing.requirements_hold(), standing.refuted) {
            (true, _) => "holds",
            (false, 0) => "warning",
            (false, _) => "refuted",
        };
        html! {
            div class={ "banner " (colour) } {
                strong { (standing.verdict()) }
                (standing.tally()) "."
                ul {
                    @if !findings.settings.is_empty() {
                        li {
                            b { "Only with these constants" } ", whatever the model's text has: "
                            @for setting in &findings.settings {
                                code.setting { (printable(&setting.to_string())) } " "
                            }
                        }
                    }
                    @if !findings.needed_files.is_empty() {
                        li {
                            b { "Only with added declarations" } ", from " (names(&findings.needed_files)) "."
                        }
                    }
                    @if self.wraps { li { (wrapping()) } }
                    @if standing.error_free.is_none() {
                        li { b { "Run-time errors are not ruled out" } " by any of the proofs." }
                    }
                    @if !findings.readings.is_empty() {
                        li {
                            "The model was read with "
                            a href="#readings" { (counted(findings.readings.len(), "remark")) } "."
                        }
                    }
                }
            }
            div.banner.checked {
                b { "Valid certificate." } " Every obligation was checked, with " (solver(self.report))
                ". The embedded source gives the checked network and properties."
            }
        }
    }

    /// The claims, and the queries that have none.
    pub fn queries(&self) -> Markup {
        let unclaimed = self.findings.map_or(&[][..], |findings| &findings.coverage.unclaimed);
        html! {
            h2 { "Queries" }
            table {
                thead { tr { th { "Claim" } th { "Statement" } th { "Verdict" } } }
                @for (index, claim) in self.report.claims.iter().enumerate() {
                    tr {
                        td.fixed { a href={ "#claim-" (index + 1) } { (index + 1) } }
                        td { (self.wording(claim)) (self.origin(index)) (self.caveat(claim)) }
                        td.verdicts { (verdict(claim)) }
                    }
                }
                @for query in unclaimed {
                    tr {
                        td.fixed {}
                        td {
                            code { (printable(&query.formula)) }
                            (comment(&query.comment))
                            div.detail { (printable(&query.explanation())) }
                        }
                        td.verdicts { span.verdict.unclaimed { "no claim" } }
                    }
                }
            }
        }
    }

    /// What the front end chose, or warned of.
    pub fn readings(&self) -> Markup {
        let readings = self.findings.map_or(&[][..], |findings| &findings.readings);
        html! {
            @if !readings.is_empty() {
                h2 #readings { "How the model was read" }
                table {
                    @for reading in readings {
                        tr {
                            td.fixed { (reading.severity) }
                            td {
                                (printable(&reading.message))
                                @if let Some(place) = &reading.place {
                                    div.detail { (printable(&whereabouts(place))) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }

    /// What stands above a claim's proof.
    pub fn heading(&self, number: usize, claim: &Established) -> Markup {
        html! {
            h3 { "Claim " (number) " " (verdict(claim)) " " (self.wording(claim)) }
            @if self.findings.is_ok() { p.detail { "Checked as " code { (printable(&claim.statement)) } } }
            (self.caveat(claim))
        }
    }

    /// A label is shown as the claim only if it has been tied to what was checked.
    fn wording(&self, claim: &Established) -> Markup {
        html! { code { (printable(if self.findings.is_ok() { &claim.formula } else { &claim.statement })) } }
    }

    fn origin(&self, index: usize) -> Markup {
        html! {
            @match self.findings.map(|findings| &findings.coverage.answers[index]) {
                Ok(Some(query)) => (comment(&query.comment)),
                Ok(None) => div.detail { "not one of the model's own queries" },
                Err(_) => {}
            }
        }
    }

    fn caveat(&self, claim: &Established) -> Markup {
        html! { @if let Some(caveat) = caveat(claim, &self.standing) { div.detail { (caveat) } } }
    }
}

fn wrapping() -> Markup {
    html! {
        b { "Integers wrap" } ": a result of over 32 bits keeps its lowest 32, and is no run-time error."
    }
}

fn mismatch(differences: &[String]) -> Markup {
    html! {
        div.banner.warning {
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
        }
    }
}

fn comment(text: &str) -> Markup {
    html! {
        @if !text.trim().is_empty() { div.comment { (lines(&shortened(text.trim(), LONGEST_COMMENT))) } }
    }
}

/// For `sup` and `inf`, the bounds are the verdict.
fn verdict(claim: &Established) -> Markup {
    html! {
        @match &claim.bounds {
            Some(bounds) => @for bound in bounds { span.verdict.bound { (bound) } " " },
            None => span class={ "verdict " (claim.verdict) } {
                (claim.verdict.to_string().replace('-', " "))
            },
        }
    }
}
