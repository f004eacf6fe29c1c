//! What the engines are asked.

use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{self, Expr, Extremum, Interface, Item, Node};

use super::taken_edges::TakenEdges;
use crate::budget::{Budget, HIGHEST_CEILING};
use crate::network::{Analysed, Evaluated, Footprint, descendants};
use crate::search::Observed;
use crate::semantics::exact::Cuts;
use crate::semantics::{Precision, Stepper, negation};
use crate::symmetry::{Subject, Symmetry, keeps_initial_state};
use crate::zone::NO_BOUND;

/// One property to decide of a list of processes.
#[derive(Clone)]
pub(crate) struct Goal {
    /// Its index among the goals that are solved together.
    pub id: usize,
    pub processes: Vec<u32>,
    pub property: Property,
    /// How the user has written the simulation, or the item of a bound.
    pub label: String,
    /// Whether the query is satisfied by a counterexample, which is likely to end a search early.
    pub expects_run: bool,
    /// The symmetry of the processes that also keeps the property.
    pub symmetry: Symmetry,
    pub precision: Precision,
    /// Where a search with stopwatches splits its zones, and in how many rounds those cuts were found.
    pub cuts: Cuts,
    pub refinements: u32,
    /// False once a lasso of the sliced network has taken too many laps to recur in the whole one.
    pub may_slice: bool,
    /// If there are any, the goal is *optional*. It only observes the exhaustive searches of the goals with these ids,
    /// under their symmetry and for as long as they run.
    pub hosts: Vec<usize>,
}

#[derive(Clone)]
pub(crate) enum Property {
    /// These conjuncts hold in every reachable state.
    Safety(Vec<format::Goal>),
    Response(Response),
    Bound(Measure),
    /// Every value of the item whose `sup` this is.
    Values(Measure),
    /// A time unit can pass from every reachable state.
    TimelockFreedom,
    /// No run ends in a run-time error.
    ErrorFreedom,
    /// Which edges of the system are taken. It holds once no more can be.
    Coverage(Arc<TakenEdges>),
    /// The abstraction simulates the group.
    Simulation {
        question: Question,
        certify_refutation: bool,
    },
}

impl Goal {
    /// A goal with no symmetry.
    pub fn new(id: usize, processes: &[u32], property: Property) -> Self {
        // The coarser extrapolation is far cheaper, and is enough for most questions about deadlock too.
        let (symmetry, precision) = (Symmetry::default(), Precision::Reachability);
        Self {
            id,
            processes: processes.to_vec(),
            property,
            label: String::new(),
            expects_run: false,
            symmetry,
            precision,
            cuts: Cuts::default(),
            refinements: 0,
            may_slice: true,
            hosts: Vec::new(),
        }
    }

    pub fn is_optional(&self) -> bool {
        !self.hosts.is_empty()
    }

    pub fn depends_on_stopwatches(&self, analysed: &Analysed) -> bool {
        analysed.stopwatches.matter(analysed.network, self.property.expressions())
    }

    /// Whether a search for it may slice variables away. The proofs about timelocks and `unbounded` allow no abstraction.
    pub fn allows_slicing(&self) -> bool {
        match self.property {
            Property::Safety(_) | Property::Coverage(_) => true,
            Property::Bound(measure) | Property::Values(measure) => !measure.may_be_unbounded,
            Property::Response(_) => self.may_slice,
            _ => false,
        }
    }

    /// The same goal for a search that abstracts less, if there is one.
    pub fn more_precise(&self) -> Option<Self> {
        match (self.precision, &self.property) {
            (Precision::Reachability, _) => Some(Self { precision: Precision::Bisimulation, ..self.clone() }),
            (_, Property::Response(_)) if self.may_slice => Some(Self { may_slice: false, ..self.clone() }),
            _ => None,
        }
    }

    /// Whether a search under another goal's symmetry decides this one too.
    pub fn admits(&self, analysed: &Analysed, symmetry: &Symmetry) -> bool {
        match &self.property {
            Property::Safety(goals) => symmetry.keeps(analysed, goals),
            Property::Coverage(_) => {
                symmetry.generators().all(|it| keeps_initial_state(analysed.network, it))
            }
            _ => false,
        }
    }

    /// The lists of processes that it is about: the two sides of a simulation, or else its own.
    pub fn networks(&self) -> Vec<&[u32]> {
        match &self.property {
            Property::Simulation { question, .. } => vec![&question.group, &question.abstraction],
            _ => vec![&self.processes],
        }
    }

