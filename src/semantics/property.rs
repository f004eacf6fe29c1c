//! Where in a zone a property holds, in the exact and in the abstract semantics.
//!
//! That may be exponentially many parts, so the work is metered.

use ttsb_check::format::{Expr, Goal, Node};

use super::active_zone::ActiveZone;
use super::stepper::Stepper;
use crate::budget::{Meter, Stop};
use crate::network::{Analysed, Evaluated, Fault};
use crate::zone::{Atom, Dbm, Word, subtract};

/// A discrete state in which a property's operands can be evaluated. `None` stands for an unknown
/// result, which only an abstract state has.
pub(super) trait Valuation {
    type Error;

    fn data(&mut self, expr: Expr) -> Result<Option<i32>, Self::Error>;

    fn clock_constraint(&mut self, expr: Expr) -> Result<Option<Atom>, Self::Error>;

    /// Called for a conditional whose condition is unknown, so that neither arm is evaluated.
    fn skip(&mut self, _conditional: Expr) -> Result<(), Self::Error> {
        Ok(())
    }
}

impl Valuation for Stepper<'_> {
    /// `Ok` is a run-time error, and `Err` a stop.
    type Error = Result<Box<Fault>, Stop>;

    #[inline]
    fn data(&mut self, expr: Expr) -> Result<Option<i32>, Self::Error> {
        self.state.value(expr).map_err(Err)?.map(Some).map_err(Ok)
    }

    fn clock_constraint(&mut self, expr: Expr) -> Result<Option<Atom>, Self::Error> {
        let mut atoms = Vec::new();
        self.machine.constraints(&mut self.state, expr, &mut atoms).map_err(Err)?.map_err(Ok)?;
        Ok(Some(atoms[0]))
    }
}

/// What the leaves of a [`Condition`] mean in one zone.
pub(super) struct Leaves<'l> {
    /// For each clock in an atom, its place in the zone.
    pub places: &'l [u32],
    /// The conjunctions under which a step can surely be taken, now or after a delay.
    pub sure_escapes: &'l [Vec<Atom>],
    /// Those under which one may be.
    pub possible_escapes: &'l [Vec<Atom>],
    /// More parts than this are a [`Stop::Capacity`].
    pub most_parts: usize,
}

impl<'l> Leaves<'l> {
    fn exact(places: &'l [u32], escapes: &'l [Vec<Atom>]) -> Self {
        Self { places, sure_escapes: escapes, possible_escapes: escapes, most_parts: usize::MAX }
    }
}

/// What is left of a property in one discrete state, with negations pushed inwards. What is
/// unknown is taken as true.
pub(crate) enum Condition {
    Constant(bool),
    Atom(Atom),
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A piece of a zone, with the side of each of a condition's constraints that it is on.
type Cell<W> = (Dbm<W>, Vec<Atom>);

pub(crate) fn negation(goal: Goal) -> Goal {
    Goal { negated: !goal.negated, ..goal }
}

/// Tries the goals in order, and gives the first fault, or a part of the zone in which a goal fails.
/// The stepper must hold the zone's steps, and the zone must be closed under the delays that its state allows.
#[inline]
pub(crate) fn violation<W: Word>(
    stepper: &mut Stepper,
    source: &mut ActiveZone<W>,
    goals: &[Goal],
) -> Evaluated<Option<Dbm<W>>> {
    for &goal in goals {
        match violations(stepper, source, goal)? {
            Ok(parts) if parts.is_empty() => {}
            found => return Ok(found.map(|parts| parts.into_iter().next())),
        }
    }
    Ok(Ok(None))
}

/// Like [`violation`], for one goal and with every part.
#[inline]
pub(crate) fn violations<W: Word>(
    stepper: &mut Stepper,
    source: &mut ActiveZone<W>,
    goal: Goal,
) -> Evaluated<Vec<Dbm<W>>> {
    let condition = match Condition::of(stepper, negation(goal))? {
        Ok(Condition::Constant(false)) => return Ok(Ok(Vec::new())),
        Ok(Condition::Atom(atom)) if !source.meets_each(&[atom]) => return Ok(Ok(Vec::new())),
        Ok(condition) => condition,
        Err(fault) => return Ok(Err(fault)),
    };
    let asks_deadlock = condition.has_leaf(|leaf| matches!(leaf, Condition::Deadlock(_)));
    let escapes = if asks_deadlock { escapes(stepper, source)? } else { Vec::new() };
    if matches!((&condition, &escapes[..]), (Condition::Deadlock(true), [everywhere]) if everywhere.is_empty())
    {
        return Ok(Ok(Vec::new()));
    }
    let leaves = Leaves::exact(&source.places, &escapes);
    let parts = condition.narrow(vec![source.zone.clone()], &leaves, &mut stepper.state.meter)?;
    reached_parts(stepper, source, parts).map(Ok)
}

/// With stopped clocks, replaces each part of the zone by the zone around those of its valuations that are represented.
/// With a diagonal on a stopwatch a checker does not follow that, so the parts stay.
pub(crate) fn reached_parts<W: Word>(
    stepper: &mut Stepper,
    source: &ActiveZone<W>,
    parts: Vec<Dbm<W>>,
) -> Result<Vec<Dbm<W>>, Stop> {
    let Some(paused) = source.paused.as_ref().filter(|_| !stepper.machine.has_stopwatch_diagonal) else {
        return Ok(parts);
    };
    stepper.state.meter.charge(parts.len() as u64 * (paused.work() + paused.zone.closure_work()))?;
    Ok(parts.iter().map(Dbm::atoms).filter_map(|atoms| paused.within(&atoms)?.values(&atoms)).collect())
}

impl Condition {
    /// Where the goal holds in the stepper's state.
    pub fn of(stepper: &mut Stepper, goal: Goal) -> Evaluated<Self> {
        let reduced = reduce(stepper.machine.analysed, stepper, goal.property, !goal.negated);
        reduced.map_or_else(|fault| Ok(Err(fault?)), |condition| Ok(Ok(condition)))
    }

