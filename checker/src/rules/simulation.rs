//! The obligations of each member of a timed step simulation between a group `r` and an abstraction `s`.
//!
//! They are the definition of one, condition by condition, so with `simulation-initial` they show that
//! `S` is one. What follows from that is argued in `replacement.rs`.

use super::game::{self, Move, Replies, shared_values};
use crate::error::{Result, Within};
use crate::format::Interface;
use crate::sets::Visit;
use crate::syntax::Symbol;

pub(super) fn check_member(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (space, hints, r, s) = (visit.space, visit.hints, &visit.states[0], &visit.states[1]);
    visit.require("simulation-no-error", !r.faulty && !s.faulty, "an invariant is faulty")?;
    check_agreement(visit, interface)?;

    for (place, Move { condition, target }) in game::environment(visit, interface)? {
        let outcome = visit.judge.require("simulation-environment", &condition, space.covers(&target, hints));
        outcome.within(|| format!("the environment writes {}", space.syntax.name(place)))?;
    }

    if r.may_delay() {
        let (later, allowed) = (space.delayed(&game::cells(visit)), s.delay());
        let covers = space.covers(&later, hints).map(|cover| cover.given(&allowed)).filter(|_| s.may_delay());
        visit.judge.require("simulation-delay", &r.positive_delay(), covers)?;
        check_urgency(visit, interface)?;
    }

    let replies = visit.steps(1)?;
    let replies = Replies::new(interface, &replies);
    for step in &visit.steps(0)? {
        match step.target() {
            Some(target) => {
                let answers = replies.to(visit, step, target);
                let covers = answers.iter().flat_map(|answer| {
                    space.covers(&answer.target, hints).map(|cover| cover.given(&answer.condition))
                });
                visit.judge.require("simulation-step", &step.constraints, covers)
            }
            None => visit.judge.require("simulation-no-error", &step.constraints, []),
        }
        .within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}

/// The two sides agree on the shared variables, and the abstraction is committed only if the group is.
pub(super) fn check_agreement(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (r, s) = (&visit.states[0], &visit.states[1]);
    let agree = shared_values(interface, r.cells()) == shared_values(interface, s.cells());
    visit.require("simulation-shared", agree, "a shared variable differs")?;
    visit.require("simulation-committed", r.is_committed() || !s.is_committed(), "the group is not committed")
}

/// Where the group can delay, the abstraction makes no urgent offer that the group lacks.
pub(super) fn check_urgency(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let Some(channel) = game::extra_urgent_offer(visit, interface) else { return Ok(()) };
    let outcome = visit.judge.require("simulation-urgent", &visit.states[0].positive_delay(), []);
    outcome.within(|| {
        format!("only the abstraction offers {}", visit.space.syntax.name(Symbol::Channel(channel)))
    })
}
