//! The sort, effects and interval of each node, found in one pass over the table.

use crate::error::{Result, ensure, invalid};
use crate::format::{Array, Expr, Network, Node, Operator, Variable};
use crate::limits;

/// Each of data, convex and property includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sort {
    #[default]
    Data,
    Convex,
    Property,
    Clock,
    Channel,
}

type Interval = (i64, i64);
const ANY: Interval = (i32::MIN as i64, i32::MAX as i64);

#[derive(Clone, Copy, Default)]
pub(crate) struct Facts {
    pub sort: Sort,
    /// Holds every value that the node may yield.
    pub interval: Interval,
    /// Whether it may stand on the left of an assignment, and if so whether it may be part of the state.
    assignable: bool,
    in_state: bool,
    depth: usize,
    // The rest are true of a node if they are true of an operand.
    pub uses_at: bool,
    pub uses_deadlock: bool,
    pub assigns: bool,
    pub assigns_state: bool,
    pub may_return: bool,
    pub may_fault: bool,
}

/// A node's operands in the order of evaluation. An array's elements are not among them.
pub(crate) fn operands(node: &Node) -> Vec<Expr> {
    use Node::*;
    match *node {
        Constant(_) | Variable(_) | Temporary(_) | Clock(_) | Channel(_) => Vec::new(),
        At(..) | Deadlock | Return | Fault(_) => Vec::new(),
        Not(operand) => vec![operand],
        Binary(_, a, b) | Assign(a, b) | While(a, b) | Call { body: a, result: b, .. } => vec![a, b],
        If(a, b, c) | Bound { left: a, right: b, limit: c, .. } => vec![a, b, c],
        Element(_, ref all) | And(ref all) | Or(ref all) | Sum(ref all) | Sequence(ref all) => all.clone(),
    }
}

/// Checks that the nodes and arrays are well-formed.
pub(super) fn of_nodes(network: &Network) -> Result<Vec<Facts>> {
    let of_array = |array: &Array| {
        let complaint = || invalid("well-formed", format!("the elements of {} do not fit it", array.name));
        of_array(network, array).ok_or_else(complaint)
    };
    let arrays = network.arrays.iter().map(of_array).collect::<Result<Vec<_>>>()?;
    let mut table: Vec<Facts> = Vec::with_capacity(network.nodes.len());
    for (index, node) in network.nodes.iter().enumerate() {
        let mut refers_to = operands(node);
        let operands: Vec<Facts> = refers_to.iter().filter_map(|&e| table.get(e as usize).copied()).collect();
        if let Node::Element(array, _) = node {
            refers_to.extend(arrays.get(*array as usize).map(|(_, last_element)| last_element));
        }
        let ordered = refers_to.iter().all(|&expr| (expr as usize) < index);
        ensure!(ordered, "well-formed", "node {index} refers to itself or to a later node");
        let facts = of_leaf(network, node).or_else(|| of_inner(network, &arrays, node, &operands));
        let complaint = || format!("node {index} has an index out of range, or an operand of the wrong sort");
        table.push(facts.ok_or_else(|| invalid("well-formed", complaint()))?);
        limits::DEPTH.admit(table[index].depth)?;
    }
    Ok(table)
}

fn of_leaf(network: &Network, node: &Node) -> Option<Facts> {
    let plain = Facts { depth: 1, ..Facts::default() };
    let place = Facts { assignable: true, in_state: true, ..plain };
    let range = |cells: &[Variable], index| cells.get(index as usize).map(|cell| widen((cell.min, cell.max)));
    let is_in = |index: u32, length| (index as usize) < length;
    Some(match *node {
        Node::Constant(value) => Facts { interval: widen((value, value)), ..plain },
        Node::Variable(index) => Facts { interval: range(&network.variables, index)?, ..place },
        Node::Temporary(index) => {
            Facts { interval: hull(range(&network.temporaries, index)?, (0, 0)), in_state: false, ..place }
        }
        Node::Clock(0) => Facts { sort: Sort::Clock, ..plain },
        Node::Clock(index) if is_in(index, network.clocks.len()) => Facts { sort: Sort::Clock, ..place },
        Node::Channel(c) if is_in(c, network.channels.len()) => Facts { sort: Sort::Channel, ..plain },
        Node::At(p, location) if is_in(location, network.processes.get(p as usize)?.locations.len()) => {
            Facts { interval: (0, 1), uses_at: true, ..plain }
        }
        _ => return None,
    })
}

/// What is true of whichever element is chosen, and the last of the elements in the table.
fn of_array(network: &Network, array: &Array) -> Option<(Facts, Expr)> {
    let mut size = 1usize;
    for &(least, greatest) in &array.dimensions {
        size = size.checked_mul(usize::try_from(i64::from(greatest) - i64::from(least) + 1).ok()?)?;
    }
    let mut elements = array.elements.iter().map(|&expr| of_leaf(network, network.nodes.get(expr as usize)?));
    let mut all = elements.next()??;
    for element in elements {
        let element = element.filter(|element| element.sort == all.sort)?;
        all.interval = hull(all.interval, element.interval);
        all.assignable &= element.assignable;
        all.in_state |= element.in_state;
        all.uses_at |= element.uses_at;
    }
    (!array.dimensions.is_empty() && size == array.elements.len())
        .then_some((all, *array.elements.iter().max()?))
}

