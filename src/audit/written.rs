//! Which of the queries that were written down have a claim.

use std::collections::HashMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Certificate, Provenance, Question};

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
pub(crate) struct Answered {
    /// For each claim, the written query that it answers.
    pub answers: Vec<Option<Written>>,
    /// For each claim, the number of its query.
    pub numbers: Vec<usize>,
    /// For each written query that has a claim, its formula and the index of that claim.
    pub(super) claims: FxHashMap<String, usize>,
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
    /// Its number among the queries that the prover was given, if it is one of those.
    pub number: Option<usize>,
}

impl Answered {
    /// `elaborated` holds the claims' formulas, and as many of the written ones as could be elaborated.
    pub(super) fn new(certificate: &Certificate, written: &[Written], elaborated: &[Query]) -> Self {
        let meanings: FxHashMap<&str, _> = elaborated.iter().map(|it| (&*it.formula, &it.meaning)).collect();
        let key = |formula| match meanings.get(formula) {
            // Two texts may mean the same at the model's own size, and not at another.
            Some(Ok(question)) if certificate.for_all.is_none() => QueryKey::Question(question),
            _ => QueryKey::Text(formula),
        };
        // A sanity check answers no query, even if one has its formula.
        let claims = &certificate.claims[..certificate.claims.len() - certificate.sanity_checks as usize];
        let claimed = claims.iter().map(|claim| key(claim.formula.as_str())).collect_vec();
        // Among queries with one meaning, prefer the one with the claim's own text, and else the first.
        let by_key: FxHashMap<_, _> = written.iter().rev().map(|it| (key(&it.formula), it)).collect();
        let by_text: FxHashMap<_, _> = written.iter().rev().map(|it| (&it.formula, it)).collect();
        let answers = claims
            .iter()
            .zip(&claimed)
            .map(|(claim, key)| by_text.get(&claim.formula).or(by_key.get(key)).map(|&query| query.clone()));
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
        let numbering = Numbering::new(&certificate.provenance, written);
        let numbers =
            claims.iter().enumerate().map(|(index, claim)| numbering.of(index, &claim.formula)).collect();
        let undecided_indices: FxHashMap<&str, usize> =
            undecided.iter().map(|it| &*it.0).zip(claims.len()..).collect();
        let claimed: FxHashMap<_, usize> =
            claimed.into_iter().enumerate().map(|(index, key)| (key, index)).rev().collect();
        let unclaimed = written
            .iter()
            .map(|query| (query.formula.as_str(), query.comment.as_str(), query.origin.phrase()))
            .chain(undecided.iter().map(|(formula, ..)| (formula.as_str(), "", "the prover's call")))
            .filter(|&(formula, ..)| !claimed.contains_key(&key(formula)))
            .unique_by(|&(formula, ..)| formula)
            .map(|(formula, comment, origin)| Unclaimed {
                formula: formula.to_owned(),
                comment: comment.to_owned(),
                explanation: format!("a query of {origin}; {}", reason(formula)),
                number: numbering.of_unclaimed(undecided_indices.get(formula).copied(), formula),
            });
        let has_requirements = written.iter().any(|query| query.origin != Origin::Certificate);
        let labels: FxHashMap<_, usize> =
            claims.iter().enumerate().map(|(index, it)| (&*it.formula, index)).rev().collect();
        let claim = |formula| labels.get(formula).or(claimed.get(&key(formula))).copied();
        let claims = written.iter().filter_map(|it| Some((it.formula.clone(), claim(&it.formula)?)));
        Self { answers, numbers, claims: claims.collect(), unclaimed: unclaimed.collect(), has_requirements }
    }
}

/// Numbers queries as the prover did. Where the files have a query, its place in them overrides what the prover says.
struct Numbering<'a> {
    stated: &'a [u32],
    /// The numbers of each formula in the file whose queries were asked.
    written: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Numbering<'a> {
    fn new(provenance: &'a Provenance, written: &'a [Written]) -> Self {
        let asked = written.iter().filter(|query| (query.origin == Origin::Model) == provenance.own_queries);
        Self {
            stated: &provenance.numbers,
            written: asked.map(|query| &*query.formula).zip(1..).into_group_map(),
        }
    }

    /// `index` counts the claims, and then the undecided queries.
    fn of(&self, index: usize, formula: &str) -> usize {
        let stated = self.stated.get(index).map_or(index + 1, |&number| number as usize);
        self.written
            .get(formula)
            .filter(|numbers| !numbers.contains(&stated))
            .map_or(stated, |numbers| numbers[0])
    }

    fn of_unclaimed(&self, index: Option<usize>, formula: &str) -> Option<usize> {
        let stated = index.and_then(|index| self.stated.get(index)).map(|&number| number as usize);
        self.written.get(formula).map(|numbers| numbers[0]).or(stated)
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
