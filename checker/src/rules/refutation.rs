//! `refutation-challenge`, of each member of a refuted simulation.
//!
//! No pair of `S` is in any simulation, by induction on the rank. Each pair has a challenge that a simulation
//! would have to answer. Either the abstraction `s` has no answer, or each of its answers leads into `L`, the
//! members of a lower rank. With `refutation-initial`, no simulation contains the initial pair.

use super::game::{self, Move, Replies};
use crate::error::Result;
use crate::format::{Constraint, Interface};
use crate::logic::{Formula, eliminate_spare};
use crate::semantics::Snapshot;
use crate::sets::{Fit, Visit};

pub(super) fn check_member(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (space, r, s) = (visit.space, &visit.states[0], &visit.states[1]);
    let mut challenges = vec![Formula::constant(s.is_committed() && !r.is_committed())];

    for (_, Move { condition, target }) in game::environment(visit, interface)? {
        challenges.push(is_lost(visit, &condition, &target)?);
    }

    if r.may_delay() {
        let delay = r.positive_delay();
        let some_delay = |and| eliminate_spare(delay.iter().copied().chain(and)).map(Formula::conjunction);
        challenges.push(is_lost(visit, &delay, &space.delayed(&game::cells(visit)))?);
        for bound in &s.invariants {
            visit.spend(delay.len())?;
            challenges.push(some_delay(Some(bound.delayed().negated()))?);
        }
        if !s.may_delay() || game::extra_urgent_offer(visit, interface).is_some() {
            challenges.push(some_delay(None)?);
        }
    }

    let replies = visit.steps(1)?;
    let replies = Replies::new(interface, &replies);
    for step in &visit.steps(0)? {
        let Some(target) = step.target() else { continue };
        let mut parts = vec![Formula::conjunction(step.constraints.iter().copied())];
        for Move { condition, target } in replies.to(visit, step, target) {
            visit.spend(condition.len())?;
            parts.push(Formula::any([
                Formula::conjunction(condition).negated(),
                is_lost(visit, &[], &target)?,
            ]));
        }
        challenges.push(Formula::all(parts));
    }
    visit.judge.require_any("refutation-challenge", challenges)
}

/// Where, for some `t`, the condition holds and the target is in `L`.
fn is_lost(visit: &mut Visit, condition: &[Constraint], target: &Snapshot) -> Result<Formula> {
    let (covers, rank) = (visit.space.covers(target, visit.hints), visit.rank);
    visit.union(Fit::Overlaps, covers.map(|cover| cover.given(condition).below(rank)))
}
