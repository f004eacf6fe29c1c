//! The distance heuristic: an estimate of how far a state is from violating an objective. It adds the number
//! of edges to each location that a violation needs, and by how much its comparisons and the next guards fail.

use std::collections::VecDeque;

use itertools::Itertools;
use ttsb_check::format::{Expr, Goal, Node, Operator};

use crate::budget::Stop;
use crate::semantics::exact::Extrapolator;
use crate::semantics::{Machine, Successor};
use crate::zone::Word;

/// How many nodes of the goals and guards the heuristic may be built from.
const MOST_NODES: u32 = 2_000;

/// The distance of one edge, of a failed test that is no comparison, and of what is unreachable.
const EDGE: u64 = 256;
const TEST: u64 = 16;
const FAR: u64 = 1 << 32;

/// The work of evaluating one part of the heuristic.
const PART_WORK: u64 = 15;

pub(super) enum Distance {
    All(Vec<Distance>),
    Any(Vec<Distance>),
    /// The cell of a process's location, and for each location the number of edges to the wanted one,
    /// with the distance of the guards of the first such edges.
    Location(usize, Vec<Option<(u64, Distance)>>),
    Comparison(Operator, Expr, Expr),
    /// A data expression, and the truth value that it should have.
    Test(Expr, bool),
    /// Likewise for a clock constraint.
    Bound(Expr, bool),
}

struct Builder<'m> {
    machine: &'m Machine<'m>,
    nodes_left: u32,
}

impl Distance {
    const NONE: Self = Self::All(Vec::new());

    pub fn new(machine: &Machine, goals: &[Goal]) -> Self {
        let mut builder = Builder { machine, nodes_left: MOST_NODES };
        Self::Any(goals.iter().map_while(|goal| builder.distance(goal.property, goal.negated)).collect())
    }

    /// At most [`FAR`].
    pub fn distance<W: Word>(
        &self,
        extrapolator: &mut Extrapolator<W>,
        to: &Successor<W>,
    ) -> Result<u64, Stop> {
        extrapolator.enter(to.words);
        Ok(self.measure(extrapolator, to.bounds)?.min(FAR))
    }

    fn measure<W: Word>(&self, extrapolator: &mut Extrapolator<W>, bounds: &[W]) -> Result<u64, Stop> {
        let state = &mut extrapolator.stepper.state;
        state.meter.note(PART_WORK);
        Ok(match *self {
            Self::All(ref parts) => {
                parts.iter().map(|it| it.measure(extrapolator, bounds)).sum::<Result<_, _>>()?
            }
            Self::Any(ref parts) => {
                let distances = parts.iter().map(|part| part.measure(extrapolator, bounds));
                distances.process_results(|all| all.min())?.unwrap_or(FAR)
            }
            Self::Location(cell, ref routes) => match &routes[state.cells[cell] as usize] {
                Some((0, _)) => 0,
                Some((edges, guards)) => edges * EDGE + compressed(guards.measure(extrapolator, bounds)?),
                None => FAR,
            },
            Self::Comparison(operator, a, b) => match (state.value(a)?, state.value(b)?) {
                (Ok(a), Ok(b)) => shortfall(operator, i64::from(a) - i64::from(b)),
                _ => TEST,
            },
            Self::Test(expr, truth) => {
                TEST * u64::from(state.value(expr)?.is_ok_and(|value| (value != 0) != truth))
            }
            Self::Bound(expr, truth) => {
                let (problem, mut atoms) = (extrapolator.problem, Vec::new());
                problem.machine.constraints(state, expr, &mut atoms)?.ok();
                let active = problem.active_clocks(&state.cells);
                let gap =
                    atoms.first().map(|&atom| if truth { atom } else { atom.negated() }).and_then(|atom| {
                        let (left, right) =
                            (active.binary_search(&atom.left).ok()?, active.binary_search(&atom.right).ok()?);
                        Some(
                            (2 - atom.bound)
                                .saturating_sub(bounds[right * bounds.len().isqrt() + left].widen()),
                        )
                    });
                gap.map_or(0, |gap| (gap.max(0) as u64).div_ceil(2).min(FAR))
            }
        })
    }
}

