//! The results of `sup` and `inf`.

use std::fmt::{self, Display, Formatter};

use ttsb_check::Established;
use ttsb_check::format::{BoundProof, Extremum};

use super::trace::Trace;

/// The result for one item of a `sup` or `inf`. It displays as in [`Answer::bounds`](crate::Answer::bounds).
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
}

/// One item of a `sup` or `inf`, with its result. It displays as a phrase, such as `x <= 5`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ItemBound<'a> {
    /// The expression, as the query writes it.
    pub item: &'a str,
    /// Its bound.
    pub bound: &'a Bound,
    /// A run that attains the bound or comes within 1 of it, or after which the item can grow for ever.
    pub trace: Option<Trace<'a>>,
}

impl Bound {
    /// Whether the checker gives an item of the claim this bound.
    pub(crate) fn is_among(&self, claim: &Established) -> bool {
        claim.bounds.as_ref().is_some_and(|bounds| bounds.contains(&self.to_string()))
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
        }
    }
}

impl Display for ItemBound<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let item = self.item;
        match self.bound {
            Bound::Unbounded => write!(f, "{item} is unbounded"),
            Bound::NoValue => write!(f, "{item} has no value: no reachable state has the predicate"),
            bound => write!(f, "{item} {bound}"),
        }
    }
}
