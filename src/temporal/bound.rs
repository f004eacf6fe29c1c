//! `sup` and `inf`: the extreme zone of a search, and a run that attains it.
//!
//! Extrapolation only adds valuations, so the extremum of the search is always a bound. It is the
//! exact one if a run attains it. If none does, the clock has passed the ceiling.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use itertools::Itertools;
use ttsb_check::format::{Extremum, Node};

use super::{Conclusion, Effort, Measure, holding, pump};
use crate::budget::Exhausted;
use crate::explore::{Expander, Finding, NodeId, Passed};
use crate::network::{Analysed, Fault};
use crate::semantics::{Condition, Stepper};
use crate::threads::lock;
use crate::zone::{Atom, Dbm, Word};

/// An encoded bound on the item for `sup`, and on its negation for `inf`. So more is more extreme.
type Reach = i64;
const NOTHING: Reach = i64::MIN;
const ENDLESS: Reach = i64::MAX;

/// After how many zones past the ceiling a pump is first sought, and by what that number then grows.
const FIRST_ATTEMPT: u64 = 64;
const ATTEMPT_GROWTH: u64 = 8;

/// The first ceiling is at most so many times the least constant. A short cycle takes a zone for each
/// lap up to the ceiling, and models have constants that stand for "never".
const MOST_LAPS: i64 = 4096;

/// Twice the greatest constant that a clock is compared with, within [`MOST_LAPS`], and at least 8.
pub(super) fn first_ceiling(analysed: &Analysed) -> i64 {
    let limits = analysed.network.nodes.iter().filter_map(|node| match *node {
        Node::Bound { limit, .. } if matches!(analysed.node(limit), Node::Constant(_)) => Some(limit),
        _ => None,
    });
    let constants = limits.map(|limit| analysed.intervals.of(limit).magnitude()).filter(|&it| it > 0);
    let (least, greatest) = constants.minmax().into_option().unwrap_or_default();
    (2 * greatest).min(MOST_LAPS * least).max(8)
}

/// Watches a search for the most extreme value.
pub(super) struct Gauge {
    measure: Measure,
    reach: AtomicI64,
    /// The same, with the first node that has it.
    record: Mutex<(Reach, NodeId)>,
    fault: OnceLock<(NodeId, Box<Fault>)>,
    /// How many zones have been seen since one had no bound, and at how many to seek a pump.
    since_endless: AtomicU64,
    next_attempt: AtomicU64,
}

impl Measure {
    /// The item in the stepper's state: the place of its clock, and its offset.
    fn item(&self, stepper: &mut Stepper, places: &[u32]) -> Result<(u32, i64), Box<Fault>> {
        let clock = stepper.machine.clocks.numbers[stepper.state.value(self.item.clock)? as usize];
        Ok((places[clock as usize], stepper.state.value(self.item.offset)?.into()))
    }

    /// The difference of clocks that the reach bounds, and what is added to its encoded bound.
    fn oriented(&self, (clock, offset): (u32, i64)) -> (u32, u32, i64) {
        match self.extremum {
            Extremum::Sup => (clock, 0, 2 * offset),
            Extremum::Inf => (0, clock, -2 * offset),
        }
    }

    fn reach<W: Word>(
        &self,
        stepper: &mut Stepper,
        zone: &Dbm<W>,
        places: &[u32],
    ) -> Result<Reach, Box<Fault>> {
        let parts;
        let parts = match Condition::of(stepper, holding(self.predicate))? {
            Condition::Constant(true) => std::slice::from_ref(zone),
            predicate => {
                parts = predicate.parts(zone, places, &mut stepper.state.meter);
                &parts
            }
        };
        if parts.is_empty() {
            return Ok(NOTHING);
        }
        let (left, right, shift) = self.oriented(self.item(stepper, places)?);
        let bounds = parts.iter().map(|part| part.get(left as usize, right as usize));
        Ok(bounds
            .map(|bound| if bound == W::INFINITY { ENDLESS } else { bound.widen() + shift })
            .fold(NOTHING, Reach::max))
    }
}

impl Gauge {
    pub fn new(measure: Measure) -> Self {
        Self {
            measure,
            reach: AtomicI64::new(NOTHING),
            record: Mutex::new((NOTHING, NodeId::NONE)),
            fault: OnceLock::new(),
            since_endless: AtomicU64::new(0),
            next_attempt: AtomicU64::new(FIRST_ATTEMPT),
        }
    }

    /// Says whether [`Self::so_far`] has something to do.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> bool {
        let Expander { stepper, region, .. } = expander;
        let reach = match self.measure.reach(stepper, &region.zone, &region.places) {
            Ok(reach) => reach,
            Err(fault) => return self.fault.set((node, fault)).is_ok(),
        };
        if reach > self.reach.load(Relaxed) {
            let mut record = lock(&self.record);
            if reach > record.0 {
                *record = (reach, node);
                self.reach.store(reach, Relaxed);
            }
        }
        self.reach.load(Relaxed) == ENDLESS
            && self.since_endless.fetch_add(1, Relaxed) + 1 == self.next_attempt.load(Relaxed)
    }

    /// A fault, or a pump among the zones so far.
    pub fn so_far<W: Word>(&self, passed: &Passed<W>) -> Option<(Conclusion, Option<Effort>)> {
        if let Some((node, fault)) = self.fault.get().cloned() {
            return Some((passed.trail(node).goal_fault(passed.problem.machine, fault).into(), None));
        }
        let seen = self.since_endless.load(Relaxed);
        if seen < self.next_attempt.load(Relaxed) {
            return None;
        }
        self.next_attempt.store(seen * ATTEMPT_GROWTH, Relaxed);
        let (conclusion, effort) = pump::seek(passed, self.measure, pump::Thoroughness::Cycles).ok()??;
        Some((conclusion, Some(effort)))
    }

    pub fn in_the_end<W: Word>(&self, passed: &Passed<W>) -> Result<(Conclusion, Option<Effort>), Exhausted> {
        let (measure, (reach, node)) = (self.measure, *lock(&self.record));
        if reach == NOTHING {
            return Ok((Conclusion::Holds(passed.invariant()?), None));
        }
        if reach == ENDLESS {
            let found = pump::seek(passed, measure, pump::Thoroughness::Graph)?;
            return Ok(
                found.map_or((Conclusion::Beyond, None), |(conclusion, effort)| (conclusion, Some(effort)))
            );
        }
        let witness = passed.trail(node).run(passed.problem.machine, |stepper, zone| {
            let places = &Vec::from_iter(0..zone.dimension() as u32);
            let (left, right, shift) = measure.oriented(measure.item(stepper, places).ok()?);
            // The next tighter bound is broken just by the value itself, or by those within 1 of a strict one.
            let attained = Atom { left, right, bound: reach - shift - 1 }.negated();
            let predicate = Condition::of(stepper, holding(measure.predicate)).ok()?;
            predicate
                .parts(&zone.within(&[attained])?, places, &mut stepper.state.meter)
                .first()
                .map(Dbm::constraints)
        });
        let Some(witness) = witness else {
            let is_integer = *passed.problem.request.analysed.node(measure.item.clock) == Node::Clock(0);
            return Ok((if is_integer { Finding::Spurious.into() } else { Conclusion::Beyond }, None));
        };
        let value = if measure.extremum == Extremum::Sup { reach >> 1 } else { -(reach >> 1) };
        let invariant = passed.invariant()?;
        Ok((Conclusion::Bounded { value, strict: reach & 1 == 0, invariant, run: witness.run }, None))
    }
}
