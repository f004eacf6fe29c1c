//! Which of the queries that were written down have a claim.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Certificate, Question};

use crate::trace::notation::shortened;
use crate::uppaal::Query;

/// Where a query is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// In the model.
    Model,
    /// In the auditor's query file.
    QueryFile,
    /// In a query file inside the certificate, which the auditor has not given.
    Certificate,
}

#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub formula: String,
    pub comment: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Coverage {
    /// For each claim, the written query that it answers.
    pub answers: Vec<Option<Written>>,
    pub unclaimed: Vec<Unclaimed>,
    /// Whether the model or its query file has any query at all.
    pub(super) has_requirements: bool,
}

/// A query that the certificate has no claim for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unclaimed {
    /// Its text.
    pub formula: String,
    /// Its `<comment>`, or the comment that stands before it.
    pub comment: String,
    /// For people: where it is written, and why it has no claim.
    pub explanation: String,
}

impl Coverage {
    /// `elaborated` holds the claims' formulas, and as many of the written ones as could be elaborated.
    pub(super) fn new(certificate: &Certificate, written: &[Written], elaborated: &[Query]) -> Self {
        let meanings: FxHashMap<&str, _> = elaborated.iter().map(|it| (&*it.formula, &it.meaning)).collect();
        let key = |formula| match meanings.get(formula) {
            Some(Ok(question)) => QueryKey::Question(question),
            _ => QueryKey::Text(formula),
        };
        let claimed = certificate.claims.iter().map(|claim| key(claim.formula.as_str())).collect_vec();
        // Among queries with one meaning, prefer the one with the claim's own text, and else the first.
        let by_key: FxHashMap<_, _> = written.iter().rev().map(|it| (key(&it.formula), it)).collect();
        let by_text: FxHashMap<_, _> = written.iter().rev().map(|it| (&it.formula, it)).collect();
        let answers =
            certificate.claims.iter().zip(&claimed).map(|(claim, key)| {
                by_text.get(&claim.formula).or(by_key.get(key)).map(|&query| query.clone())
            });
        let answers = answers.collect();

        let undecided = &certificate.provenance.undecided;
        let reported: FxHashMap<&str, _> = undecided
            .iter()
            .map(|(formula, verdict, reason)| (formula.as_str(), (verdict, reason)))
            .collect();
        let reason = |formula: &str| match (meanings.get(formula), reported.get(formula)) {
            (Some(Err(fault)), _) => format!("{}: {}", fault.severity, fault.message),
            (_, Some((verdict, reason))) => {
                format!(
                    "by the prover's unchecked account, {}: {}",
                    shortened(verdict, 20),
                    shortened(reason, 400)
                )
            }
            _ => "the certificate does not say that it was asked".to_owned(),
        };
        let claimed = FxHashSet::from_iter(claimed);
        let unclaimed = written
            .iter()
            .map(|query| (query.formula.as_str(), query.comment.as_str(), query.origin.phrase()))
            .chain(undecided.iter().map(|(formula, ..)| (formula.as_str(), "", "the prover's call")))
            .filter(|&(formula, ..)| !claimed.contains(&key(formula)))
            .unique_by(|&(formula, ..)| formula)
            .map(|(formula, comment, origin)| Unclaimed {
                formula: formula.to_owned(),
                comment: comment.to_owned(),
                explanation: format!("a query of {origin}; {}", reason(formula)),
            });
        let has_requirements = written.iter().any(|query| query.origin != Origin::Certificate);
        Self { answers, unclaimed: unclaimed.collect(), has_requirements }
    }
}

/// What decides whether two queries are the same: their meaning, or their text if they have none.
#[derive(PartialEq, Eq, Hash)]
enum QueryKey<'a> {
    Question(&'a Question),
    Text(&'a str),
}

impl Origin {
    fn phrase(self) -> &'static str {
        match self {
            Self::Model => "the model",
            Self::QueryFile => "the query file",
            Self::Certificate => "the certificate's query file",
        }
    }
}
