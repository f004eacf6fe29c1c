//! The interface between an engine and the portfolio.

use super::goal::Goal;
use super::lemma::Lemma;
use super::report::{Conclusion, Outcome, Progress, Report};
use crate::budget::{Budget, Meter, Stop};
use crate::network::Analysed;
use crate::search::Finding;
use crate::semantics::exact::Request;
use crate::semantics::{Precision, violated_initial_invariant};
use crate::symmetry::Symmetry;

/// One method of deciding goals.
pub(crate) trait Engine: Sync {
    fn accepts(&self, goal: &Goal) -> bool;

    /// Whether it is for the goals that depend on the size of a family. No other engine is given those.
    fn is_parameterised(&self) -> bool {
        false
    }

    /// Whether it follows the rates of stopwatches. No other engine is given a goal that depends on them.
    fn follows_rates(&self) -> bool {
        false
    }

    /// Works on goals that it accepts, all about the same processes, and reports on each as soon as it can.
    /// The processes have an initial state. After a `Stop`, the goals without a report count as stopped.
    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop>;
}

/// Where an engine's reports go. Other engines may be working on the same goals.
pub(crate) trait Results: Sync {
    /// Whether a report on this goal is still wanted.
    fn is_open(&self, goal: &Goal) -> bool;

    fn report(&self, goal: &Goal, report: Report);

    /// Records a failed attempt, in place of any earlier one. The answer shows it if no engine decides the goal.
    fn note_failure(&self, _goal: &Goal, _attempt: Lemma) {}

    /// Says that the engine has become unlikely to answer, so that others should have more of the effort.
    fn lower_share(&self) {}

    /// Starts the same engine again, in a job of its own, on more precise forms of some goals.
    fn retry(&self, goals: Vec<Goal>);
}

/// The user's choices that bear on the engines.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub threads: usize,
    pub symmetry: bool,
    pub certify: bool,
    /// Whether a search may leave out the variables that can make no difference.
    pub slicing: bool,
}

/// What an engine works with.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub analysed: &'a Analysed<'a>,
    pub settings: Settings,
    pub budget: &'a Budget,
    pub results: &'a dyn Results,
}

impl<'a> Context<'a> {
    /// Runs an engine, unless the goals' processes have no initial state.
    pub fn run(&self, engine: &dyn Engine, goals: &[Goal]) -> Result<(), Stop> {
        self.budget.spend(0)?;
        for processes in goals[0].networks().into_iter().filter(|_| !engine.is_parameterised()) {
            if let Some(invariant) =
                violated_initial_invariant(self.analysed.network, processes, Meter::searching(self.budget))?
            {
                let report = Report::of_missing_initial_state(self.analysed, invariant);
                goals.iter().for_each(|goal| self.results.report(goal, report.clone()));
                return Ok(());
            }
        }
        engine.run(goals, self)
    }

    /// The request for a search of a goal's processes, with the goal's symmetry and precision.
    pub fn request(&self, goal: &'a Goal) -> Request<'a> {
        Request { precision: goal.precision, ..self.request_with(goal, &goal.symmetry) }
    }

    /// The same with another symmetry, and the coarsest precision.
    pub fn request_with(&self, goal: &'a Goal, symmetry: &'a Symmetry) -> Request<'a> {
        let Self { analysed, settings: Settings { threads, certify, slicing, .. }, budget, .. } = *self;
        let (processes, precision) = (&goal.processes[..], Precision::Reachability);
        Request {
            analysed,
            processes,
            symmetry,
            precision,
            cuts: &goal.cuts,
            threads,
            certify,
            slicing,
            budget,
        }
    }

    /// Reports the conclusion of a search under [`Self::request`]. If extrapolation has invented the
    /// counterexample, or has hidden the bound, it gives a more precise goal to retry instead.
    #[must_use]
    pub fn conclude(
        &self,
        goal: &Goal,
        conclusion: Result<Conclusion, Stop>,
        lemmas: Vec<Lemma>,
        progress: Progress,
    ) -> Option<Goal> {
        let report = match (conclusion, &goal.property) {
            (Ok(Conclusion::Found(Finding::Spurious)), _) if let Some(finer) = goal.more_precise() => {
                return Some(finer);
            }
            (Err(Stop::Ceiling), property) if let Some(property) = property.raised() => {
                return Some(Goal { property, ..goal.clone() });
            }
            (Err(limit), _) => Report::new(Outcome::Stopped(limit)),
            (Ok(conclusion), _) => Report::of_conclusion(self.analysed, goal, conclusion),
        };
        let families = goal.symmetry.names(self.analysed);
        self.results.report(goal, Report { lemmas, families, progress, ..report });
        None
    }
}
