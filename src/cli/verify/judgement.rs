//! Whether a query passes. Only a claim that the checker and the audit have accepted can make it.

use ttsb::audit::{Audit, Vacuity};
use ttsb::unstable::{NoOutline, outline};
use ttsb::{Answer, Model, Options, Query, Verdict};
use ttsb_check::{Established, EverySize};

use super::expectation::Expectation;
use super::project::Case;
use super::results::{Certified, Finding, QueryResult, Status, quoted};

/// A status other than [`Status::Passed`], with its reason.
type Shortfall = (Status, String);

pub(super) struct Judge<'a> {
    pub case: &'a Case,
    pub model: &'a Model,
    /// For reading the model at other sizes.
    pub options: &'a Options,
}

impl Judge<'_> {
    /// `audit` has passed, in the case's configuration. `answer` only explains why a claim is lacking.
    pub fn query(
        &self,
        number: usize,
        query: &Query,
        audit: Option<&Audit>,
        answer: Option<&Answer>,
    ) -> QueryResult {
        let expected = self.case.expectation(number);
        let (finding, shortfall) =
            match audit.and_then(|audit| Some((audit, audit.claim_for(&query.formula)?))) {
                Some((audit, claim)) => {
                    let established = claim.established.clone();
                    let certified = Certified { established, vacuity: claim.vacuity, sizes: claim.sizes };
                    let shortfall = self
                        .excluded_size(&certified.established)
                        .or_else(|| departure(&certified, &expected))
                        .or_else(|| self.unproved_size(number, certified.established.for_all.as_ref()?))
                        .or_else(|| self.unexcluded_errors(audit));
                    (Finding::Certified(Box::new(certified)), shortfall)
                }
                None => {
                    let open = answer.filter(|answer| !answer.is_decided());
                    let verdict = open.map_or(Verdict::Unknown, |answer| answer.verdict);
                    let status = if verdict == Verdict::Error { Status::Error } else { Status::Undecided };
                    let unclaimed =
                        audit.and_then(|it| it.unclaimed().iter().find(|it| it.formula == query.formula));
                    let recorded = || {
                        unclaimed.map_or("not certified".into(), |it| {
                            format!("not certified: {}", quoted(&it.explanation))
                        })
                    };
                    (Finding::Open(verdict), Some((status, open.and_then(cause).unwrap_or_else(recorded))))
                }
            };
        let (status, reason) = shortfall.unzip();
        QueryResult {
            number,
            query: query.clone(),
            expected,
            finding,
            status: status.unwrap_or(Status::Passed),
            reason,
        }
    }

    /// A run of a size that the case leaves out says nothing of the others.
    fn excluded_size(&self, claim: &Established) -> Option<Shortfall> {
        let size =
            claim.holds_at.or(claim.fails_at).filter(|&size| size < self.case.definition.for_all_from)?;
        Some((Status::Undecided, format!("its run is of size {size}, which `for-all-from` leaves out")))
    }

    /// A certificate chooses the size that it starts from. It may leave out only the sizes at which the model or the
    /// query cannot be read, and those that the case lets it.
    fn unproved_size(
        &self,
        number: usize,
        EverySize { constant, from, .. }: &EverySize,
    ) -> Option<Shortfall> {
        /// Past so many sizes that cannot be read, the next is taken to exist.
        const MOST_SKIPPED: usize = 64;
        let exists =
            |size: u32| match outline(&self.model.clone().set(constant, &size.to_string()), self.options) {
                Ok(outline) => outline.queries.get(number - 1) != Some(&None),
                Err(fault) => matches!(fault, NoOutline::Limit),
            };
        let mut smaller = (self.case.definition.for_all_from..*from).enumerate();
        let (_, size) = smaller.find(|&(skipped, size)| skipped == MOST_SKIPPED || exists(size))?;
        let reason = format!("not proved for {constant} = {size}; `for-all-from = {from}` accepts that");
        Some((Status::Undecided, reason))
    }

    fn unexcluded_errors(&self, audit: &Audit) -> Option<Shortfall> {
        (!audit.is_error_free() && self.case.definition.waiver.is_none())
            .then(|| (Status::Undecided, "run-time errors are not ruled out".to_owned()))
    }
}

/// How a claim falls short of the expectation.
fn departure(
    Certified { established, vacuity, .. }: &Certified,
    expected: &Expectation,
) -> Option<Shortfall> {
    let failed = |reason: &str| Some((Status::Failed, reason.to_owned()));
    let is_satisfied = established.verdict == ttsb_check::Verdict::Satisfied;
    let is_admitted = expected.admits(established.bounds.as_deref().unwrap_or_default());
    match (expected, vacuity) {
        (Expectation::NotSatisfied, _) if !is_satisfied => None,
        (Expectation::NotSatisfied, _) => failed("expected not-satisfied"),
        _ if !is_satisfied => failed(&format!("expected {expected}")),
        (Expectation::Vacuous, Vacuity::Vacuous(_)) => None,
        (Expectation::Vacuous, Vacuity::NotVacuous) => failed("expected vacuous"),
        (_, Vacuity::Vacuous(reason)) => failed(reason),
        (Expectation::Satisfied, _) if !is_admitted => failed("expected a finite bound"),
        _ if !is_admitted => failed(&format!("expected {expected}")),
        (_, Vacuity::NotVacuous) => None,
        _ => Some((Status::Undecided, "it is not decided whether that is vacuous".to_owned())),
    }
}

/// The prover's reason, with the run to a run-time error.
fn cause(answer: &Answer) -> Option<String> {
    let reason = answer.reason.as_ref()?;
    Some(answer.trace().map_or(reason.clone(), |run| format!("{reason}\n{run}")))
}
