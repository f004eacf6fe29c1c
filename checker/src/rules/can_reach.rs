//! The obligations of each member of a ranked set whose purpose is `can-reach(aim)`.
//!
//! They show that from each state of `S` some run meets the aim. The proof is by induction on the rank: a
//! valuation that does not meet the aim has a delay or a step into a member of lower rank (`can-reach-move`).
//! No step of that run assigns to the spared clock. What follows depends on the aim.
//!
//! - `cycle(p)`: the run ends with a step back into `S`, so such runs can be joined for ever. `p` holds
//!   in `S` (`can-reach-keeps`) and in each delay, so this is a maximal path that keeps `p`.
//! - `time-unit`: from the timer at 0, one time unit passes.
//! - `predicate`: the run ends with the predicate, and the clock has not gone down.
//! - `value`: the same, with the item's offset and the timer at given values.
//! - `pump`: from the timer at 0, a time unit passes and the run is back in `S`. After `n` rounds the
//!   clock is at least `n`, and the other set leads on to the predicate. If that set aims at a value, a round
//!   takes just one time unit.

use std::collections::BTreeSet;

use crate::error::{Result, Within};
use crate::format::{Aim, Constraint, Expr, Goal, Purpose};
use crate::logic::{Conjunction, Formula, ZERO, met_in_delay, some_delay_avoids};
use crate::semantics::{Evaluation, Step};
use crate::sets::{Fit, Space, Visit};
use crate::syntax::Syntax;

pub(super) fn check_member(
    visit: &mut Visit,
    aim: Aim,
    offsets: &BTreeSet<Expr>,
    ranked: &[Space],
) -> Result<()> {
    let (space, state) = (visit.space, &visit.states[0]);
    visit.require("can-reach-move", !state.faulty, "an invariant is faulty")?;

    // The delays that may not be used, since they break the goal of a cycle.
    let mut breaking = Vec::new();
    if let Aim::Cycle(goal) = aim {
        let kept = visit.goal("can-reach-keeps", goal)?;
        breaking = met_in_delay(&kept.clone().negated())?;
        visit.judge.require_formula("can-reach-keeps", kept).within(|| space.syntax.show_goal(goal))?;
    }

    let steps = visit.steps(0)?;
    visit.require_any("can-reach-move", |visit, fit| {
        let met = meets_aim(visit, fit, aim, offsets, ranked)?;
        if visit.judge.entails(&met) {
            return Ok(vec![met]);
        }
        Ok([vec![met], moves(visit, fit, aim, &breaking, &steps)?].concat())
    })
}

/// For each delay and each step that brings the aim nearer, the valuations that can take it.
fn moves(
    visit: &mut Visit,
    fit: Fit,
    aim: Aim,
    breaking: &[Conjunction],
    steps: &[Step],
) -> Result<Vec<Formula>> {
    let (space, hints, rank, state) = (visit.space, visit.hints, visit.rank, &visit.states[0]);
    let mut moves = Vec::new();

    if state.may_delay() {
        let (allowed, later) = (state.delay(), space.delayed(state.cells()));
        let lower = space.covers(&later, hints).map(|cover| cover.given(&allowed).below(rank));
        for wanted in visit.conjunctions(fit, lower)? {
            visit.spend(wanted.len() * breaking.iter().map(Conjunction::len).sum::<usize>())?;
            moves.push(some_delay_avoids(&wanted, breaking)?);
        }
    }

    let spared = spared_clock(space.syntax, aim).map(|clock| space.sides[0].clocks[clock as usize]);
    for step in steps {
        let Some(target) = step.target() else { continue };
        if spared.is_some_and(|clock| !target.frame.keeps(clock)) {
            continue;
        }
        // A step into `S` at any rank meets the aim of a cycle.
        let covers = space.covers(target, hints);
        let arrives = visit.union(
            fit,
            covers.map(|cover| if let Aim::Cycle(_) = aim { cover } else { cover.below(rank) }),
        )?;
        if arrives.as_constant() != Some(false) {
            moves.push(Formula::all([can_be_taken(step, steps, |size| visit.spend(size))?, arrives]));
        }
    }
    Ok(moves)
}

