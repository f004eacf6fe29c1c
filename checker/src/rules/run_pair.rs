//! `pair-between`: two runs along the same edges, and every run between them.
//!
//! For a weight `λ` from 0 to 1, take `1 - λ` times each delay of the first run plus `λ` times that of the second.
//! Delays and assignments are affine, so the clocks are then the same mixture of those of the two runs, at every step.
//! Invariants are convex, so each such delay is allowed. The condition of a step need not be convex, because of
//! priorities and of the receivers that stay out of a broadcast. So it is decided for every `λ`, and if it holds
//! then each mixture is a run.

use super::can_reach::can_be_taken;
use super::evidence::Evidence;
use super::run::{Point, Valuation};
use crate::error::{Result, Within, ensure};
use crate::format::{Constraint, PairStep, RunPair};
use crate::logic::Formula;
use crate::semantics::Machine;
use crate::{budget, limits};

/// Replays the pairs, and calls `at_end` with the two states in which each ends. Their discrete state is the same.
pub(super) fn replay(
    evidence: &Evidence,
    denominator: u64,
    pairs: &[RunPair],
    mut at_end: impl FnMut(&mut Machine, &[Point; 2]) -> Result<()>,
) -> Result<()> {
    let machine = &mut Machine::new(&evidence.system);
    let initial = Point::initial(machine, denominator, "run-replay").within(|| "at the start")?;
    let remembered = |[first, second]: [&Point; 2]| {
        (first.state.cells().to_vec(), [first.valuation.clone(), second.valuation.clone()])
    };
    // The states of the last pair: the initial one, and one after each step.
    let mut history = vec![remembered([&initial; 2])];
    let mut replay_one = |pair: &RunPair| {
        budget::check()?;
        ensure!(pair.shared < history.len() as u64, "run-replay", "the previous pair has fewer steps");
        history.truncate(pair.shared as usize + 1);
        let (cells, [first, second]) = history[pair.shared as usize].clone();
        let now = &mut [Point::again(machine, &cells, first)?, Point::again(machine, &cells, second)?];
        for step in &pair.steps {
            let outcome = take(machine, now, step, evidence.has_priorities);
            outcome.within(|| format!("step {}, {}", history.len(), now[0].describe(&evidence.system)))?;
            history.push(remembered(now.each_ref()));
        }
        let outcome = delay(now, pair.final_delays).and_then(|()| at_end(machine, now));
        outcome.within(|| format!("at the end, {}", now[0].describe(&evidence.system)))
    };
    pairs.iter().enumerate().try_for_each(|(index, pair)| replay_one(pair).within(|| format!("pair {index}")))
}

fn delay(now: &mut [Point; 2], delays: [u64; 2]) -> Result<()> {
    now.iter_mut().zip(delays).try_for_each(|(point, delay)| point.delay(delay))
}

fn take(machine: &mut Machine, now: &mut [Point; 2], step: &PairStep, has_priorities: bool) -> Result<()> {
    budget::check()?;
    delay(now, step.delays)?;
    let ends = [&now[0].valuation, &now[1].valuation];
    // A constraint that is false at both ends is false between them.
    let may_meet =
        &mut |all: &[Constraint]| Ok(all.iter().all(|&one| ends.iter().any(|it| it.meets(&[one]))));
    let steps = match has_priorities {
        true => now[0].state.steps(machine, may_meet)?,
        false => now[0].state.steps_among(machine, may_meet, &step.edges)?,
    };
    let mut ways = Vec::new();
    for way in steps.iter().filter(|way| way.edges == step.edges && way.target().is_some()) {
        ways.push(can_be_taken(way, &steps, |_| budget::check())?);
    }
    let is_open = holds_between(&Formula::any(ways), ends)?;
    now.iter_mut().try_for_each(|point| point.take(machine, &step.edges, has_priorities))?;
    let edges = || machine.system.syntax.show_edges(&step.edges);
    ensure!(is_open, "pair-between", "{} cannot be taken everywhere between the two runs", edges());
    Ok(())
}

/// Whether the formula holds at each mixture of two valuations.
///
/// The slack of a constraint is affine in the weight, so its sign changes only where it is 0. It is therefore enough
/// to look at those weights and at 0, just after each of them, and at 1.
pub(super) fn holds_between(formula: &Formula, ends: [&Valuation; 2]) -> Result<bool> {
    let slacks = |atom| ends.map(|end| end.slack(atom));
    // A mixture is given by the two parts of its ratio.
    let (mut mixtures, mut waiting) = (vec![[1, 0]], vec![formula]);
    while let Some(formula) = waiting.pop() {
        match formula {
            Formula::And(parts) | Formula::Or(parts) => waiting.extend(parts),
            Formula::Atom(atom) => {
                let [first, second] = slacks(*atom);
                limits::SLACK.admit(first.abs().max(second.abs()).try_into().unwrap_or(usize::MAX))?;
                mixtures.extend((first * second < 0).then_some([second.abs(), first.abs()]));
            }
        }
    }
    for [of_first, of_second] in mixtures {
        budget::check()?;
        let holds = |just_after: bool| {
            formula.holds(&|atom| {
                let [first, second] = slacks(atom);
                let slack = of_first * first + of_second * second;
                (if slack == 0 && just_after { second - first } else { slack }) >= i128::from(atom.strict)
            })
        };
        if !holds(false) || !holds(true) {
            return Ok(false);
        }
    }
    Ok(ends[1].satisfies(formula))
}