fn of_inner(network: &Network, arrays: &[(Facts, Expr)], node: &Node, operands: &[Facts]) -> Option<Facts> {
    let mut facts = Facts { interval: ANY, depth: 1, ..Facts::default() };
    let mut widest = Sort::Data;
    for operand in operands {
        widest = widest.max(operand.sort);
        facts.depth = facts.depth.max(operand.depth + 1);
        facts.uses_at |= operand.uses_at;
        facts.uses_deadlock |= operand.uses_deadlock;
        facts.assigns |= operand.assigns;
        facts.assigns_state |= operand.assigns_state;
        facts.may_return |= operand.may_return;
        facts.may_fault |= operand.may_fault;
    }
    let mut well_sorted = widest == Sort::Data;
    match (node, operands) {
        (Node::Deadlock, _) => (facts.sort, facts.uses_deadlock) = (Sort::Property, true),
        (Node::Element(array, _), indices) => {
            let (element, _) = arrays.get(*array as usize)?;
            let dimensions = &network.arrays[*array as usize].dimensions;
            let inside = |(index, &range): (&Facts, _)| within(index.interval, widen(range));
            let Facts { sort, interval, assignable, in_state, .. } = *element;
            facts = Facts { sort, interval, assignable, in_state, ..facts };
            facts.uses_at |= element.uses_at;
            facts.may_fault |= !indices.iter().zip(dimensions).all(inside);
            well_sorted &= indices.len() == dimensions.len();
        }
        (Node::Not(_) | Node::And(_) | Node::Or(_), _) => {
            let keeps_sort = widest == Sort::Data || matches!(node, Node::And(_));
            facts.sort = if keeps_sort { widest } else { Sort::Property };
            facts.interval = (0, 1);
            well_sorted = widest <= Sort::Property;
        }
        (Node::If(..), [condition, then, otherwise]) => {
            (facts.sort, facts.interval) = (widest, hull(then.interval, otherwise.interval));
            well_sorted = condition.sort == Sort::Data && widest <= Sort::Property;
        }
        (Node::Bound { .. }, [left, right, limit]) => {
            facts.sort = Sort::Convex;
            well_sorted = (left.sort, right.sort, limit.sort) == (Sort::Clock, Sort::Clock, Sort::Data);
        }
        (Node::Assign(..), [place, value]) => {
            (facts.interval, facts.assigns, facts.may_fault) = (value.interval, true, true);
            facts.assigns_state |= place.in_state;
            well_sorted = place.assignable && value.sort == Sort::Data;
        }
        (Node::Binary(operator, ..), [left, right]) => {
            let (interval, defined) = of_binary(*operator, left.interval, right.interval);
            facts.interval = interval;
            facts.may_fault |= !defined;
        }
        (Node::Sum(_), _) => {
            let add = |(a, b): Interval, next: &Facts| (a + next.interval.0, b + next.interval.1);
            facts.interval = operands.iter().fold((0, 0), add);
        }
        (Node::Sequence(_), _) => facts.interval = operands.last().map_or((0, 0), |last| last.interval),
        (Node::Call { .. }, [_, result]) => {
            (facts.interval, facts.may_return) = (result.interval, result.may_return)
        }
        (Node::While(..) | Node::Fault(_), _) => facts.may_fault = true,
        (Node::Return, _) => facts.may_return = true,
        _ => return None,
    }
    facts.may_fault |= !within(facts.interval, ANY);
    facts.interval = (facts.interval.0.clamp(ANY.0, ANY.1), facts.interval.1.clamp(ANY.0, ANY.1));
    well_sorted.then_some(facts)
}

/// An interval of the exact result, and whether the operation is sure to be defined.
fn of_binary(operator: Operator, (a, b): Interval, (c, d): Interval) -> (Interval, bool) {
    use Operator::*;
    let at_ends = |f: fn(i64, i64) -> i64| {
        let results = [f(a, c), f(a, d), f(b, c), f(b, d)];
        (results.into_iter().fold((results[0], results[0]), |all, end| hull(all, (end, end))), true)
    };
    match operator {
        Add => at_ends(i64::strict_add),
        Subtract => at_ends(i64::strict_sub),
        Multiply => at_ends(i64::strict_mul),
        Min => at_ends(i64::min),
        Max => at_ends(i64::max),
        Remainder if c == d && c > 0 => ((if a < 0 { 1 - c } else { 0 }, c - 1), true),
        Remainder => (ANY, c > 0 || d < 0),
        Divide => (ANY, c > 0 || (d < 0 && a > ANY.0)),
        ShiftRight => (ANY, within((c, d), (0, 31))),
        Power | ShiftLeft => (ANY, false),
        BitAnd | BitOr | BitXor => (ANY, true),
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => ((0, 1), true),
    }
}

fn widen((least, greatest): (i32, i32)) -> Interval {
    (least.into(), greatest.into())
}

fn hull(a: Interval, b: Interval) -> Interval {
    (a.0.min(b.0), a.1.max(b.1))
}

fn within(inner: Interval, outer: Interval) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}
