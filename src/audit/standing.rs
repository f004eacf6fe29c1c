//! What a valid certificate leaves of the requirements, with all that qualifies it.

use std::fmt;

use itertools::Itertools;
use ttsb_check::{Established, Report, Verdict};

use super::Findings;
use crate::story::notation::counted;

/// What a valid certificate shows of the queries, taken together.
pub(crate) struct Standing {
    pub satisfied: usize,
    pub refuted: usize,
    pub unclaimed: usize,
    has_requirements: bool,
    has_settings: bool,
    needs_files: bool,
    wraps: bool,
    /// The number, from 1, of the first claim whose proof rules out run-time errors.
    pub error_free: Option<usize>,
}

impl Standing {
    pub fn new(report: &Report, findings: &Findings) -> Self {
        let Findings { coverage, settings, needed_files, wraps, .. } = findings;
        let satisfied = report.claims.iter().filter(|claim| claim.verdict == Verdict::Satisfied).count();
        Self {
            satisfied,
            refuted: report.claims.len() - satisfied,
            unclaimed: coverage.unclaimed.len(),
            has_requirements: coverage.has_requirements,
            has_settings: !settings.is_empty(),
            needs_files: !needed_files.is_empty(),
            wraps: *wraps,
            error_free: report.claims.iter().position(|claim| claim.error_free).map(|index| index + 1),
        }
    }

    fn claims_hold(&self) -> bool {
        self.satisfied > 0 && self.refuted == 0 && self.unclaimed == 0
    }

    /// Whether they hold of the model as it is written. The prover chooses the settings, and without
    /// requirements the claims too, so it could make anything else hold.
    pub fn requirements_hold(&self) -> bool {
        self.claims_hold() && self.has_requirements && !self.has_settings
    }

    pub fn verdict(&self) -> &'static str {
        match self.claims_hold() {
            true if self.requirements_hold() => "the requirements hold",
            true if self.has_requirements => "the requirements are NOT shown for the model's own constants",
            true => "the claims hold, but no requirements were given",
            false if self.refuted > 0 => "the requirements do NOT all hold",
            false => "the requirements are NOT all shown to hold",
        }
    }

    /// Such as "2 claims satisfied, 1 claim not satisfied, 1 query without a claim".
    pub fn tally(&self) -> String {
        let queries = if self.unclaimed == 1 { "query" } else { "queries" };
        let phrases = [
            (self.satisfied, format!("{} satisfied", counted(self.satisfied, "claim"))),
            (self.refuted, format!("{} not satisfied", counted(self.refuted, "claim"))),
            (self.unclaimed, format!("{} {queries} without a claim", self.unclaimed)),
        ];
        let tally = phrases.into_iter().filter(|(count, _)| *count > 0).map(|(_, phrase)| phrase).join(", ");
        if tally.is_empty() { "there is no claim".to_owned() } else { tally }
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let provisos = [
            (self.has_settings, "with --set values"),
            (self.needs_files, "with added declarations"),
            (self.wraps, "integers wrap"),
            (self.error_free.is_none(), "run-time errors are not ruled out"),
        ];
        write!(f, "{}: {}", self.verdict(), self.tally())?;
        provisos.iter().filter(|(applies, _)| *applies).try_for_each(|(_, proviso)| write!(f, "; {proviso}"))
    }
}

/// What must be said wherever a claim is shown whose proof leaves run-time errors open.
pub(crate) fn caveat(claim: &Established, standing: &Standing) -> Option<String> {
    let proof = if claim.compositional { "proved by composition, which" } else { "its proof" };
    let other = standing.error_free.map_or(String::new(), |number| format!("; that of claim {number} does"));
    (!claim.error_free).then(|| format!("{proof} does not show freedom from run-time errors{other}"))
}
