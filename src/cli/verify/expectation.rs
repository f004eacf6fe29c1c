//! What a query is expected to give.

use std::fmt::{self, Display, Formatter};
use std::ops::Bound::{self as End, Excluded, Included};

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
        matches!(self, Self::Bounds(items) if items.iter().flatten().any(is_unbounded))
    }

    /// Why a query of this kind can never give this, as the rest of a sentence about the query.
    pub fn misfit(&self, kind: QueryKind) -> Option<String> {
        let (name, items, signs) = match kind {
            QueryKind::Sup(items) => ("a `sup`", items, "`<=` or `<`"),
            QueryKind::Inf(items) => ("an `inf`", items, "`>=` or `>`"),
            QueryKind::Values(items) => ("a `bounds` query", items, "`[` or `(`"),
            QueryKind::Verdict => {
                return matches!(self, Self::Bounds(_))
                    .then(|| "is no `sup`, `inf` or `bounds`, so it has no bound".into());
            }
        };
        let fits = |bound: &Bound| match bound {
            Bound::AtLeast(_) | Bound::Above(_) => matches!(kind, QueryKind::Inf(_)),
            Bound::Intervals(_) => matches!(kind, QueryKind::Values(_)),
            _ => matches!(kind, QueryKind::Sup(_)),
        };
        match self {
            Self::NotSatisfied => {
                Some(format!("is {name}, which gives a bound and is never `not-satisfied`"))
            }
            Self::Bounds(bounds) if bounds.len() != items => Some(match items {
                1 => "has one item, and takes one bound".to_owned(),
                _ => format!("has {items} items, and takes a list of {items} bounds"),
            }),
            Self::Bounds(bounds) if !bounds.iter().flatten().all(fits) => {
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
        None if text.trim_start().starts_with(['[', '(']) => {
            Err(entry.fault(r#"write one item's intervals as "[1,2] (4,inf)", and several items as a list"#))
        }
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
        .or_else(|| parse_intervals(text))
}

type Interval = (End<i64>, End<i64>);

/// Reads intervals such as `[1,2] (4,inf)`, none of which may be empty.
fn parse_intervals(text: &str) -> Option<Bound> {
    let parse = |text: &str| {
        let (start, end) = text.trim().split_once(',')?;
        let number = |text: &str| text.trim().parse().ok();
        let start = match start.strip_prefix('[') {
            Some(value) => Included(number(value)?),
            None => Excluded(number(start.strip_prefix('(')?)?),
        };
        let end = match (end.strip_suffix(']'), end.strip_suffix(')')) {
            (Some(value), _) => Included(number(value)?),
            (_, Some(value)) if value.trim() == "inf" => End::Unbounded,
            (_, value) => Excluded(number(value?)?),
        };
        Some((start, end)).filter(|interval| !halves(interval).is_empty())
    };
    let intervals = text.trim().split_inclusive([']', ')']).map(parse).collect::<Option<Vec<_>>>()?;
    (!intervals.is_empty()).then_some(Bound::Intervals(intervals))
}

/// The multiples of a half that lie in an interval, in halves.
fn halves(&(start, end): &Interval) -> std::ops::RangeInclusive<i128> {
    let inside = |end, inwards: i128| match end {
        Included(value) => 2 * i128::from(value),
        Excluded(value) => 2 * i128::from(value) + inwards,
        End::Unbounded => -inwards * i128::MAX,
    };
    inside(start, 1)..=inside(end, -1)
}

fn is_unbounded(bound: &Bound) -> bool {
    match bound {
        Bound::Intervals(intervals) => intervals.iter().any(|(_, end)| *end == End::Unbounded),
        _ => *bound == Bound::Unbounded,
    }
}

/// `unbounded` meets only the expectation that it is so. Each interval must lie in one that is expected.
fn is_as_tight(found: &Bound, expected: Option<&Bound>) -> bool {
    use Bound::*;
    match (found, expected) {
        (Unbounded, _) => expected == Some(&Unbounded),
        (_, None) => !is_unbounded(found),
        (Intervals(found), Some(Intervals(allowed))) => found.iter().map(halves).all(|found| {
            allowed.iter().map(halves).any(|it| it.contains(found.start()) && it.contains(found.end()))
        }),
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
