//! The feasibility check: replays a path of one abstraction in a finer one, with exact zones.

use super::halt::Halt;
use super::search::PathStep;
use crate::engines::objective::{Objective, Violation};
use crate::semantics::abstracted::evaluate::Value;
use crate::semantics::abstracted::quotient::Quotient;
use crate::semantics::abstracted::step::Edges;
use crate::semantics::abstracted::stepper::{Delay, Focus, Stepper};
use crate::trace::{Branch, Replay};
use crate::zone::Zone;

/// How many branches the replay keeps after each step.
const WIDTH: usize = 16;

/// The zone that a branch of the replay has entered. Its discrete state is the target of its last step.
struct Entered {
    zone: Zone,
    /// How many of its steps have other edges than the path's.
    deviations: usize,
}

/// The path in `fine`, and how the objective fails at its end; `None` if the path is infeasible in `fine`.
///
/// A step of the path may be replaced by any that the same process begins, and whose target `coarse` cannot
/// tell from the path's. A kept variable that becomes unknown stays so, unless the path gives its value.
pub(crate) fn replay_path(
    coarse: &Quotient,
    fine: &Quotient,
    path: &[PathStep],
    objective: &Objective,
) -> Result<Option<(Vec<PathStep>, Violation)>, Halt> {
    fine.setting.allowance.spend(fine.setting.size)?;
    let (mut stepper, visible) = (Stepper::new(fine, fine.setting.asks_deadlock), coarse.varying_cells());
    let mut replay = Replay::new(
        Entered { zone: Zone::origin(fine.clocks.len()), deviations: 0 },
        PathStep { edges: Edges::new(), target: fine.initial_cells() },
    );
    for wanted in path {
        let initiator = wanted.edges[0].0;
        stepper.focus = Focus::Towards(initiator, coarse, &wanted.target);
        replay.advance(|entered, last, emit| {
            if !enter(&mut stepper, &last.target, entered.zone)? {
                return Ok(());
            }
            for step in stepper.steps.iter().filter(|step| !step.is_faulty() && step.edges[0].0 == initiator)
            {
                let mut target = last.target.clone();
                step.effect.writes.iter().for_each(|&(cell, value)| target[cell as usize] = value);
                if agrees(coarse, &visible, &mut target, &wanted.target)
                    && let Some(zone) = step.after(&stepper.source.zone)
                {
                    let deviations = entered.deviations + usize::from(step.edges != wanted.edges);
                    emit(Entered { zone, deviations }, PathStep { edges: step.edges.clone(), target });
                }
            }
            stepper.state.work += (fine.clocks.len().pow(2) + last.target.len()) as u64;
            Ok::<_, Halt>(())
        })?;
        if replay.branches().is_empty() {
            return Ok(None);
        }
        replay.prune(
            WIDTH,
            |entered| entered.deviations,
            |outer, inner| {
                outer.label.target == inner.label.target && outer.state.zone.includes(&inner.state.zone)
            },
            |tests| {
                stepper.state.work += tests;
                stepper.pay()
            },
        )?;
    }
    stepper.focus =
        if objective.is_about_steps() || fine.setting.asks_deadlock { Focus::Some } else { Focus::None };
    let mut worst = None::<(usize, Violation)>;
    for (index, Branch { state, label, .. }) in replay.branches().iter().enumerate() {
        let exists = enter(&mut stepper, &label.target, state.zone.clone())?;
        let violation = if exists { objective.violation(&mut stepper) } else { None };
        let is_worse =
            |violation: &Violation| worst.as_ref().is_none_or(|worst| violation.degree > worst.1.degree);
        if let Some(violation) =
            violation.filter(|violation| !objective.tolerates(violation) && is_worse(violation))
        {
            worst = Some((index, violation));
        }
    }
    Ok(worst.map(|(index, violation)| (replay.into_labels(index).split_off(1), violation)))
}

/// Puts the stepper in a state and lets time pass there. Says whether the invariants allow the state.
fn enter(stepper: &mut Stepper, cells: &[Value], mut zone: Zone) -> Result<bool, Halt> {
    cells.clone_into(&mut stepper.state.cells);
    if stepper.delay() != Delay::Never {
        zone.delay(&[]);
    }
    Ok(stepper.enter(&zone)?)
}

/// Fills the unknown cells from `wanted`, and says whether the result is `wanted` in the abstraction `coarse`.
fn agrees(coarse: &Quotient, visible: &[usize], cells: &mut [Value], wanted: &[Value]) -> bool {
    visible.iter().all(|&cell| {
        cells[cell] = cells[cell].or(wanted[cell]);
        coarse.seen(cell, cells[cell]) == wanted[cell]
    })
}
