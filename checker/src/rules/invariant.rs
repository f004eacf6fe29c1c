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
use crate::format::Goal;
use crate::semantics::{Outcome, Snapshot, Step};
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
    for step in &steps {
        match &step.outcome {
            Outcome::Leads(target) => check_step(visit, step, target, &steps),
            Outcome::Faults { suspects_faultless: true } => forbid(visit, "invariant-no-error", step, &steps),
            Outcome::Faults { suspects_faultless: false } => Ok(()),
        }
        .within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}

pub(super) fn check_goals(visit: &mut Visit, obligation: Obligation, goals: &BTreeSet<Goal>) -> Result<()> {
    let syntax = visit.space.syntax;
    for &goal in goals {
        let holds = visit.goal(obligation, goal)?;
        visit.judge.require_formula(obligation, holds).within(|| syntax.show_goal(goal))?;
    }
    Ok(())
}

fn check_step(visit: &mut Visit, step: &Step, target: &Snapshot, steps: &[Step]) -> Result<()> {
    let (space, hints) = (visit.space, visit.hints);
    if let Some(variable) = target.stray {
        let outcome = forbid(visit, "invariant-stores", step, steps);
        outcome.within(|| {
            format!("it may assign another value to {}", space.syntax.name(Symbol::Variable(variable)))
        })?;
    }
    visit.machines[0].for_each_choice(target, |_, choice| {
        visit.judge.require(
            "invariant-step",
            &step.constraints,
            space.covers(choice, hints).chain(step.blocked(steps)),
        )
    })
}

/// Requires that the step cannot be taken from the zone.
fn forbid(visit: &mut Visit, obligation: Obligation, step: &Step, steps: &[Step]) -> Result<()> {
    visit.judge.require(obligation, &step.constraints, step.blocked(steps))
}
