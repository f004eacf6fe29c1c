//! How far time may pass from a member, given what other views say of the outside components.
//!
//! A delay keeps differences and lower bounds, so only the upper bound of each clock is in question.
//! An outside component that holds one of these down is a *witness*.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::join::{Join, Joiner};
use super::obstacle::Obstacle;
use super::plan::JoinedSteps;
use super::table::{MemberId, Table};
use crate::zone::{Atom, Word, Zone};

/// The upper bound of each clock, by its place.
pub(super) type UpperBounds = SmallVec<[i64; 8]>;

/// Indices into a view's list of possible witnesses.
pub(super) type Witnesses = SmallVec<[u32; 2]>;

pub(super) fn present(table: &Table, member: MemberId) -> UpperBounds {
    table.bounds(member).iter().step_by(table.dimension()).copied().collect()
}

/// The upper bounds after any delay that the view itself allows. They are no lower than the present ones.
pub(super) fn unwitnessed(table: &Table, member: MemberId) -> UpperBounds {
    let (timing, bounds, dimension) =
        (table.timing(table.state_of(member)), table.bounds(member), table.dimension());
    let mut upper = present(table, member);
    for clock in (1..dimension).filter(|_| !timing.stops) {
        let reach = reach(&timing.invariants, |other| bounds[clock * dimension + other as usize]);
        upper[clock] = upper[clock].max(reach);
    }
    upper
}

/// How great a clock can get within the invariants, given the bound on how far it is ahead of each clock.
#[inline]
fn reach(invariants: &[Atom], lead: impl Fn(u32) -> i64) -> i64 {
    let upper = invariants.iter().filter(|atom| atom.is_upper_bound());
    upper.map(|atom| atom.bound.plus(lead(atom.left))).fold(i64::INFINITY, i64::min)
}

/// The member's zone after the delays that stay within the upper bounds.
pub(super) fn delayed(table: &Table, member: MemberId, upper: &UpperBounds) -> Zone {
    let mut zone = table.zone(member);
    let finite = (0..).zip(upper).filter(|(_, bound)| **bound != i64::INFINITY);
    zone.delay(&SmallVec::<[_; 8]>::from_iter(finite.map(|(left, &bound)| Atom { left, right: 0, bound })));
    zone
}

/// The upper bounds that every one of the `candidates` allows the member that the joiner holds, and those that are
/// needed to keep to them. The candidate `first` is asked first, since one may leave nothing to ask the others.
pub(super) fn bound_delay(
    joiner: &mut Joiner,
    (table, member): (&Table, MemberId),
    candidates: &[JoinedSteps],
    first: usize,
) -> Result<(UpperBounds, Witnesses), Obstacle> {
    let (now, mut upper) = (present(table, member), unwitnessed(table, member));
    let mut held_by = SmallVec::<[Option<u32>; 8]>::from_elem(None, now.len());
    for candidate in (first..candidates.len()).chain(0..first) {
        if upper == now {
            break;
        }
        let allowed = allowed(joiner, (table, member), &candidates[candidate].join, now.clone(), &upper)?;
        for (clock, bound) in allowed.into_iter().enumerate() {
            if bound < upper[clock] {
                (upper[clock], held_by[clock]) = (bound, Some(candidate as u32));
            }
        }
    }
    let mut witnesses = Witnesses::from_iter(held_by.into_iter().flatten());
    witnesses.sort_unstable();
    witnesses.dedup();
    Ok((upper, witnesses))
}

/// Raises `reached` by the delays from each joined state, until it is as high as `wanted`.
fn allowed(
    joiner: &mut Joiner,
    (table, member): (&Table, MemberId),
    join: &Join,
    mut reached: UpperBounds,
    wanted: &UpperBounds,
) -> Result<UpperBounds, Obstacle> {
    let (tables, own) = (joiner.tables, table.timing(table.state_of(member)));
    let mut invariants = SmallVec::<[Atom; 16]>::new();
    joiner.for_each(join, |joined| {
        invariants.clear();
        invariants
            .extend(own.invariants.iter().map(|atom| atom.renamed(|place| join.places[place as usize])));
        for (operand, &member) in join.operands.iter().zip(joined.members) {
            let timing = tables[operand.table].timing(tables[operand.table].state_of(member));
            if timing.stops {
                return Ok(ControlFlow::Continue(()));
            }
            let usable = timing.invariants.iter().filter(|_| !timing.may_fault);
            invariants.extend(usable.map(|atom| atom.renamed(|place| operand.places[place as usize])));
        }
        if joined.zone.constrain_all(invariants.iter().copied()) {
            for (bound, &place) in reached.iter_mut().zip(&join.places).skip(1) {
                *bound =
                    reach(&invariants, |other| joined.zone.get(place as usize, other as usize)).max(*bound);
            }
        }
        let is_enough = reached.iter().zip(wanted).all(|(reached, wanted)| reached >= wanted);
        Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(reached)
}
