//! `sup` and `inf`: the extreme value in the zones of a search, and a run that attains it.
//!
//! Extrapolation only adds valuations, so the extremum of the search is always a bound. It is the
//! exact one if a run attains it. If none does, the clock has passed the *ceiling*: the constant
//! up to which extrapolation keeps it exact.
//!
//! Each valuation that extrapolation adds is simulated by a reachable one, whose clock is as extreme
//! or is past the ceiling. So a value that is cut off at the ceiling bounds the extremum from the other
//! side, even before the search has ended: that is the *partial bound*.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use ttsb_check::format::{BoundProof, Extremum, Node};

use super::pump;
use crate::budget::{Stop, optional};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Measure, holding};
use crate::engines::report::Concluded;
use crate::network::{Evaluated, Fault};
use crate::search::{Finding, NodeId, Passed};
use crate::semantics::exact::Expander;
use crate::semantics::{Condition, Stepper};
use crate::threads::lock;
use crate::zone::{Atom, Dbm, Word};

/// An encoded bound on the item for `sup`, and on its negation for `inf`. So the greater is always the more extreme.
type Extreme = i64;
const NO_STATE: Extreme = i64::MIN;
const UNBOUNDED: Extreme = i64::MAX;

/// A pump is first sought this many zones after the clock has passed the ceiling. Each failed attempt
/// multiplies that number by the growth.
const FIRST_ATTEMPT: u64 = 64;
const ATTEMPT_GROWTH: u64 = 8;

/// Watches a search for the most extreme value.
pub(crate) struct BoundObserver {
    measure: Measure,
    extreme: AtomicI64,
    /// The same value, with the first node that has it.
    record: Mutex<(Extreme, NodeId)>,
    /// The most extreme value that extrapolation cannot have made.
    certain: AtomicI64,
    fault: OnceLock<(NodeId, Box<Fault>)>,
    /// How many zones have been seen since one had no bound, and the count at which a pump is next sought.
    since_unbounded: AtomicU64,
    next_attempt: AtomicU64,
}

impl Measure {
    /// In the stepper's state: the places of the two clocks whose difference is maximised, and what the
    /// item's offset adds to the encoded bound.
    fn difference(&self, stepper: &mut Stepper, places: &[u32]) -> Evaluated<(u32, u32, i64)> {
        Ok(self.item_in(stepper)?.map(|(clock, offset)| {
            let (place, offset) = (places[clock as usize], i64::from(offset));
            match self.extremum {
                Extremum::Sup => (place, 0, 2 * offset),
                Extremum::Inf => (0, place, -2 * offset),
            }
        }))
    }

    /// The extreme value in a zone, and one that some reachable state is sure to match.
    fn extreme<W: Word>(
        &self,
        stepper: &mut Stepper,
        zone: &Dbm<W>,
        places: &[u32],
    ) -> Evaluated<[Extreme; 2]> {
        let parts = match Condition::of(stepper, holding(self.predicate))? {
            Ok(Condition::Constant(true)) => std::slice::from_ref(zone),
            Ok(predicate) => &predicate.parts(zone, places, &mut stepper.state.meter)?,
            Err(fault) => return Ok(Err(fault)),
        };
        if parts.is_empty() {
            return Ok(Ok([NO_STATE; 2]));
        }
        Ok(self.difference(stepper, places)?.map(|(left, right, shift)| {
            let bounds = parts.iter().map(|part| part.get(left as usize, right as usize));
            let widened = |bound: W| if bound == W::INFINITY { UNBOUNDED } else { bound.widen() };
            let bound = bounds.map(widened).fold(NO_STATE, Extreme::max);
            let certain = match self.extremum {
                Extremum::Sup => bound.min(2 * self.ceiling + 1) + shift,
                Extremum::Inf if bound > -2 * self.ceiling => bound + shift,
                Extremum::Inf => NO_STATE,
            };
            [if bound == UNBOUNDED { UNBOUNDED } else { bound + shift }, certain]
        }))
    }

    fn decoded(&self, extreme: Extreme) -> i64 {
        if self.extremum == Extremum::Sup { extreme >> 1 } else { -(extreme >> 1) }
    }
}

