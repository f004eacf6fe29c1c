//! Some zones and the steps between them, laid out for following them backwards.
//!
//! A zone here has one more place than in the search: the last is the timer's.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ttsb_check::format::Goal;

use super::avoid::{Avoider, Node, limits_of_delay};
use super::members::Members;
use crate::budget::Exhausted;
use crate::explore::{Expander, Problem, Successor, Trail};
use crate::network::Meter;
use crate::semantics::Condition;
use crate::zone::{Atom, Word, Zone, subtract};

pub(super) struct Graph<'a> {
    pub problem: &'a Problem<'a>,
    pub vertices: Vec<Vertex<'a>>,
    /// In the order of their sources.
    pub arcs: Vec<Arc>,
    /// A vertex's matrix, without the timer.
    bounds: Box<dyn Fn(usize) -> Vec<i64> + 'a>,
}

pub(super) struct Vertex<'a> {
    pub words: &'a [u64],
    invariants: Box<[Atom]>,
    pub may_delay: bool,
}

pub(super) struct Arc {
    pub from: usize,
    pub to: usize,
    /// None for a delay.
    pub edges: SmallVec<[(u32, u32); 2]>,
    /// The generators that sort its target.
    pub word: Box<[u32]>,
    /// The machine's clocks that it sets.
    pub sets: SmallVec<[u32; 4]>,
    /// For each place of the target, one of the source and an offset from it.
    sources: Box<[(u32, i32)]>,
    passage: Passage,
}

enum Passage {
    /// A step's constraints.
    Step(Box<[Atom]>),
    /// The conjunctions that a delay may not meet.
    Delay(Box<[Vec<Atom>]>),
}

/// A successor that is yet to be found among the vertices.
struct Lead<W> {
    node: Node<W>,
    word: Vec<u32>,
    step: Option<usize>,
}

impl<W: Word> From<Successor<'_, W>> for Lead<W> {
    fn from(successor: Successor<W>) -> Self {
        Self { node: Node::from(&successor), word: successor.word.to_vec(), step: successor.step }
    }
}

fn widened<W: Word>(bounds: &[W]) -> Vec<i64> {
    bounds.iter().map(|&bound| if bound == W::INFINITY { i64::INFINITY } else { bound.widen() }).collect()
}

impl<'a> Graph<'a> {
    /// The graph of the members of a search.
    pub fn of_members<W: Word>(members: &'a Members<W>) -> Result<Self, Exhausted> {
        let (problem, bounds) = (members.passed.problem, Box::new(|vertex| widened(members.get(vertex).1)));
        let mut graph = Self { problem, vertices: Vec::new(), arcs: Vec::new(), bounds };
        let (mut expander, mut leads) =
            (Expander::metered(problem, Meter::searching(problem.request.budget)), Vec::new());
        for member in 0..members.ids.len() {
            problem.request.budget.spend(1)?;
            let (words, bounds) = members.get(member);
            expander.load(words, bounds);
            // A member that is still waiting may have a faulty step. The search will come to it.
            expander.successors(|successor| leads.push(Lead::from(successor))).ok();
            for lead in leads.drain(..) {
                for to in members.around(&lead.node.words, &lead.node.bounds) {
                    graph.add_arc(&mut expander, &lead, to, None);
                }
            }
            graph.add_vertex(&mut expander, words);
            expander.check()?;
        }
        Ok(graph)
    }

