//! The top of the page: what the certificate shows, what it leaves open, and how the model was read.

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::format::Certificate;
use ttsb_check::{Established, Report, Verdict};

use super::coverage;
use super::text::{lines, names, solver};
use crate::answer::{Bound, Coverage};
use crate::audit::{Audit, Embedded, Setting, Unclaimed, Vacuity, caveats, sizes, wraps};
use crate::trace::notation::{counted, printable, shortened, whereabouts};

const SHOWN_DIFFERENCES: usize = 5;
const LONGEST_COMMENT: usize = 2000;

pub(super) struct Summary<'a> {
    report: &'a Report,
    /// The error lists what differs between the embedded source and the checked network.
    audit: Result<&'a Audit, &'a [String]>,
    /// These two have an entry for each claim.
    numbers: Vec<usize>,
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
        let numbers = audit
            .map_or_else(|_| (1..=report.claims.len()).collect(), |audit| audit.answered.numbers.clone());
        Self {
            report,
            audit,
            caveats: caveats(report, &numbers),
            numbers,
            wraps: wraps(certificate),
            constant,
        }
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
    pub fn banners(&self, coverage: Option<&Coverage>) -> Markup {
        let audit = match self.audit {
            Ok(audit) => audit,
            Err(differences) => {
                return html! { (mismatch(differences)) @if self.wraps { p { (wrapping()) } } };
            }
        };
        let others =
            audit.settings.iter().filter(|&setting| !audit.departures().contains(setting)).collect_vec();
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
                    @if audit.departures().next().is_some() {
                        li {
                            b { "Only with these constants" } ", which are not "
                            @if audit.expects_settings { "the expected ones" } @else { "the model's own" } ": "
                            (settings(audit.departures()))
                        }
                    }
                    @if !others.is_empty() {
                        li {
                            b { "With these constants" }
                            @if audit.expects_settings { ", as expected: " } @else { ", as in the model: " }
                            (settings(others))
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
                    @if audit.vacuity.contains(&Vacuity::Unchecked) {
                        li { b { "Vacuity is not ruled out" } " for some claims; " code { "ttsb verify" } " and " code { "--coverage" } " decide it." }
                    }
                    @if let Some(coverage) = coverage { li { (coverage::totals(coverage)) } }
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

    /// The claims and the queries that have none, in the order of their numbers.
    pub fn queries(&self) -> Markup {
        let claims = (0..self.numbers.len()).map(|index| (self.numbers[index], self.claim_row(index)));
        let unclaimed = self.audit.map_or(&[][..], Audit::unclaimed).iter();
        let rows =
            claims.chain(unclaimed.map(|query| (query.number.unwrap_or(usize::MAX), unclaimed_row(query))));
        html! {
            h2 { "Queries" }
            table {
                thead { tr { th { "Query" } th { "Statement" } th { "Verdict" } } }
                @for (_, row) in rows.sorted_by_key(|(number, _)| *number) { (row) }
            }
        }
    }

    fn claim_row(&self, index: usize) -> Markup {
        let claim = &self.report.claims[index];
        html! {
            tr {
                td.fixed { a href={ "#claim-" (index + 1) } { (self.numbers[index]) } }
                td { (self.wording(claim)) (self.origin(index)) (self.caveat(index)) }
                td.verdicts { (self.verdict(claim, self.vacuity(index))) }
            }
        }
    }

    /// The further claims on which the findings on vacuity and run-time errors rest.
    pub fn sanity_checks(&self) -> Markup {
        html! {
            @if !self.report.sanity_checks.is_empty() {
                h2 { "Sanity checks" }
                p {
                    "These further claims were checked like the others. They answer no query, but show whether an "
                    "antecedent is ever true, or rule out run-time errors."
                }
                table {
                    @for check in &self.report.sanity_checks {
                        tr { td { (self.wording(check)) } td.verdicts { (self.verdict(check, &Vacuity::NotVacuous)) } }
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
    pub fn heading(&self, index: usize, claim: &Established) -> Markup {
        html! {
            h3 { "Claim " (self.numbers[index]) " " (self.verdict(claim, self.vacuity(index))) " " (self.wording(claim)) }
            @if self.audit.is_ok() { p.detail { "Checked as " code { (printable(&claim.statement)) } } }
            (self.caveat(index))
        }
    }

    /// The claim's label if the audit has matched it with what was checked, and else the checked statement.
    fn wording(&self, claim: &Established) -> Markup {
        html! { code { (printable(if self.audit.is_ok() { &claim.formula } else { &claim.statement })) } }
    }

    /// With the sizes that it is about, if the certificate is of `--for-all`.
    fn verdict(&self, claim: &Established, vacuity: &Vacuity) -> Markup {
        html! {
            @if vacuity.reason().is_some() { span.verdict.vacuous { "vacuous" } } @else { (verdict(claim)) }
            @if let Some(sizes) = sizes(claim, self.constant) { " " span.sizes { (printable(&shortened(&sizes, 100))) } }
        }
    }

    fn origin(&self, index: usize) -> Markup {
        html! {
            @match self.audit.map(|audit| &audit.answered.answers[index]) {
                Ok(Some(query)) => (comment(&query.comment)),
                Ok(None) => div.detail { "not one of the model's own queries" },
                Err(_) => {}
            }
        }
    }

    fn vacuity(&self, index: usize) -> &Vacuity {
        self.audit.map_or(&Vacuity::NotVacuous, |audit| &audit.vacuity[index])
    }

    fn caveat(&self, index: usize) -> Markup {
        html! {
            @match self.vacuity(index) {
                Vacuity::Vacuous(reason) => div.vacuity { "Satisfied, but " (printable(reason)) },
                Vacuity::Unchecked => div.detail { (Vacuity::Unchecked) },
                Vacuity::NotVacuous => {}
            }
            @if let Some(caveat) = &self.caveats[index] { div.detail { (caveat) } }
        }
    }
}

fn unclaimed_row(query: &Unclaimed) -> Markup {
    html! {
        tr {
            td.fixed { @if let Some(number) = query.number { (number) } }
            td {
                code { (printable(&query.formula)) }
                (comment(&query.comment))
                div.detail { (printable(&query.explanation)) }
            }
            td.verdicts { span.verdict.unclaimed { "no claim" } }
        }
    }
}

fn settings<'s>(all: impl IntoIterator<Item = &'s Setting>) -> Markup {
    html! { @for setting in all { code.setting { (printable(&setting.to_string())) } " " } }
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

/// For `sup`, `inf` and `bounds`, the bounds are the verdict.
fn verdict(claim: &Established) -> Markup {
    html! {
        @match &claim.bounds {
            Some(bounds) => @for bound in bounds { span.verdict.bound.unbounded[Bound::says_unbounded(bound)] { (bound) } " " },
            None => span class={ "verdict " (claim.verdict) } {
                (claim.verdict.to_string().replace('-', " "))
            },
        }
    }
}
