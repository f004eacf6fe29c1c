//! The obligations of each member of an invariant.

use super::sweep::Visit;
use crate::error::{Result, Within};
use crate::format::Goal;
use crate::logic::{Cover, ZERO};

pub(super) fn check_member(visit: &mut Visit, goals: &[Goal]) -> Result<()> {
    let (space, hints, state) = (visit.space, visit.hints, &visit.states[0]);
    visit.require("invariant-no-error", !state.faulty, "an invariant is faulty")?;

    for &goal in goals {
        let outcome = match state.formula(&mut visit.machines[0], &mut |c| visit.judge.meets(c), goal)? {
            Some(formula) => visit.judge.require_formula("invariant-property", formula),
            None => visit.require("invariant-property", false, "it is faulty"),
        };
        outcome.within(|| space.syntax.show_goal(goal))?;
    }

    if state.may_delay {
        let later = space.with_spare(state.cells.clone(), ZERO);
        visit.judge.require("invariant-delay", &state.delay(false), space.covers(&[], &later, hints))?;
    }

    let steps = visit.steps(0)?;
    let highest = steps.iter().map(|step| step.priority).max();
    for step in &steps {
        let rivals = if Some(step.priority) == highest { &[] } else { &steps[..] };
        let blocked = rivals.iter().filter(|r| r.blocks(step)).map(|r| Cover::condition(&r.constraints));
        let covers = step.target.iter().flat_map(|target| space.covers(&[], target, hints)).chain(blocked);
        let obligation = if step.target.is_some() { "invariant-step" } else { "invariant-no-error" };
        visit.judge.require(obligation, &step.constraints, covers).within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}
