//! The obligations of each member of an invariant.

use super::sweep::Visit;
use crate::error::Result;
use crate::format::Goal;
use crate::logic::{Cover, Frame, ZERO};
use crate::semantics::Target;
use crate::show;

pub(super) fn check_member(visit: &mut Visit, goals: &[Goal], uses_deadlock: bool) -> Result<()> {
    let (space, state) = (visit.space, &visit.states[0]);
    let syntax = space.sides[0].syntax;
    visit.require("invariant-no-error", !state.faulty, "an invariant is faulty")?;

    let machine = &mut visit.machines[0];
    let escapes = match uses_deadlock {
        true => state.escapes(machine, &mut |premise| visit.judge.meets(premise))?,
        false => Vec::new(),
    };
    machine.cells.clone_from(&state.cells);
    for &goal in goals {
        let outcome = match visit.machines[0].goal(goal, &escapes)? {
            Some(formula) => visit.judge.require_formula("invariant-property", formula),
            None => visit.require("invariant-property", false, "it is faulty"),
        };
        outcome.map_err(|error| error.within(show::goal(syntax.network, goal)))?;
    }

    if state.may_delay {
        let later = Target { cells: state.cells.clone(), frame: Frame::spare_for(ZERO, space.names.len()) };
        let covers = space.covers(&[], &later, visit.hints, None);
        visit.judge.require("invariant-delay", &state.delay(false), covers)?;
    }

    let steps = visit.steps(0)?;
    let highest = steps.iter().map(|step| step.priority).max();
    for step in &steps {
        let rivals = if Some(step.priority) == highest { &[] } else { &steps[..] };
        let blocked =
            rivals.iter().filter(|rival| rival.blocks(step)).map(|r| Cover::condition(&r.constraints));
        let outcome = match &step.target {
            Some(target) => {
                let covers = space.covers(&[], target, visit.hints, None).chain(blocked);
                visit.judge.require("invariant-step", &step.constraints, covers)
            }
            None => visit.judge.require("invariant-no-error", &step.constraints, blocked),
        };
        outcome.map_err(|error| error.within(show::step(syntax, step)))?;
    }
    Ok(())
}
