//! Whether a valid certificate shows that the requirements hold, and with which provisos.

use itertools::Itertools;
use ttsb_check::Verdict::{self, NotSatisfied, Satisfied};

use super::findings::{Audit, rules_out_errors};
use crate::answer::Bound;
use crate::trace::notation::counted;
use crate::vacuity::Vacuity;

impl Audit {
    /// Whether the audit passed, the model or its query file has queries, each has a claim, and every claim is satisfied.
    /// No claim may be vacuous, and every bound must be finite. Nor may there be [departures](Audit::departures): with
    /// those, or for a model without queries, the prover would have chosen what to prove. The claims of `--for-all`
    /// must cover the model's size.
    pub fn requirements_hold(&self) -> bool {
        self.passed()
            && self.claims_hold()
            && self.answered.has_requirements
            && self.departures.is_empty()
            && self.covers_own_size
    }

    /// One line for people on the requirements, with all that qualifies it. It quotes nothing of the
    /// certificate that the model does not have.
    pub fn conclusion(&self) -> String {
        if !self.passed() {
            return "the audit has NOT passed".to_owned();
        }
        let provisos = [
            (!self.departures.is_empty() && !self.settings.is_empty(), "; with --set values"),
            (self.departures.is_empty() && self.expects_settings, "; with the expected --set values"),
            (!self.needed_files.is_empty(), "; with added declarations"),
            (self.wraps, "; integers wrap"),
            (!self.is_error_free(), "; run-time errors are not ruled out"),
            (self.vacuity.contains(&Vacuity::Unchecked), "; vacuity is not ruled out"),
        ];
        let provisos = provisos.into_iter().filter(|(applies, _)| *applies).map(|(_, proviso)| proviso);
        let sizes = self.common_sizes().into_iter().map(|sizes| format!("; {sizes}")).join("");
        format!("{}: {}{sizes}{}", self.verdict(), self.tally(), provisos.format(""))
    }

    /// What the claims of `--for-all` cover, in phrases that quote only the name of a constant of the model.
    pub(crate) fn common_sizes(&self) -> Vec<String> {
        let (Some(constant), claims) = (&self.size_constant, &self.report.claims) else { return Vec::new() };
        let least = claims.iter().filter_map(|claim| Some(claim.for_all.as_ref()?.from)).max();
        let single = claims.iter().filter(|claim| claim.for_all.is_none()).count();
        let error_free = claims
            .iter()
            .chain(&self.report.sanity_checks)
            .filter(|claim| claim.error_free)
            .map(|claim| claim.error_free_up_to.unwrap_or(u32::MAX));
        let phrases = [
            least.filter(|_| single == 0).map(|least| format!("for every {constant} from {least}")),
            least.filter(|_| single > 0).map(|least| {
                format!("{} for every {constant} from {least}", counted(claims.len() - single, "claim"))
            }),
            (single > 0).then(|| format!("{} about one {constant} only", counted(single, "claim"))),
            error_free
                .max()
                .filter(|&most| most < u32::MAX && self.is_error_free())
                .map(|most| format!("run-time errors are ruled out for {constant} up to {most}")),
        ];
        phrases.into_iter().flatten().collect()
    }

    /// How many claims have this verdict.
    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.report.claims.iter().filter(|claim| claim.verdict == verdict).count()
    }

    /// Whether the audit passed, and some proof rules out run-time errors. Under `--for-all`, that must be so at the sizes of
    /// each claim.
    pub fn is_error_free(&self) -> bool {
        let claims = &self.report.claims;
        self.passed()
            && !claims.is_empty()
            && claims.iter().all(|claim| rules_out_errors(&self.report, claim).is_some())
    }

    fn claims_hold(&self) -> bool {
        self.count(Satisfied) > 0
            && self.count(NotSatisfied) + self.vacuous() + self.unbounded() == 0
            && self.unclaimed().is_empty()
    }

    fn vacuous(&self) -> usize {
        self.vacuity.iter().filter_map(Vacuity::reason).count()
    }

    /// How many claims have an item without a bound.
    fn unbounded(&self) -> usize {
        let bounds = self.report.claims.iter().filter_map(|claim| claim.bounds.as_ref());
        bounds.filter(|items| items.iter().any(|text| Bound::says_unbounded(text))).count()
    }

    pub(crate) fn verdict(&self) -> &'static str {
        match self.claims_hold() {
            true if self.requirements_hold() => "the requirements hold",
            true if self.answered.has_requirements && self.expects_settings => {
                "the requirements are NOT shown for the expected constants"
            }
            true if self.answered.has_requirements => {
                "the requirements are NOT shown for the model's own constants"
            }
            true => "the claims hold, but no requirements were given",
            false if self.count(NotSatisfied) > 0 => "the requirements do NOT all hold",
            false => "the requirements are NOT all shown to hold",
        }
    }

    /// Such as "2 claims satisfied, 1 claim not satisfied, 1 query without a claim".
    pub(crate) fn tally(&self) -> String {
        let (vacuous, unbounded) = (self.vacuous(), self.unbounded());
        let satisfied = self.count(Satisfied).saturating_sub(vacuous + unbounded);
        let (refuted, unclaimed) = (self.count(NotSatisfied), self.unclaimed().len());
        let queries = if unclaimed == 1 { "query" } else { "queries" };
        let phrases = [
            (satisfied, format!("{} satisfied", counted(satisfied, "claim"))),
            (vacuous, format!("{} vacuous", counted(vacuous, "claim"))),
            (unbounded, format!("{} unbounded", counted(unbounded, "claim"))),
            (refuted, format!("{} not satisfied", counted(refuted, "claim"))),
            (unclaimed, format!("{unclaimed} {queries} without a claim")),
        ];
        let tally = phrases.into_iter().filter(|(count, _)| *count > 0).map(|(_, phrase)| phrase).join(", ");
        if tally.is_empty() { "there is no claim".to_owned() } else { tally }
    }
}
