//! An explicit graph of zones and the steps between them, on which predecessors can be computed.
//!
//! A zone here has one more clock than in the search: the last is the *timer*, which nothing resets and
//! which measures the time that passes. A *place* is a clock's index in a zone.

use std::cell::Cell;
use std::collections::VecDeque;

use itertools::Itertools;
use smallvec::SmallVec;
use ttsb_check::format::Goal;

use super::avoid::{AvoidingExpander, Node};
use super::members::Members;
use super::states::States;
use crate::budget::metered::{LOOKUP_WORK, Map, hash};
use crate::budget::{Meter, Stop};
use crate::semantics::exact::{Expander, Extrapolator, Problem};
use crate::semantics::{Condition, Emit, Successor, ZoneGraph};
use crate::trace::SymbolicPath;
use crate::zone::{Atom, Dbm, Word, Zone, subtract_all};

/// The work of building an arc, besides unpacking its target.
const ARC_WORK: u64 = 500;

pub(crate) struct Graph<'a> {
    pub problem: &'a Problem<'a>,
    pub vertices: Vec<Vertex<'a>>,
    /// In the order of their sources.
    pub arcs: Vec<Arc>,
    /// A vertex's matrix, without the timer.
    bounds: Box<dyn Fn(usize) -> Vec<i64> + 'a>,
    /// How many more zones its attractors may consider.
    allowance: Cell<usize>,
}

pub(crate) struct Vertex<'a> {
    pub words: &'a [u64],
    invariants: SmallVec<[Atom; 1]>,
    /// One past the index of its last arc.
    arcs_end: usize,
    pub may_delay: bool,
}

pub(crate) struct Arc {
    pub from: usize,
    pub to: usize,
    /// Empty for a delay.
    pub edges: SmallVec<[(u32, u32); 2]>,
    /// The permutation that maps its successor onto the representative `to`.
    pub word: Box<[u32]>,
    /// The machine's clocks that it resets.
    pub resets: SmallVec<[u32; 4]>,
    /// For each place of the target, the place of the source that gives its value, and an offset.
    sources: Box<[(u32, i32)]>,
    label: Label,
}

enum Label {
    /// A step's constraints.
    Step(Box<[Atom]>),
    /// The parts of the goal, through which a delay may not pass.
    Delay(Box<[Vec<Atom>]>),
}

/// A successor that is still to be looked up among the vertices.
struct PendingArc<W> {
    node: Node<W>,
    word: Vec<u32>,
    step: Option<usize>,
}

/// Adds each successor to a list.
fn collecting<W: Word>(pending: &mut Vec<PendingArc<W>>) -> impl Emit<W> {
    |successor: Successor<W>| {
        let Successor { word, step, .. } = successor;
        pending.push(PendingArc { node: Node::from(&successor), word: word.to_vec(), step });
        Ok(())
    }
}

fn widened<W: Word>(bounds: &[W]) -> Vec<i64> {
    bounds.iter().map(|&bound| if bound == W::INFINITY { i64::INFINITY } else { bound.widen() }).collect()
}

impl<'a> Graph<'a> {
    fn new(problem: &'a Problem<'a>, bounds: impl Fn(usize) -> Vec<i64> + 'a) -> Self {
        let allowance = Cell::new(usize::MAX);
        Self { problem, vertices: Vec::new(), arcs: Vec::new(), bounds: Box::new(bounds), allowance }
    }

    /// The graph of the members of a search.
    pub fn of_members<W: Word>(members: &'a Members<W>) -> Result<Self, Stop> {
        let problem = members.passed.problem;
        let mut graph = Self::new(problem, |vertex| widened(members.get(vertex).1));
        let extrapolator = &mut Extrapolator::new(problem, graph.meter());
        let (mut expander, mut pending) = (Expander::new(problem, graph.meter()), Vec::new());
        for member in 0..members.ids.len() {
            problem.request.budget.spend(1)?;
            let (words, bounds) = members.get(member);
            expander.load(words, bounds)?;
            expander.successors(collecting(&mut pending))?;
            for arc in pending.drain(..) {
                let add = |to| graph.add_arc(&mut expander, &arc, to, None);
                members.for_each_covering(extrapolator, (&arc.node.words, &arc.node.bounds), add)?;
            }
            graph.add_vertex(&mut expander, words)?;
        }
        Ok(graph)
    }

