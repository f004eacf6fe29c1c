//! The results of `sup`, `inf` and `bounds`.

use std::fmt::{self, Display, Formatter};
use std::ops;
use std::ops::Bound::{Excluded, Included};

use itertools::Itertools;
use ttsb_check::Established;
use ttsb_check::format::{BoundProof, Extremum, Interval};

use super::trace::Trace;

/// The result for one item of a `sup`, `inf` or `bounds`. It displays as in [`Answer::bounds`](crate::Answer::bounds).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bound {
    /// The supremum, which some state attains.
    AtMost(i64),
    /// The supremum, which no state attains.
    Below(i64),
    /// The infimum, which some state attains.
    AtLeast(i64),
    /// The infimum, which no state attains.
    Above(i64),
    /// The item can grow without bound.
    Unbounded,
    /// No reachable state satisfies the query's predicate.
    NoValue,
    /// For `bounds`, the two ends of each maximal interval of the item's values, in ascending order. There is at least
    /// one. A clock takes every real number in them, and an integer every integer.
    Intervals(Vec<(ops::Bound<i64>, ops::Bound<i64>)>),
}

/// One item of a `sup`, `inf` or `bounds`, with its result. It displays as a phrase, such as `x <= 5`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ItemBound<'a> {
    /// The expression, as the query writes it.
    pub item: &'a str,
    /// Its bound.
    pub bound: &'a Bound,
    /// A run that attains the bound or comes within 1 of it, or after which the item can grow for ever.
    /// A `bounds` query has none.
    pub trace: Option<Trace<'a>>,
}

impl Bound {
    /// Whether the checker gives an item of the claim this bound.
    pub(crate) fn is_among(&self, claim: &Established) -> bool {
        claim.bounds.as_ref().is_some_and(|bounds| bounds.contains(&self.to_string()))
    }

    /// Whether a text of the checker says that the item has no upper bound.
    pub(crate) fn says_unbounded(text: &str) -> bool {
        text == Self::Unbounded.to_string() || text.ends_with("inf)")
    }

    pub(crate) fn of_intervals(intervals: &[Interval]) -> Self {
        let end = |region: i64, value| if region & 1 == 0 { Included(value) } else { Excluded(value) };
        let ends = |&(first, last): &Interval| {
            (end(first, first >> 1), last.map_or(ops::Bound::Unbounded, |last| end(last, (last + 1) >> 1)))
        };
        if intervals.is_empty() {
            Self::NoValue
        } else {
            Self::Intervals(intervals.iter().map(ends).collect())
        }
    }

    pub(crate) fn of(extremum: Extremum, proof: &BoundProof) -> Self {
        match (proof, extremum) {
            (BoundProof::None { .. }, _) => Self::NoValue,
            (BoundProof::Unbounded { .. }, _) => Self::Unbounded,
            (&BoundProof::Finite { value, strict: false, .. }, Extremum::Sup) => Self::AtMost(value),
            (&BoundProof::Finite { value, strict: true, .. }, Extremum::Sup) => Self::Below(value),
            (&BoundProof::Finite { value, strict: false, .. }, Extremum::Inf) => Self::AtLeast(value),
            (&BoundProof::Finite { value, strict: true, .. }, Extremum::Inf) => Self::Above(value),
        }
    }
}

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::AtMost(value) => write!(f, "<= {value}"),
            Self::Below(value) => write!(f, "< {value}"),
            Self::AtLeast(value) => write!(f, ">= {value}"),
            Self::Above(value) => write!(f, "> {value}"),
            Self::Unbounded => f.write_str("unbounded"),
            Self::NoValue => f.write_str("none"),
            Self::Intervals(intervals) => intervals.iter().map(interval).format(" ").fmt(f),
        }
    }
}

fn interval(ends: &(ops::Bound<i64>, ops::Bound<i64>)) -> String {
    let start = match ends.0 {
        Included(value) => format!("[{value}"),
        Excluded(value) => format!("({value}"),
        ops::Bound::Unbounded => "(-inf".to_owned(),
    };
    match ends.1 {
        Included(value) => format!("{start},{value}]"),
        Excluded(value) => format!("{start},{value})"),
        ops::Bound::Unbounded => format!("{start},inf)"),
    }
}

impl Display for ItemBound<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let item = self.item;
        match self.bound {
            Bound::Unbounded => write!(f, "{item} is unbounded"),
            Bound::NoValue => write!(f, "{item} has no value: no reachable state has the predicate"),
            bound @ Bound::Intervals(_) => write!(f, "{item} in {bound}"),
            bound => write!(f, "{item} {bound}"),
        }
    }
}
