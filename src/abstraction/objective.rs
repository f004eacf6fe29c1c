//! What an invariant is to show, and where in a zone it may fail to.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Extremum, Goal, Item, Node};

use super::stepper::{Delay, Stepper};
use super::steps::Step;
use crate::network::{Interval, Meter};
use crate::zone::{Atom, Word, Zone, subtract};

/// How many successors one step may have because it leaves kept variables unknown.
const MOST_CHOICES: u64 = 64;

/// Into how many parts a goal may cut a zone.
const MOST_PARTS: usize = 256;

/// The degree of an offence that no limit allows.
pub(super) const BOUNDLESS: i64 = i64::INFINITY;

/// Variables, each with ascending ranges of values.
pub(crate) type Stores = BTreeMap<u32, Vec<Interval>>;

#[derive(Clone)]
pub(super) enum Objective {
    Goals(Vec<Goal>),
    /// Where the trigger holds, so does the response.
    AtOnce {
        trigger: Expr,
        response: Expr,
    },
    /// The process in this position has no run-time error.
    Faultless(u32),
    /// Where the predicate holds, the item (for `inf`, its negation) is within `limit`, which is
    /// a bound as a zone has it.
    Bound {
        extremum: Extremum,
        predicate: Expr,
        item: Item,
        limit: i64,
    },
    /// Only these values are assigned to these variables.
    Stores(Stores),
    /// Evaluations end, and no step leaves too many values for the variables that are not among these.
    Definite(FixedBitSet),
    /// The end of the path in hand is not reached.
    Unreached,
}

/// A part of a zone in which an objective may fail.
pub(super) struct Offence {
    pub zone: Zone,
    /// For a bound, the tightest limit that the part keeps to.
    pub degree: i64,
    /// A variable and values that it is not allowed to be given.
    pub stray: Option<(u32, Interval)>,
}

/// An evaluation in a goal may fault, or the goal cuts the zone into too many parts to tell where it holds.
struct Untold;

impl Objective {
    /// Those whose clock constraints matter.
    pub fn goals(&self) -> Vec<Goal> {
        match *self {
            Self::Goals(ref goals) => goals.clone(),
            Self::AtOnce { trigger, response } => {
                vec![Goal { property: trigger, negated: true }, Goal { property: response, negated: false }]
            }
            Self::Bound { predicate, .. } => vec![Goal { property: predicate, negated: true }],
            _ => Vec::new(),
        }
    }

    /// The expressions that a symmetry must map each to itself. With its goals, they are all that it reads.
    pub fn fixed(&self) -> Vec<Expr> {
        match *self {
            Self::AtOnce { trigger, response } => vec![trigger, response],
            Self::Bound { item, .. } => vec![item.clock, item.offset],
            _ => Vec::new(),
        }
    }

    pub fn is_about_steps(&self) -> bool {
        matches!(self, Self::Faultless(_) | Self::Stores(_) | Self::Definite(_))
    }

    pub fn tolerates(&self, offence: &Offence) -> bool {
        matches!(*self, Self::Bound { limit, .. } if offence.degree <= limit)
    }

    /// The worst that may happen in the zone that the stepper has entered.
    pub fn offence(&self, stepper: &mut Stepper) -> Option<Offence> {
        let whole = |stepper: &Stepper| stepper.region.zone.clone();
        let by_step = |stepper: &Stepper, offends: &dyn Fn(&Step) -> bool| {
            let mut steps = stepper.steps.iter().filter(|step| offends(step));
            steps.find_map(|step| stepper.region.zone.within(&step.effect.atoms))
        };
        let zone = match *self {
            Self::Goals(ref goals) => goals.iter().find_map(|goal| {
                let failing = where_may_be(stepper, goal.property, goal.negated);
                failing.map_or_else(|Untold| Some(whole(stepper)), |zones| zones.into_iter().next())
            }),
            Self::AtOnce { trigger, response } => {
                unanswered(stepper, trigger, response).unwrap_or_else(|Untold| Some(whole(stepper)))
            }
            Self::Faultless(position) => by_step(stepper, &|step| step.suspects.contains(&position)),
            Self::Unreached => Some(whole(stepper)),
            Self::Definite(_) if stepper.state.is_endless => Some(whole(stepper)),
            Self::Definite(ref open) => by_step(stepper, &|step| choices(stepper, step, open) > MOST_CHOICES),
            Self::Bound { extremum, predicate, item, .. } => {
                return extreme(stepper, extremum, predicate, item);
            }
            Self::Stores(ref allowed) => return stray_value(stepper, allowed),
        };
        zone.map(|zone| Offence { zone, degree: BOUNDLESS, stray: None })
    }
}

