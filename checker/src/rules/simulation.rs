//! The obligations of each member of a timed step simulation, and of a refutation of one.

use super::sweep::Visit;
use crate::error::Result;
use crate::format::{Constraint, Interface};
use crate::limits;
use crate::logic::{Formula, Frame, SPARE, Term, ZERO, eliminate_spare};
use crate::semantics::{Action, Step, Target};
use crate::show;

pub(super) fn check_simulation(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (space, hints, r, s) = (visit.space, visit.hints, &visit.states[0], &visit.states[1]);
    let syntax = space.sides[0].syntax;
    visit.require("simulation-no-error", !r.faulty && !s.faulty, "an invariant is faulty")?;
    visit.require("simulation-shared", agree(interface, &r.cells, &s.cells), "a shared variable differs")?;
    visit.require(
        "simulation-committed",
        r.committed || !s.committed,
        "only the abstraction is committed",
    )?;

    for (name, premise, target) in environment(visit, interface) {
        let outcome =
            visit.judge.require("simulation-environment", &premise, space.covers(&[], &target, hints, None));
        outcome.map_err(|error| error.within(format!("the environment writes {name}")))?;
    }

    if r.may_delay {
        let (later, within) = (with_spare(visit, ZERO), s.delay(false));
        let covers = space.covers(&within, &later, hints, None).filter(|_| s.may_delay);
        visit.judge.require("simulation-delay", &r.delay(true), covers)?;
    }

    let replies = visit.steps(1)?;
    for step in visit.steps(0)? {
        let answers = answers(visit, interface, &step, &replies);
        let covers =
            answers.iter().flat_map(|(condition, target)| space.covers(condition, target, hints, None));
        let obligation = if step.target.is_some() { "simulation-step" } else { "simulation-no-error" };
        let outcome = visit.judge.require(obligation, &step.constraints, covers);
        outcome.map_err(|error| error.within(show::step(syntax, &step)))?;
    }
    Ok(())
}

pub(super) fn check_refutation(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (r, s) = (&visit.states[0], &visit.states[1]);
    if s.committed && !r.committed {
        return Ok(());
    }
    let (replies, steps) = (visit.steps(1)?, visit.steps(0)?);
    let (mut challenges, mut size) = (Vec::new(), 0);
    // Where, for some `t`, the premise holds and the target is in `L`.
    let mut lost = |premise: &[Constraint], target: &Target| -> Result<Formula> {
        let mut zones = Vec::new();
        for cover in visit.space.covers(premise, target, visit.hints, Some(visit.rank)) {
            for &zone in cover.zones {
                let constraints = eliminate_spare(cover.constraints(&visit.space.zones, zone));
                // A zone that is left out only makes the challenge harder to meet.
                if constraints.iter().all(|&constraint| visit.judge.admits(constraint)) {
                    size += 1 + constraints.len();
                    limits::STEPS.admit(8 * size)?;
                    zones.push(Formula::conjunction(constraints));
                }
            }
        }
        Ok(Formula::any(zones))
    };

    for (_, premise, target) in environment(visit, interface) {
        challenges.push(lost(&premise, &target)?);
    }

    if r.may_delay {
        let delay = r.delay(true);
        let can_delay = |more: Option<Constraint>| {
            Formula::conjunction(eliminate_spare(delay.iter().copied().chain(more)))
        };
        challenges.push(lost(&delay, &with_spare(visit, ZERO))?);
        challenges
            .extend(s.invariants.iter().map(|invariant| can_delay(Some(invariant.delayed().negated()))));
        challenges.extend((!s.may_delay).then(|| can_delay(None)));
    }

    for step in steps.iter().filter(|step| step.target.is_some()) {
        let mut parts = vec![Formula::conjunction(step.constraints.iter().copied())];
        for (condition, target) in answers(visit, interface, step, &replies) {
            parts.push(Formula::any([Formula::conjunction(condition).negated(), lost(&[], &target)?]));
        }
        challenges.push(Formula::all(parts));
    }
    visit.judge.require_formula("refutation-challenge", Formula::any(challenges))
}

fn agree(interface: &Interface, r: &[i32], s: &[i32]) -> bool {
    interface.variables.iter().all(|&(variable, _)| r[variable as usize] == s[variable as usize])
}

/// The pair in hand, with `t` for one variable.
fn with_spare(visit: &Visit, variable: u32) -> Target {
    let cells = [&visit.states[0].cells[..], &visit.states[1].cells].concat();
    Target { cells, frame: Frame::spare_for(variable, visit.space.names.len()) }
}

/// Each write, and each setting of a clock to `t`: the name of its place, its premise and its target.
fn environment<'a>(
    visit: &Visit<'_, 'a>,
    interface: &Interface,
) -> impl Iterator<Item = (&'a String, Vec<Constraint>, Target)> + use<'a> {
    let (group, r, s) = (&visit.space.sides[0], &visit.states[0].cells, &visit.states[1].cells);
    let (network, mut moves) = (group.syntax.network, Vec::new());
    for (variable, written) in &interface.variables {
        let (variable, Some(&(least, _))) = (*variable as usize, written.first()) else { continue };
        let above = written.iter().find(|&&(_, greatest)| greatest > r[variable]);
        moves.push((variable, above.map_or(least, |&(least, _)| least.max(r[variable] + 1))));
    }
    let (space, cells) = (visit.space, [&r[..], s].concat());
    let set = interface.clocks.iter().filter(|(_, set)| *set).map(|&(clock, _)| {
        let target = with_spare(visit, group.clocks[clock as usize]);
        (&network.clocks[clock as usize], vec![Constraint::at_most(ZERO, SPARE, 0)], target)
    });
    let writes = moves.into_iter().map(move |(variable, next)| {
        let mut target = space.at(cells.clone());
        (target.cells[variable], target.cells[group.width() + variable]) = (next, next);
        (&network.variables[variable].name, Vec::new(), target)
    });
    writes.chain(Vec::from_iter(set))
}

/// The answers to a step, each with where it can be taken and matches, and with the pair that it leads to.
fn answers(
    visit: &Visit,
    interface: &Interface,
    step: &Step,
    replies: &[Step],
) -> Vec<(Vec<Constraint>, Target)> {
    let Some(r) = &step.target else { return Vec::new() };
    let still = (step.action == Action::Tau).then(|| visit.space.at(visit.states[1].cells.clone()));
    let alike =
        replies.iter().filter(|reply| (reply.action, reply.committed) == (step.action, step.committed));
    let moves = alike.filter_map(|reply| Some((&reply.constraints[..], reply.target.as_ref()?)));
    let mut answers = Vec::new();
    for (constraints, s) in still.iter().map(|still| (&[][..], still)).chain(moves) {
        if !agree(interface, &r.cells, &s.cells) {
            continue;
        }
        let mut condition = constraints.to_vec();
        for &(clock, _) in &interface.clocks {
            let shared = visit.space.sides[0].clocks[clock as usize] as usize;
            let (left, right) = (r.frame.0[shared], s.frame.0[shared]);
            condition.extend([left.at_most(right, 0), right.at_most(left, 0)]);
        }
        // A clock that is assigned has an offset from zero. If both sides assign it, they agree.
        let assigned = |(r, s): (&Term, &Term)| if r.variable == ZERO { *r } else { *s };
        let frame = Frame(r.frame.0.iter().zip(&s.frame.0).map(assigned).collect());
        answers.push((condition, Target { cells: [&r.cells[..], &s.cells].concat(), frame }));
    }
    answers
}
