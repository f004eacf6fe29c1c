//! Replays the path to a node of a search, for a witness of the violation or the run-time error found there.

use ttsb_check::format::{Goal, Run};

use crate::budget::Stop;
use crate::network::Fault;
use crate::semantics::{ActiveZone, Machine, SitedFault, Stepper, violations};
use crate::trace::{Delays, Ending, SymbolicPath, edges_by_process};

/// What the replay of a path shows.
#[derive(Clone)]
pub(crate) enum Finding {
    Violated(Run),
    /// Only extrapolation made the violation reachable. A search with `Precision::Bisimulation` avoids that, unless
    /// it has stopwatches.
    Spurious,
    /// The run leads to a state in which a goal cannot be evaluated.
    GoalFault(Run, Box<Fault>),
    /// The run leads to a state from which these edges make a faulty step.
    StepFault(Run, Vec<(u32, u32)>, SitedFault),
}

impl SymbolicPath {
    /// A run along the path at whose end one of the goals fails.
    pub fn violation(&self, machine: &Machine, goals: &[Goal]) -> Result<Finding, Stop> {
        let run = self.run_to(machine, |stepper, last| {
            stepper.enumerate(last)?;
            let mut endings = Vec::new();
            // Without stopwatches every part of the zone is reached.
            for &goal in goals {
                if endings.is_empty() || machine.follows_rates {
                    let parts = violations(stepper, last, goal)?.unwrap_or_default();
                    let wanted = if machine.follows_rates { parts.len() } else { 1 };
                    endings.extend(parts.iter().take(wanted).map(|part| last.constraints_of(part)));
                }
            }
            Ok(endings)
        })?;
        Ok(run.map_or(Finding::Spurious, Finding::Violated))
    }

    /// A run along the path, to a state in which a query has this fault.
    pub fn goal_fault(&self, machine: &Machine, fault: Box<Fault>) -> Result<Finding, Stop> {
        let run = self.run_to(machine, |_, _| Ok(Some(Vec::new())))?;
        Ok(run.map_or(Finding::Spurious, |run| Finding::GoalFault(run, fault)))
    }

    /// A run along the path, from whose end a faulty step can be taken.
    pub fn run_time_error(&self, machine: &Machine) -> Result<Finding, Stop> {
        let mut faulty = None;
        let run = self.run_to(machine, |stepper, last| find_faulty(stepper, last, &mut faulty))?;
        Ok(step_fault(run, faulty))
    }

    /// Like [`Self::run_time_error`], with only these delays.
    pub fn run_time_error_with_delays(
        &self,
        machine: &Machine,
        delays: impl Delays,
    ) -> Result<Finding, Stop> {
        let mut faulty = None;
        let run =
            self.replay(machine, None, delays, |stepper, last| find_faulty(stepper, last, &mut faulty))?;
        Ok(step_fault(run.map(|(run, _)| run), faulty))
    }
}

/// The edges of a faulty step, by process, and its fault.
type Faulty = (Vec<(u32, u32)>, SitedFault);

/// The constraints of a faulty step that can be taken from the zone. The step is left in `faulty`.
fn find_faulty(stepper: &mut Stepper, zone: &mut ActiveZone<i64>, faulty: &mut Option<Faulty>) -> Ending {
    stepper.enumerate(zone)?;
    let Some(step) = stepper.faulty_step(zone) else { return Ok(None) };
    let edges = edges_by_process(stepper.machine, stepper.steps.edges(step));
    *faulty = step.fault.clone().map(|fault| (edges, fault));
    Ok(Some(stepper.steps.atoms(step).to_vec()))
}

fn step_fault(run: Option<Run>, faulty: Option<Faulty>) -> Finding {
    run.zip(faulty).map_or(Finding::Spurious, |(run, (edges, fault))| Finding::StepFault(run, edges, fault))
}
