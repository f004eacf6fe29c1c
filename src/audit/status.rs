//! Whether a valid certificate shows that the requirements hold, and with which provisos.

use itertools::Itertools;
use ttsb_check::Verdict::{self, NotSatisfied, Satisfied};

use super::findings::Audit;
use crate::trace::notation::counted;

impl Audit {
    /// Whether the audit passed, the model or its query file has queries, each has a claim, every claim
    /// is satisfied, and the certificate has no settings. With settings, or for a model without queries,
    /// the prover would have chosen what to prove.
    pub fn requirements_hold(&self) -> bool {
        self.passed() && self.claims_hold() && self.coverage.has_requirements && self.settings.is_empty()
    }

    /// One line for people on the requirements, with all that qualifies it. It quotes nothing.
    pub fn conclusion(&self) -> String {
        if !self.passed() {
            return "the audit has NOT passed".to_owned();
        }
        let provisos = [
            (!self.settings.is_empty(), "; with --set values"),
            (!self.needed_files.is_empty(), "; with added declarations"),
            (self.wraps, "; integers wrap"),
            (!self.is_error_free(), "; run-time errors are not ruled out"),
        ];
        let provisos = provisos.into_iter().filter(|(applies, _)| *applies).map(|(_, proviso)| proviso);
        format!("{}: {}{}", self.verdict(), self.tally(), provisos.format(""))
    }

    /// How many claims have this verdict.
    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.report.claims.iter().filter(|claim| claim.verdict == verdict).count()
    }

    /// Whether the proof of some claim rules out run-time errors.
    pub(crate) fn is_error_free(&self) -> bool {
        self.report.claims.iter().any(|claim| claim.error_free)
    }

    fn claims_hold(&self) -> bool {
        self.count(Satisfied) > 0 && self.count(NotSatisfied) == 0 && self.unclaimed().is_empty()
    }

    pub(crate) fn verdict(&self) -> &'static str {
        match self.claims_hold() {
            true if self.requirements_hold() => "the requirements hold",
            true if self.coverage.has_requirements => {
                "the requirements are NOT shown for the model's own constants"
            }
            true => "the claims hold, but no requirements were given",
            false if self.count(NotSatisfied) > 0 => "the requirements do NOT all hold",
            false => "the requirements are NOT all shown to hold",
        }
    }

    /// Such as "2 claims satisfied, 1 claim not satisfied, 1 query without a claim".
    pub(crate) fn tally(&self) -> String {
        let (satisfied, refuted, unclaimed) =
            (self.count(Satisfied), self.count(NotSatisfied), self.unclaimed().len());
        let queries = if unclaimed == 1 { "query" } else { "queries" };
        let phrases = [
            (satisfied, format!("{} satisfied", counted(satisfied, "claim"))),
            (refuted, format!("{} not satisfied", counted(refuted, "claim"))),
            (unclaimed, format!("{unclaimed} {queries} without a claim")),
        ];
        let tally = phrases.into_iter().filter(|(count, _)| *count > 0).map(|(_, phrase)| phrase).join(", ");
        if tally.is_empty() { "there is no claim".to_owned() } else { tally }
    }
}
