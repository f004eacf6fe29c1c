//! Where in a zone a property holds.
//!
//! That may be exponentially many parts. So the work is metered, and counts only if the meter lasts.

use ttsb_check::format::{Expr, Goal, Node};

use super::{Region, Stepper};
use crate::network::{Fault, Meter};
use crate::zone::{Atom, Dbm, Word, subtract};

/// What is left of a property in one discrete state, with negations pushed inwards.
pub(crate) enum Condition {
    Constant(bool),
    Atom(Atom),
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

pub(crate) fn negation(goal: Goal) -> Goal {
    Goal { negated: !goal.negated, ..goal }
}

/// A part of the region in which the goal fails. The stepper must hold the region's steps, and the
/// region must be closed under the delays that its state allows.
pub(crate) fn violation<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    goal: Goal,
) -> Result<Option<Dbm<W>>, Box<Fault>> {
    Ok(violations(stepper, region, goal)?.into_iter().next())
}

/// Like [`violation`], with every part.
#[inline]
pub(crate) fn violations<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    goal: Goal,
) -> Result<Vec<Dbm<W>>, Box<Fault>> {
    Ok(match Condition::of(stepper, negation(goal))? {
        Condition::Constant(false) => Vec::new(),
        Condition::Atom(atom) if !region.meets_each(&[atom]) => Vec::new(),
        condition => {
            let escapes = if condition.asks_deadlock() { escapes(stepper, region) } else { Vec::new() };
            match (condition, escapes.as_slice()) {
                (Condition::Deadlock(true), [everywhere]) if everywhere.is_empty() => Vec::new(),
                (condition, _) => condition.narrow(
                    vec![region.zone.clone()],
                    &region.places,
                    &escapes,
                    &mut stepper.state.meter,
                ),
            }
        }
    })
}

impl Condition {
    /// Where the goal holds in the stepper's state.
    pub fn of(stepper: &mut Stepper, goal: Goal) -> Result<Self, Box<Fault>> {
        reduce(stepper, goal.property, !goal.negated)
    }

    /// The parts of a zone that satisfy a condition without `deadlock`. They may overlap.
    pub fn parts<W: Word>(&self, zone: &Dbm<W>, places: &[u32], meter: &mut Meter) -> Vec<Dbm<W>> {
        match self {
            Self::Constant(false) => Vec::new(),
            _ => self.narrow(vec![zone.clone()], places, &[], meter),
        }
    }

    /// Cuts a zone along every constraint, and keeps the pieces in which the condition is false.
    /// Each comes with the side of every constraint that it is on.
    pub fn cells_outside<W: Word>(
        &self,
        zone: &Dbm<W>,
        places: &[u32],
        meter: &mut Meter,
    ) -> Vec<(Dbm<W>, Vec<Atom>)> {
        let mut cells = vec![(zone.clone(), Vec::new())];
        self.each_leaf(&mut |leaf| {
            let Self::Atom(atom) = leaf else { return };
            let atom = atom.renamed(|clock| places[clock as usize]);
            for (cell, sides) in std::mem::take(&mut cells) {
                if meter.charge(4 * cell.work()).is_err() {
                    return cells.clear();
                }
                for side in [atom, atom.negated()] {
                    cells.extend(cell.within(&[side]).map(|piece| (piece, [&sides[..], &[side]].concat())));
                }
            }
        });
        cells.retain(|(cell, _)| self.parts(cell, places, meter).is_empty() && meter.check().is_ok());
        cells
    }

    fn asks_deadlock(&self) -> bool {
        let mut asks = false;
        self.each_leaf(&mut |leaf| asks |= matches!(leaf, Self::Deadlock(_)));
        asks
    }

    fn each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::All(operands) | Self::Any(operands) => operands.iter().for_each(|it| it.each_leaf(visit)),
            leaf => visit(leaf),
        }
    }

    /// The parts of `zones` that satisfy it, given where the state is no deadlock.
    fn narrow<W: Word>(
        &self,
        mut zones: Vec<Dbm<W>>,
        places: &[u32],
        escapes: &[Vec<Atom>],
        meter: &mut Meter,
    ) -> Vec<Dbm<W>> {
        let Some(work) = zones.first().map(Dbm::work) else { return zones };
        match *self {
            _ if meter.charge(work * zones.len() as u64).is_err() => zones.clear(),
            Self::Constant(value) => zones.retain(|_| value),
            Self::Atom(atom) => {
                zones.retain_mut(|zone| zone.constrain(atom.renamed(|clock| places[clock as usize])))
            }
            Self::Deadlock(true) => {
                zones = escapes.iter().fold(zones, |rest, escape| subtract(rest, escape, meter))
            }
            Self::Deadlock(false) => {
                zones = itertools::iproduct!(&zones, escapes)
                    .take_while(|(_, escape)| meter.charge(work * escape.len() as u64).is_ok())
                    .filter_map(|(zone, escape)| zone.within(escape))
                    .collect();
            }
            Self::All(ref operands) => {
                zones =
                    operands.iter().fold(zones, |rest, operand| operand.narrow(rest, places, escapes, meter))
            }
            Self::Any(ref operands) => {
                let whole = std::mem::take(&mut zones);
                for (operand, zone) in itertools::iproduct!(operands, &whole) {
                    for part in operand.narrow(vec![zone.clone()], places, escapes, meter) {
                        if meter.charge(work * zones.len() as u64 / 4).is_err() {
                            return Vec::new();
                        }
                        if !zones.iter().any(|zone| zone.includes(&part)) {
                            zones.retain(|zone| !part.includes(zone));
                            zones.push(part);
                        }
                    }
                }
            }
        }
        zones
    }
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
                    Condition::Constant(value) if value == needs_all => {}
                    // Only a data operand that decides spares the later ones, which may be faulty.
                    Condition::Constant(_) if machine.analysed.is_timed(operand) => decided = true,
                    decisive @ Condition::Constant(_) => return Ok(decisive),
                    condition => open.push(condition),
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

/// The parts of the region from which a step can be taken, now or after a delay.
pub(crate) fn escapes<W: Word>(stepper: &mut Stepper, region: &mut Region<W>) -> Vec<Vec<Atom>> {
    let steps = &stepper.steps;
    let is_certain = |step| steps.atoms(step).iter().all(|&atom| region.zone.entails(region.placed(atom)));
    if steps.list.iter().any(is_certain) {
        return vec![Vec::new()];
    }
    let (may_delay, mut escapes) = (stepper.may_delay(), Vec::new());
    for step in &stepper.steps.list {
        if stepper.state.meter.charge(4 * region.work()).is_err() {
            break;
        }
        let Some(mut enabled) = region.within(stepper.steps.atoms(step)).cloned() else { continue };
        if may_delay {
            enabled.rewind();
        }
        if enabled.includes(&region.zone) {
            return vec![Vec::new()];
        }
        escapes.push(enabled);
    }
    escapes.iter().map(|enabled| enabled.constraints_within(&region.zone)).collect()
}
