//! The run with the fewest steps, or the least time, to a violation.

use ttsb_check::format::{Goal, Run};

use super::target::exact_for;
use crate::budget::{Meter, Stop};
use crate::search::{self, BestFirstSearch, Finding, NodeId, Observed, Priority, WithWord};
use crate::semantics::exact::{Expander, Problem, Request};
use crate::semantics::{ActiveZone, Stepper, Successor, violations};
use crate::trace::Finish;
use crate::zone::{Atom, Dbm, Word};

/// A search for the fastest run keeps the global time exact up to a horizon. If no violation comes before
/// it, the horizon is multiplied and the search repeated.
const FIRST_HORIZON: i64 = 256;
const HORIZON_GROWTH: i64 = 64;
const LAST_HORIZON: i64 = 1 << 50;

/// The low bits of a rank hold the node's depth, which breaks ties between equally early nodes.
const STEP_BITS: u32 = 10;

/// Which counterexample or witness to give, like `--trace`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceKind {
    /// The first that is found.
    #[default]
    Some,
    /// One with the fewest steps.
    Shortest,
    /// One that takes the least time, or comes within a hundredth of a time unit of that.
    Fastest,
}

impl TraceKind {
    /// How messages name the run that is sought. `None` if any run will do.
    pub(crate) fn superlative(self) -> Option<&'static str> {
        match self {
            Self::Some => None,
            Self::Shortest => Some("shortest"),
            Self::Fastest => Some("fastest"),
        }
    }
}

/// The fastest run that violates one of the goals if `kind` asks for that, and else the shortest. Some run
/// must be known to do so. Faulty steps are not taken.
pub(crate) fn best_run(request: &Request, goals: &[Goal], kind: TraceKind) -> Result<Run, Stop> {
    let request = &exact_for(request, goals);
    let mut observed =
        Observed { goals: goals.to_vec(), only_values: Some(Vec::new()), ..Observed::default() };
    let mut horizon = FIRST_HORIZON;
    while horizon <= LAST_HORIZON {
        observed.horizon = (kind == TraceKind::Fastest).then_some(horizon);
        let task = Task { goals, horizon: observed.horizon };
        if let Some(run) = search::solve_with_lazy_bounds(request, &observed, task)? {
            return Ok(run);
        }
        horizon *= HORIZON_GROWTH;
    }
    Err(Stop::Capacity)
}

#[derive(Clone, Copy)]
struct Task<'g> {
    goals: &'g [Goal],
    /// Present if the fastest run is wanted.
    horizon: Option<i64>,
}

/// The sort key of a clock's lower bound: 2t for `time >= t`, and 2t + 1 for `time > t`.
fn time_key<W: Word>(bound: W) -> u64 {
    (1 - bound.widen()) as u64
}

impl WithWord for Task<'_> {
    /// `None` if the goals fail only past the horizon.
    type Solution = Result<Option<Run>, Stop>;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let mut probe = BestFirstSearch::<W>::new(problem, Meter::searching(problem.request.budget));
        probe.restart()?;
        let Some(horizon) = self.horizon else { return self.shortest(&mut probe).map(Some) };
        let Some((time, node)) = self.fastest(&mut probe, 2 * horizon as u64)? else { return Ok(None) };
        let mut path = probe.passed().path(node)?;
        path.is_earliest = true;
        let run = path.run_to(problem.machine, |stepper, source| {
            stepper.enumerate(source)?;
            let earliest = self.earliest_part(stepper, source)?.filter(|(earliest, _)| *earliest <= time);
            let global_time = problem.machine.clocks.dimension() as u32 - 1;
            let approached = Some(Atom::new(global_time, 0, false, (time / 2) as i64));
            Ok(earliest.map(|(_, part)| Finish { atoms: source.constraints_of(&part), approached }))
        })?;
        run.map(Some).ok_or(Stop::Capacity)
    }
}

impl Task<'_> {
    /// Breadth first.
    fn shortest<W: Word>(self, probe: &mut BestFirstSearch<W>) -> Result<Run, Stop> {
        let problem = probe.expander.problem;
        while let Some((depth, node)) = probe.next(true)? {
            let Expander { stepper, source, .. } = &mut probe.expander;
            if self.earliest_part(stepper, source)?.is_some() {
                let finding = probe.passed().path(node)?.violation(problem.machine, self.goals)?;
                let Finding::Violated(run) = finding else { break };
                return Ok(run);
            }
            probe.expand(node, |_| true, |_, _| Ok(Priority::ranked(depth + 1)))?;
        }
        Err(Stop::Capacity)
    }

    /// Expands the earliest zones first, until none is earlier than the best violation so far.
    fn fastest<W: Word>(
        self,
        probe: &mut BestFirstSearch<W>,
        latest: u64,
    ) -> Result<Option<(u64, NodeId)>, Stop> {
        let mut best = None::<(u64, NodeId)>;
        while let Some((rank, node)) = probe.next(false)? {
            let to_beat = best.map_or(latest, |(time, _)| time);
            if rank >> STEP_BITS >= to_beat {
                break;
            }
            let Expander { stepper, source, .. } = &mut probe.expander;
            if let Some((time, _)) = self.earliest_part(stepper, source)?.filter(|(time, _)| *time < to_beat)
            {
                best = Some((time, node));
            }
            let steps = u64::from(probe.depth(node)).min((1 << STEP_BITS) - 1);
            // The global time is the last clock but for the pause clocks, and the first row has its lower bound.
            let problem = probe.expander.problem;
            let clocks = |next: Successor<W>| match problem.machine.follows_rates {
                true => problem.active_clocks(&problem.cells(next.words)).len(),
                false => next.bounds.len().isqrt(),
            };
            let time = |next: Successor<W>| time_key(next.bounds[clocks(next) - 1]);
            probe.expand(node, |_| true, |next, _| Ok(Priority::ranked(time(next) << STEP_BITS | steps)))?;
        }
        Ok(best)
    }

    /// Among the parts of the zone that violate a goal, the one with the least value of the last clock.
    fn earliest_part<W: Word>(
        self,
        stepper: &mut Stepper,
        source: &mut ActiveZone<W>,
    ) -> Result<Option<(u64, Dbm<W>)>, Stop> {
        let mut parts = Vec::new();
        for &goal in self.goals {
            parts.extend(violations(stepper, source, goal)?.unwrap_or_default());
        }
        let timed = parts.into_iter().map(|part| (time_key(part.get(0, part.dimension() - 1)), part));
        Ok(timed.min_by_key(|(time, _)| *time))
    }
}