    /// The parts of a zone that satisfy a condition without `deadlock`. They may overlap.
    pub fn parts<W: Word>(
        &self,
        zone: &Dbm<W>,
        places: &[u32],
        meter: &mut Meter,
    ) -> Result<Vec<Dbm<W>>, Stop> {
        match self {
            Self::Constant(false) => Ok(Vec::new()),
            _ => self.narrow(vec![zone.clone()], &Leaves::exact(places, &[]), meter),
        }
    }

    /// Cuts a zone along every constraint, and keeps the pieces in which the condition is false.
    pub fn cells_outside<W: Word>(
        &self,
        zone: &Dbm<W>,
        places: &[u32],
        meter: &mut Meter,
    ) -> Result<Vec<Cell<W>>, Stop> {
        let (mut atoms, mut cells, mut outside) = (Vec::new(), vec![(zone.clone(), Vec::new())], Vec::new());
        self.each_leaf(&mut |leaf| {
            if let Self::Atom(atom) = leaf {
                atoms.push(atom.renamed(|clock| places[clock as usize]));
            }
        });
        for atom in atoms {
            for (cell, sides) in std::mem::take(&mut cells) {
                meter.charge(4 * cell.work())?;
                for side in [atom, atom.negated()] {
                    cells.extend(cell.within(&[side]).map(|piece| (piece, [&sides[..], &[side]].concat())));
                }
            }
        }
        for (cell, sides) in cells {
            outside.extend(self.parts(&cell, places, meter)?.is_empty().then_some((cell, sides)));
        }
        Ok(outside)
    }

    pub(super) fn has_leaf(&self, is_it: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.each_leaf(&mut |leaf| found |= is_it(leaf));
        found
    }

    fn each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::All(operands) | Self::Any(operands) => operands.iter().for_each(|it| it.each_leaf(visit)),
            leaf => visit(leaf),
        }
    }

    /// The parts of `zones` that satisfy it.
    pub(super) fn narrow<W: Word>(
        &self,
        mut zones: Vec<Dbm<W>>,
        leaves: &Leaves,
        meter: &mut Meter,
    ) -> Result<Vec<Dbm<W>>, Stop> {
        let Some(work) = zones.first().map(Dbm::work) else { return Ok(zones) };
        let few =
            |zones: &[Dbm<W>]| if zones.len() <= leaves.most_parts { Ok(()) } else { Err(Stop::Capacity) };
        meter.charge(work * zones.len() as u64)?;
        match *self {
            Self::Constant(value) => zones.retain(|_| value),
            Self::Atom(atom) => {
                zones.retain_mut(|zone| zone.constrain(atom.renamed(|clock| leaves.places[clock as usize])))
            }
            Self::Deadlock(true) => {
                for escape in leaves.sure_escapes {
                    zones = subtract(zones, escape, meter)?;
                    few(&zones)?;
                }
            }
            Self::Deadlock(false) => {
                for (zone, escape) in
                    itertools::iproduct!(&std::mem::take(&mut zones), leaves.possible_escapes)
                {
                    meter.charge(work * escape.len() as u64)?;
                    zones.extend(zone.within(escape));
                    few(&zones)?;
                }
            }
            Self::All(ref operands) => {
                zones =
                    operands.iter().try_fold(zones, |rest, operand| operand.narrow(rest, leaves, meter))?
            }
            Self::Any(ref operands) => {
                for (operand, zone) in itertools::iproduct!(operands, &std::mem::take(&mut zones)) {
                    for part in operand.narrow(vec![zone.clone()], leaves, meter)? {
                        meter.charge(work * zones.len() as u64 / 4)?;
                        if !zones.iter().any(|zone| zone.includes(&part)) {
                            zones.retain(|zone| !part.includes(zone));
                            zones.push(part);
                        }
                    }
                    few(&zones)?;
                }
            }
        }
        Ok(zones)
    }
}

