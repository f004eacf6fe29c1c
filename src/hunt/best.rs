//! The run with the fewest steps, or the least time, to where an objective fails.

use ttsb_check::format::Goal;

use super::exact_for;
use crate::budget::Exhausted;
use crate::explore::{self, Expander, Finding, NodeId, Observed, Probe, Problem, Request, Solver, Witness};
use crate::network::Meter;
use crate::semantics::{Region, Stepper, violations};
use crate::zone::{Dbm, Word};

/// The time up to which the first search tells times apart, and by what that then grows.
const FIRST_HORIZON: i64 = 256;
const HORIZON_GROWTH: i64 = 64;
const LAST_HORIZON: i64 = 1 << 50;

/// The bits of a rank that order equally early nodes by their steps.
const STEP_BITS: u32 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Best {
    Shortest,
    /// If the least time is not attained, within a hundredth of it.
    Fastest,
}

/// For goals of which one is known to fail in some run. Steps that are faulty are not taken.
pub(crate) fn best_run(request: &Request, goals: &[Goal], best: Best) -> Result<Witness, Exhausted> {
    let request = &exact_for(request, goals);
    let mut observed =
        Observed { goals: goals.to_vec(), only_values: Some(Vec::new()), ..Observed::default() };
    let mut horizon = FIRST_HORIZON;
    while horizon <= LAST_HORIZON {
        observed.stopwatch = (best == Best::Fastest).then_some(horizon);
        match explore::solve_frugally(request, &observed, Race { goals, horizon: observed.stopwatch }) {
            Ok(Ok(Some(witness))) => return Ok(witness),
            Ok(Ok(None)) => horizon *= HORIZON_GROWTH,
            Ok(Err(limit)) => return Err(limit),
            Err(_) => break,
        }
    }
    Err(Exhausted::Capacity)
}

#[derive(Clone, Copy)]
struct Race<'g> {
    goals: &'g [Goal],
    /// Present if it is against time.
    horizon: Option<i64>,
}

/// Twice the least time, and one more if that is not attained, from the bound on its negation.
fn earliness<W: Word>(bound: W) -> u64 {
    (1 - bound.widen()) as u64
}

impl Solver for Race<'_> {
    /// `None` if the goals fail only past the horizon.
    type Solution = Result<Option<Witness>, Exhausted>;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let mut probe = Probe::<W>::new(problem, Meter::searching(problem.request.budget));
        probe.restart();
        let Some(horizon) = self.horizon else { return self.shortest(&mut probe).map(Some) };
        let Some((time, node)) = self.fastest(&mut probe, 2 * horizon as u64)? else { return Ok(None) };
        let mut trail = probe.passed().trail(node);
        trail.is_hasty = true;
        let witness = trail.run_to(problem.machine, |stepper, region| {
            stepper.enumerate(region);
            let (_, part) = self.earliest_part(stepper, region).filter(|(earliest, _)| *earliest <= time)?;
            Some(region.constraints_of(&part))
        });
        witness.map(Some).ok_or_else(|| cut_short(problem))
    }
}

impl Race<'_> {
    /// Breadth first.
    fn shortest<W: Word>(self, probe: &mut Probe<W>) -> Result<Witness, Exhausted> {
        let problem = probe.expander.problem;
        while let Some((depth, node)) = probe.next(true)? {
            let Expander { stepper, region, .. } = &mut probe.expander;
            if self.earliest_part(stepper, region).is_some() {
                probe.check()?;
                let Finding::Violated(witness) =
                    probe.passed().trail(node).violation(problem.machine, self.goals)
                else {
                    break;
                };
                return Ok(witness);
            }
            probe.expand(node, |_| true, |_| depth + 1).ok();
        }
        Err(cut_short(problem))
    }

    /// The earliest zones first, until none can come before the best failure so far.
    fn fastest<W: Word>(self, probe: &mut Probe<W>, latest: u64) -> Result<Option<(u64, NodeId)>, Exhausted> {
        let mut best = None::<(u64, NodeId)>;
        while let Some((rank, node)) = probe.next(false)? {
            let to_beat = best.map_or(latest, |(time, _)| time);
            if rank >> STEP_BITS >= to_beat {
                break;
            }
            let Expander { stepper, region, .. } = &mut probe.expander;
            if let Some((time, _)) = self.earliest_part(stepper, region).filter(|(time, _)| *time < to_beat) {
                best = Some((time, node));
            }
            let steps = u64::from(probe.depth(node)).min((1 << STEP_BITS) - 1);
            // The stopwatch is the last clock, so its lower bound ends the first row.
            probe
                .expand(
                    node,
                    |_| true,
                    |next| earliness(next.bounds[next.bounds.len().isqrt() - 1]) << STEP_BITS | steps,
                )
                .ok();
        }
        probe.check().map(|()| best)
    }

    /// Of the parts of the region in which a goal is false, that in which the last clock is least.
    fn earliest_part<W: Word>(self, stepper: &mut Stepper, region: &mut Region<W>) -> Option<(u64, Dbm<W>)> {
        let parts = self.goals.iter().flat_map(|&goal| violations(stepper, region, goal).unwrap_or_default());
        parts.map(|part| (earliness(part.get(0, part.dimension() - 1)), part)).min_by_key(|(time, _)| *time)
    }
}

/// Why a run that exists was not found.
fn cut_short(problem: &Problem) -> Exhausted {
    problem.request.budget.spend(0).err().unwrap_or(Exhausted::Capacity)
}