    /// The graph of nodes that keep clear of a goal. A step or a delay leads to its very successor.
    pub fn of_nodes<W: Word>(
        problem: &'a Problem<'a>,
        goal: Goal,
        nodes: &'a [Node<W>],
    ) -> Result<Self, Exhausted> {
        let bounds = Box::new(|vertex: usize| widened(&nodes[vertex].bounds));
        let mut graph = Self { problem, vertices: Vec::new(), arcs: Vec::new(), bounds };
        let numbers: FxHashMap<&Node<W>, usize> = nodes.iter().zip(0..).collect();
        let (mut avoider, mut leads) =
            (Avoider::new(problem, goal, Meter::finishing(problem.request.budget)), Vec::new());
        for node in nodes {
            problem.request.budget.spend_to_finish()?;
            // Only the last node can have a flaw, and then no arc need leave it.
            avoider.expand(node, |successor| leads.push(Lead::from(successor))).ok();
            for lead in leads.drain(..) {
                if let Some(&to) = numbers.get(&lead.node) {
                    graph.add_arc(&mut avoider.expander, &lead, to, Some(goal));
                }
            }
            graph.add_vertex(&mut avoider.expander, &node.words);
            avoider.check()?;
        }
        Ok(graph)
    }

    fn add_vertex<W: Word>(&mut self, expander: &mut Expander<W>, words: &'a [u64]) {
        let mut invariants = Vec::new();
        expander.stepper.known_invariants(&mut invariants);
        let invariants = invariants.into_iter().map(|atom| expander.region.placed(atom)).collect();
        self.vertices.push(Vertex { words, invariants, may_delay: expander.stepper.may_delay() });
    }

    /// Adds an arc from the vertex that comes next, which the expander holds.
    fn add_arc<W: Word>(
        &mut self,
        expander: &mut Expander<W>,
        lead: &Lead<W>,
        to: usize,
        avoided: Option<Goal>,
    ) {
        let Expander { stepper, region, .. } = expander;
        let (edges, resets, passage) = match lead.step.map(|step| &stepper.steps.list[step]) {
            Some(step) => {
                let guard = stepper.steps.atoms(step).iter().map(|&atom| region.placed(atom)).collect();
                (stepper.steps.edges(step).into(), stepper.steps.resets(step).to_vec(), Passage::Step(guard))
            }
            None => {
                let mut future = region.zone.clone();
                limits_of_delay(stepper, &region.places).inspect(|invariants| future.delay(invariants));
                let goal = avoided.and_then(|goal| Condition::of(stepper, goal).ok());
                let parts = goal
                    .iter()
                    .flat_map(|goal| goal.parts(&future, &region.places, &mut stepper.state.meter));
                (SmallVec::new(), Vec::new(), Passage::Delay(parts.map(|part| part.constraints()).collect()))
            }
        };
        let former = self.problem.sorter.sources(&lead.word, region.places.len());
        let source = |clock: u32| {
            let clock = former[clock as usize];
            let reset = resets.iter().rfind(|reset| reset.0 == clock);
            reset.map_or((region.places[clock as usize], 0), |&(_, value)| (0, value))
        };
        let clocks = self.problem.active_clocks(&self.problem.cells(&lead.node.words));
        self.arcs.push(Arc {
            from: self.vertices.len(),
            to,
            edges,
            word: lead.word.as_slice().into(),
            sets: resets.iter().map(|reset| reset.0).collect(),
            sources: clocks.into_iter().map(source).chain([(region.zone.dimension() as u32, 0)]).collect(),
            passage,
        });
    }

    /// A vertex's zone within its invariants, with the timer at any value.
    pub fn zone(&self, vertex: usize) -> Zone {
        let bounds = (self.bounds)(vertex);
        let clocks = bounds.len().isqrt();
        let rows = bounds.chunks(clocks).flat_map(|row| row.iter().copied().chain([row[0]]));
        let timer = std::iter::repeat_n(i64::INFINITY, clocks).chain([i64::ZERO]);
        let mut zone = Zone::from_flat(&rows.chain(timer).collect_vec(), clocks + 1);
        let exists = zone.constrain_all(self.vertices[vertex].invariants.iter().copied());
        debug_assert!(exists);
        zone
    }

    /// Whether time can pass in a vertex without end.
    pub fn waits(&self, vertex: usize) -> bool {
        let Vertex { invariants, may_delay, .. } = &self.vertices[vertex];
        *may_delay && !invariants.iter().any(|atom| atom.is_upper_bound())
    }

