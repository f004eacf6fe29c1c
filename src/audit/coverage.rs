//! Which of the queries that were written down have a claim.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Certificate, Question};

use crate::story::notation::shortened;
use crate::uppaal::{Diagnostic, Query};

/// Where a query is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Model,
    QueryFile,
    /// In a query file inside the certificate, which the auditor has not given.
    Certificate,
}

#[derive(Clone)]
pub(crate) struct Written {
    pub formula: String,
    pub comment: String,
    pub origin: Origin,
}

#[derive(Default)]
pub(crate) struct Coverage {
    /// For each claim, the written query that it answers.
    pub answers: Vec<Option<Written>>,
    pub unclaimed: Vec<Unclaimed>,
    /// Whether the model or its query file has any query at all.
    pub(super) has_requirements: bool,
}

pub(crate) struct Unclaimed {
    pub formula: String,
    pub comment: String,
    /// `None` if it is known only from the prover's list of what it did not decide.
    origin: Option<Origin>,
    reason: Reason,
}

enum Reason {
    /// The front end cannot read it.
    Refused(Diagnostic),
    /// The prover's word, which nothing tests.
    Reported {
        verdict: String,
        reason: String,
    },
    Unknown,
}

impl Coverage {
    /// `elaborated` holds the claims' formulas, and as many of the written ones as could be elaborated.
    pub(super) fn new(certificate: &Certificate, written: &[Written], elaborated: &[Query]) -> Self {
        let meanings: FxHashMap<&str, _> = elaborated.iter().map(|it| (&*it.formula, &it.meaning)).collect();
        let sense = |formula| match meanings.get(formula) {
            Some(Ok(question)) => Sense::Question(question),
            _ => Sense::Text(formula),
        };
        let claimed = certificate.claims.iter().map(|claim| sense(claim.formula.as_str())).collect_vec();
        // Of several that ask the same, the first speaks for all, unless one has the claim's own words.
        let by_sense: FxHashMap<_, _> = written.iter().rev().map(|it| (sense(&it.formula), it)).collect();
        let by_text: FxHashMap<_, _> = written.iter().rev().map(|it| (&it.formula, it)).collect();
        let answers = certificate.claims.iter().zip(&claimed).map(|(claim, sense)| {
            by_text.get(&claim.formula).or(by_sense.get(sense)).map(|&query| query.clone())
        });
        let answers = answers.collect();

        let undecided = &certificate.provenance.undecided;
        let reported: FxHashMap<&str, _> = undecided
            .iter()
            .map(|(formula, verdict, reason)| (formula.as_str(), (verdict, reason)))
            .collect();
        let reason = |formula: &str| match (meanings.get(formula), reported.get(formula)) {
            (Some(Err(fault)), _) => Reason::Refused(fault.clone()),
            (_, Some((verdict, reason))) => {
                Reason::Reported { verdict: shortened(verdict, 20), reason: shortened(reason, 400) }
            }
            _ => Reason::Unknown,
        };
        let claimed = FxHashSet::from_iter(claimed);
        let unclaimed = written
            .iter()
            .map(|query| (query.formula.as_str(), query.comment.as_str(), Some(query.origin)))
            .chain(undecided.iter().map(|(formula, ..)| (formula.as_str(), "", None)))
            .filter(|&(formula, ..)| !claimed.contains(&sense(formula)))
            .unique_by(|&(formula, ..)| formula)
            .map(|(formula, comment, origin)| Unclaimed {
                formula: formula.to_owned(),
                comment: comment.to_owned(),
                origin,
                reason: reason(formula),
            });
        let has_requirements = written.iter().any(|query| query.origin != Origin::Certificate);
        Self { answers, unclaimed: unclaimed.collect(), has_requirements }
    }
}

/// Two queries are the same if this is.
#[derive(PartialEq, Eq, Hash)]
enum Sense<'a> {
    Question(&'a Question),
    Text(&'a str),
}

impl Unclaimed {
    /// Where it is written, and why it has no claim.
    pub fn explanation(&self) -> String {
        let origin = match self.origin {
            Some(Origin::Model) => "a query of the model",
            Some(Origin::QueryFile) => "a query of the query file",
            Some(Origin::Certificate) => "a query of the certificate's query file",
            None => "a query of the prover's call",
        };
        match &self.reason {
            Reason::Refused(fault) => format!("{origin}; {}: {}", fault.severity, fault.message),
            Reason::Reported { verdict, reason } => {
                format!("{origin}; by the prover's unchecked account, {verdict}: {reason}")
            }
            Reason::Unknown => format!("{origin}; the certificate does not say that it was asked"),
        }
    }
}
