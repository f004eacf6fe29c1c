//! Vacuity: whether a satisfied query shows less than it seems to. The prover and the audit judge it alike.

use std::fmt;

use ttsb_check::format::{Expr, Liveness, Quantifier, Question};

use crate::budget::Meter;
use crate::network::Analysed;
use crate::semantics::hold_initially;
use crate::trace::notation::shortened;
use crate::uppaal::{Query, reachability_query};

/// The most characters of a query that a reason quotes.
const LONGEST_QUOTE: usize = 300;

/// Whether a verdict shows less than it seems to. It displays as a phrase for people.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Vacuity {
    /// It does. The text says why, and quotes the query.
    Vacuous(String),
    /// It does not, or the query is not satisfied.
    NotVacuous,
    /// Nothing shows whether the query's antecedents are ever true.
    Unchecked,
}

/// What is known about a query that is satisfied.
pub(crate) struct Facts<F> {
    /// As [`settled_initially`] gives it.
    pub is_settled_initially: bool,
    /// Whether it is a `sup`, `inf` or `bounds` whose predicate never holds.
    pub has_no_value: bool,
    /// The verdict on a sanity check, by its formula.
    pub is_satisfied: F,
}

impl Vacuity {
    pub(crate) fn of(query: &Query, facts: &Facts<impl Fn(&str) -> Option<bool>>) -> Self {
        if facts.has_no_value {
            return Self::Vacuous("no reachable state has the predicate, so nothing is measured".to_owned());
        }
        if facts.is_settled_initially {
            let meant = query.probably_meant.as_ref().map(|meant| shortened(meant, LONGEST_QUOTE));
            let hint = meant.map_or(String::new(), |meant| format!("; did you mean {meant}?"));
            return Self::Vacuous(format!(
                "it is true in the initial state, whatever the model does next{hint}"
            ));
        }
        let Some(antecedents) = &query.antecedents else { return Self::Unchecked };
        let is_reached = |antecedent: &String| (facts.is_satisfied)(&reachability_query(antecedent));
        match antecedents.iter().find(|antecedent| is_reached(antecedent) == Some(false)) {
            Some(antecedent) => {
                let role = if matches!(query.meaning, Ok(Question::Liveness(_))) {
                    "left side"
                } else {
                    "antecedent"
                };
                let antecedent = shortened(antecedent, LONGEST_QUOTE);
                Self::Vacuous(format!(
                    "the {role} `{antecedent}` is never true, so what it implies is never tested"
                ))
            }
            None if antecedents.iter().all(|antecedent| is_reached(antecedent).is_some()) => Self::NotVacuous,
            None => Self::Unchecked,
        }
    }

    /// Why it is vacuous, if it is.
    pub fn reason(&self) -> Option<&str> {
        if let Self::Vacuous(reason) = self { Some(reason) } else { None }
    }
}

impl fmt::Display for Vacuity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Vacuous(reason) => reason,
            Self::NotVacuous => "not vacuous",
            Self::Unchecked => "may be vacuous: nothing shows that its antecedent is ever true",
        })
    }
}

/// For each query, whether it is an `A<> p` or `E<> p` whose `p` is true in the initial state. `None` if the meter runs out.
pub(crate) fn settled_initially(analysed: &Analysed, queries: &[&Query], meter: Meter) -> Option<Vec<bool>> {
    let goal = |query: &&Query| -> Option<Expr> {
        match *query.meaning.as_ref().ok()? {
            Question::Safety(Quantifier::Possibly, goal) | Question::Liveness(Liveness::Inevitably(goal)) => {
                Some(goal)
            }
            _ => None,
        }
    };
    let goals = Vec::from_iter(queries.iter().filter_map(goal));
    let mut truths = hold_initially(analysed, &goals, meter).ok()?.into_iter();
    Some(queries.iter().map(|query| goal(query).and_then(|_| truths.next()) == Some(true)).collect())
}
