//! The objectives that are proved of an abstraction, and where in an abstract zone each may be violated.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Extremum, Goal, Item};

use crate::network::{Analysed, Interval};
use crate::semantics::abstracted::Undetermined;
use crate::semantics::abstracted::step::Step;
use crate::semantics::abstracted::stepper::Stepper;
use crate::zone::{Atom, Word, Zone};

/// How many successors one step may have because it leaves kept variables unknown.
pub(crate) const MOST_CHOICES: u64 = 64;

/// The degree of a violation that no limit allows.
pub(crate) const UNBOUNDED: i64 = i64::INFINITY;

/// Variables, each with ascending ranges of values.
pub(crate) type Stores = BTreeMap<u32, Vec<Interval>>;

#[derive(Clone)]
pub(crate) enum Objective {
    Goals(Vec<Goal>),
    /// Where the trigger holds, so does the response.
    AtOnce {
        trigger: Expr,
        response: Expr,
    },
    /// The process in this position has no run-time error.
    Faultless(u32),
    /// Where the predicate holds, the item (for `inf`, its negation) is within `limit`, which is
    /// encoded as in a DBM: 2c for `< c`, and 2c + 1 for `<= c`.
    Bound {
        extremum: Extremum,
        predicate: Expr,
        item: Item,
        limit: i64,
    },
    /// Only these values are assigned to these variables.
    Stores(Stores),
    /// Every evaluation ends, and no step leaves too many values for the kept variables. The set holds
    /// the forgotten ones.
    Enumerable(FixedBitSet),
    /// The end of the path under analysis is not reached.
    Unreached,
}

/// A part of a zone in which an objective may fail.
pub(crate) struct Violation {
    pub zone: Zone,
    /// For a bound, the tightest limit that holds throughout the part.
    pub degree: i64,
    /// A variable and values that it is not allowed to be given.
    pub disallowed: Option<(u32, Interval)>,
}

impl Objective {
    /// The goals whose clock constraints extrapolation must preserve.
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

    /// The expressions that a symmetry must map each to itself.
    pub fn fixed(&self) -> Vec<Expr> {
        match *self {
            Self::AtOnce { trigger, response } => vec![trigger, response],
            Self::Bound { item, .. } => vec![item.clock, item.offset],
            _ => Vec::new(),
        }
    }

    /// All that it reads.
    pub fn expressions(&self) -> Vec<Expr> {
        self.goals().into_iter().map(|goal| goal.property).chain(self.fixed()).collect()
    }

    /// For a bound, the item's clock and the constant up to which extrapolation must keep it exact.
    pub fn ceiling(&self, analysed: &Analysed) -> Option<(Expr, i64)> {
        let Self::Bound { item, limit, .. } = *self else { return None };
        let value = if limit == i64::MIN { 0 } else { (limit >> 1).abs() };
        Some((item.clock, value + analysed.intervals.of(item.offset).magnitude() + 1))
    }

    pub fn is_about_steps(&self) -> bool {
        matches!(self, Self::Faultless(_) | Self::Stores(_) | Self::Enumerable(_))
    }

    pub fn tolerates(&self, violation: &Violation) -> bool {
        matches!(*self, Self::Bound { limit, .. } if violation.degree <= limit)
    }

    /// The worst possible violation in the zone that the stepper has entered.
    pub fn violation(&self, stepper: &mut Stepper) -> Option<Violation> {
        let whole = |stepper: &Stepper| stepper.source.zone.clone();
        let first_part =
            |stepper: &mut Stepper, properties: &[(Expr, bool)]| match stepper.where_may_be(properties) {
                Ok(parts) => parts.into_iter().next(),
                Err(Undetermined) => Some(whole(stepper)),
            };
        let by_step = |stepper: &Stepper, violates: &dyn Fn(&Step) -> bool| {
            let mut steps = stepper.steps.iter().filter(|step| violates(step));
            steps.find_map(|step| stepper.source.zone.within(&step.effect.atoms))
        };
        let zone = match *self {
            Self::Goals(ref goals) => {
                goals.iter().find_map(|goal| first_part(stepper, &[(goal.property, goal.negated)]))
            }
            Self::AtOnce { trigger, response } => first_part(stepper, &[(trigger, true), (response, false)]),
            Self::Faultless(position) => by_step(stepper, &|step| step.suspects.contains(&position)),
            Self::Unreached => Some(whole(stepper)),
            Self::Enumerable(_) if stepper.state.is_endless => Some(whole(stepper)),
            Self::Enumerable(ref open) => {
                by_step(stepper, &|step| choices(stepper, step, open) > MOST_CHOICES)
            }
            Self::Bound { extremum, predicate, item, .. } => {
                return extreme(stepper, extremum, predicate, item);
            }
            Self::Stores(ref allowed) => return disallowed_value(stepper, allowed),
        };
        zone.map(|zone| Violation { zone, degree: UNBOUNDED, disallowed: None })
    }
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

fn disallowed_value(stepper: &Stepper, allowed: &Stores) -> Option<Violation> {
    stepper.steps.iter().find_map(|step| {
        let mut stored =
            step.effect.stored.iter().map(|&(cell, least, greatest)| (cell, Interval::new(least, greatest)));
        let disallowed =
            stored.find(|(cell, values)| !allowed[cell].iter().any(|range| range.includes(*values)))?;
        Some(Violation {
            zone: stepper.source.zone.within(&step.effect.atoms)?,
            degree: UNBOUNDED,
            disallowed: Some(disallowed),
        })
    })
}

/// The part that may satisfy the predicate in which the item is most extreme, cut to within 1 of that.
fn extreme(stepper: &mut Stepper, extremum: Extremum, predicate: Expr, item: Item) -> Option<Violation> {
    let unknown = Violation { zone: stepper.source.zone.clone(), degree: UNBOUNDED, disallowed: None };
    let Ok(zones) = stepper.where_may_be(&[(predicate, true)]) else { return Some(unknown) };
    zones.first()?;
    let [clock, offset] = [item.clock, item.offset].map(|expr| stepper.known(expr));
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
    if furthest.bound == UNBOUNDED {
        return Some(Violation { zone, ..unknown });
    }
    let short_of_it = Atom { bound: furthest.bound - 1, ..furthest };
    Some(Violation {
        zone: zone.within(&[short_of_it.negated()])?,
        degree: furthest.bound.shifted(offset),
        disallowed: None,
    })
}
