//! `bounds`: the values of an item in the zones of a search, and runs that take them all.
//!
//! As for `sup`, extrapolation only adds valuations, and it adds no value of the item's clock up to the ceiling. So
//! the values in the zones are the answer if runs take them. If the zones give the item no upper bound, an exact pump
//! must take every value from some value on.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use itertools::Itertools;
use ttsb_check::format::{Interval, ValuesProof};

use super::pairs::Pairs;
use super::pump::{self, Tail, Target};
use super::regions::{NO_END, Regions, Span};
use crate::budget::{Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Measure, clock_constants, holding};
use crate::engines::report::{Concluded, PartialValues};
use crate::network::{Analysed, Evaluated, Fault};
use crate::search::{Finding, NodeId, Passed};
use crate::semantics::Condition;
use crate::semantics::exact::Expander;
use crate::threads::lock;
use crate::zone::Word;

/// For an item that is unbounded, the ceiling is raised to so many times the first, and further only while gaps narrow.
const PATIENCE: i64 = 64;

/// An exact pump is sought for at most so many values of the item's offset.
const MOST_OFFSETS: usize = 8;

/// Watches a search for every value.
pub(crate) struct ValuesObserver {
    measure: Measure,
    seen: Mutex<Seen>,
    fault: OnceLock<(NodeId, Box<Fault>)>,
}

struct Seen {
    possible: Regions,
    /// Those that extrapolation cannot have made.
    certain: Regions,
    /// Each node that has added to either, with the values in a part of its zone.
    sources: Vec<(NodeId, Span)>,
    /// Up to this region, each possible value is certain.
    last_exact: i64,
    /// The offsets with which the item has no upper bound.
    unbounded_offsets: BTreeSet<i32>,
}

impl ValuesObserver {
    pub fn new(analysed: &Analysed, measure: Measure) -> Self {
        let none = Regions::new(measure.is_of_integer(analysed));
        let (sources, unbounded_offsets) = Default::default();
        let seen =
            Seen { possible: none.clone(), certain: none, sources, last_exact: NO_END, unbounded_offsets };
        Self { measure, seen: Mutex::new(seen), fault: OnceLock::new() }
    }

