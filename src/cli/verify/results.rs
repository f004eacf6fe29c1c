//! What became of each query and each case.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use ttsb::Query;
use ttsb::audit::Vacuity;
use ttsb_check::Established;
use ttsb_check::terminal::printable;

use super::expectation::Expectation;
use super::project::Case;
use crate::cli::error::{NOT_SATISFIED, UNDECIDED, WRONG_CALL};

/// In the order of gravity.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Status {
    Passed,
    /// Nothing certified speaks against the expectation, and not all of it is certified.
    Undecided,
    /// Under `--check-only`: the evidence is missing, incomplete, or not about the case as it stands.
    Stale,
    /// What is certified is not what was expected.
    Failed,
    /// The model or the query is faulty, or a run reaches a run-time error.
    Error,
}

pub(super) struct CaseResult<'a> {
    pub case: &'a Case,
    /// Empty if the queries cannot be read.
    pub queries: Vec<QueryResult>,
    /// What keeps the whole case from passing, with the reason.
    pub obstacle: Option<(Status, String)>,
    /// The certificate that the results rest on.
    pub certificate: Option<Accepted>,
    /// Why the certificate in the evidence was not accepted. It may quote that, and is not safe to print.
    pub rejection: Option<String>,
}

/// A certificate that has passed the audit, in the case's configuration.
pub(super) struct Accepted {
    pub digest: String,
    pub is_reused: bool,
    pub is_error_free: bool,
    pub wraps: bool,
    /// Whether `ttsb-check-proved` covers it.
    pub is_core: bool,
    /// The run-time error that the prover says it has met.
    pub error: Option<String>,
    /// Whether the model has queries of its own that the case does not ask. The report is then not green.
    pub leaves_out_queries: bool,
}

pub(super) struct QueryResult {
    pub number: usize,
    pub query: Query,
    pub expected: Expectation,
    pub finding: Finding,
    pub status: Status,
    /// Why it has not passed. Its first line stands alone.
    pub reason: Option<String>,
}

pub(super) enum Finding {
    Certified(Box<Certified>),
    /// By the prover's word: `unknown`, `unsupported` or `error`.
    Open(ttsb::Verdict),
}

pub(super) struct Certified {
    pub established: Established,
    pub vacuity: Vacuity,
    /// Such as `for every N from 1`.
    pub sizes: Option<String>,
}

impl Status {
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Passed => 0,
            Self::Undecided => UNDECIDED,
            Self::Stale | Self::Failed => NOT_SATISFIED,
            Self::Error => WRONG_CALL,
        }
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Passed => "passed",
            Self::Undecided => "undecided",
            Self::Stale => "stale",
            Self::Failed => "failed",
            Self::Error => "error",
        })
    }
}

impl CaseResult<'_> {
    pub fn status(&self) -> Status {
        let of_queries = self.queries.iter().map(|query| query.status);
        of_queries.chain(self.obstacle.as_ref().map(|(status, _)| *status)).max().unwrap_or(Status::Undecided)
    }

    pub fn is_reused(&self) -> bool {
        self.certificate.as_ref().is_some_and(|certificate| certificate.is_reused)
    }

    /// Each distinct reason for a query not to pass, with the numbers of the queries that have it.
    pub fn causes(&self) -> impl Iterator<Item = (Status, &str, Vec<usize>)> {
        let causes =
            self.queries.iter().filter_map(|it| Some(((it.status, it.reason.as_deref()?), it.number)));
        let causes = causes.into_group_map().into_iter().sorted_by_key(|(_, numbers)| numbers[0]);
        causes.map(|((status, reason), numbers)| (status, reason, numbers))
    }

    /// What the reader of a pass should know besides, in whole phrases.
    pub fn remarks(&self) -> Vec<String> {
        let Some(certificate) = &self.certificate else { return Vec::new() };
        let error = certificate.error.as_ref().filter(|_| self.waiver().is_some());
        let others = "the model's own queries are not asked, so the report lists them without a claim";
        let error = error.map(|error| format!("the prover has met a run-time error: {error}"));
        error.into_iter().chain(certificate.leaves_out_queries.then(|| others.to_owned())).collect()
    }

    /// The waiver, if the results rest on it.
    pub fn waiver(&self) -> Option<&str> {
        let is_needed = self.certificate.as_ref().is_some_and(|certificate| !certificate.is_error_free);
        self.case.definition.waiver.as_deref().filter(|_| is_needed)
    }
}

impl QueryResult {
    pub fn certified(&self) -> Option<&Certified> {
        match &self.finding {
            Finding::Certified(certified) => Some(certified),
            Finding::Open(_) => None,
        }
    }

    pub fn verdict(&self) -> String {
        match &self.finding {
            Finding::Certified(certified) => certified.established.verdict.to_string(),
            Finding::Open(verdict) => verdict.to_string(),
        }
    }

    /// The bounds, or `vacuous`, or else the verdict.
    pub fn result(&self) -> String {
        match self.certified() {
            Some(Certified { established: Established { bounds: Some(bounds), .. }, .. }) => {
                bounds.join(", ")
            }
            Some(certified) if certified.vacuous().is_some() => "vacuous".to_owned(),
            _ => self.verdict(),
        }
    }

    /// The sizes that the result is about, and those that are free of run-time errors if they are fewer.
    pub fn sizes(&self) -> Option<String> {
        let Certified { established, sizes, .. } = self.certified()?;
        let limit = established.error_free_up_to.map(|most| format!("no run-time error up to {most}"));
        Some([sizes.clone()?].into_iter().chain(limit).join("; "))
    }
}

impl Certified {
    /// Why the verdict shows less than it seems to.
    pub fn vacuous(&self) -> Option<&str> {
        match &self.vacuity {
            Vacuity::Vacuous(reason) => Some(reason),
            _ => None,
        }
    }
}

/// A text from a certificate or a list of digests, made safe to print.
pub(super) fn quoted(untrusted: &str) -> String {
    printable(untrusted, 2000)
}

/// The gravest status of these cases.
pub(super) fn status(results: &[CaseResult]) -> Status {
    results.iter().map(CaseResult::status).max().unwrap_or(Status::Undecided)
}

/// Such as `3 cases: 2 passed, 1 failed`.
pub(super) fn tally(results: &[CaseResult]) -> String {
    let counts = results.iter().map(CaseResult::status).sorted().dedup_with_count();
    let counts = counts.map(|(count, status)| format!("{count} {status}")).join(", ");
    format!("{} case{}: {counts}", results.len(), if results.len() == 1 { "" } else { "s" })
}
