//! The obligations of each member of a ranked set whose purpose is `trap`.
//!
//! `S` is closed under delays and error-free steps, and the timer is below 1 throughout it. So no run
//! from a state of `S` whose timer is 0 lets one time unit pass. Ranks play no part.

use crate::error::{Result, Within};
use crate::format::Constraint;
use crate::logic::{Formula, ZERO};
use crate::sets::Visit;

pub(super) fn check_member(visit: &mut Visit) -> Result<()> {
    let (space, hints, state) = (visit.space, visit.hints, &visit.states[0]);
    let below_one = Constraint { left: space.timer(), right: ZERO, strict: true, limit: 1 };
    visit.judge.require_formula("trap-timer", Formula::Atom(below_one))?;

    if state.may_delay() {
        let later = space.delayed(state.cells());
        visit.judge.require("trap-delay", &state.delay(), space.covers(&later, hints))?;
    }

    let steps = visit.steps(0)?;
    for step in &steps {
        let Some(target) = step.target() else { continue };
        let covers = space.covers(target, hints).chain(step.blocked(&steps));
        visit
            .judge
            .require("trap-step", &step.constraints, covers)
            .within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}
