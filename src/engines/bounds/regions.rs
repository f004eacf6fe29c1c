//! Sets of values of an item, in *regions*: `2k` is the integer `k`, and `2k + 1` is the reals between `k` and `k + 1`.

use std::collections::BTreeMap;

use ttsb_check::format::Interval;

use crate::zone::{Atom, Dbm, Word};

/// The last region of a span that has no upper bound.
pub(super) const NO_END: i64 = i64::MAX;

/// The regions from one to another. It is empty if they are in the wrong order.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub first: i64,
    pub last: i64,
}

impl Span {
    /// The values of the clock at this place of a zone.
    pub fn of<W: Word>(zone: &Dbm<W>, place: u32) -> Self {
        let (lower, upper) = (zone.get(0, place as usize), zone.get(place as usize, 0));
        Self { first: 1 - lower.widen(), last: if upper == W::INFINITY { NO_END } else { upper.widen() - 1 } }
    }

    /// The constraints that put a clock in one region.
    pub fn atoms(clock: u32, region: i64) -> [Atom; 2] {
        [Atom { left: 0, right: clock, bound: 1 - region }, Atom { left: clock, right: 0, bound: region + 1 }]
    }

    pub fn plus(self, offset: i32) -> Self {
        let shifted = |region| if region == NO_END { NO_END } else { region + 2 * i64::from(offset) };
        Self { first: shifted(self.first), last: shifted(self.last) }
    }

    pub fn up_to(self, last: i64) -> Self {
        Self { last: self.last.min(last), ..self }
    }
}

/// A union of spans, as its maximal intervals.
#[derive(Clone)]
pub(super) struct Regions {
    /// The last region of each interval, by its first.
    intervals: BTreeMap<i64, i64>,
    /// How far apart two neighbouring values are: 2 for an integer, and 1 for a clock.
    reach: i64,
}

impl Regions {
    pub fn new(of_integer: bool) -> Self {
        Self { intervals: BTreeMap::new(), reach: 1 + i64::from(of_integer) }
    }

    pub fn covers(&self, span: Span) -> bool {
        span.first > span.last
            || self.intervals.range(..=span.first).next_back().is_some_and(|(_, &last)| span.last <= last)
    }

    /// Says whether that has added a region.
    pub fn insert(&mut self, mut span: Span) -> bool {
        if self.covers(span) {
            return false;
        }
        while let Some((&first, &last)) =
            self.intervals.range(..=span.last.saturating_add(self.reach)).next_back()
            && last >= span.first - self.reach
        {
            self.intervals.remove(&first);
            span = Span { first: span.first.min(first), last: span.last.max(last) };
        }
        self.intervals.insert(span.first, span.last);
        true
    }

    /// Its intervals, in ascending order.
    pub fn spans(&self) -> impl DoubleEndedIterator<Item = Span> + ExactSizeIterator {
        self.intervals.iter().map(|(&first, &last)| Span { first, last })
    }

    /// The part of it that is not past a region, as a certificate has it.
    pub fn intervals_up_to(&self, last: i64) -> Vec<Interval> {
        let spans = self.spans().map(|span| span.up_to(last)).filter(|span| span.first <= span.last);
        spans.map(|span| (span.first, (span.last != NO_END).then_some(span.last))).collect()
    }
}
