//! The static analysis of each node's effects: whether it can fault, return or assign.
//!
//! The rules are those of "What the syntax shows" in `docs/semantics.md`, which a checker applies too.
//! They must not be made more precise: a checker rejects a proof that rules out a fault which it
//! cannot rule out itself.

use ttsb_check::format::{DoublePart, Expr, Network, Node, Operator};

use super::interval::{Interval, Intervals};
use super::syntax::{alternatives, operands};

/// What evaluating a node may do besides yielding a value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    /// The node's own operation can fault, on values within the intervals of its operands.
    pub can_fault_itself: bool,
    /// It can fault itself, or an operand can fault.
    pub can_fault: bool,
    /// It has a `return` outside the body of every call within it.
    pub can_return: bool,
    /// It has an assignment, perhaps only to a temporary.
    pub assigns: bool,
    /// It has an assignment to a variable or a clock.
    pub assigns_state: bool,
    /// It has a `bound` or `deadlock`.
    pub is_timed: bool,
}

impl Effects {
    /// Whether the node only yields a value.
    pub fn is_inert(self) -> bool {
        !(self.can_fault || self.can_return || self.assigns || self.is_timed)
    }
}

/// The effects of every node.
pub(crate) struct Facts(Vec<Effects>);

/// What is true of every cell that the left side of an assignment may stand for.
#[derive(Clone, Copy)]
struct Target {
    /// The values that all the cells can hold, if there are any.
    accepts: Option<Interval>,
    /// Whether one of them is a variable or a clock.
    is_in_state: bool,
}

impl Target {
    fn of(network: &Network, place: Expr) -> Self {
        let mut leaves = alternatives(network, place);
        Self {
            accepts: leaves
                .clone()
                .try_fold(Interval::ALL, |all, leaf| all.meet(Interval::assignable(network, leaf))),
            is_in_state: leaves.any(|leaf| !matches!(leaf, Node::Temporary(_))),
        }
    }
}

impl Facts {
    /// Narrower intervals rule out more faults.
    pub fn new(network: &Network, intervals: &Intervals) -> Self {
        let mut table = Vec::<Effects>::with_capacity(network.nodes.len());
        // However often an array is assigned to, its elements are visited once.
        let mut array_targets = vec![None; network.arrays.len()];
        for (expr, node) in (0..).zip(&network.nodes) {
            let mut effects = Effects::default();
            for operand in operands(node).into_iter().map(|operand| table[operand as usize]) {
                effects.can_fault |= operand.can_fault;
                effects.can_return |= operand.can_return;
                effects.assigns |= operand.assigns;
                effects.assigns_state |= operand.assigns_state;
                effects.is_timed |= operand.is_timed;
            }
            match *node {
                Node::While(..) | Node::Fault(_) => effects.can_fault_itself = true,
                Node::Element(array, ref indices) => {
                    let mut pairs = network.arrays[array as usize].dimensions.iter().zip(indices);
                    effects.can_fault_itself = pairs.any(|(&(min, max), &index)| {
                        !Interval::new(min.into(), max.into()).includes(intervals.of(index))
                    });
                }
                Node::Assign(place, value) => {
                    let target = match network.nodes[place as usize] {
                        Node::Element(array, _) => {
                            *array_targets[array as usize].get_or_insert_with(|| Target::of(network, place))
                        }
                        _ => Target::of(network, place),
                    };
                    effects.can_fault_itself =
                        !target.accepts.is_some_and(|accepts| accepts.includes(intervals.of(value)));
                    effects.assigns = true;
                    effects.assigns_state |= target.is_in_state;
                }
                Node::Binary(operator, a, b) => {
                    effects.can_fault_itself = intervals.may_overflow(expr)
                        || !is_defined(operator, intervals.of(a), intervals.of(b), network.wraps)
                }
                Node::Double(_, part, _) => effects.can_fault_itself = part == DoublePart::Integer,
                Node::Sum(_) => effects.can_fault_itself = intervals.may_overflow(expr),
                Node::Call { result, .. } => effects.can_return = table[result as usize].can_return,
                Node::Return => effects.can_return = true,
                Node::Bound { .. } | Node::Stopped(_) | Node::Deadlock => effects.is_timed = true,
                _ => {}
            }
            effects.can_fault |= effects.can_fault_itself;
            table.push(effects);
        }
        Self(table)
    }

    #[inline]
    pub fn of(&self, expr: Expr) -> Effects {
        self.0[expr as usize]
    }
}

/// Whether an operation cannot fault, except by an overflow that the interval of its result shows.
fn is_defined(operator: Operator, left: Interval, right: Interval, wraps: bool) -> bool {
    let is_shift_count = Interval::new(0, 31).includes(right);
    match operator {
        Operator::Divide | Operator::Remainder if right.contains(0) => false,
        // Only `i32::MIN / -1` overflows, but a checker does not tell one negative divisor from another.
        Operator::Divide => wraps || right.least > 0 || !left.contains(i32::MIN),
        Operator::ShiftRight => is_shift_count,
        Operator::ShiftLeft => wraps && is_shift_count,
        Operator::Power => wraps && right.least >= 0,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use ttsb_check::format::Variable;

    use super::*;
    use crate::network::fault::apply;

    type Range = (i32, i32);

    const ALL: Range = (i32::MIN, i32::MAX);

    /// Whether an operator can fault on two variables with these ranges.
    fn can_fault(operator: Operator, ranges: [Range; 2], wraps: bool, sharp: bool) -> bool {
        let variable = |(min, max)| Variable { name: String::new(), min, max, initial: min };
        let nodes = vec![Node::Variable(0), Node::Variable(1), Node::Binary(operator, 0, 1)];
        let network = Network { variables: ranges.map(variable).into(), nodes, wraps, ..Network::default() };
        let intervals = if sharp { Intervals::in_any_state } else { Intervals::as_specified };
        Facts::new(&network, &intervals(&network)).of(2).can_fault
    }

    #[test]
    fn a_negative_divisor_is_judged_as_a_checker_judges_it() {
        for (operator, ranges, wraps, expected) in [
            (Operator::Divide, [ALL, (-2, -2)], false, true),
            (Operator::Divide, [ALL, (-2, -2)], true, false),
            (Operator::Divide, [(-9, 9), (-2, -1)], false, false),
            (Operator::Divide, [(-9, 9), (-2, 0)], true, true),
            (Operator::Remainder, [ALL, (-2, -1)], false, false),
        ] {
            assert_eq!(
                can_fault(operator, ranges, wraps, false),
                expected,
                "{operator:?} {ranges:?} {wraps}"
            );
        }
    }

    #[test]
    fn an_operation_that_cannot_fault_never_does() {
        use Operator::*;
        let ends = [i32::MIN, -2, -1, 0, 1, 31, 32, i32::MAX];
        let ranges = Vec::from_iter(iproduct!(ends, ends).filter(|(min, max)| min <= max));
        let within = |(min, max): Range| ends.into_iter().filter(move |end| (min..=max).contains(end));
        let operators = [Add, Subtract, Multiply, Divide, Remainder, Power, ShiftLeft, ShiftRight];
        let mut safe = 0;
        for (operator, &a, &b, wraps, sharp) in
            iproduct!(operators, &ranges, &ranges, [false, true], [false, true])
        {
            if !can_fault(operator, [a, b], wraps, sharp) {
                safe += 1;
                for (a, b) in iproduct!(within(a), within(b)) {
                    assert!(apply(operator, a, b, wraps).is_ok(), "{operator:?} {a} {b} {wraps}");
                }
            }
        }
        assert!(safe > 10_000, "{safe}");
    }
}
