//! The sort, effects and interval of each node, found in one pass over the table.

use super::interval::{self, Interval};
use crate::error::{Result, ensure, invalid};
use crate::format::FamilyNode::{Binder, Literal, Me, Quantified, Size};
use crate::format::{Aggregate, Array, DoublePart, Expr, Network, Node};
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

#[derive(Clone, Copy, Default)]
pub(crate) struct Facts {
    pub sort: Sort,
    /// Holds every value that the node may yield.
    pub interval: Interval,
    /// Present if the node may stand on the left of an assignment.
    pub place: Option<Place>,
    /// Whether its own operation can fault, on values within the intervals of its operands.
    pub can_fault_itself: bool,
    depth: usize,
    // The rest are true of a node if they are true of an operand.
    pub uses_variables: bool,
    pub uses_at: bool,
    pub uses_deadlock: bool,
    pub stops_clocks: bool,
    pub assigns: bool,
    pub assigns_state: bool,
    pub can_return: bool,
    pub can_fault: bool,
}

/// What is true of whichever variable, temporary or clock a node stands for.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// The values that all of them can hold.
    pub accepts: Interval,
    /// Whether one of them is part of the state.
    in_state: bool,
}

/// A node's operands in the order of evaluation. An array's elements are not among them.
pub(crate) fn operands(node: &Node) -> Vec<Expr> {
    use Node::*;
    match *node {
        Constant(_) | Variable(_) | Temporary(_) | Clock(_) | Channel(_) => Vec::new(),
        At(..) | Deadlock | Return | Fault(_) => Vec::new(),
        Not(operand) | Stopped(operand) | Family(Quantified { body: operand, .. }) => vec![operand],
        Family(_) => Vec::new(),
        Binary(_, a, b) | Assign(a, b) | While(a, b) | Call { body: a, result: b, .. } => vec![a, b],
        If(a, b, c) | Bound { left: a, right: b, limit: c, .. } => vec![a, b, c],
        Element(_, ref all) | And(ref all) | Or(ref all) | Sum(ref all) | Sequence(ref all) => all.clone(),
        Double(_, _, ref all) => all.clone(),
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
    let place = |accepts, in_state| Facts { place: Some(Place { accepts, in_state }), ..plain };
    let is_in = |index: u32, length| (index as usize) < length;
    Some(match *node {
        Node::Constant(value) => Facts { interval: Interval::only(value), ..plain },
        Node::Variable(index) => {
            let range = Interval::of_cell(network.variables.get(index as usize)?);
            Facts { interval: range, uses_variables: true, ..place(range, true) }
        }
        Node::Temporary(index) => {
            let range = Interval::of_cell(network.temporaries.get(index as usize)?);
            Facts { interval: range.hull(Interval::only(0)), ..place(range, false) }
        }
        Node::Clock(0) => Facts { sort: Sort::Clock, ..plain },
        Node::Clock(index) if is_in(index, network.clocks.len()) => {
            Facts { sort: Sort::Clock, ..place(Interval::new(0, i32::MAX), true) }
        }
        Node::Channel(c) if is_in(c, network.channels.len()) => Facts { sort: Sort::Channel, ..plain },
        Node::At(p, location) if is_in(location, network.processes.get(p as usize)?.locations.len()) => {
            Facts { interval: Interval::TEST, uses_at: true, ..plain }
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
        all.interval = all.interval.hull(element.interval);
        all.place = all.place.zip(element.place).map(|(a, b)| Place {
            accepts: a.accepts.intersection(b.accepts),
            in_state: a.in_state || b.in_state,
        });
        all.uses_variables |= element.uses_variables;
        all.uses_at |= element.uses_at;
    }
    (!array.dimensions.is_empty() && size == array.elements.len())
        .then_some((all, *array.elements.iter().max()?))
}

/// `None` if the node is not well-sorted.
fn of_inner(network: &Network, arrays: &[(Facts, Expr)], node: &Node, operands: &[Facts]) -> Option<Facts> {
    let mut facts = Facts { interval: Interval::ANY, depth: 1, ..Facts::default() };
    let mut widest = Sort::Data;
    for operand in operands {
        widest = widest.max(operand.sort);
        facts.depth = facts.depth.max(operand.depth + 1);
        facts.uses_variables |= operand.uses_variables;
        facts.uses_at |= operand.uses_at;
        facts.uses_deadlock |= operand.uses_deadlock;
        facts.stops_clocks |= operand.stops_clocks;
        facts.assigns |= operand.assigns;
        facts.assigns_state |= operand.assigns_state;
        facts.can_return |= operand.can_return;
        facts.can_fault |= operand.can_fault;
    }
    let mut well_sorted = widest == Sort::Data;
    match (node, operands) {
        (Node::Deadlock, _) => (facts.sort, facts.uses_deadlock) = (Sort::Property, true),
        (Node::Element(array, _), indices) => {
            let (element, _) = arrays.get(*array as usize)?;
            let dimensions = &network.arrays[*array as usize].dimensions;
            let fits =
                |(index, &(a, b)): (&Facts, &(i32, i32))| index.interval.is_within(Interval::new(a, b));
            facts = Facts { sort: element.sort, interval: element.interval, place: element.place, ..facts };
            facts.uses_variables |= element.uses_variables;
            facts.uses_at |= element.uses_at;
            facts.can_fault_itself = !indices.iter().zip(dimensions).all(fits);
            well_sorted &= indices.len() == dimensions.len();
        }
        (Node::Family(Quantified { aggregate: Aggregate::Count, .. }) | Node::Family(Me | Binder(_)), _) => {
            facts.interval = Interval::new(0, i32::MAX);
        }
        (Node::Family(Size(_)), _) => {}
        (&Node::Family(Literal(identity)), _) => facts.interval = Interval::only(identity),
        (Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Family(Quantified { .. }), _) => {
            let is_conjunction =
                matches!(node, Node::And(_) | Node::Family(Quantified { aggregate: Aggregate::Forall, .. }));
            let keeps_sort = widest == Sort::Data || is_conjunction;
            facts.sort = if keeps_sort { widest } else { Sort::Property };
            facts.interval = Interval::TEST;
            well_sorted = widest <= Sort::Property;
        }
        (Node::If(..), [condition, then, otherwise]) => {
            (facts.sort, facts.interval) = (widest, then.interval.hull(otherwise.interval));
            well_sorted = condition.sort == Sort::Data && widest <= Sort::Property;
        }
        (Node::Bound { .. }, [left, right, limit]) => {
            facts.sort = Sort::Convex;
            well_sorted = (left.sort, right.sort, limit.sort) == (Sort::Clock, Sort::Clock, Sort::Data);
        }
        (Node::Stopped(_), [clock]) => {
            (facts.sort, facts.stops_clocks) = (Sort::Convex, true);
            well_sorted = clock.sort == Sort::Clock && clock.place.is_some();
        }
        (Node::Assign(..), [place, value]) => {
            let place = place.place?;
            (facts.interval, facts.assigns) = (value.interval, true);
            facts.assigns_state |= place.in_state;
            facts.can_fault_itself = !value.interval.is_within(place.accepts);
            well_sorted = value.sort == Sort::Data;
        }
        (&Node::Binary(operator, ..), [left, right]) => {
            facts.interval = interval::of_result(operator, left.interval, right.interval);
            facts.can_fault_itself =
                !interval::is_defined(operator, left.interval, right.interval, network.wraps);
        }
        (&Node::Double(operator, part, _), words) => {
            facts.can_fault_itself = part == DoublePart::Integer;
            well_sorted &= words.len() == operator.operands();
        }
        (Node::Sum(_), _) => facts.interval = Interval::sum(operands.iter().map(|operand| operand.interval)),
        (Node::Sequence(_), _) => {
            facts.interval = operands.last().map_or(Interval::only(0), |last| last.interval)
        }
        (Node::Call { .. }, [_, result]) => {
            (facts.interval, facts.can_return) = (result.interval, result.can_return)
        }
        (Node::While(..) | Node::Fault(_), _) => facts.can_fault_itself = true,
        (Node::Return, _) => facts.can_return = true,
        _ => return None,
    }
    if !facts.interval.is_within(Interval::ANY) {
        // A result of over 32 bits may wrap to anything. If it faults instead, it yields nothing.
        facts.interval = if network.wraps { Interval::ANY } else { facts.interval.clamped() };
        facts.can_fault_itself |= !network.wraps;
    }
    facts.can_fault |= facts.can_fault_itself;
    well_sorted.then_some(facts)
}