/// The valuations that meet the aim as they are, with no step or delay.
fn meets_aim(
    visit: &mut Visit,
    fit: Fit,
    aim: Aim,
    offsets: &BTreeSet<Expr>,
    ranked: &[Space],
) -> Result<Formula> {
    let (space, state) = (visit.space, &visit.states[0]);
    let unit_has_passed = Formula::Atom(Constraint::at_most(ZERO, space.timer(), -1));
    let timer_is = |value: i64| {
        Formula::conjunction([
            Constraint::at_most(ZERO, space.timer(), -value),
            Constraint::at_most(space.timer(), ZERO, value),
        ])
    };
    match aim {
        Aim::Cycle(_) => Ok(Formula::constant(false)),
        Aim::TimeUnit => Ok(unit_has_passed),
        Aim::Predicate { predicate, measured, clock } => {
            let holds = visit.goal("can-reach-move", Goal { property: predicate, negated: false })?;
            let (machine, wanted) =
                (visit.machines[0].load(&state.snapshot), space.sides[0].clocks[clock as usize]);
            let mut is_measured =
                matches!(machine.clock(measured)?, Evaluation::Sure(found) if found == wanted);
            for &offset in offsets {
                is_measured &= matches!(machine.data(offset)?, Evaluation::Sure(_));
            }
            Ok(Formula::all([holds, Formula::constant(is_measured)]))
        }
        Aim::Value { predicate, item, clock, offset, timer } => {
            let holds = visit.goal("can-reach-move", Goal { property: predicate, negated: false })?;
            let wanted = (space.sides[0].clocks[clock as usize], offset);
            let is_measured = item.evaluate(&mut visit.machines[0], state)? == Some(wanted);
            Ok(Formula::all([holds, Formula::constant(is_measured), timer_is(timer)]))
        }
        Aim::Pump(through) => {
            let is_exact = matches!(last_aim(space.syntax, aim), Aim::Value { .. });
            let lap_is_over = if is_exact { timer_is(1) } else { unit_has_passed };
            let (here, afresh) = (space.at(state.cells()), space.with_timer_reset(state.cells()));
            let leads_on = visit.union(fit, ranked[through as usize].covers(&here, &[]))?;
            let repeats = visit.union(fit, space.covers(&afresh, visit.hints))?;
            Ok(Formula::all([lap_is_over, leads_on, repeats]))
        }
    }
}

/// Where the step is enabled and no rival is. `spend` is told the size of each rival.
pub(super) fn can_be_taken(
    step: &Step,
    steps: &[Step],
    mut spend: impl FnMut(usize) -> Result<()>,
) -> Result<Formula> {
    let mut parts = vec![Formula::conjunction(step.constraints.iter().copied())];
    for rival in step.rivals(steps) {
        spend(rival.constraints.len())?;
        parts.push(Formula::conjunction(rival.constraints.iter().copied()).negated());
    }
    Ok(Formula::all(parts))
}

/// For `pump(k)`, the aim of set `k`. For any other aim, that aim.
fn last_aim(syntax: &Syntax, aim: Aim) -> Aim {
    match aim {
        Aim::Pump(through) if let Purpose::CanReach(last) = syntax.ranked_set(through).purpose => last,
        _ => aim,
    }
}

/// The clock to which no move may assign.
pub(super) fn spared_clock(syntax: &Syntax, aim: Aim) -> Option<u32> {
    if let Aim::Predicate { clock, .. } | Aim::Value { clock, .. } = last_aim(syntax, aim) {
        Some(clock)
    } else {
        None
    }
}

/// The expressions that decide whether the aim is met.
pub(super) fn expressions(syntax: &Syntax, aim: Aim) -> Vec<Expr> {
    match last_aim(syntax, aim) {
        Aim::Cycle(goal) => vec![goal.property],
        Aim::Predicate { predicate, measured, .. } => vec![predicate, measured],
        Aim::Value { predicate, item, .. } => vec![predicate, item.clock, item.offset],
        Aim::TimeUnit | Aim::Pump(_) => Vec::new(),
    }
}
