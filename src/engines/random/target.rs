//! What a random search looks for at the end of a path.

use ttsb_check::format::Goal;

use super::walk::symbolic_path;
use super::walker::State;
use crate::budget::{Meter, Stop};
use crate::network::Footprint;
use crate::search::Finding;
use crate::semantics::exact::{Expander, Problem, Request};
use crate::semantics::{Precision, ZoneGraph, violation};
use crate::zone::Word;

#[derive(Clone, Copy)]
pub(super) enum Target<'g> {
    /// One of these goals is false or faulty.
    Violation(&'g [Goal]),
    /// A step with a run-time error can be taken.
    FaultyStep,
}

/// A request on one thread, with an extrapolation under which no violation of the goals is spurious.
pub(super) fn exact_for<'a>(request: &Request<'a>, goals: &[Goal]) -> Request<'a> {
    let footprint = Footprint::of(request.analysed.network, goals.iter().map(|goal| goal.property));
    let precision = if footprint.asks_deadlock { Precision::Bisimulation } else { Precision::Reachability };
    Request { precision, threads: 1, certify: false, ..*request }
}

impl Target<'_> {
    /// Whether it is met in the zone that an expander holds.
    pub fn is_met<W: Word>(self, expander: &mut Expander<W>) -> Result<bool, Stop> {
        Ok(match self {
            Self::Violation(goals) => {
                violation(&mut expander.stepper, &mut expander.source, goals)? != Ok(None)
            }
            Self::FaultyStep => expander.has_faulty_step(),
        })
    }

    /// A run along a path at whose end it is met.
    pub fn finding<W: Word>(self, problem: &Problem, states: &[State<W>]) -> Result<Finding, Stop> {
        let path = symbolic_path(problem, states);
        let (Self::Violation(goals), Some(last)) = (self, states.last()) else {
            return path.run_time_error(problem.machine);
        };
        let mut expander = Expander::new(problem, Meter::finishing(problem.request.budget));
        expander.load(&last.words, &last.bounds)?;
        match violation(&mut expander.stepper, &mut expander.source, goals)? {
            Err(fault) => path.goal_fault(problem.machine, fault),
            Ok(_) => path.violation(problem.machine, goals),
        }
    }
}