    /// The graph of some discrete states, each with all its valuations. Its attractors stop with
    /// [`Stop::Capacity`] once they have considered `allowance` zones.
    pub fn of_states<W: Word>(states: &'a States<W>, allowance: usize) -> Result<Self, Stop> {
        let problem = states.members.passed.problem;
        let mut graph = Self::new(problem, |vertex| widened(&states.all_valuations(vertex)));
        graph.allow(allowance);
        let (mut expander, mut pending) = (Expander::new(problem, graph.meter()), Vec::new());
        for state in 0..states.count() {
            problem.request.budget.spend(1)?;
            expander.load(states.words(state), &states.all_valuations(state))?;
            expander.successors(collecting(&mut pending))?;
            for arc in pending.drain(..) {
                if let Some(to) = states.find(&arc.node.words) {
                    graph.add_arc(&mut expander, &arc, to, None)?;
                }
            }
            graph.add_vertex(&mut expander, states.words(state))?;
        }
        Ok(graph)
    }

    /// The graph of some nodes that avoid a goal. There is no subsumption: an arc leads to the exact successor.
    pub fn of_nodes<W: Word>(
        problem: &'a Problem<'a>,
        goal: Goal,
        nodes: &'a [Node<W>],
    ) -> Result<Self, Stop> {
        let mut graph = Self::new(problem, |vertex| widened(&nodes[vertex].bounds));
        let (meter, mut numbers) = (&mut Meter::finishing(problem.request.budget), Map::new());
        for (number, node) in nodes.iter().enumerate() {
            *numbers.entry(node, meter)? = number;
        }
        let (mut avoiding, mut pending) = (AvoidingExpander::new(problem, goal, *meter), Vec::new());
        for node in nodes {
            problem.request.budget.spend_to_finish()?;
            // Only the last node can be terminal, and then it needs no arcs.
            avoiding.expand(node, collecting(&mut pending))?;
            for arc in pending.drain(..) {
                if let Some(&to) = numbers.get_by(hash(&arc.node), |&node| *node == arc.node) {
                    graph.add_arc(&mut avoiding.expander, &arc, to, Some(goal))?;
                }
            }
            graph.add_vertex(&mut avoiding.expander, &node.words)?;
        }
        Ok(graph)
    }

