//! Changes to a certificate's network.

use fastrand::Rng;
use ttsb_check::format::{Certificate, Direction, LocationKind, Node, Operator};

use super::{disturb, nudged, redirect, reindex, some};
use crate::random::pick;

pub fn expression(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    use Operator::*;
    let earlier = rng.usize(..network.nodes.len());
    let node = &mut network.nodes[earlier];
    match node {
        Node::Constant(value) => *value = nudged(rng, *value),
        Node::Variable(index) => redirect(rng, index, network.variables.len()),
        Node::Temporary(index) => redirect(rng, index, network.temporaries.len()),
        Node::Clock(index) => redirect(rng, index, network.clocks.len()),
        Node::Channel(index) => redirect(rng, index, network.channels.len()),
        Node::At(process, _) if rng.bool() => redirect(rng, process, network.processes.len()),
        Node::At(_, location) => redirect(rng, location, 3),
        Node::Binary(operator, ..) if rng.bool() => {
            *operator =
                pick(rng, &[Add, Subtract, Divide, Power, ShiftLeft, Equal, NotEqual, Less, GreaterEqual]);
        }
        Node::Bound { strict, .. } if rng.bool() => *strict ^= true,
        Node::Binary(_, one, other)
        | Node::If(_, one, other)
        | Node::Bound { left: one, right: other, .. }
            if rng.bool() =>
        {
            std::mem::swap(one, other);
        }
        Node::And(operands) if rng.bool() => *node = Node::Or(operands.clone()),
        Node::Or(operands) if rng.bool() => *node = Node::And(operands.clone()),
        Node::And(list)
        | Node::Or(list)
        | Node::Sum(list)
        | Node::Double(_, _, list)
        | Node::Sequence(list)
        | Node::Element(_, list) => {
            reindex(rng, list, earlier)?;
        }
        Node::Not(operand)
        | Node::Binary(_, _, operand)
        | Node::If(operand, ..)
        | Node::Stopped(operand)
        | Node::Bound { limit: operand, .. }
        | Node::Assign(_, operand)
        | Node::While(operand, _)
        | Node::Call { result: operand, .. } => redirect(rng, operand, earlier),
        Node::Deadlock | Node::Return | Node::Fault(_) | Node::Family(_) => {
            *node = Node::Constant(rng.i32(0..=1))
        }
    }
    Some(())
}

pub fn edge(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    let donor = some(rng, &mut network.processes)?;
    let donor = *some(rng, &mut donor.edges)?;
    let process = some(rng, &mut network.processes)?;
    let locations = process.locations.len();
    let edge = some(rng, &mut process.edges)?;
    match rng.u32(..10) {
        0 => redirect(rng, &mut edge.source, locations),
        1 | 2 => redirect(rng, &mut edge.target, locations),
        3 => edge.guard = donor.guard,
        4 => edge.update = donor.update,
        5 => edge.sync = donor.sync,
        6 => edge.sync.as_mut()?.0 = pick(rng, &[Direction::Send, Direction::Receive]),
        7 => {
            network
                .nodes
                .push(pick(rng, &[Node::Constant(1), Node::Constant(1), Node::Fault("planted".into())]));
            *if rng.bool() { &mut edge.guard } else { &mut edge.update } = network.nodes.len() as u32 - 1;
        }
        8 => process.edges.push(donor),
        _ => disturb(rng, &mut process.edges)?,
    }
    Some(())
}

pub fn location(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    let process = some(rng, &mut network.processes)?;
    let (count, donor) = (process.locations.len(), some(rng, &mut process.locations)?.invariant);
    let location = some(rng, &mut process.locations)?;
    match rng.u32(..6) {
        0 => redirect(rng, &mut process.initial, count),
        1 => redirect(rng, &mut location.invariant, network.nodes.len()),
        2 | 3 => location.invariant = donor,
        _ => {
            location.kind =
                pick(rng, &[LocationKind::Ordinary, LocationKind::Urgent, LocationKind::Committed])
        }
    }
    Some(())
}

pub fn declaration(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    let cells = if rng.u32(..5) == 0 { &mut network.temporaries } else { &mut network.variables };
    match rng.u32(..13) {
        0..3 => {
            let cell = some(rng, cells)?;
            let number = rng.choice([&mut cell.min, &mut cell.max, &mut cell.initial])?;
            *number = nudged(rng, *number);
        }
        3 | 4 => some(rng, &mut network.channels)?.broadcast ^= true,
        5 => some(rng, &mut network.channels)?.urgent ^= true,
        6 => some(rng, &mut network.channels)?.priority = rng.u32(..3),
        7 => some(rng, &mut network.processes)?.priority = rng.u32(..3),
        8 => network.default_priority = rng.u32(..3),
        9 => reindex(rng, &mut network.system, network.processes.len())?,
        10 => network.wraps ^= true,
        11 => {
            let array = some(rng, &mut network.arrays)?;
            disturb(rng, &mut array.elements)?;
        }
        _ => {
            let (least, greatest) = some(rng, &mut network.arrays)?.dimensions.first_mut()?;
            let shift = nudged(rng, 0);
            (*least, *greatest) = (least.wrapping_add(shift), greatest.wrapping_add(shift));
        }
    }
    Some(())
}
