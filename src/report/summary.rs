//! The top of the page: what the certificate shows, what it leaves open, and how the model was read.

use maud::{Markup, html};
use ttsb_check::format::Certificate;
use ttsb_check::{Established, Report, Verdict};

use super::text::{lines, names, solver};
use crate::audit::{Audit, Embedded, caveats, sizes, wraps};
use crate::trace::notation::{counted, printable, shortened, whereabouts};

const SHOWN_DIFFERENCES: usize = 5;
const LONGEST_COMMENT: usize = 2000;

pub(super) struct Summary<'a> {
    report: &'a Report,
    /// The error lists what differs between the embedded source and the checked network.
    audit: Result<&'a Audit, &'a [String]>,
    /// One for each claim.
    caveats: Vec<Option<String>>,
    wraps: bool,
    /// The constant of `--for-all`, or else empty.
    constant: &'a str,
}

impl<'a> Summary<'a> {
    pub fn new(
        certificate: &'a Certificate,
        report: &'a Report,
        source: &'a Result<Embedded, Vec<String>>,
    ) -> Self {
        let audit = source.as_ref().map(|source| &source.audit).map_err(Vec::as_slice);
        let constant = certificate.for_all.as_ref().map_or("", |for_all| &for_all.constant);
        Self { report, audit, caveats: caveats(report), wraps: wraps(certificate), constant }
    }

    pub fn conclusion(&self) -> String {
        match self.audit {
            Ok(audit) => audit.conclusion(),
            Err(_) => {
                "warning: the source inside the certificate does not give the checked network; the page \
                       says so"
                    .to_owned()
            }
        }
    }

    /// Whether the certificate is valid, and apart from that, whether the requirements hold.
    pub fn banners(&self) -> Markup {
        let audit = match self.audit {
            Ok(audit) => audit,
            Err(differences) => {
                return html! { (mismatch(differences)) @if self.wraps { p { (wrapping()) } } };
            }
        };
        let colour = match (audit.requirements_hold(), audit.count(Verdict::NotSatisfied)) {
            (true, _) => "holds",
            (false, 0) => "warning",
            (false, _) => "refuted",
        };
        html! {
            div class={ "banner " (colour) } {
                strong { (audit.verdict()) }
                (audit.tally()) "."
                ul {
                    @for sizes in audit.common_sizes() { li.sizes { b { (printable(&sizes)) } "." } }
                    @if !audit.settings.is_empty() {
                        li {
                            b { "Only with these constants" } ", whatever the model's text has: "
                            @for setting in &audit.settings {
                                code.setting { (printable(&setting.to_string())) } " "
                            }
                        }
                    }
                    @if !audit.needed_files.is_empty() {
                        li {
                            b { "Only with added declarations" } ", from " (names(&audit.needed_files)) "."
                        }
                    }
                    @if self.wraps { li { (wrapping()) } }
                    @if !audit.is_error_free() {
                        li { b { "Run-time errors are not ruled out" } " by any of the proofs." }
                    }
                    @if !audit.remarks.is_empty() {
                        li {
                            "The model was read with "
                            a href="#readings" { (counted(audit.remarks.len(), "remark")) } "."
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
        let unclaimed = self.audit.map_or(&[][..], Audit::unclaimed);
        html! {
            h2 { "Queries" }
            table {
                thead { tr { th { "Claim" } th { "Statement" } th { "Verdict" } } }
                @for (index, claim) in self.report.claims.iter().enumerate() {
                    tr {
                        td.fixed { a href={ "#claim-" (index + 1) } { (index + 1) } }
                        td { (self.wording(claim)) (self.origin(index)) (self.caveat(index)) }
                        td.verdicts { (self.verdict(claim)) }
                    }
                }
                @for query in unclaimed {
                    tr {
                        td.fixed {}
                        td {
                            code { (printable(&query.formula)) }
                            (comment(&query.comment))
                            div.detail { (printable(&query.explanation)) }
                        }
                        td.verdicts { span.verdict.unclaimed { "no claim" } }
                    }
                }
            }
        }
    }

    /// The front end's warnings and notes on how it read the model.
    pub fn remarks(&self) -> Markup {
        let remarks = self.audit.map_or(&[][..], |audit| &audit.remarks);
        html! {
            @if !remarks.is_empty() {
                h2 #readings { "How the model was read" }
                table {
                    @for remark in remarks {
                        tr {
                            td.fixed { (remark.severity) }
                            td {
                                (printable(&remark.message))
                                @if let Some(place) = &remark.place {
                                    div.detail { (printable(&whereabouts(place))) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }

    /// The heading of a claim's proof.
    pub fn heading(&self, number: usize, claim: &Established) -> Markup {
        html! {
            h3 { "Claim " (number) " " (self.verdict(claim)) " " (self.wording(claim)) }
            @if self.audit.is_ok() { p.detail { "Checked as " code { (printable(&claim.statement)) } } }
            (self.caveat(number - 1))
        }
    }

    /// The claim's label if the audit has matched it with what was checked, and else the checked statement.
    fn wording(&self, claim: &Established) -> Markup {
        html! { code { (printable(if self.audit.is_ok() { &claim.formula } else { &claim.statement })) } }
    }

    /// With the sizes that it is about, if the certificate is of `--for-all`.
    fn verdict(&self, claim: &Established) -> Markup {
        html! {
            (verdict(claim))
            @if let Some(sizes) = sizes(claim, self.constant) { " " span.sizes { (printable(&shortened(&sizes, 100))) } }
        }
    }

    fn origin(&self, index: usize) -> Markup {
        html! {
            @match self.audit.map(|audit| &audit.coverage.answers[index]) {
                Ok(Some(query)) => (comment(&query.comment)),
                Ok(None) => div.detail { "not one of the model's own queries" },
                Err(_) => {}
            }
        }
    }

    fn caveat(&self, index: usize) -> Markup {
        html! { @if let Some(caveat) = &self.caveats[index] { div.detail { (caveat) } } }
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