    /// A meter for the analyses that run on this graph.
    pub fn meter(&self) -> Meter<'a> {
        Meter::searching(self.problem.request.budget)
    }

    /// Its attractors stop with [`Stop::Capacity`] once they have considered so many more zones.
    pub fn allow(&self, zones: usize) {
        self.allowance.set(zones);
    }

    /// Counts so many zones against the allowance.
    pub fn consider(&self, zones: usize) -> Result<(), Stop> {
        self.allowance.get().checked_sub(zones).map(|rest| self.allowance.set(rest)).ok_or(Stop::Capacity)
    }

    fn add_vertex<W: Word>(&mut self, expander: &mut Expander<W>, words: &'a [u64]) -> Result<(), Stop> {
        let (mut invariants, may_delay) = (Vec::new(), expander.stepper.may_delay()?);
        expander.stepper.invariants(&expander.source.places, &mut invariants)?;
        let invariants = SmallVec::from_slice(&invariants);
        self.vertices.push(Vertex { words, invariants, arcs_end: self.arcs.len(), may_delay });
        Ok(())
    }

    /// Adds an arc from the vertex that is added next, which is loaded in the expander.
    fn add_arc<W: Word>(
        &mut self,
        expander: &mut Expander<W>,
        arc: &PendingArc<W>,
        to: usize,
        avoided: Option<Goal>,
    ) -> Result<(), Stop> {
        let Expander { stepper, source, .. } = expander;
        let work = ARC_WORK + stepper.state.cells.len() as u64;
        stepper.state.meter.charge(work)?;
        let (edges, resets, label) = match arc.step.map(|step| &stepper.steps.list[step]) {
            Some(step) => {
                let guard = stepper.steps.atoms(step).iter().map(|&atom| source.placed(atom)).collect();
                (stepper.steps.edges(step).into(), stepper.steps.resets(step).to_vec(), Label::Step(guard))
            }
            None => {
                let (mut future, mut parts) = (source.zone.clone(), Vec::new());
                stepper.delay(&mut future, &source.places)?;
                if let Some(goal) = avoided
                    && let Ok(goal) = Condition::of(stepper, goal)?
                {
                    parts = goal.parts(&future, &source.places, &mut stepper.state.meter)?;
                }
                (SmallVec::new(), Vec::new(), Label::Delay(parts.iter().map(Dbm::constraints).collect()))
            }
        };
        let former = self.problem.sorter.sources(&arc.word, source.places.len());
        let origin = |clock: u32| {
            let clock = former[clock as usize];
            let reset = resets.iter().rfind(|reset| reset.0 == clock);
            reset.map_or((source.places[clock as usize], 0), |&(_, value)| (0, value))
        };
        let clocks = self.problem.active_clocks(&self.problem.cells(&arc.node.words));
        self.arcs.push(Arc {
            from: self.vertices.len(),
            to,
            edges,
            word: arc.word.as_slice().into(),
            resets: resets.iter().map(|reset| reset.0).collect(),
            sources: clocks.into_iter().map(origin).chain([(source.zone.dimension() as u32, 0)]).collect(),
            label,
        });
        Ok(())
    }

    /// A vertex's zone within its invariants, with the timer at any value.
    pub fn zone(&self, vertex: usize) -> Zone {
        self.with_timer(vertex, &(self.bounds)(vertex))
    }

    /// Like [`Self::zone`], for another matrix of the vertex's discrete state.
    pub fn zone_of<W: Word>(&self, vertex: usize, bounds: &[W]) -> Zone {
        self.with_timer(vertex, &widened(bounds))
    }

    fn with_timer(&self, vertex: usize, bounds: &[i64]) -> Zone {
        let clocks = bounds.len().isqrt();
        let rows = bounds.chunks(clocks).flat_map(|row| row.iter().copied().chain([row[0]]));
        let timer = std::iter::repeat_n(i64::INFINITY, clocks).chain([i64::ZERO]);
        let mut zone = Zone::from_flat(&rows.chain(timer).collect_vec(), clocks + 1);
        let exists = zone.constrain_all(self.vertices[vertex].invariants.iter().copied());
        debug_assert!(exists);
        zone
    }

    /// Whether time can pass in a vertex without end.
    pub fn can_wait_for_ever(&self, vertex: usize) -> bool {
        let Vertex { invariants, may_delay, .. } = &self.vertices[vertex];
        *may_delay && !invariants.iter().any(|atom| atom.is_upper_bound())
    }

    /// The machine's clocks that an arc's guard, or an invariant of its source, bounds from above.
    pub fn bounded_clocks(&self, arc: &Arc) -> Vec<u32> {
        let source = &self.vertices[arc.from];
        let guard = if let Label::Step(guard) = &arc.label { &guard[..] } else { &[] };
        let clocks = self.problem.active_clocks(&self.problem.cells(source.words));
        let bounds = guard.iter().chain(&source.invariants).filter(|atom| atom.is_upper_bound());
        bounds.map(|atom| clocks[atom.left as usize]).collect()
    }

    /// The predecessors of `target` along an arc: the parts of `source`, the zone of the arc's source, from
    /// which the arc leads into that conjunction.
    pub fn predecessors(&self, arc: &Arc, source: &Zone, target: &[Atom]) -> Result<Vec<Zone>, Stop> {
        self.problem.request.budget.spend(1)?;
        let pulled = target.iter().map(|atom| {
            let [(left, ahead), (right, behind)] =
                [atom.left, atom.right].map(|place| arc.sources[place as usize]);
            Atom { left, right, bound: atom.bound + 2 * (i64::from(behind) - i64::from(ahead)) }
        });
        let pulled = pulled.collect_vec();
        match &arc.label {
            Label::Step(guard) => Ok(Vec::from_iter(source.within(&[&guard[..], &pulled].concat()))),
            Label::Delay(goal) => {
                let mut future = source.clone();
                future.delay(&self.vertices[arc.from].invariants);
                let Some(mut past) = future.within(&pulled) else { return Ok(Vec::new()) };
                past.rewind();
                let start = Vec::from_iter(source.within(&past.constraints()));
                let before_goal = goal.iter().filter_map(|part| past.within(part)).map(|mut part| {
                    part.rewind();
                    part.constraints()
                });
                subtract_all(start, before_goal, &mut self.meter())
            }
        }
    }

    pub fn arcs_from(&self, vertex: usize) -> std::ops::Range<usize> {
        vertex.checked_sub(1).map_or(0, |before| self.vertices[before].arcs_end)
            ..self.vertices[vertex].arcs_end
    }

    /// A shortest path of at least one arc from one vertex to another.
    pub fn shortest_path(&self, from: usize, to: usize) -> Result<Option<Vec<usize>>, Stop> {
        let meter = &mut Meter::finishing(self.problem.request.budget);
        meter.reserve(self.vertices.len() * size_of::<(Option<usize>, usize)>())?;
        let (mut last_arcs, mut waiting) = (vec![None; self.vertices.len()], VecDeque::from([from]));
        while last_arcs[to].is_none() {
            let Some(vertex) = waiting.pop_front() else { return Ok(None) };
            for arc in self.arcs_from(vertex) {
                meter.charge(LOOKUP_WORK)?;
                let target = self.arcs[arc].to;
                if last_arcs[target].is_none() {
                    last_arcs[target] = Some(arc);
                    waiting.push_back(target);
                }
            }
        }
        let before =
            |&arc: &usize| Some(self.arcs[arc].from).filter(|&at| at != from).and_then(|at| last_arcs[at]);
        let mut arcs = std::iter::successors(last_arcs[to], before).collect_vec();
        arcs.reverse();
        Ok(Some(arcs))
    }

    /// Appends arcs to a symbolic path.
    pub fn extend(&self, path: &mut SymbolicPath, arcs: &[usize]) -> Result<(), Stop> {
        for Arc { to, edges, word, .. } in arcs.iter().map(|&arc| &self.arcs[arc]) {
            self.problem.request.budget.spend_to_finish()?;
            path.extend(self.problem, edges, word, self.vertices[*to].words);
        }
        Ok(())
    }

    /// Translates conjunctions over the places of the vertex at the end of a symbolic path into the model's
    /// own clocks. They must not mention the timer.
    pub fn in_model_clocks(
        &self,
        path: &SymbolicPath,
        vertex: usize,
        conjunctions: &[Vec<Atom>],
    ) -> Vec<Vec<Atom>> {
        let clocks = path.clocks(self.problem, self.vertices[vertex].words);
        let rename = |atoms: &Vec<Atom>| {
            atoms.iter().map(|atom| atom.renamed(|place| clocks[place as usize])).collect()
        };
        conjunctions.iter().map(rename).collect()
    }
}

/// The first of the conjunctions that intersects the zone.
pub(crate) fn first_intersecting(zone: &Zone, conjunctions: &[Vec<Atom>]) -> Option<Vec<Atom>> {
    conjunctions.iter().find(|atoms| zone.within(atoms).is_some()).cloned()
}

/// The constraint `timer >= 1`, for a zone of this dimension.
pub(crate) fn time_unit(zone: &Zone) -> Atom {
    Atom::new(0, zone.dimension() as u32 - 1, false, -1)
}

/// The constraints that give the timer this value, for a zone of this dimension.
pub(crate) fn timer_at(zone: &Zone, value: i64) -> [Atom; 2] {
    let timer = zone.dimension() as u32 - 1;
    [Atom::new(0, timer, false, -value), Atom::new(timer, 0, false, value)]
}

/// What the other clocks satisfy where the timer is 0.
pub(crate) fn at_timer_zero(zone: &Zone) -> Option<Vec<Atom>> {
    let timer = zone.dimension() as u32 - 1;
    let mut start = zone.within(&[Atom::new(timer, 0, false, 0)])?;
    start.free(timer);
    Some(start.constraints())
}