/// A part of the zone that may have the trigger and lack the response.
fn unanswered(stepper: &mut Stepper, trigger: Expr, response: Expr) -> Result<Option<Zone>, Untold> {
    let triggered = where_may_be(stepper, trigger, true)?;
    if triggered.is_empty() {
        return Ok(None);
    }
    let lacking = reduce(stepper, response, false)?;
    Ok(satisfy(stepper, &lacking, triggered)?.into_iter().next())
}

/// How many ways there are to give values to the variables that a step leaves unknown.
fn choices(stepper: &Stepper, step: &Step, open: &FixedBitSet) -> u64 {
    let variables = &stepper.quotient.setting.network.variables;
    let writes = step.effect.writes.iter().filter(|_| !step.is_faulty());
    let unknown = writes.filter(|&&(cell, value)| value.is_none() && !open.contains(cell as usize));
    let sizes = unknown
        .map(|&(cell, _)| &variables[cell as usize])
        .map(|cell| u64::from(cell.max.abs_diff(cell.min)) + 1);
    sizes.fold(1, u64::saturating_mul)
}

fn stray_value(stepper: &Stepper, allowed: &Stores) -> Option<Offence> {
    stepper.steps.iter().find_map(|step| {
        let mut stored =
            step.effect.stored.iter().map(|&(cell, least, greatest)| (cell, Interval::new(least, greatest)));
        let stray =
            stored.find(|(cell, values)| !allowed[cell].iter().any(|range| range.includes(*values)))?;
        Some(Offence {
            zone: stepper.region.zone.within(&step.effect.atoms)?,
            degree: BOUNDLESS,
            stray: Some(stray),
        })
    })
}

/// The part with the predicate in which the item goes furthest, cut to within 1 of how far.
fn extreme(stepper: &mut Stepper, extremum: Extremum, predicate: Expr, item: Item) -> Option<Offence> {
    let unknown = Offence { zone: stepper.region.zone.clone(), degree: BOUNDLESS, stray: None };
    let Ok(zones) = where_may_be(stepper, predicate, true) else { return Some(unknown) };
    zones.first()?;
    let [clock, offset] = [item.clock, item.offset].map(|expr| data(stepper, expr).ok().flatten());
    let Some((place, offset)) = clock.and_then(|clock| stepper.quotient.places[clock as usize]).zip(offset)
    else {
        return Some(unknown);
    };
    let (left, right, offset) = match extremum {
        Extremum::Sup => (place, 0, i64::from(offset)),
        Extremum::Inf => (0, place, -i64::from(offset)),
    };
    let reach = |zone: &Zone| zone.get(left as usize, right as usize);
    let zone = zones.into_iter().max_by_key(reach)?;
    let furthest = Atom { left, right, bound: reach(&zone) };
    if furthest.bound == BOUNDLESS {
        return Some(Offence { zone, ..unknown });
    }
    let short_of_it = Atom { bound: furthest.bound - 1, ..furthest };
    Some(Offence {
        zone: zone.within(&[short_of_it.negated()])?,
        degree: furthest.bound.shifted(offset),
        stray: None,
    })
}

fn data(stepper: &mut Stepper, expr: Expr) -> Result<Option<i32>, Untold> {
    stepper.state.value(expr).ok().filter(|_| !stepper.state.may_fault).ok_or(Untold)
}

