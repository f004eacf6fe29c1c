//! What an engine reports on a goal.

use itertools::Itertools;
use ttsb_check::format::{self, BoundProof, LivenessProof, Path, Run, TimelockProof};

use super::goal::Goal;
use super::kind::EngineKind;
use super::lemma::Lemma;
use crate::budget::{Budget, Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::network::{Analysed, Cause, Fault};
use crate::search::{Finding, Frontier};
use crate::semantics::ViolatedInvariant;
use crate::trace::{Behaviour, Move, Trace};

#[derive(Clone)]
pub(crate) struct Report {
    pub outcome: Outcome,
    /// For people: why the goal is undecided, what the error is, or why a simulation fails.
    pub reason: Option<String>,
    /// The run that ends in the error, until it is made a trace.
    pub error_run: Option<Run>,
    /// The counterexample, the run to the error, or the run that attains the bound.
    pub trace: Option<Trace>,
    pub lemmas: Vec<Lemma>,
    /// The families of interchangeable processes that were used, by name.
    pub families: Vec<Vec<String>>,
    /// For people: what kept other processes from being interchangeable.
    pub symmetry_obstacles: Vec<String>,
    /// Present if its proof is about every size of a family.
    pub sizes: Option<Sizes>,
    pub progress: Progress,
}

/// How far the work on an undecided goal has come.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    /// That of the search of the reachable states.
    pub frontier: Option<Frontier>,
    /// Whether that search has ended, so that only its run or its proof is missing.
    pub is_complete: bool,
    /// A value that a `sup` is at least, or an `inf` at most.
    pub partial_bound: Option<i64>,
    pub partial_values: Option<PartialValues>,
    /// A value that a `sup` is at most, or an `inf` at least.
    pub outer_bound: Option<i64>,
    /// The engines that have ended by themselves with no result.
    pub failed_engines: Vec<EngineKind>,
}

/// Values that an item of a `bounds` query takes.
#[derive(Clone)]
pub(crate) struct PartialValues {
    pub intervals: Vec<format::Interval>,
    /// If present, the item has no other value up to this one.
    pub all_up_to: Option<i64>,
}

/// The sizes that a proof covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub least: u32,
    /// Present if a larger size may have a run-time error, because an identity or a count does not fit its variable.
    pub error_free_up_to: Option<u32>,
}

impl Sizes {
    /// What two proofs both cover.
    pub fn meet(self, other: Self) -> Self {
        let error_free_up_to = self.error_free_up_to.into_iter().chain(other.error_free_up_to).min();
        Self { least: self.least.max(other.least), error_free_up_to }
    }
}

#[derive(Clone)]
pub(crate) enum Outcome {
    Decided(Box<Evidence>),
    Error(ModelError),
    /// A limit was reached.
    Stopped(Stop),
    /// The engine's method does not decide the goal.
    Inconclusive,
}

/// A fault of the model or the query.
#[derive(Clone)]
pub(crate) enum ModelError {
    NoInitialState,
    /// Another run-time error than an overflow, with its place.
    RunTime(String),
    /// An overflow in a network that does not wrap around, with its place.
    Overflow(String),
}

impl Report {
    pub fn new(outcome: Outcome) -> Self {
        let reason = if let Outcome::Stopped(limit) = outcome { Some(limit.to_string()) } else { None };
        let (lemmas, families, symmetry_obstacles) = Default::default();
        Self {
            outcome,
            reason,
            error_run: None,
            trace: None,
            lemmas,
            families,
            symmetry_obstacles,
            sizes: None,
            progress: Progress::default(),
        }
    }

    pub fn decided(evidence: Evidence) -> Self {
        Self::new(Outcome::Decided(Box::new(evidence)))
    }

    #[must_use]
    pub fn because(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }

    pub fn evidence(&self) -> Option<&Evidence> {
        if let Outcome::Decided(evidence) = &self.outcome { Some(evidence) } else { None }
    }

    /// Whether it shows that the goal's property holds.
    pub fn holds(&self) -> bool {
        self.evidence().is_some_and(|evidence| !evidence.proof.refutes())
    }

    /// Whether no other engine could do better.
    pub fn is_conclusive(&self) -> bool {
        matches!(self.outcome, Outcome::Decided(_) | Outcome::Error(_))
    }

