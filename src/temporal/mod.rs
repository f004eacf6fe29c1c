//! Decides what is asked of a whole network: safety, liveness, bounds and timelocks.
//!
//! All but `A<>` begin with a search of the reachable states, which several may share.

mod attractor;
mod avoid;
mod bound;
mod export;
mod graph;
mod liveness;
mod members;
mod must_reach;
mod outline;
mod path;
mod pump;
mod scout;
mod shared;
mod timelock;
mod walks;

use std::sync::Arc;
use std::time::Instant;

use ttsb_check::format::{Expr, Extremum, Goal, Invariant, Item, Node, Path, RankedSet, Run};

pub(crate) use liveness::inevitable;
pub(crate) use shared::{Ledger, examine, leaves_open};
pub(crate) use walks::hunt_path;

use crate::budget::{Exhausted, HIGHEST_CEILING};
use crate::explore::{Finding, Objective, Observed};
use crate::network::Analysed;
use crate::semantics::negation;
use crate::zone::NO_BOUND;

/// One thing to find out about a list of processes.
#[derive(Clone)]
pub(crate) enum Duty {
    /// Whether the goals hold in every reachable state.
    Goals(Objective),
    Response(Response),
    Measure(Measure),
    /// Whether a time unit can pass from every reachable state.
    TimeGoesOn,
}

/// Whether every maximal path meets the goal: from each reachable state with the trigger, or else
/// from the initial state.
#[derive(Clone, Copy)]
pub(crate) struct Response {
    pub trigger: Option<Expr>,
    pub goal: Goal,
}

/// The extremum of an item over the reachable states that have the predicate.
#[derive(Clone, Copy)]
pub(crate) struct Measure {
    pub extremum: Extremum,
    pub predicate: Expr,
    pub item: Item,
    /// The value up to which the search keeps the item's clock exact.
    pub ceiling: i64,
}

/// What became of a duty. Indices of ranked sets and invariants are 0 until they enter a certificate.
#[derive(Clone)]
pub(crate) enum Conclusion {
    /// The goals hold; or no state has the measure's predicate.
    Holds(Arc<Invariant>),
    /// Only a response with a trigger has an invariant.
    MustReach(Option<Arc<Invariant>>, Box<RankedSet>),
    /// A maximal path that never meets the goal. Only a cycle has a set.
    Evades(Path, Option<Box<RankedSet>>),
    Bounded {
        value: i64,
        strict: bool,
        invariant: Arc<Invariant>,
        run: Run,
    },
    Unbounded {
        run: Run,
        to_predicate: Box<RankedSet>,
        pump: Box<RankedSet>,
    },
    /// The extremum lies past the ceiling.
    Beyond,
    TimeGoesOn(Arc<Invariant>, Box<RankedSet>),
    Timelock(Run, Box<RankedSet>),
    Found(Finding),
}

impl Conclusion {
    /// The invariant that it rests on.
    pub fn invariant(&self) -> Option<&Invariant> {
        match self {
            Self::Holds(invariant) | Self::Bounded { invariant, .. } | Self::TimeGoesOn(invariant, _) => {
                Some(invariant)
            }
            Self::MustReach(invariant, _) => invariant.as_deref(),
            _ => None,
        }
    }
}

impl From<Finding> for Conclusion {
    fn from(finding: Finding) -> Self {
        Self::Found(finding)
    }
}

impl From<Exhausted> for Conclusion {
    fn from(limit: Exhausted) -> Self {
        Self::Found(Finding::Exhausted(limit))
    }
}

/// How many zones a piece of work stored and expanded, and how long it took.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub stored: u64,
    pub expanded: u64,
    pub seconds: f64,
}

impl Effort {
    fn of(zones: usize) -> Self {
        Self { stored: zones as u64, expanded: zones as u64, seconds: 0.0 }
    }

    fn since(self, start: Instant) -> Self {
        Self { seconds: start.elapsed().as_secs_f64(), ..self }
    }
}

impl Duty {
    /// Adds what a search must keep exact for it.
    fn observe(&self, observed: &mut Observed) {
        match *self {
            Self::Goals(ref goals) => observed.goals.extend(goals),
            Self::Response(Response { trigger, goal }) => {
                observed.goals.extend([goal, negation(goal)]);
                observed.goals.extend(trigger.map(|property| Goal { property, negated: true }));
            }
            Self::Measure(Measure { extremum, predicate, item, ceiling }) => {
                observed.goals.push(Goal { property: predicate, negated: true });
                let limits = match extremum {
                    Extremum::Sup => (ceiling, NO_BOUND),
                    Extremum::Inf => (NO_BOUND, ceiling),
                };
                observed.ceilings.push((item.clock, limits));
            }
            Self::TimeGoesOn => {}
        }
    }

    /// Whether it is settled by an invariant and a run alone, with no ranked set.
    pub fn is_plain(&self, analysed: &Analysed) -> bool {
        match self {
            Self::Goals(_) => true,
            Self::Measure(Measure { extremum, item, .. }) => {
                *extremum == Extremum::Inf || *analysed.node(item.clock) == Node::Clock(0)
            }
            Self::Response(_) | Self::TimeGoesOn => false,
        }
    }

    /// The expressions that it reads.
    pub fn expressions(&self) -> Vec<Expr> {
        match *self {
            Self::Goals(ref goals) => goals.iter().map(|goal| goal.property).collect(),
            Self::Response(Response { trigger, goal }) => {
                trigger.into_iter().chain([goal.property]).collect()
            }
            Self::Measure(Measure { predicate, item, .. }) => vec![predicate, item.clock, item.offset],
            Self::TimeGoesOn => Vec::new(),
        }
    }
}

impl Measure {
    /// With a ceiling that is enough for most bounds on a response time.
    pub fn new(analysed: &Analysed, extremum: Extremum, predicate: Expr, item: Item) -> Self {
        Self { extremum, predicate, item, ceiling: bound::first_ceiling(analysed) }
    }

    /// The same with a higher ceiling, unless it has the highest.
    pub fn raised(self) -> Option<Self> {
        (self.ceiling < HIGHEST_CEILING)
            .then(|| Self { ceiling: HIGHEST_CEILING.min(self.ceiling * 8), ..self })
    }
}

fn holding(property: Expr) -> Goal {
    Goal { property, negated: false }
}