/// Maps distances monotonically to less than that of one edge.
fn compressed(distance: u64) -> u64 {
    if distance < EDGE / 2 {
        distance
    } else {
        (EDGE / 2 + distance.isqrt() - (EDGE / 2).isqrt()).min(EDGE - 1)
    }
}

/// By how much `difference` must change to make `difference OPERATOR 0` true.
fn shortfall(operator: Operator, difference: i64) -> u64 {
    let needed = match operator {
        Operator::Equal => difference.abs(),
        Operator::NotEqual => (difference == 0).into(),
        Operator::Less => difference + 1,
        Operator::LessEqual => difference,
        Operator::Greater => 1 - difference,
        _ => -difference,
    };
    needed.max(0) as u64
}

/// The comparison that holds where this one does not.
fn opposite(operator: Operator) -> Option<Operator> {
    use Operator::*;
    let pairs = [(Equal, NotEqual), (Less, GreaterEqual), (Greater, LessEqual)];
    pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|pair| pair.0 == operator).map(|pair| pair.1)
}

impl Builder<'_> {
    /// The distance to a state where the expression has this truth value. `None` once no nodes are left.
    fn distance(&mut self, expr: Expr, truth: bool) -> Option<Distance> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        let analysed = self.machine.analysed;
        let node = analysed.node(expr);
        Some(match *node {
            Node::Not(a) => self.distance(a, !truth)?,
            Node::And(ref operands) | Node::Or(ref operands) => {
                let parts = operands.iter().map_while(|&operand| self.distance(operand, truth)).collect();
                if matches!(node, Node::And(_)) == truth {
                    Distance::All(parts)
                } else {
                    Distance::Any(parts)
                }
            }
            Node::If(condition, a, b) => {
                let mut case = |side, arm| {
                    Some(Distance::All(vec![self.distance(condition, side)?, self.distance(arm, truth)?]))
                };
                Distance::Any(vec![case(true, a)?, case(false, b)?])
            }
            Node::Constant(value) if (value != 0) != truth => Distance::Any(Vec::new()),
            Node::Constant(_) | Node::Deadlock => Distance::NONE,
            Node::Bound { .. } => Distance::Bound(expr, truth),
            Node::At(process, location) if truth => self.towards(process, location)?,
            Node::Binary(operator, a, b) if let Some(opposite) = opposite(operator) => {
                Distance::Comparison(if truth { operator } else { opposite }, a, b)
            }
            _ => Distance::Test(expr, truth),
        })
    }

    fn towards(&mut self, process: u32, goal: u32) -> Option<Distance> {
        let position = self.machine.processes.iter().position(|&listed| listed == process)?;
        let process = &self.machine.analysed.network.processes[process as usize];
        self.nodes_left = self.nodes_left.saturating_sub(process.edges.len() as u32 / 64);
        let mut incoming = vec![Vec::new(); process.locations.len()];
        process.edges.iter().for_each(|edge| incoming[edge.target as usize].push(edge));
        let mut routes = Vec::from_iter(incoming.iter().map(|_| None::<(u64, Vec<Distance>)>));
        routes[goal as usize] = Some((0, Vec::new()));
        let mut pending = VecDeque::from([(goal, 1)]);
        while let Some((location, length)) = pending.pop_front() {
            for edge in &incoming[location as usize] {
                let (shortest, guards) = routes[edge.source as usize].get_or_insert_with(|| {
                    pending.push_back((edge.source, length + 1));
                    (length, Vec::new())
                });
                // Guards may use up only half of the nodes, so that the rest of the goal gets some.
                if *shortest == length && guards.len() < 8 && self.nodes_left > MOST_NODES / 2 {
                    guards.extend(self.distance(edge.guard, true));
                }
            }
        }
        let routes =
            routes.into_iter().map(|route| route.map(|(length, guards)| (length, Distance::Any(guards))));
        Some(Distance::Location(self.machine.first_location() + position, routes.collect()))
    }
}