/// The condition under which `expr` may have this truth.
pub(super) fn reduce<V: Valuation>(
    analysed: &Analysed,
    state: &mut V,
    expr: Expr,
    truth: bool,
) -> Result<Condition, V::Error> {
    let node = analysed.node(expr);
    let constant = |value: Option<i32>| Condition::Constant(value.is_none_or(|value| (value != 0) == truth));
    Ok(match *node {
        _ if !analysed.is_timed(expr) => constant(state.data(expr)?),
        Node::Deadlock => Condition::Deadlock(truth),
        Node::Not(a) => reduce(analysed, state, a, !truth)?,
        Node::If(condition, then, otherwise) => match state.data(condition)? {
            Some(value) => reduce(analysed, state, if value != 0 { then } else { otherwise }, truth)?,
            None => state.skip(expr).map(|()| constant(None))?,
        },
        Node::And(ref operands) | Node::Or(ref operands) => {
            let needs_all = matches!(node, Node::And(_)) == truth;
            let (mut open, mut decided) = (Vec::new(), false);
            for &operand in operands {
                let (condition, is_known_data) = match analysed.is_timed(operand) {
                    true => (reduce(analysed, state, operand, truth)?, false),
                    false => state.data(operand).map(|value| (constant(value), value.is_some()))?,
                };
                match condition {
                    Condition::Constant(value) if value == needs_all => {}
                    // Only a data operand short-circuits. After any other, the later ones may still fault.
                    Condition::Constant(_) if is_known_data => return Ok(condition),
                    Condition::Constant(_) => decided = true,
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
        _ => match state.clock_constraint(expr)? {
            Some(atom) => Condition::Atom(if truth { atom } else { atom.negated() }),
            None => constant(None),
        },
    })
}

/// The parts of the zone that are no deadlock: a step can be taken from them, now or after a delay.
pub(crate) fn escapes<W: Word>(
    stepper: &mut Stepper,
    source: &mut ActiveZone<W>,
) -> Result<Vec<Vec<Atom>>, Stop> {
    let steps = &stepper.steps;
    let is_certain = |step| steps.atoms(step).iter().all(|&atom| source.zone.entails(source.placed(atom)));
    if steps.list.iter().any(is_certain) {
        return Ok(vec![Vec::new()]);
    }
    let (may_delay, stopped) = (stepper.may_delay()?, stepper.stopped(&source.places)?);
    if may_delay && !stopped.is_empty() {
        return stepper.escapes_while(&stopped, source);
    }
    let guards = stepper.steps.list.iter().map(|step| stepper.steps.atoms(step));
    escapes_by(source, guards, may_delay, &mut stepper.state.meter)
}

/// The parts of the zone that satisfy one of the guards, or will after a delay if time may pass.
pub(super) fn escapes_by<'g, W: Word>(
    source: &mut ActiveZone<W>,
    guards: impl Iterator<Item = &'g [Atom]>,
    may_delay: bool,
    meter: &mut Meter,
) -> Result<Vec<Vec<Atom>>, Stop> {
    let mut escapes = Vec::new();
    for guard in guards {
        meter.charge(4 * source.work())?;
        let Some(mut enabled) = source.within(guard).cloned() else { continue };
        if may_delay {
            enabled.rewind();
        }
        if enabled.includes(&source.zone) {
            return Ok(vec![Vec::new()]);
        }
        escapes.push(enabled);
    }
    Ok(escapes.iter().map(|enabled| enabled.constraints_within(&source.zone)).collect())
}