    /// Makes a concrete trace of its run, if it has one. If the budget does not allow that, the outcome
    /// stands, and the reason says why the trace is missing.
    pub fn add_trace(&mut self, analysed: &Analysed, goal: &Goal, budget: &Budget) {
        let error_run = self.error_run.take();
        let behaviour = match (self.evidence().map(|evidence| &evidence.proof), &error_run) {
            (Some(Proof::Safety(format::Proof::Run(run))), _) => {
                Behaviour::reaching(analysed.network, run, &goal.property.expressions())
            }
            (Some(Proof::Bound(BoundProof::Finite { run, .. })), _) | (_, Some(run)) => Behaviour::Run(run),
            (Some(Proof::Bound(BoundProof::Unbounded { run, .. })), _) => {
                Behaviour::Unbounded(run, &goal.label)
            }
            (Some(Proof::Liveness(LivenessProof::Path(path))), _) => Behaviour::Path(path),
            (Some(Proof::Timelock(TimelockProof::Present { run, .. })), _) => Behaviour::Timelock(run),
            _ => return,
        };
        match Trace::new(analysed.network, &goal.processes, behaviour, Meter::finishing(budget)) {
            Ok(trace) => self.trace = Some(trace.with_origins(analysed.origins)),
            Err(limit) => {
                let first = self.reason.take().map_or(String::new(), |reason| reason + "; ");
                self.reason = Some(format!("{first}the run is not shown: {limit}"));
            }
        }
    }

    /// The report on what a search of these processes has found.
    pub fn of_finding(analysed: &Analysed, processes: &[u32], finding: Finding) -> Self {
        let error = |fault, place, run: Run| {
            let error = if overflows(analysed, fault) {
                ModelError::Overflow(place)
            } else {
                ModelError::RunTime(place)
            };
            Self { error_run: Some(run), ..Self::new(Outcome::Error(error)) }
        };
        match finding {
            Finding::Violated(run) => Self::decided(Evidence::new(Proof::Safety(format::Proof::Run(run)))),
            Finding::GoalFault(run, fault) => {
                let what = analysed.describe_fault(&fault);
                error(&fault, format!("{what}, in a query"), run)
                    .because(format!("a run-time error in the query: {what}"))
            }
            Finding::StepFault(run, edges, sited) => {
                let mut moves = edges.iter().map(|&(process, edge)| {
                    let mut step = Move::along(analysed.network, process, edge);
                    step.annotate(analysed.origins);
                    step
                });
                let place = sited.describe(analysed, processes[sited.site.position() as usize]);
                let reason = format!("the next step ({}) is a run-time error: {place}", moves.join(", "));
                error(&sited.fault, place, run).because(reason)
            }
            Finding::Spurious => Self::new(Outcome::Inconclusive)
                .because("a fault in ttsb: the search found a run that does not replay"),
        }
    }

    /// The report on processes of which one has an invariant that is false or faulty at the start.
    pub fn of_missing_initial_state(analysed: &Analysed, invariant: ViolatedInvariant) -> Self {
        let (error, flaw) = match &invariant.fault {
            None => (ModelError::NoInitialState, "is false".to_owned()),
            Some(fault) => {
                let what = analysed.describe_fault(fault);
                let error = match overflows(analysed, fault) {
                    true => ModelError::Overflow(format!("{what}, in an initial invariant")),
                    false => ModelError::NoInitialState,
                };
                (error, format!("is faulty ({what})"))
            }
        };
        let initial = analysed.network.processes[invariant.process as usize].initial;
        let location = analysed.describe_location(invariant.process, initial);
        let reason = format!("there is no initial state: the invariant of {location} {flaw} at the start");
        Self::new(Outcome::Error(error)).because(reason)
    }

    pub fn of_conclusion(analysed: &Analysed, goal: &Goal, conclusion: Conclusion) -> Self {
        match conclusion {
            Conclusion::Found(finding) => Self::of_finding(analysed, &goal.processes, finding),
            Conclusion::Decided(mut evidence) => {
                // A search of what rules leave of the system says nothing of the system's errors.
                evidence.error_free.take_if(|_| goal.processes != analysed.network.system);
                Self::new(Outcome::Decided(evidence))
            }
        }
    }
}

/// The result of one search, which may yet be repeated with more precision.
#[derive(Clone)]
pub(crate) enum Conclusion {
    Decided(Box<Evidence>),
    Found(Finding),
}

/// A conclusion, with the effort that went into its ranked sets.
pub(crate) type Concluded = (Conclusion, Option<Effort>);

impl Conclusion {
    /// The maximal path that refutes a response, if that is what it is.
    pub fn path(&self) -> Option<&Path> {
        let Self::Decided(evidence) = self else { return None };
        if let Proof::Liveness(LivenessProof::Path(path)) = &evidence.proof { Some(path) } else { None }
    }
}

impl From<Evidence> for Conclusion {
    fn from(evidence: Evidence) -> Self {
        Self::Decided(Box::new(evidence))
    }
}

impl From<Finding> for Conclusion {
    fn from(finding: Finding) -> Self {
        Self::Found(finding)
    }
}

/// Whether the fault would not occur if arithmetic wrapped around.
fn overflows(analysed: &Analysed, fault: &Fault) -> bool {
    fault.cause == Cause::Overflow && !analysed.network.wraps
}