impl BoundObserver {
    pub fn new(measure: Measure) -> Self {
        Self {
            measure,
            extreme: AtomicI64::new(NO_STATE),
            record: Mutex::new((NO_STATE, NodeId::NONE)),
            certain: AtomicI64::new(NO_STATE),
            fault: OnceLock::new(),
            since_unbounded: AtomicU64::new(0),
            next_attempt: AtomicU64::new(FIRST_ATTEMPT),
        }
    }

    /// Says whether [`Self::early_conclusion`] has something to do.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        let Expander { stepper, source, .. } = expander;
        let [extreme, certain] = match self.measure.extreme(stepper, &source.zone, &source.places)? {
            Ok(extreme) => extreme,
            Err(fault) => return Ok(self.fault.set((node, fault)).is_ok()),
        };
        if certain > self.certain.load(Relaxed) {
            self.certain.fetch_max(certain, Relaxed);
        }
        if extreme > self.extreme.load(Relaxed) {
            let mut record = lock(&self.record);
            if extreme > record.0 {
                *record = (extreme, node);
                self.extreme.store(extreme, Relaxed);
            }
        }
        Ok(self.extreme.load(Relaxed) == UNBOUNDED
            && self.since_unbounded.fetch_add(1, Relaxed) + 1 == self.next_attempt.load(Relaxed))
    }

    /// A value that the supremum is at least, or the infimum at most, by the zones seen so far.
    pub fn partial_bound(&self) -> Option<i64> {
        let certain = self.certain.load(Relaxed);
        (certain != NO_STATE).then(|| self.measure.decoded(certain))
    }

    /// A run-time error in the query, or a pump among the zones that have been found so far.
    pub fn early_conclusion<W: Word>(&self, passed: &Passed<W>) -> Result<Option<Concluded>, Stop> {
        if let Some((node, fault)) = self.fault.get().cloned() {
            return Ok(Some((passed.path(node)?.goal_fault(passed.problem.machine, fault)?.into(), None)));
        }
        let seen = self.since_unbounded.load(Relaxed);
        if seen < self.next_attempt.load(Relaxed) {
            return Ok(None);
        }
        self.next_attempt.store(seen * ATTEMPT_GROWTH, Relaxed);
        optional(pump::find(passed, self.measure, pump::Scope::Cycles))
    }

    pub fn final_conclusion<W: Word>(&self, passed: &Passed<W>) -> Result<Concluded, Stop> {
        let (measure, (extreme, node)) = (self.measure, *lock(&self.record));
        if extreme == NO_STATE {
            let proof = Proof::Bound(BoundProof::None { invariant: 0 });
            return Ok((Evidence::exact(proof, passed.invariant()?).into(), None));
        }
        if extreme == UNBOUNDED {
            return pump::find(passed, measure, pump::Scope::Graph)?.ok_or(Stop::Ceiling);
        }
        let run = passed.path(node)?.run(passed.problem.machine, |stepper, zone| {
            let places = &Vec::from_iter(0..zone.dimension() as u32);
            let Ok((left, right, shift)) = measure.difference(stepper, places)? else { return Ok(None) };
            let Ok(predicate) = Condition::of(stepper, holding(measure.predicate))? else { return Ok(None) };
            // Only the extremum breaks the next tighter bound; if it is strict, only values within 1 of it do.
            let attained = Atom { left, right, bound: extreme - shift - 1 }.negated();
            let Some(zone) = zone.within(&[attained]) else { return Ok(None) };
            Ok(predicate.parts(&zone, places, &mut stepper.state.meter)?.first().map(Dbm::constraints))
        })?;
        let Some(run) = run else {
            let is_integer = *passed.problem.request.analysed.node(measure.item.clock) == Node::Clock(0);
            return if is_integer { Ok((Finding::Spurious.into(), None)) } else { Err(Stop::Ceiling) };
        };
        let value = measure.decoded(extreme);
        let proof = BoundProof::Finite { value, strict: extreme & 1 == 0, invariant: 0, run };
        Ok((Evidence::exact(Proof::Bound(proof), passed.invariant()?).into(), None))
    }
}
