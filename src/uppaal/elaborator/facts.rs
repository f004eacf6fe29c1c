//! The range, effects and size of each node, computed as the node is built.
//!
//! These decide what is folded, and which checks are left out, so they are part of the definition of a
//! model's network. They must stay as they are, or earlier certificates would fail their audit. That is
//! why they are separate from the analysis in `network/`, which follows the checker's rules.

use ttsb_check::format::{Aggregate, DoublePart, Expr, FamilyNode, Network, Node, Operator};

use super::maths::Function;
use crate::network::{apply, operands};

pub type Range = (i32, i32);

pub const ANY: Range = (i32::MIN, i32::MAX);

/// Stands for the size of a family in a range.
pub const SIZE: i32 = 1 << 30;

/// The greatest magnitude of what may be added to the size.
pub const MOST_OFFSET: i32 = 1 << 16;

/// All the identities, given the first.
pub fn identities(first: i32) -> Range {
    (first, SIZE + first - 1)
}

pub const MAY_FAULT: u8 = 1;
/// It assigns to a variable or a clock.
pub const WRITES_STATE: u8 = 1 << 1;
pub const WRITES_TEMPORARY: u8 = 1 << 2;
/// It has a `Return` of the enclosing function.
pub const RETURNS: u8 = 1 << 3;
/// It has a `Bound` or `Deadlock`.
pub const CLOCKED: u8 = 1 << 4;
/// It has a `Fault` outside all calls, other than [`BOUND_OVERFLOW`].
pub const HAS_FAULT: u8 = 1 << 5;
/// It has a call that only constant evaluation can make.
pub const AT_LOAD_TIME: u8 = 1 << 7;

/// The fault of an overflow check that the front end inserts. Unlike other `Fault` nodes, its presence
/// does not show an error in the model.
pub const BOUND_OVERFLOW: &str = "the bound of a clock does not fit in 32 bits";

#[derive(Clone, Copy)]
pub struct Facts {
    /// Holds every value that it can yield.
    pub range: Range,
    flags: u8,
    /// The flags that an assignment to this node has.
    on_store: u8,
    /// Whether it always ends in a `Return` or a `Fault`.
    pub always_exits: bool,
    pub depth: u32,
    /// As a tree, with each call counted as one node.
    pub size: u32,
}

