//! The obligations of each member of a view.

use hashbrown::HashMap;

use super::join::Joining;
use crate::error::{Result, Within};
use crate::format::Constraint;
use crate::logic::Conjunction;
use crate::semantics::{Outcome, State, Step, System};
use crate::sets::Visit;

/// The sets of joins that the members of one view need.
#[derive(Default)]
pub(in crate::rules) struct Joinings<'a> {
    /// One for each `J` that has leads, except the empty one.
    pub(super) steps: Vec<Joining<'a>>,
    /// For each list of hints: one for the delays, and one for the steps of the empty `J`.
    pub(super) witnessed: HashMap<&'a [u32], [Joining<'a>; 2]>,
    /// The abstraction of each one's joined states.
    pub systems: Vec<System<'a>>,
}

/// [`Visit::others`] must evaluate the joinings' systems.
pub(in crate::rules) fn check_member(visit: &mut Visit, joinings: &Joinings) -> Result<()> {
    let (space, own) = (visit.space, &visit.states[0]);
    visit.require("view-no-error", !own.faulty, "an invariant is faulty")?;

    let [delays, own_steps] = &joinings.witnessed[visit.hints];

    // Where a location of the member stops time, it does so in each joined state.
    if own.may_delay() {
        let later = space.delayed(own.cells());
        delays.for_each_state(visit, &|visit, state, zone| {
            if !state.may_delay() {
                return Ok(());
            }
            with(zone, &state.delay(), |premise| {
                visit.judge.require("view-delay", premise, space.covers(&later, &[]))
            })
        })?;
    }

    for joining in [own_steps].into_iter().chain(&joinings.steps) {
        joining
            .for_each_state(visit, &|visit, state, zone| check_steps(visit, joining.machine, state, zone))?;
    }
    Ok(())
}

fn check_steps(visit: &mut Visit, machine: usize, state: &State, zone: &mut Conjunction) -> Result<()> {
    let meets =
        &mut |constraints: &[Constraint]| with(zone, constraints, |premise| visit.judge.meets(premise));
    let steps = state.steps(&mut visit.others[machine], meets)?;
    for step in &steps {
        with(zone, &step.constraints, |premise| check_step(visit, step, premise, &steps))
            .within(|| visit.space.syntax.show_step(step))?;
    }
    Ok(())
}

fn check_step(visit: &mut Visit, step: &Step, premise: &[Constraint], steps: &[Step]) -> Result<()> {
    let space = visit.space;
    match &step.outcome {
        Outcome::Leads(target) => {
            visit.machines[0].for_each_choice(&space.sides[0].project(target), |_, choice| {
                visit.judge.require(
                    "view-step",
                    premise,
                    space.covers(choice, &[]).chain(step.blocked(steps)),
                )
            })
        }
        Outcome::Faults { suspects_faultless: true } => {
            visit.judge.require("view-no-error", premise, step.blocked(steps))
        }
        Outcome::Faults { suspects_faultless: false } => Ok(()),
    }
}

/// Calls `then` with the zone's constraints and some more.
fn with<T>(zone: &mut Conjunction, more: &[Constraint], then: impl FnOnce(&[Constraint]) -> T) -> T {
    let before = zone.len();
    zone.extend_from_slice(more);
    let result = then(zone);
    zone.truncate(before);
    result
}
