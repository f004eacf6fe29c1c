//! Where in a zone a property fails.

use ttsb_check::format::{Expr, Goal, Node};

use super::{Region, Stepper};
use crate::network::Fault;
use crate::zone::{Atom, Dbm, Word, subtract};

/// What is left of a property in one discrete state, with negations pushed inwards.
enum Condition {
    Constant(bool),
    Atom(Atom),
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A part of the region in which the goal fails. The stepper must hold the region's steps, and the
/// region must be closed under the delays that its state allows.
pub(crate) fn violation<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    goal: Goal,
) -> Result<Option<Dbm<W>>, Box<Fault>> {
    Ok(match reduce(stepper, goal.property, goal.negated)? {
        Condition::Constant(false) => None,
        condition => {
            let zones = vec![region.zone.clone()];
            satisfy(stepper, region, &condition, zones).into_iter().next()
        }
    })
}

/// The condition under which `expr` has this truth.
fn reduce(stepper: &mut Stepper, expr: Expr, truth: bool) -> Result<Condition, Box<Fault>> {
    let machine = stepper.machine;
    let node = machine.analysed.node(expr);
    Ok(match *node {
        _ if !machine.analysed.is_timed(expr) => {
            Condition::Constant((stepper.state.value(expr)? != 0) == truth)
        }
        Node::Deadlock => Condition::Deadlock(truth),
        Node::Not(a) => reduce(stepper, a, !truth)?,
        Node::If(condition, then, otherwise) => {
            let arm = if stepper.state.value(condition)? != 0 { then } else { otherwise };
            reduce(stepper, arm, truth)?
        }
        Node::And(ref operands) | Node::Or(ref operands) => {
            let needs_all = matches!(node, Node::And(_)) == truth;
            let (mut open, mut decided) = (Vec::new(), false);
            for &operand in operands {
                match reduce(stepper, operand, truth)? {
                    Condition::Constant(value) => decided |= value != needs_all,
                    condition => open.push(condition),
                }
                if decided && !machine.analysed.is_timed(operand) {
                    break;
                }
            }
            match (decided, open.is_empty()) {
                (true, _) => Condition::Constant(!needs_all),
                (false, true) => Condition::Constant(needs_all),
                (false, false) if needs_all => Condition::All(open),
                (false, false) => Condition::Any(open),
            }
        }
        _ => {
            let mut atoms = Vec::new();
            machine.constraints(&mut stepper.state, expr, &mut atoms)?;
            Condition::Atom(if truth { atoms[0] } else { atoms[0].negated() })
        }
    })
}

/// The parts of `zones` that satisfy the condition.
fn satisfy<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    condition: &Condition,
    mut zones: Vec<Dbm<W>>,
) -> Vec<Dbm<W>> {
    match *condition {
        _ if zones.is_empty() => {}
        Condition::Constant(value) => zones.retain(|_| value),
        Condition::Atom(atom) => zones.retain_mut(|zone| zone.constrain(region.placed(atom))),
        Condition::Deadlock(true) => {
            zones = escapes(stepper, region).iter().fold(zones, |rest, escape| subtract(rest, escape))
        }
        Condition::Deadlock(false) => {
            let escapes = escapes(stepper, region);
            zones = itertools::iproduct!(&zones, &escapes)
                .filter_map(|(zone, escape)| zone.within(escape))
                .collect();
        }
        Condition::All(ref conditions) => {
            zones = conditions.iter().fold(zones, |rest, c| satisfy(stepper, region, c, rest))
        }
        Condition::Any(ref conditions) => {
            let whole = std::mem::take(&mut zones);
            for part in conditions.iter().flat_map(|c| satisfy(stepper, region, c, whole.clone())) {
                if !zones.iter().any(|zone| zone.includes(&part)) {
                    zones.retain(|zone| !part.includes(zone));
                    zones.push(part);
                }
            }
        }
    }
    zones
}

/// The parts of the region from which a step can be taken, now or after a delay.
fn escapes<W: Word>(stepper: &mut Stepper, region: &mut Region<W>) -> Vec<Vec<Atom>> {
    let may_delay = stepper.may_delay();
    let mut escapes = Vec::new();
    for step in &stepper.steps.list {
        let Some(mut enabled) = region.within(stepper.steps.atoms(step)).cloned() else { continue };
        if may_delay {
            enabled.rewind();
        }
        if enabled.includes(&region.zone) {
            return vec![Vec::new()];
        }
        escapes.push(enabled.constraints_within(&region.zone));
    }
    escapes
}
