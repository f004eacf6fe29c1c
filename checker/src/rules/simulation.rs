//! The obligations of each member of a timed step simulation, and of a refutation of one.

use super::sweep::Visit;
use crate::error::{Result, Within};
use crate::format::{Constraint, Interface};
use crate::limits;
use crate::logic::{Formula, Frame, SPARE, Term, ZERO, eliminate_spare};
use crate::semantics::{Action, Step, Target};
use crate::syntax::Symbol;

/// Where a move can be made, and the pair that it leads to.
type Move = (Vec<Constraint>, Target);

pub(super) fn check_simulation(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (space, hints, r, s) = (visit.space, visit.hints, &visit.states[0], &visit.states[1]);
    visit.require("simulation-no-error", !r.faulty && !s.faulty, "an invariant is faulty")?;
    visit.require("simulation-shared", agree(interface, &r.cells, &s.cells), "a shared variable differs")?;
    visit.require("simulation-committed", r.committed || !s.committed, "the group is not committed")?;

    for (place, (premise, target)) in environment(visit, interface)? {
        let covers = space.covers(&[], &target, hints);
        let outcome = visit.judge.require("simulation-environment", &premise, covers);
        outcome.within(|| format!("the environment writes {}", space.syntax.name(place)))?;
    }

    if r.may_delay {
        let (later, allowed) = (space.with_spare(cells(visit), ZERO), s.delay(false));
        let covers = space.covers(&allowed, &later, hints).filter(|_| s.may_delay);
        visit.judge.require("simulation-delay", &r.delay(true), covers)?;
    }

    let replies = visit.steps(1)?;
    for step in &visit.steps(0)? {
        let answers = answers(visit, interface, step, &replies);
        let covers = answers.iter().flat_map(|(condition, target)| space.covers(condition, target, hints));
        let obligation = if step.target.is_some() { "simulation-step" } else { "simulation-no-error" };
        visit.judge.require(obligation, &step.constraints, covers).within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}

pub(super) fn check_refutation(visit: &mut Visit, interface: &Interface) -> Result<()> {
    let (space, r, s) = (visit.space, &visit.states[0], &visit.states[1]);
    let (replies, steps) = (visit.steps(1)?, visit.steps(0)?);
    let (mut challenges, mut words) = (vec![Formula::constant(s.committed && !r.committed)], 0);
    // Where, for some `t`, the premise holds and the target is in `L`.
    let mut lost = |premise: &[Constraint], target: &Target| -> Result<Formula> {
        let mut zones = Vec::new();
        for cover in space.covers(premise, target, visit.hints) {
            for (&zone, _) in cover.zones.iter().zip(cover.ranks).filter(|(_, rank)| **rank < visit.rank) {
                let constraints = eliminate_spare(cover.constraints(&space.zones, zone));
                // To leave a zone out only makes the challenge harder to meet.
                if constraints.iter().all(|&constraint| visit.judge.admits(constraint)) {
                    words += 4 + 4 * constraints.len();
                    limits::CASE.admit(words)?;
                    zones.push(Formula::conjunction(constraints));
                }
            }
        }
        Ok(Formula::any(zones))
    };

    for (_, (premise, target)) in environment(visit, interface)? {
        challenges.push(lost(&premise, &target)?);
    }

    if r.may_delay {
        let can_delay = |and| Formula::conjunction(eliminate_spare(r.delay(true).into_iter().chain(and)));
        challenges.push(lost(&r.delay(true), &space.with_spare(cells(visit), ZERO))?);
        challenges.extend(s.invariants.iter().map(|bound| can_delay(Some(bound.delayed().negated()))));
        challenges.extend((!s.may_delay).then(|| can_delay(None)));
    }

    let mut answered = 0;
    for step in steps.iter().filter(|step| step.target.is_some()) {
        let mut parts = vec![Formula::conjunction(step.constraints.iter().copied())];
        for (condition, target) in answers(visit, interface, step, &replies) {
            answered += 8 + 4 * condition.len();
            limits::CASE.admit(answered)?;
            parts.push(Formula::any([Formula::conjunction(condition).negated(), lost(&[], &target)?]));
        }
        challenges.push(Formula::all(parts));
    }
    visit.judge.require_formula("refutation-challenge", Formula::any(challenges))
}

fn agree(interface: &Interface, r: &[i32], s: &[i32]) -> bool {
    interface.variables.iter().all(|&(variable, _)| r[variable as usize] == s[variable as usize])
}

fn cells(visit: &Visit) -> Vec<i32> {
    [&visit.states[0].cells[..], &visit.states[1].cells].concat()
}

/// Each write, and each setting of a clock to `t`, with the place that it changes.
fn environment(visit: &Visit, interface: &Interface) -> Result<Vec<(Symbol, Move)>> {
    let (space, group, mut moves) = (visit.space, &visit.space.sides[0], Vec::new());
    for &(variable, ref written) in interface.variables.iter().filter(|(_, written)| !written.is_empty()) {
        let (mut target, cell) = (space.at(cells(visit)), variable as usize);
        limits::STEPS.admit(moves.len() * target.cells.len())?;
        let above = written.iter().find(|&&(_, greatest)| greatest > target.cells[cell]);
        let next = above.map_or(written[0].0, |&(least, _)| least.max(target.cells[cell] + 1));
        (target.cells[cell], target.cells[group.width() + cell]) = (next, next);
        moves.push((Symbol::Variable(variable), (Vec::new(), target)));
    }
    for &(clock, _) in interface.clocks.iter().filter(|(_, set)| *set) {
        let target = space.with_spare(cells(visit), group.clocks[clock as usize]);
        moves.push((Symbol::Clock(clock), (vec![Constraint::at_most(ZERO, SPARE, 0)], target)));
    }
    Ok(moves)
}

/// The answers to a step, each with where it can be taken and matches.
fn answers(visit: &Visit, interface: &Interface, step: &Step, replies: &[Step]) -> Vec<Move> {
    let Some(r) = &step.target else { return Vec::new() };
    let still = (step.action == Action::Tau).then(|| visit.space.at(visit.states[1].cells.clone()));
    let alike = replies.iter().filter(|s| (s.action, s.committed) == (step.action, step.committed));
    let moves = alike.filter_map(|reply| Some((&reply.constraints[..], reply.target.as_ref()?)));
    let answer = |(constraints, s): (&[Constraint], &Target)| {
        let mut condition = constraints.to_vec();
        for &(clock, _) in &interface.clocks {
            let shared = visit.space.sides[0].clocks[clock as usize] as usize;
            let (left, right) = (r.frame.0[shared], s.frame.0[shared]);
            condition.extend([left.at_most(right, 0), right.at_most(left, 0)]);
        }
        // A clock that is assigned has an offset from zero. If both sides assign it, they agree.
        let assigned = |(r, s): (&Term, &Term)| if r.variable == ZERO { *r } else { *s };
        let frame = Frame(r.frame.0.iter().zip(&s.frame.0).map(assigned).collect());
        (condition, Target { cells: [&r.cells[..], &s.cells].concat(), frame })
    };
    let moves = still.iter().map(|still| (&[][..], still)).chain(moves);
    moves.filter(|(_, s)| agree(interface, &r.cells, &s.cells)).map(answer).collect()
}