    pub fn detect_symmetry(&self, analysed: &Analysed, budget: &Budget) -> Symmetry {
        let (lists, interface) = (&[&self.processes[..]], &Interface::default());
        let subject = Subject { analysed, lists, goals: &[], interface, budget };
        match &self.property {
            _ if self.depends_on_stopwatches(analysed) => Symmetry::default(),
            Property::Safety(goals) => Symmetry::detect(&Subject { goals, ..subject }),
            // A proof of unboundedness is about one clock, which no generator may move.
            Property::Bound(measure) | Property::Values(measure)
                if !matches!(analysed.node(measure.item.clock), Node::Clock(_)) =>
            {
                Symmetry::default()
            }
            Property::Coverage(_) => {
                let mut symmetry = Symmetry::detect(&subject);
                symmetry.retain(|generator| keeps_initial_state(analysed.network, generator));
                symmetry
            }
            property => Symmetry::fixing(&subject, &property.expressions()),
        }
    }
}

/// What one search for all these goals must keep exact.
pub(crate) fn observed<'g>(goals: impl IntoIterator<Item = &'g Goal>) -> Observed {
    let mut observed = Observed { only_values: Some(Vec::new()), ..Observed::default() };
    for goal in goals {
        goal.property.observe(&mut observed);
        observed.only_values.take_if(|_| !goal.allows_slicing());
        observed.only_values.iter_mut().for_each(|roots| roots.extend(goal.property.expressions()));
    }
    observed
}

/// Whether every maximal path meets the goal: from each reachable state with the trigger, or else
/// from the initial state.
#[derive(Clone, Copy)]
pub(crate) struct Response {
    pub trigger: Option<Expr>,
    pub goal: format::Goal,
}

/// The extremum of an item over the reachable states that have the predicate.
#[derive(Clone, Copy)]
pub(crate) struct Measure {
    pub extremum: Extremum,
    pub predicate: Expr,
    pub item: Item,
    /// The value up to which the search keeps the item's clock exact.
    pub ceiling: i64,
    /// The ceiling before any was raised.
    pub first_ceiling: i64,
    /// With stopwatches, what earlier searches have shown: a value that a run reaches, and one that none passes.
    pub partial_bound: Option<i64>,
    pub outer_bound: Option<i64>,
    /// True only for the `sup` of a clock, without stopwatches.
    may_be_unbounded: bool,
}

/// Whether the abstraction simulates the group. Both must satisfy the axioms at the interface.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
    pub interface: Interface,
}

impl Question {
    /// The certificate's entry with this verdict, before its evidence is filled in.
    pub fn simulation(&self, holds: bool) -> format::Simulation {
        let (Self { group, abstraction, interface }, (symmetry, pairs)) = (self.clone(), Default::default());
        format::Simulation {
            group,
            abstraction,
            interface,
            holds,
            symmetry,
            pairs,
            image_of: None,
            family_views: None,
        }
    }
}

impl Property {
    /// Adds what a search must keep exact for it.
    pub fn observe(&self, observed: &mut Observed) {
        match *self {
            Self::Safety(ref goals) => observed.goals.extend(goals),
            Self::Response(Response { trigger, goal }) => {
                observed.goals.extend([goal, negation(goal)]);
                observed.goals.extend(trigger.map(|property| format::Goal { property, negated: true }));
            }
            Self::Bound(Measure { extremum, predicate, item, ceiling, .. }) => {
                observed.goals.push(format::Goal { property: predicate, negated: true });
                let limits = match extremum {
                    Extremum::Sup => (ceiling, NO_BOUND),
                    Extremum::Inf => (NO_BOUND, ceiling),
                };
                observed.ceilings.push((item.clock, limits));
            }
            Self::Values(Measure { predicate, item, ceiling, .. }) => {
                observed.goals.push(format::Goal { property: predicate, negated: true });
                observed.ceilings.push((item.clock, (ceiling, ceiling)));
            }
            Self::TimelockFreedom | Self::ErrorFreedom | Self::Coverage(_) | Self::Simulation { .. } => {}
        }
    }

    /// The conjuncts of a safety property; none of another.
    pub fn conjuncts(&self) -> &[format::Goal] {
        if let Self::Safety(conjuncts) = self { conjuncts } else { &[] }
    }

