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

use ttsb_check::format::{BoundProof, Node};

use super::extreme::{Extreme, NO_STATE, UNBOUNDED};
use super::pump;
use crate::budget::{Stop, optional};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::Measure;
use crate::engines::report::Concluded;
use crate::network::Fault;
use crate::search::{Finding, NodeId, Passed, most_candidates};
use crate::semantics::exact::Expander;
use crate::threads::lock;
use crate::zone::Word;

/// A pump is first sought this many zones after the clock has passed the ceiling. Each failed attempt
/// multiplies that number by the growth.
const FIRST_ATTEMPT: u64 = 64;
const ATTEMPT_GROWTH: u64 = 8;

/// Watches a search for the most extreme value.
pub(crate) struct BoundObserver {
    measure: Measure,
    extreme: AtomicI64,
    /// The same value, with the first nodes that have it.
    record: Mutex<(Extreme, Vec<NodeId>)>,
    /// With stopwatches, the measure with what a complete search has shown.
    narrowed: OnceLock<Measure>,
    /// The most extreme value that extrapolation cannot have made.
    certain: AtomicI64,
    fault: OnceLock<(NodeId, Box<Fault>)>,
    /// How many zones have been seen since one had no bound, and the count at which a pump is next sought.
    since_unbounded: AtomicU64,
    next_attempt: AtomicU64,
}

impl BoundObserver {
    pub fn new(measure: Measure) -> Self {
        Self {
            measure,
            extreme: AtomicI64::new(NO_STATE),
            record: Mutex::new((NO_STATE, Vec::new())),
            narrowed: OnceLock::new(),
            certain: AtomicI64::new(NO_STATE),
            fault: OnceLock::new(),
            since_unbounded: AtomicU64::new(0),
            next_attempt: AtomicU64::new(FIRST_ATTEMPT),
        }
    }

    /// Says whether [`Self::early_conclusion`] has something to do.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        let Expander { problem, stepper, source, .. } = expander;
        let [extreme, certain] = match self.measure.extreme(stepper, source)? {
            Ok(extreme) => extreme,
            Err(fault) => return Ok(self.fault.set((node, fault)).is_ok()),
        };
        let is_exact = !problem.machine.follows_rates;
        if is_exact && certain > self.certain.load(Relaxed) {
            self.certain.fetch_max(certain, Relaxed);
        }
        let known = self.extreme.load(Relaxed);
        if extreme > known || !is_exact && extreme == known && extreme != NO_STATE {
            let mut record = lock(&self.record);
            if extreme > record.0 {
                *record = (extreme, vec![node]);
                self.extreme.store(extreme, Relaxed);
            } else if extreme == record.0 && record.1.len() < most_candidates(problem) {
                record.1.push(node);
            }
        }
        Ok(is_exact
            && self.extreme.load(Relaxed) == UNBOUNDED
            && self.since_unbounded.fetch_add(1, Relaxed) + 1 == self.next_attempt.load(Relaxed))
    }

    /// The measure, with the partial bound of the zones seen so far.
    pub fn measure(&self) -> Measure {
        let (mut measure, certain) =
            (*self.narrowed.get().unwrap_or(&self.measure), self.certain.load(Relaxed));
        if certain != NO_STATE {
            measure.partial_bound = Some(measure.decoded(certain));
        }
        measure
    }

    /// The nodes to which a run is sought: those with a faulty item, or else the most extreme.
    pub fn candidates(&self) -> Vec<NodeId> {
        self.fault.get().map_or_else(|| lock(&self.record).1.clone(), |&(node, _)| vec![node])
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
        let (measure, (extreme, nodes)) = (self.measure, lock(&self.record).clone());
        if extreme == NO_STATE {
            let proof = Proof::Bound(BoundProof::None { invariant: 0 });
            return Ok((Evidence::exact(proof, passed.invariant()?).into(), None));
        }
        let machine = passed.problem.machine;
        if extreme == UNBOUNDED && !machine.follows_rates {
            return pump::find(passed, measure, pump::Scope::Graph)?.ok_or(Stop::Ceiling);
        }
        let mut paths = Vec::new();
        for node in nodes {
            let path = passed.path(node)?;
            if extreme != UNBOUNDED
                && let Some(run) = measure.reaching(&path, machine, extreme)?
            {
                let value = measure.decoded(extreme);
                let proof = BoundProof::Finite { value, strict: extreme & 1 == 0, invariant: 0, run };
                return Ok((Evidence::exact(Proof::Bound(proof), passed.invariant()?).into(), None));
            }
            paths.push(path);
        }
        if machine.follows_rates {
            let narrowed = measure.narrowed(extreme, passed.nodes(), &paths, machine)?;
            self.narrowed.get_or_init(|| narrowed);
        } else if *passed.problem.request.analysed.node(measure.item.clock) != Node::Clock(0) {
            return Err(Stop::Ceiling);
        }
        Ok((Finding::Spurious.into(), None))
    }
}
