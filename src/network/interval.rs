//! Interval analysis: bounds on the value of each node.

use itertools::iproduct;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Aggregate, Expr, FamilyNode, Network, Node, Operator, Variable};

use super::syntax::alternatives;

/// Both ends are included. They may exceed 32 bits, where the node may overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Interval {
    pub least: i64,
    pub greatest: i64,
}

impl Interval {
    pub const ALL: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    const TRUTH: Self = Self::new(0, 1);

    pub const fn new(least: i64, greatest: i64) -> Self {
        Self { least, greatest }
    }

    pub fn point(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn declared(cell: &Variable) -> Self {
        Self::new(cell.min.into(), cell.max.into())
    }

    /// The values that can be assigned to a variable, a temporary or a clock.
    #[inline]
    pub(super) fn assignable(network: &Network, leaf: &Node) -> Self {
        match *leaf {
            Node::Variable(variable) => Self::declared(&network.variables[variable as usize]),
            Node::Temporary(temporary) => Self::declared(&network.temporaries[temporary as usize]),
            _ => Self::new(0, i32::MAX.into()),
        }
    }

    pub(super) fn contains(self, value: i32) -> bool {
        (self.least..=self.greatest).contains(&value.into())
    }

    fn hull(self, other: Self) -> Self {
        Self::new(self.least.min(other.least), self.greatest.max(other.greatest))
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let common = Self::new(self.least.max(other.least), self.greatest.min(other.greatest));
        (common.least <= common.greatest).then_some(common)
    }

    pub fn includes(self, inner: Self) -> bool {
        self.hull(inner) == self
    }

    pub fn magnitude(self) -> i64 {
        self.least.abs().max(self.greatest.abs())
    }

    fn at_ends(self, other: Self, operation: impl Fn(i64, i64) -> i64) -> Self {
        let ends = iproduct!([self.least, self.greatest], [other.least, other.greatest]);
        ends.map(|(a, b)| Self::point(operation(a, b))).reduce(Self::hull).unwrap_or(Self::ALL)
    }
}

pub(crate) struct Intervals {
    nodes: Vec<Interval>,
    variables: Vec<Interval>,
    temporaries: Vec<Interval>,
    /// Whether to use rules beyond those that the certificate's specification lists.
    sharp: bool,
}

/// After this many rounds of the fixpoint iteration, a bound that still moves is widened to the end of
/// its cell's declared range. After ten times as many, every cell is given its declared range.
const WIDENING_DELAY: usize = 4;

impl Intervals {
    /// The intervals that a checker finds, from the declared ranges alone.
    pub fn as_specified(network: &Network) -> Self {
        Self::from_declarations(network, false)
    }

    /// Narrower intervals, by more precise rules. They hold in every state, reachable or not.
    pub fn in_any_state(network: &Network) -> Self {
        Self::from_declarations(network, true)
    }

    fn from_declarations(network: &Network, sharp: bool) -> Self {
        let variables = network.variables.iter().map(Interval::declared).collect();
        let temporaries = network
            .temporaries
            .iter()
            .map(|cell| Interval::declared(cell).hull(Interval::point(0)))
            .collect();
        let mut intervals = Self { nodes: Vec::new(), variables, temporaries, sharp };
        intervals.evaluate(network);
        intervals
    }

    /// The narrowest intervals, which hold in reachable states: a cell has only its initial value and
    /// the values that are assigned to it.
    pub fn in_runs(network: &Network) -> Self {
        let variables = network.variables.iter().map(|cell| Interval::point(cell.initial.into())).collect();
        let temporaries = vec![Interval::point(0); network.temporaries.len()];
        let mut intervals = Self { nodes: Vec::new(), variables, temporaries, sharp: true };
        for round in 0..10 * WIDENING_DELAY {
            intervals.evaluate(network);
            if !intervals.assign(network, round >= WIDENING_DELAY) {
                return intervals;
            }
        }
        Self::in_any_state(network)
    }

    /// The values that a node yields when it does not fault.
    pub fn of(&self, expr: Expr) -> Interval {
        self.nodes[expr as usize].meet(Interval::ALL).unwrap_or(Interval::ALL)
    }

    pub fn of_variable(&self, variable: u32) -> Interval {
        self.variables[variable as usize]
    }

    /// Whether the node may fault because its result does not fit in 32 bits.
    pub fn may_overflow(&self, expr: Expr) -> bool {
        !Interval::ALL.includes(self.nodes[expr as usize])
    }