impl Facts {
    pub fn has(self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    /// Whether it only yields a value: it neither faults, assigns nor returns.
    pub fn is_inert(self) -> bool {
        !self.has(MAY_FAULT | WRITES_STATE | WRITES_TEMPORARY | RETURNS)
    }

    pub fn fits(self, (min, max): Range) -> bool {
        min <= self.range.0 && self.range.1 <= max
    }

    /// The join of the facts of two leaves.
    pub fn either(self, other: Facts) -> Facts {
        Facts { range: hull(self.range, other.range), on_store: self.on_store | other.on_store, ..self }
    }

    /// `known` has the facts of the earlier nodes, and `arrays` those of each array's elements. `first` is
    /// the first identity of a family.
    pub fn of(node: &Node, network: &Network, known: &[Facts], arrays: &[Facts], first: i32) -> Facts {
        let of = |operand: &Expr| known[*operand as usize];
        let mut facts =
            Facts { range: (0, 1), flags: 0, on_store: 0, always_exits: false, depth: 1, size: 1 };
        for operand in operands(node).iter().map(of) {
            facts.flags |= operand.flags;
            facts.depth = facts.depth.max(operand.depth + 1);
            facts.size = facts.size.saturating_add(operand.size);
        }
        match node {
            Node::Constant(value) => facts.range = (*value, *value),
            Node::Variable(cell) => {
                let variable = &network.variables[*cell as usize];
                (facts.range, facts.on_store) = ((variable.min, variable.max), WRITES_STATE);
            }
            Node::Temporary(cell) => {
                let temporary = &network.temporaries[*cell as usize];
                (facts.range, facts.on_store) = ((temporary.min, temporary.max), WRITES_TEMPORARY);
            }
            Node::Clock(_) => (facts.range, facts.on_store) = (ANY, WRITES_STATE),
            Node::Element(array, indices) => {
                let elements = arrays[*array as usize];
                (facts.range, facts.on_store) = (elements.range, elements.on_store);
                let dimensions = &network.arrays[*array as usize].dimensions;
                if !indices.iter().zip(dimensions).all(|(index, &dimension)| of(index).fits(dimension)) {
                    facts.flags |= MAY_FAULT;
                }
            }
            Node::Binary(operator, left, right) => {
                facts.yields(binary_range(*operator, of(left).range, of(right).range))
            }
            Node::Double(_, part, _) => facts.yields((*part != DoublePart::Integer).then_some(ANY)),
            Node::Sum(terms) => {
                let add = |total, term| binary_range(Operator::Add, total, of(term).range);
                facts.yields(terms.iter().try_fold((0, 0), add));
            }
            Node::If(_, then, otherwise) => {
                facts.range = hull(of(then).range, of(otherwise).range);
                facts.always_exits = of(then).always_exits && of(otherwise).always_exits;
            }
            Node::Assign(place, value) => {
                facts.range = of(value).range;
                facts.flags |= of(place).on_store | MAY_FAULT;
            }
            Node::Sequence(items) => {
                facts.range = items.last().map_or((0, 0), |last| of(last).range);
                facts.always_exits = items.iter().any(|item| of(item).always_exits);
            }
            Node::Call { name, result, .. } => {
                if Function::of_call(name).is_some() {
                    facts.flags |= AT_LOAD_TIME | WRITES_TEMPORARY;
                }
                (facts.range, facts.size) = (of(result).range, 1);
                facts.flags &= !(RETURNS | HAS_FAULT);
            }
            Node::While(..) => facts.flags |= MAY_FAULT,
            Node::Return => (facts.flags, facts.always_exits) = (RETURNS, true),
            Node::Fault(message) if message == BOUND_OVERFLOW => {
                (facts.flags, facts.always_exits) = (MAY_FAULT, true)
            }
            Node::Fault(_) => (facts.flags, facts.always_exits) = (MAY_FAULT | HAS_FAULT, true),
            Node::Bound { .. } | Node::Stopped(_) | Node::Deadlock => facts.flags |= CLOCKED,
            &Node::Family(FamilyNode::Size(offset)) => facts.range = (1 + offset, SIZE + offset),
            Node::Family(FamilyNode::Quantified { aggregate: Aggregate::Count, .. }) => facts.range = ANY,
            Node::Family(FamilyNode::Quantified { .. }) => {}
            Node::Family(_) => facts.range = identities(first),
            Node::Channel(_) | Node::At(..) | Node::Not(_) | Node::And(_) | Node::Or(_) => {}
        }
        facts
    }

    fn yields(&mut self, range: Option<Range>) {
        self.range = range.unwrap_or(ANY);
        if range.is_none() {
            self.flags |= MAY_FAULT;
        }
    }
}

fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

/// `None` if the operator may fault or wrap.
fn binary_range(operator: Operator, left: Range, right: Range) -> Option<Range> {
    use Operator::*;
    let at_corners = || {
        let corners = [(left.0, right.0), (left.0, right.1), (left.1, right.0), (left.1, right.1)];
        corners.into_iter().try_fold((i32::MAX, i32::MIN), |range, (a, b)| {
            apply(operator, a, b, false).ok().map(|value| hull(range, (value, value)))
        })
    };
    match operator {
        Add | Subtract | Multiply | Min | Max | ShiftLeft | ShiftRight => at_corners(),
        Divide if right.0 > 0 => at_corners(),
        Remainder if right.0 > 0 => Some((left.0.clamp(1 - right.1, 0), left.1.clamp(0, right.1 - 1))),
        Divide | Remainder | Power => None,
        BitAnd | BitOr | BitXor if left.0.min(right.0) >= 0 && left.1.max(right.1) <= 1 => Some((0, 1)),
        BitAnd | BitOr | BitXor => Some(ANY),
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => Some((0, 1)),
    }
}
