//! How far a state looks from one in which an objective fails: in edges to the locations that it
//! asks for, and in the differences that its comparisons and the next guards have to make up.

use std::collections::VecDeque;

use ttsb_check::format::{Expr, Goal, Node, Operator};

use crate::explore::{Settler, Successor};
use crate::semantics::Machine;
use crate::zone::Word;

/// How many nodes are looked into.
const MOST_NODES: u32 = 2_000;

/// The distance of one edge, of a false test that tells no more, and of what cannot be had.
const EDGE: u64 = 256;
const TEST: u64 = 16;
const FAR: u64 = 1 << 32;

/// The work of weighing one part.
const PART_WORK: u64 = 15;

pub(super) enum Lure {
    All(Vec<Lure>),
    Any(Vec<Lure>),
    /// The cell of a process's location, and for each location the edges to go and their first guards.
    Location(usize, Vec<Option<(u64, Lure)>>),
    Comparison(Operator, Expr, Expr),
    /// A data expression, or a `bound`, and the truth that it is to have.
    Test(Expr, bool),
    Bound(Expr, bool),
}

struct Builder<'m> {
    machine: &'m Machine<'m>,
    nodes_left: u32,
}

impl Lure {
    const NONE: Self = Self::All(Vec::new());

    pub fn new(machine: &Machine, goals: &[Goal]) -> Self {
        let mut builder = Builder { machine, nodes_left: MOST_NODES };
        Self::Any(goals.iter().map_while(|goal| builder.lure(goal.property, goal.negated)).collect())
    }

    /// At most [`FAR`].
    pub fn distance<W: Word>(&self, settler: &mut Settler<W>, to: &Successor<W>) -> u64 {
        settler.enter(to.words);
        self.measure(settler, to.bounds).min(FAR)
    }

    fn measure<W: Word>(&self, settler: &mut Settler<W>, bounds: &[W]) -> u64 {
        let state = &mut settler.stepper.state;
        state.meter.note(PART_WORK);
        match *self {
            Self::All(ref parts) => parts.iter().map(|part| part.measure(settler, bounds)).sum(),
            Self::Any(ref parts) => {
                parts.iter().map(|part| part.measure(settler, bounds)).min().unwrap_or(FAR)
            }
            Self::Location(cell, ref routes) => match &routes[state.cells[cell] as usize] {
                Some((0, _)) => 0,
                Some((edges, guards)) => edges * EDGE + squeezed(guards.measure(settler, bounds)),
                None => FAR,
            },
            Self::Comparison(operator, a, b) => match (state.value(a), state.value(b)) {
                (Ok(a), Ok(b)) => shortfall(operator, i64::from(a) - i64::from(b)),
                _ => TEST,
            },
            Self::Test(expr, truth) => {
                TEST * u64::from(state.value(expr).is_ok_and(|value| (value != 0) != truth))
            }
            Self::Bound(expr, truth) => {
                let (problem, mut atoms) = (settler.problem, Vec::new());
                problem.machine.constraints(state, expr, &mut atoms).ok();
                let active = problem.active_clocks(&state.cells);
                let gap =
                    atoms.first().map(|&atom| if truth { atom } else { atom.negated() }).and_then(|atom| {
                        let (left, right) =
                            (active.binary_search(&atom.left).ok()?, active.binary_search(&atom.right).ok()?);
                        Some((2 - atom.bound).saturating_sub(bounds[right * active.len() + left].widen()))
                    });
                gap.map_or(0, |gap| (gap.max(0) as u64).div_ceil(2).min(FAR))
            }
        }
    }
}

/// Keeps the order of distances, below that of an edge.
fn squeezed(distance: u64) -> u64 {
    if distance < EDGE / 2 {
        distance
    } else {
        (EDGE / 2 + distance.isqrt() - (EDGE / 2).isqrt()).min(EDGE - 1)
    }
}

/// By how much a difference must change to compare so with 0.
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
    /// Towards where the node has this truth. `None` once enough has been looked into.
    fn lure(&mut self, expr: Expr, truth: bool) -> Option<Lure> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        let analysed = self.machine.analysed;
        let node = analysed.node(expr);
        Some(match *node {
            Node::Not(a) => self.lure(a, !truth)?,
            Node::And(ref operands) | Node::Or(ref operands) => {
                let parts = operands.iter().map_while(|&operand| self.lure(operand, truth)).collect();
                if matches!(node, Node::And(_)) == truth { Lure::All(parts) } else { Lure::Any(parts) }
            }
            Node::If(condition, a, b) => {
                let mut case =
                    |side, arm| Some(Lure::All(vec![self.lure(condition, side)?, self.lure(arm, truth)?]));
                Lure::Any(vec![case(true, a)?, case(false, b)?])
            }
            Node::Constant(value) if (value != 0) != truth => Lure::Any(Vec::new()),
            Node::Constant(_) | Node::Deadlock => Lure::NONE,
            Node::Bound { .. } => Lure::Bound(expr, truth),
            Node::At(process, location) if truth => self.towards(process, location)?,
            Node::Binary(operator, a, b) if let Some(opposite) = opposite(operator) => {
                Lure::Comparison(if truth { operator } else { opposite }, a, b)
            }
            _ => Lure::Test(expr, truth),
        })
    }

    fn towards(&mut self, process: u32, goal: u32) -> Option<Lure> {
        let position = self.machine.processes.iter().position(|&listed| listed == process)?;
        let process = &self.machine.analysed.network.processes[process as usize];
        self.nodes_left = self.nodes_left.saturating_sub(process.edges.len() as u32 / 64);
        let mut incoming = vec![Vec::new(); process.locations.len()];
        process.edges.iter().for_each(|edge| incoming[edge.target as usize].push(edge));
        let mut routes = Vec::from_iter(incoming.iter().map(|_| None::<(u64, Vec<Lure>)>));
        routes[goal as usize] = Some((0, Vec::new()));
        let mut pending = VecDeque::from([(goal, 1)]);
        while let Some((location, length)) = pending.pop_front() {
            for edge in &incoming[location as usize] {
                let (shortest, guards) = routes[edge.source as usize].get_or_insert_with(|| {
                    pending.push_back((edge.source, length + 1));
                    (length, Vec::new())
                });
                // Half is kept for the rest of the goal.
                if *shortest == length && guards.len() < 8 && self.nodes_left > MOST_NODES / 2 {
                    guards.extend(self.lure(edge.guard, true));
                }
            }
        }
        let routes =
            routes.into_iter().map(|route| route.map(|(length, guards)| (length, Lure::Any(guards))));
        Some(Lure::Location(self.machine.first_location() + position, routes.collect()))
    }
}
