//! The obligations of each member of a ranked set whose purpose is `must-reach(q)`.
//!
//! They show that every maximal path from a state of `S` meets `q`. Suppose that one keeps `not q`.
//! Its delays stay in `S` at no higher rank (`must-reach-delay`), and each of its steps lowers the rank
//! (`must-reach-step`). So it has finitely many steps, and ends in a state of `S` that waits or stops,
//! with every delay that this allows. `must-reach-progress` rules that out. Nor does a run-time error
//! cut the path short (`must-reach-no-error`).
//!
//! With an abstraction, a member stands for every state that agrees with it. The obligations then cover each
//! delay and step that one of those states may take. And they rely only on what is sure in all of them: that `q`
//! holds, that a step is blocked, and the delay or the step that shows progress.

use crate::error::{Result, Within};
use crate::format::Goal;
use crate::logic::{Conjunction, Cover, Formula, met_in_delay};
use crate::semantics::{Escapes, Evaluation, Machine, Snapshot, Step};
use crate::sets::Visit;

pub(super) fn check_member(visit: &mut Visit, goal: Goal) -> Result<()> {
    let (space, hints, rank, state) = (visit.space, visit.hints, visit.rank, &visit.states[0]);
    visit.require("must-reach-no-error", !state.faulty, "an invariant is faulty")?;
    let reached = visit.goal("must-reach-no-error", goal)?;
    // Nothing more is asked of a valuation that has `q`, so the disjuncts of `q` are part of each conclusion.
    let already = reached.disjuncts()?;
    if reached.as_constant() == Some(true) {
        return Ok(());
    }

    if state.may_delay() {
        let (later, met) = (space.delayed(state.cells()), met_in_delay(&reached)?);
        let stays = space.covers(&later, hints).map(|cover| cover.up_to(rank));
        visit.judge.require("must-reach-delay", &state.delay(), stays.chain(either(&met)))?;
    }

    let steps = visit.steps(0)?;
    for step in &steps {
        match step.target() {
            Some(target) => visit.machines[0].for_each_choice(target, |machine, choice| {
                let reached_after = reached_in(machine, choice, goal)?;
                let lower = space.covers(choice, hints).map(|cover| cover.below(rank));
                let covers = either(&reached_after).chain(lower).chain(exempt(&already, step, &steps));
                visit.judge.require("must-reach-step", &step.constraints, covers)
            }),
            None => {
                visit.judge.require("must-reach-no-error", &step.constraints, exempt(&already, step, &steps))
            }
        }
        .within(|| space.syntax.show_step(step))?;
    }

    // Some allowed delay meets `q`; or the state neither waits nor stops.
    let mut ways_on = Vec::new();
    for disjunct in &already {
        let way = state.surely_eventually(disjunct)?;
        visit.spend(way.len())?;
        ways_on.push(way);
    }
    if !state.waits() {
        ways_on.extend(visit.escapes()?);
    }
    let outcome = visit.judge.require("must-reach-progress", &[], either(&ways_on));
    outcome.within(|| if state.waits() { "it may wait for ever" } else { "it may stop" })
}

/// Where nothing is asked of a step: the goal holds already, or another step blocks it.
fn exempt<'s>(already: &'s [Conjunction], step: &Step, steps: &'s [Step]) -> impl Iterator<Item = Cover<'s>> {
    either(already).chain(step.blocked(steps))
}

fn either(conjunctions: &[Conjunction]) -> impl Iterator<Item = Cover<'_>> {
    conjunctions.iter().map(|conjunction| Cover::condition(conjunction))
}

/// The conjunctions under which the goal holds after a step. There are none if the goal is faulty there.
fn reached_in(machine: &mut Machine, target: &Snapshot, goal: Goal) -> Result<Vec<Conjunction>> {
    let reached = match machine.load(target).goal(goal, &Escapes::default())? {
        Evaluation::Sure(formula) => formula,
        Evaluation::MayFault(_) | Evaluation::Fault => Formula::constant(false),
    };
    let before =
        |after: Conjunction| after.into_iter().map(|constraint| target.frame.apply(constraint)).collect();
    Ok(reached.disjuncts()?.into_iter().map(before).collect())
}
