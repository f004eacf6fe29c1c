//! The obligations of each member of an invariant.
//!
//! `S` has the initial state, and is closed under delays and error-free steps. So by induction it has
//! every reachable state, and what is true of all its members is true of those: the goals hold, no
//! faultless process is a suspect, and assignments keep to the stores.
//!
//! With an abstraction, a member stands for every state that agrees with it. `semantics` then gives
//! every step and delay that one of those may take, and says that a goal holds only where it does in all.

use std::collections::BTreeSet;

use crate::error::{Obligation, Result, Within};
use crate::format::{Constraint, Goal};
use crate::semantics::{Outcome, Step};
use crate::sets::Visit;
use crate::syntax::Symbol;

pub(super) fn check_member(visit: &mut Visit, goals: &BTreeSet<Goal>) -> Result<()> {
    let (space, hints, state) = (visit.space, visit.hints, &visit.states[0]);
    visit.require("invariant-no-error", !state.faulty, "an invariant is faulty")?;

    check_goals(visit, "invariant-property", goals)?;

    if state.may_delay() {
        let later = space.delayed(state.cells());
        visit.judge.require("invariant-delay", &state.delay(), space.covers(&later, hints))?;
    }

    let steps = visit.steps(0)?;
    steps.iter().try_for_each(|step| check_step(visit, step, &step.constraints, &steps))
}

/// The obligations of one of the steps, wherever the zone satisfies the premise.
pub(super) fn check_step(
    visit: &mut Visit,
    step: &Step,
    premise: &[Constraint],
    steps: &[Step],
) -> Result<()> {
    let (space, hints, judge) = (visit.space, visit.hints, &mut *visit.judge);
    let mut forbid = |obligation| judge.require(obligation, premise, step.blocked(steps));
    let outcome = match &step.outcome {
        Outcome::Faults { suspects_faultless: false } => Ok(()),
        Outcome::Faults { suspects_faultless: true } => forbid("invariant-no-error"),
        Outcome::Leads(target) => {
            let stays_in_stores = target.stray.map_or(Ok(()), |variable| {
                let name = || space.syntax.name(Symbol::Variable(variable));
                forbid("invariant-stores").within(|| format!("it may assign another value to {}", name()))
            });
            stays_in_stores.and_then(|()| {
                visit.machines[0].for_each_choice(target, |_, choice| {
                    judge.require(
                        "invariant-step",
                        premise,
                        space.covers(choice, hints).chain(step.blocked(steps)),
                    )
                })
            })
        }
    };
    outcome.within(|| space.syntax.show_step(step))
}

pub(super) fn check_goals(visit: &mut Visit, obligation: Obligation, goals: &BTreeSet<Goal>) -> Result<()> {
    let syntax = visit.space.syntax;
    for &goal in goals {
        let holds = visit.goal(obligation, goal)?;
        visit.judge.require_formula(obligation, holds).within(|| syntax.show_goal(goal))?;
    }
    Ok(())
}
