//! What the syntax says of a node, for when its operands are unknown.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Network, Node, Operator};

use crate::network::{Cells, Footprint, Interval, Intervals, alternatives, operands};

#[derive(Clone, Copy)]
pub(super) struct Traits {
    /// The node's own operation can fault.
    pub is_risky: bool,
    /// That of some node in it can.
    pub can_fault: bool,
    pub returns: bool,
    /// It contains an assignment to a variable or a clock.
    pub assigns: bool,
}

/// Found when first asked for, from the intervals that a checker has.
pub(super) struct Facts<'a> {
    network: &'a Network,
    pub intervals: &'a Intervals,
    traits: Vec<Cell<Option<Traits>>>,
    writes: RefCell<FxHashMap<Expr, Rc<Cells>>>,
}

impl<'a> Facts<'a> {
    pub fn new(network: &'a Network, intervals: &'a Intervals) -> Self {
        Self {
            network,
            intervals,
            traits: vec![Cell::new(None); network.nodes.len()],
            writes: RefCell::default(),
        }
    }

    pub fn of(&self, expr: Expr) -> Traits {
        if let Some(known) = self.traits[expr as usize].get() {
            return known;
        }
        let (node, is_risky) = (&self.network.nodes[expr as usize], self.is_risky(expr));
        let assigns = matches!(*node, Node::Assign(place, _)
            if alternatives(self.network, place).any(|leaf| !matches!(leaf, Node::Temporary(_))));
        let mut traits = Traits { is_risky, can_fault: is_risky, returns: *node == Node::Return, assigns };
        for operand in operands(node).into_iter().map(|operand| self.of(operand)) {
            traits.can_fault |= operand.can_fault;
            traits.returns |= operand.returns && !matches!(node, Node::Call { .. });
            traits.assigns |= operand.assigns;
        }
        self.traits[expr as usize].set(Some(traits));
        traits
    }

    pub fn writes(&self, expr: Expr) -> Rc<Cells> {
        let mut known = self.writes.borrow_mut();
        known.entry(expr).or_insert_with(|| Footprint::of(self.network, [expr]).writes.into()).clone()
    }

    fn is_risky(&self, expr: Expr) -> bool {
        let Self { network, intervals, .. } = *self;
        let may_leave = |(least, greatest): (i32, i32), expr| {
            !Interval::new(least.into(), greatest.into()).includes(intervals.of(expr))
        };
        match network.nodes[expr as usize] {
            Node::While(..) | Node::Fault(_) | Node::Binary(Operator::Power | Operator::ShiftLeft, ..) => {
                true
            }
            // The least integer over -1 overflows.
            Node::Binary(Operator::Divide | Operator::Remainder, _, divisor) => {
                intervals.of(divisor).meet(Interval::new(-1, 0)).is_some()
            }
            Node::Binary(Operator::ShiftRight, _, count) => may_leave((0, 31), count),
            Node::Binary(..) | Node::Sum(_) => intervals.may_overflow(expr),
            Node::Element(array, ref indices) => {
                let dimensions = &network.arrays[array as usize].dimensions;
                dimensions.iter().zip(indices).any(|(&dimension, &index)| may_leave(dimension, index))
            }
            Node::Assign(place, value) => {
                alternatives(network, place).any(|leaf| may_leave(range(network, leaf), value))
            }
            _ => false,
        }
    }
}

/// The values that can be assigned to a variable, a temporary or a clock.
pub(super) fn range(network: &Network, place: &Node) -> (i32, i32) {
    let cell = match *place {
        Node::Variable(variable) => &network.variables[variable as usize],
        Node::Temporary(temporary) => &network.temporaries[temporary as usize],
        _ => return (0, i32::MAX),
    };
    (cell.min, cell.max)
}