    /// Whether it is `A<>` or `E[]`, and so concerns only the states before its goal.
    pub fn is_from_initial_state(&self) -> bool {
        matches!(self, Self::Response(Response { trigger: None, .. }))
    }

    pub fn measure(&self) -> Option<&Measure> {
        if let Self::Bound(measure) | Self::Values(measure) = self { Some(measure) } else { None }
    }

    /// The same with a higher ceiling, if it has a ceiling and that is not the highest.
    pub fn raised(&self) -> Option<Self> {
        match self {
            Self::Bound(measure) => measure.raised().map(Self::Bound),
            Self::Values(measure) => measure.raised().map(Self::Values),
            _ => None,
        }
    }

    /// The expressions that it reads.
    pub fn expressions(&self) -> Vec<Expr> {
        match *self {
            Self::Safety(ref goals) => goals.iter().map(|goal| goal.property).collect(),
            Self::Response(Response { trigger, goal }) => {
                trigger.into_iter().chain([goal.property]).collect()
            }
            Self::Bound(Measure { predicate, item, .. }) | Self::Values(Measure { predicate, item, .. }) => {
                vec![predicate, item.clock, item.offset]
            }
            Self::TimelockFreedom | Self::ErrorFreedom | Self::Coverage(_) | Self::Simulation { .. } => {
                Vec::new()
            }
        }
    }
}

impl Measure {
    /// With a ceiling that is enough for most bounds on a response time.
    pub fn new(analysed: &Analysed, extremum: Extremum, predicate: Expr, item: Item) -> Self {
        let may_be_unbounded = extremum == Extremum::Sup
            && *analysed.node(item.clock) != Node::Clock(0)
            && !analysed.stopwatches.matter(analysed.network, [predicate, item.clock]);
        let ceiling = first_ceiling(analysed, predicate);
        Self {
            extremum,
            predicate,
            item,
            ceiling,
            first_ceiling: ceiling,
            partial_bound: None,
            outer_bound: None,
            may_be_unbounded,
        }
    }

    pub fn is_of_integer(&self, analysed: &Analysed) -> bool {
        *analysed.node(self.item.clock) == Node::Clock(0)
    }

    /// The machine's clock and the offset that the item has in the stepper's state.
    pub fn item_in(&self, stepper: &mut Stepper) -> Evaluated<(u32, i32)> {
        let (clock, offset) = (stepper.state.value(self.item.clock)?, stepper.state.value(self.item.offset)?);
        Ok(clock.and_then(|clock| Ok((stepper.machine.clocks.numbers[clock as usize], offset?))))
    }

    /// The same with a higher ceiling, unless it has the highest.
    pub fn raised(self) -> Option<Self> {
        (self.ceiling < HIGHEST_CEILING)
            .then(|| Self { ceiling: HIGHEST_CEILING.min(self.ceiling * 8), ..self })
    }
}

/// The first ceiling is at most this many times the least constant. A short cycle takes one zone for each
/// lap up to the ceiling, and some models use a huge constant to mean "never".
const MOST_LAPS: i64 = 4096;

/// Twice the greatest constant that the model or the predicate compares a clock with, within [`MOST_LAPS`], and at least 8.
fn first_ceiling(analysed: &Analysed, predicate: Expr) -> i64 {
    let labels = analysed.network.processes.iter().flat_map(Footprint::expressions);
    let (least, greatest) = clock_constants(analysed, labels.chain([predicate]));
    (2 * greatest).min(MOST_LAPS * least).max(8)
}

/// The least and the greatest positive magnitude of the constants that these expressions compare a clock with, or zeros.
pub(crate) fn clock_constants(analysed: &Analysed, roots: impl IntoIterator<Item = Expr>) -> (i64, i64) {
    let timed = descendants(analysed.network, roots.into_iter().filter(|&root| analysed.is_timed(root)));
    let limits = timed.into_iter().filter_map(|expr| match *analysed.node(expr) {
        Node::Bound { limit, .. } if matches!(analysed.node(limit), Node::Constant(_)) => Some(limit),
        _ => None,
    });
    let constants = limits.map(|limit| analysed.intervals.of(limit).magnitude()).filter(|&it| it > 0);
    constants.minmax().into_option().unwrap_or_default()
}

/// The goal that a property holds.
pub fn holding(property: Expr) -> format::Goal {
    format::Goal { property, negated: false }
}