/// What is left of a property in one discrete state, with negations pushed inwards and what is
/// unknown taken as true.
enum Condition {
    Constant(bool),
    Atom(Atom),
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// The parts of the stepper's zone in which a property may have this truth.
fn where_may_be(stepper: &mut Stepper, property: Expr, truth: bool) -> Result<Vec<Zone>, Untold> {
    Ok(match reduce(stepper, property, truth)? {
        Condition::Constant(false) => Vec::new(),
        condition => satisfy(stepper, &condition, vec![stepper.region.zone.clone()])?,
    })
}

fn reduce(stepper: &mut Stepper, expr: Expr, truth: bool) -> Result<Condition, Untold> {
    let setting = stepper.quotient.setting;
    let node = setting.analysed.node(expr);
    Ok(match *node {
        _ if !setting.analysed.is_timed(expr) => {
            Condition::Constant(data(stepper, expr)?.is_none_or(|value| (value != 0) == truth))
        }
        Node::Deadlock => Condition::Deadlock(truth),
        Node::Not(a) => reduce(stepper, a, !truth)?,
        Node::If(condition, then, otherwise) => match data(stepper, condition)? {
            Some(value) => reduce(stepper, if value != 0 { then } else { otherwise }, truth)?,
            None if setting.facts.of(expr).can_fault => return Err(Untold),
            None => Condition::Constant(true),
        },
        Node::And(ref operands) | Node::Or(ref operands) => {
            let is_or = matches!(node, Node::Or(_));
            let mut parts = Vec::new();
            for &operand in operands {
                if setting.analysed.is_timed(operand) {
                    parts.push(reduce(stepper, operand, truth)?);
                    continue;
                }
                let value = data(stepper, operand)?.map(|value| value != 0);
                parts.push(Condition::Constant(value.is_none_or(|value| value == truth)));
                if value == Some(is_or) {
                    break;
                }
            }
            if is_or == truth { Condition::Any(parts) } else { Condition::All(parts) }
        }
        _ => match stepper.state.atom(expr).ok().filter(|_| !stepper.state.may_fault).ok_or(Untold)? {
            Some(atom) => Condition::Atom(if truth { atom } else { atom.negated() }),
            None => Condition::Constant(true),
        },
    })
}

fn satisfy(stepper: &mut Stepper, condition: &Condition, mut zones: Vec<Zone>) -> Result<Vec<Zone>, Untold> {
    let few = |zones: Vec<Zone>| if zones.len() <= MOST_PARTS { Ok(zones) } else { Err(Untold) };
    stepper.state.work += zones.iter().skip(1).map(Zone::work).sum::<u64>();
    match *condition {
        _ if zones.is_empty() => {}
        Condition::Constant(value) => zones.retain(|_| value),
        Condition::Atom(atom) => zones.retain_mut(|zone| zone.constrain(atom)),
        Condition::Deadlock(true) => {
            let waits = stepper.delay() == Delay::Surely && !stepper.is_doubtful;
            for escape in escapes(stepper, waits, true) {
                zones = few(subtract(zones, &escape, &mut Meter::free()))?;
            }
        }
        Condition::Deadlock(false) => {
            let waits = stepper.delay() != Delay::Never;
            let escapes = escapes(stepper, waits, false);
            let parts =
                itertools::iproduct!(&zones, &escapes).filter_map(|(zone, escape)| zone.within(escape));
            zones = parts.take(MOST_PARTS + 1).collect();
        }
        Condition::All(ref parts) => {
            zones = parts.iter().try_fold(zones, |rest, part| satisfy(stepper, part, rest))?
        }
        Condition::Any(ref parts) => {
            let whole = std::mem::take(&mut zones);
            for part in parts {
                for zone in satisfy(stepper, part, whole.clone())? {
                    if !zones.iter().any(|known| known.includes(&zone)) {
                        zones.retain(|known| !zone.includes(known));
                        zones.push(zone);
                    }
                }
                zones = few(zones)?;
            }
        }
    }
    few(zones)
}

/// The parts of the zone from which a step, or a sure one, can be taken now or after waiting.
fn escapes(stepper: &Stepper, waits: bool, surely: bool) -> Vec<Vec<Atom>> {
    let zone = &stepper.region.zone;
    let steps = stepper.steps.iter().filter(|step| step.effect.sure || !surely);
    let mut escapes = Vec::new();
    for mut enabled in steps.filter_map(|step| zone.within(&step.effect.atoms)) {
        if waits {
            enabled.rewind();
        }
        if enabled.includes(zone) {
            return vec![Vec::new()];
        }
        escapes.push(enabled.constraints_within(zone));
    }
    escapes
}