    /// The parts of an arc's source, which has this zone, from which it leads into a conjunction.
    pub fn before(&self, arc: &Arc, source: &Zone, target: &[Atom]) -> Result<Vec<Zone>, Exhausted> {
        let pulled = target.iter().map(|atom| {
            let [(left, ahead), (right, behind)] =
                [atom.left, atom.right].map(|place| arc.sources[place as usize]);
            Atom { left, right, bound: atom.bound + 2 * (i64::from(behind) - i64::from(ahead)) }
        });
        let pulled = pulled.collect_vec();
        match &arc.passage {
            Passage::Step(guard) => Ok(Vec::from_iter(source.within(&[&guard[..], &pulled].concat()))),
            Passage::Delay(obstacles) => {
                let mut future = source.clone();
                future.delay(&self.vertices[arc.from].invariants);
                let Some(mut past) = future.within(&pulled) else { return Ok(Vec::new()) };
                past.rewind();
                let start = Vec::from_iter(source.within(&past.constraints()));
                let meter = &mut Meter::searching(self.problem.request.budget);
                let shadows = obstacles.iter().filter_map(|obstacle| past.within(obstacle));
                let clear = shadows.fold(start, |clear, mut shadow| {
                    shadow.rewind();
                    subtract(clear, &shadow.constraints(), meter)
                });
                meter.check().map(|()| clear)
            }
        }
    }

    pub fn arcs_from(&self, vertex: usize) -> std::ops::Range<usize> {
        self.arcs.partition_point(|arc| arc.from < vertex)
            ..self.arcs.partition_point(|arc| arc.from <= vertex)
    }

    /// The fewest arcs, but at least one, that lead from one vertex to another.
    pub fn route(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let (mut arrivals, mut waiting) = (vec![None; self.vertices.len()], VecDeque::from([from]));
        while arrivals[to].is_none() {
            for arc in self.arcs_from(waiting.pop_front()?) {
                let target = self.arcs[arc].to;
                if arrivals[target].is_none() {
                    arrivals[target] = Some(arc);
                    waiting.push_back(target);
                }
            }
        }
        let before =
            |&arc: &usize| Some(self.arcs[arc].from).filter(|&at| at != from).and_then(|at| arrivals[at]);
        Some(std::iter::successors(arrivals[to], before).collect_vec().into_iter().rev().collect())
    }

    pub fn extend(&self, trail: &mut Trail, arcs: &[usize]) {
        for Arc { to, edges, word, .. } in arcs.iter().map(|&arc| &self.arcs[arc]) {
            trail.extend(self.problem, edges, word, self.vertices[*to].words);
        }
    }

    /// Conjunctions without the timer about the vertex at the end of a trail, in the model's own clocks.
    pub fn unsorted(&self, trail: &Trail, vertex: usize, conjunctions: &[Vec<Atom>]) -> Vec<Vec<Atom>> {
        let clocks = trail.clocks(self.problem, self.vertices[vertex].words);
        let rename = |atoms: &Vec<Atom>| {
            atoms.iter().map(|atom| atom.renamed(|place| clocks[place as usize])).collect()
        };
        conjunctions.iter().map(rename).collect()
    }
}

/// The first of the conjunctions that the zone meets.
pub(super) fn first_met(zone: &Zone, conjunctions: &[Vec<Atom>]) -> Option<Vec<Atom>> {
    conjunctions.iter().find(|atoms| zone.within(atoms).is_some()).cloned()
}

/// That the timer of a zone is at 1 or more.
pub(super) fn time_unit(zone: &Zone) -> Atom {
    Atom::new(0, zone.dimension() as u32 - 1, false, -1)
}

/// What the other clocks satisfy where the timer is 0.
pub(super) fn at_timer_zero(zone: &Zone) -> Option<Vec<Atom>> {
    let timer = zone.dimension() as u32 - 1;
    let mut start = zone.within(&[Atom::new(timer, 0, false, 0)])?;
    start.free(timer);
    Some(start.constraints())
}
