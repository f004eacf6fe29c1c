//! What a query is expected to give.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use ttsb::Bound;
use ttsb::unstable::{QueryKind, suggestion};

use super::document::{Entry, Fault};

#[derive(Clone, Default, PartialEq)]
pub(super) enum Expectation {
    /// Satisfied and not vacuous, with a finite bound for each item.
    #[default]
    Satisfied,
    NotSatisfied,
    Vacuous,
    /// One for each item. `None` is any finite bound.
    Bounds(Vec<Option<Bound>>),
}

const FORMS: &str = r#""satisfied", "not-satisfied", "vacuous", or a bound such as "<= 6""#;

impl Expectation {
    pub fn read(entry: &Entry) -> Result<Self, Fault> {
        Ok(match entry.value.as_str() {
            Some("satisfied") => Self::Satisfied,
            Some("not-satisfied") => Self::NotSatisfied,
            Some("vacuous" | "none") => Self::Vacuous,
            _ => Self::Bounds(entry.elements().iter().map(read_item).try_collect()?),
        })
    }

    pub fn has_unbounded_item(&self) -> bool {
        matches!(self, Self::Bounds(items) if items.contains(&Some(Bound::Unbounded)))
    }

    /// Why a query of this kind can never give this, as the rest of a sentence about the query.
    pub fn misfit(&self, kind: QueryKind) -> Option<String> {
        let (name, items, signs) = match kind {
            QueryKind::Sup(items) => ("a `sup`", items, "`<=` or `<`"),
            QueryKind::Inf(items) => ("an `inf`", items, "`>=` or `>`"),
            QueryKind::Verdict => {
                return matches!(self, Self::Bounds(_))
                    .then(|| "is no `sup` or `inf`, so it has no bound".into());
            }
        };
        let is_lower = |bound: &Bound| matches!(bound, Bound::AtLeast(_) | Bound::Above(_));
        let is_inf = matches!(kind, QueryKind::Inf(_));
        match self {
            Self::NotSatisfied => {
                Some(format!("is {name}, which gives a bound and is never `not-satisfied`"))
            }
            Self::Bounds(bounds) if bounds.len() != items => Some(match items {
                1 => "has one item, and takes one bound".to_owned(),
                _ => format!("has {items} items, and takes a list of {items} bounds"),
            }),
            Self::Bounds(bounds) if bounds.iter().flatten().any(|bound| is_lower(bound) != is_inf) => {
                Some(format!("is {name}, whose bounds start with {signs}"))
            }
            _ => None,
        }
    }

    /// Whether the bounds that the checker gives for a query, if any, are good enough.
    pub fn admits(&self, found: &[String]) -> bool {
        let meets = |found: &String, expected: Option<&Bound>| {
            parse_bound(found).is_some_and(|found| is_as_tight(&found, expected))
        };
        match self {
            Self::Satisfied => found.iter().all(|found| meets(found, None)),
            Self::NotSatisfied | Self::Vacuous => true,
            Self::Bounds(expected) => {
                found.len() == expected.len()
                    && found.iter().zip(expected).all(|(found, expected)| meets(found, expected.as_ref()))
            }
        }
    }
}

impl Display for Expectation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Satisfied => f.write_str("satisfied"),
            Self::NotSatisfied => f.write_str("not-satisfied"),
            Self::Vacuous => f.write_str("vacuous"),
            Self::Bounds(bounds) => {
                let text = |bound: &Option<Bound>| bound.as_ref().map_or("finite".into(), Bound::to_string);
                f.write_str(&bounds.iter().map(text).join(", "))
            }
        }
    }
}

fn read_item(entry: &Entry) -> Result<Option<Bound>, Fault> {
    let text = entry.value.as_str().ok_or_else(|| entry.fault(format_args!("expected {FORMS}")))?;
    match parse_bound(text) {
        None if text == "finite" => Ok(None),
        Some(bound) => Ok(Some(bound)),
        None if text.contains(',') => Err(entry.fault(r#"write several bounds as a list: ["<= 6", "< 9"]"#)),
        None => {
            let hint = suggestion(text, ["satisfied", "not-satisfied", "vacuous", "unbounded", "finite"]);
            Err(entry.fault(format_args!("expected {FORMS}{hint}")))
        }
    }
}

/// Reads a bound as [`Bound`] displays it, unless that is `none`.
fn parse_bound(text: &str) -> Option<Bound> {
    let value = |sign| text.trim().strip_prefix(sign)?.trim().parse().ok();
    (value("<=").map(Bound::AtMost))
        .or(value("<").map(Bound::Below))
        .or(value(">=").map(Bound::AtLeast))
        .or(value(">").map(Bound::Above))
        .or((text == "unbounded").then_some(Bound::Unbounded))
}

/// `unbounded` meets only the expectation that it is so.
fn is_as_tight(found: &Bound, expected: Option<&Bound>) -> bool {
    use Bound::*;
    match (found, expected) {
        (Unbounded, _) => expected == Some(&Unbounded),
        (_, None) => true,
        (AtMost(found), Some(Below(limit))) => found < limit,
        (AtMost(found) | Below(found), Some(AtMost(limit) | Below(limit))) => found <= limit,
        (AtLeast(found), Some(Above(limit))) => found > limit,
        (AtLeast(found) | Above(found), Some(AtLeast(limit) | Above(limit))) => found >= limit,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_is_as_tight_as_another_if_it_admits_no_further_value() {
        type Comparison = fn(&f64, &f64) -> bool;
        let signs: [(&str, Comparison); 4] =
            [("<=", f64::le), ("<", f64::lt), (">=", f64::ge), (">", f64::gt)];
        let bounds = signs.iter().cartesian_product(-2..=2).map(|((sign, holds), limit)| {
            let values = (-8..=8).filter(|&half| holds(&(f64::from(half) / 2.0), &f64::from(limit)));
            (format!("{sign} {limit}"), values.collect_vec())
        });
        let bounds = bounds.collect_vec();
        for ((found, values), (expected, allowed)) in bounds.iter().cartesian_product(&bounds) {
            let admits = Expectation::Bounds(vec![parse_bound(expected)]).admits(std::slice::from_ref(found));
            assert_eq!(admits, values.iter().all(|value| allowed.contains(value)), "{found} for {expected}");
        }
    }
}