    /// Says whether [`Self::early_conclusion`] has something to do.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        Ok(self.record(expander, node)?.is_err_and(|fault| self.fault.set((node, fault)).is_ok()))
    }

    fn record<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Evaluated<()> {
        let Expander { stepper, source, .. } = expander;
        let parts = match Condition::of(stepper, holding(self.measure.predicate))? {
            Ok(Condition::Constant(true)) => std::slice::from_ref(&source.zone),
            Ok(predicate) => &predicate.parts(&source.zone, &source.places, &mut stepper.state.meter)?,
            Err(fault) => return Ok(Err(fault)),
        };
        if parts.is_empty() {
            return Ok(Ok(()));
        }
        Ok(self.measure.item_in(stepper)?.map(|(clock, offset)| {
            let (mut seen, last_exact) = (lock(&self.seen), 2 * (self.measure.ceiling + i64::from(offset)));
            for values in parts.iter().map(|part| Span::of(part, source.places[clock as usize]).plus(offset))
            {
                if seen.possible.insert(values) | seen.certain.insert(values.up_to(last_exact)) {
                    seen.sources.push((node, values));
                }
                if values.last > last_exact {
                    seen.last_exact = seen.last_exact.min(last_exact);
                }
                seen.unbounded_offsets.extend((values.last == NO_END).then_some(offset));
            }
        }))
    }

    /// What the zones seen so far show. `is_complete` says whether those are all.
    pub fn partial_values(&self, is_complete: bool) -> PartialValues {
        let seen = lock(&self.seen);
        let last = Some(seen.last_exact).filter(|&last| is_complete && last != NO_END);
        let intervals: Vec<Interval> = seen.certain.intervals_up_to(last.unwrap_or(NO_END));
        PartialValues { intervals, all_up_to: last.map(|last| last / 2) }
    }

    /// A run-time error in the query.
    pub fn early_conclusion<W: Word>(&self, passed: &Passed<W>) -> Result<Option<Concluded>, Stop> {
        let Some((node, fault)) = self.fault.get().cloned() else { return Ok(None) };
        Ok(Some((passed.path(node)?.goal_fault(passed.problem.machine, fault)?.into(), None)))
    }

    pub fn final_conclusion<W: Word>(&self, passed: &Passed<W>) -> Result<Concluded, Stop> {
        let (seen, request) = (lock(&self.seen), passed.problem.request);
        let tail = if seen.unbounded_offsets.is_empty() { None } else { Some(self.tail(&seen, passed)?) };
        let last_wanted = tail.as_ref().map_or(NO_END, |tail| tail.first - 1);
        let mut pairs =
            Pairs::new(passed.problem.machine, self.measure, last_wanted, Meter::searching(request.budget));
        // The later nodes are deeper, so their runs pass more values on the way.
        for &(node, values) in seen.sources.iter().rev() {
            if pairs.lacks(values) {
                let path = passed.path(node)?;
                while pairs.lacks(values) && pairs.add(&path)? {}
            }
        }
        if seen.possible.spans().any(|values| pairs.lacks(values)) {
            let is_exact = seen.last_exact == NO_END;
            return if is_exact { Ok((Finding::Spurious.into(), None)) } else { Err(Stop::Ceiling) };
        }
        let (pump, sets, effort) = match tail {
            Some(Tail { pump, sets, effort, .. }) => (Some(pump), sets.into(), Some(effort)),
            None => (None, Vec::new(), None),
        };
        let (intervals, Pairs { denominator, list, .. }) = (seen.possible.intervals_up_to(NO_END), pairs);
        let proof = Proof::Values(ValuesProof { intervals, invariant: 0, denominator, pairs: list, pump });
        Ok((Evidence::exact(proof, passed.invariant()?).with_sets(sets).into(), effort))
    }

    /// The proof that the item takes every value from some value on.
    fn tail<W: Word>(&self, seen: &Seen, passed: &Passed<W>) -> Result<Tail, Stop> {
        let (measure, ceiling) = (self.measure, self.measure.ceiling);
        if pump::find(passed, measure, pump::Scope::Graph)?.is_none() {
            return Err(Stop::Ceiling);
        }
        let first = seen.possible.spans().next_back().map_or(0, |last| last.first);
        // A last interval that starts only at the ceiling may be made by extrapolation.
        let offsets =
            seen.unbounded_offsets.iter().filter(|&&offset| first <= 2 * (ceiling + i64::from(offset)));
        // The longer the way from a lap to the predicate, the more of the gaps between its visits can be closed.
        for (&offset, wait) in offsets.take(MOST_OFFSETS).cartesian_product([0, ceiling / 8, ceiling / 2]) {
            if let Some(tail) = pump::find_exact(passed, measure, Target { offset, timer: 1 + wait })? {
                return Ok(tail);
            }
        }
        let (_, greatest_asked) = clock_constants(passed.problem.request.analysed, [measure.predicate]);
        let is_early = ceiling < (PATIENCE * measure.first_ceiling).max(2 * greatest_asked);
        Err(if is_early || seen.gaps_narrow(ceiling) { Stop::Ceiling } else { Stop::Gaps })
    }
}

impl Seen {
    /// Whether the widest gap in the last half below the ceiling is narrower than that in the quarter before it.
    fn gaps_narrow(&self, ceiling: i64) -> bool {
        let widest = |from: i64, to: i64| {
            let gaps =
                self.certain.spans().tuple_windows().filter(|(_, next)| (from..to).contains(&next.first));
            gaps.map(|(before, next)| next.first - before.last).max()
        };
        let half = self.last_exact - ceiling;
        widest(half, self.last_exact) < widest(half - ceiling / 2, half)
    }
}