    /// Joins the interval of each assigned value into those of its cells. Returns whether any grew.
    fn assign(&mut self, network: &Network, widen: bool) -> bool {
        let (mut grew, mut joined) = (false, FxHashSet::default());
        for node in &network.nodes {
            let Node::Assign(place, value) = *node else { continue };
            let value = self.of(value);
            // Many assignments may put the same values into one large array.
            if let Node::Element(array, _) = network.nodes[place as usize]
                && !joined.insert((array, value.least, value.greatest))
            {
                continue;
            }
            for leaf in alternatives(network, place) {
                let (known, cell) = match *leaf {
                    Node::Variable(i) => (&mut self.variables[i as usize], &network.variables[i as usize]),
                    Node::Temporary(i) => {
                        (&mut self.temporaries[i as usize], &network.temporaries[i as usize])
                    }
                    _ => continue,
                };
                let declared = Interval::declared(cell);
                let Some(mut stored) = value.meet(declared).filter(|&stored| !known.includes(stored)) else {
                    continue;
                };
                if widen && stored.least < known.least {
                    stored.least = declared.least;
                }
                if widen && stored.greatest > known.greatest {
                    stored.greatest = declared.greatest;
                }
                (*known, grew) = (known.hull(stored), true);
            }
        }
        grew
    }

    fn evaluate(&mut self, network: &Network) {
        self.nodes.clear();
        let mut arrays = vec![None; network.arrays.len()];
        for node in &network.nodes {
            let interval = match *node {
                Node::Constant(value) => Interval::point(value.into()),
                Node::Variable(i) => self.variables[i as usize],
                Node::Temporary(i) => self.temporaries[i as usize],
                Node::At(..) | Node::Not(_) | Node::And(_) | Node::Or(_) => Interval::TRUTH,
                Node::Element(array, _) => *arrays[array as usize].get_or_insert_with(|| {
                    let elements = network.arrays[array as usize].elements.iter();
                    elements.map(|&leaf| self.of(leaf)).reduce(Interval::hull).unwrap_or(Interval::ALL)
                }),
                Node::Binary(operator, a, b) => {
                    self.binary(operator, self.of(a), self.of(b), &network.nodes[b as usize])
                }
                Node::Sum(ref terms) => terms
                    .iter()
                    .fold(Interval::point(0), |sum, &term| sum.at_ends(self.of(term), |a, b| a + b)),
                Node::If(_, a, b) => self.of(a).hull(self.of(b)),
                Node::Assign(_, value) | Node::Call { result: value, .. } => self.of(value),
                Node::Sequence(ref items) => items.last().map_or(Interval::point(0), |&last| self.of(last)),
                Node::Family(FamilyNode::Literal(identity)) => Interval::point(identity.into()),
                Node::Family(FamilyNode::Quantified {
                    aggregate: Aggregate::Forall | Aggregate::Exists,
                    ..
                }) => Interval::TRUTH,
                Node::Family(FamilyNode::Me | FamilyNode::Binder(_) | FamilyNode::Quantified { .. }) => {
                    Interval::new(0, i32::MAX.into())
                }
                Node::Fault(_) if self.sharp => Interval::point(0),
                _ => Interval::ALL,
            };
            let wraps = network.wraps && !Interval::ALL.includes(interval);
            self.nodes.push(if wraps { Interval::ALL } else { interval });
        }
    }

    fn binary(&self, operator: Operator, a: Interval, b: Interval, right: &Node) -> Interval {
        use Operator::*;
        let up_to = |greatest: i64| Interval::new(if a.least < 0 { -greatest } else { 0 }, greatest);
        let natural = a.least >= 0 && b.least >= 0;
        match operator {
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => Interval::TRUTH,
            Add => a.at_ends(b, |a, b| a + b),
            Subtract => a.at_ends(b, |a, b| a - b),
            Multiply => a.at_ends(b, |a, b| a * b),
            Min => a.at_ends(b, i64::min),
            Max => a.at_ends(b, i64::max),
            Remainder if matches!(right, Node::Constant(1..)) => up_to(b.greatest - 1),
            _ if !self.sharp => Interval::ALL,
            Remainder => up_to(a.magnitude().min(b.magnitude())),
            Divide if b.least > 0 => a.at_ends(b, |a, b| a / b),
            Divide => Interval::new(-a.magnitude(), a.magnitude()),
            ShiftRight => up_to(a.magnitude()),
            ShiftLeft => a.at_ends(b, |a, b| a << b.clamp(0, 31)),
            Power if natural => {
                Interval::new(0, a.greatest.max(1).saturating_pow(b.greatest as u32).min(1 << 32))
            }
            BitAnd if natural => Interval::new(0, a.greatest.min(b.greatest)),
            BitOr | BitXor if natural => Interval::new(0, (a.greatest + b.greatest).min(i32::MAX.into())),
            Power | BitAnd | BitOr | BitXor => Interval::ALL,
        }
    }
}
