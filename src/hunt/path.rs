//! Paths through the zone graph, and what is sought at their ends.

use smallvec::SmallVec;
use ttsb_check::format::Goal;

use crate::budget::Exhausted;
use crate::explore::{Expander, Finding, NodeId, Probe, Problem, Settler, Successor, Trail};
use crate::network::Meter;
use crate::semantics::violation;
use crate::zone::Word;

/// A state on a path, with its settled zone, and the edges that led to it.
#[derive(Clone)]
pub(super) struct Stage<W> {
    pub edges: SmallVec<[(u32, u32); 2]>,
    pub words: Box<[u64]>,
    pub bounds: Box<[W]>,
}

#[derive(Clone, Copy)]
pub(super) enum Quarry<'g> {
    /// One of these goals is false or faulty.
    Violation(&'g [Goal]),
    FaultyStep,
}

/// Takes one step at a time.
pub(super) struct Walker<'a, W> {
    pub expander: Expander<'a, W>,
    pub settler: Settler<'a, W>,
    pub initial: Option<Stage<W>>,
}

impl<W: Word> Stage<W> {
    fn new(successor: &Successor<W>, bounds: &[W]) -> Self {
        Self { edges: successor.edges.into(), words: successor.words.into(), bounds: bounds.into() }
    }

    /// The path to a node of a probe.
    pub fn path_to(probe: &Probe<W>, node: NodeId) -> Result<Vec<Self>, Exhausted> {
        let mut path = Vec::new();
        probe.passed().retrace(node, |step| path.push(Self::new(&step, step.bounds)))?;
        Ok(path)
    }
}

impl Quarry<'_> {
    /// Whether it is in the zone that an expander holds.
    pub fn is_met<W: Word>(self, Expander { stepper, region, .. }: &mut Expander<W>) -> bool {
        let is_met = match self {
            Self::Violation(goals) => {
                goals.iter().any(|&goal| !matches!(violation(stepper, region, goal), Ok(None)))
            }
            Self::FaultyStep => {
                let mut faulty = stepper.steps.list.iter().filter(|step| step.fault.is_some());
                faulty.any(|step| region.within(stepper.steps.atoms(step)).is_some())
            }
        };
        is_met && stepper.state.meter.check().is_ok()
    }

    /// A run along a path at whose end it is met.
    pub fn finding<W: Word>(self, problem: &Problem, path: &[Stage<W>]) -> Finding {
        let mut trail = Trail::default();
        path.iter().for_each(|stage| trail.extend(problem, &stage.edges, &[], &stage.words));
        let (Self::Violation(goals), Some(last)) = (self, path.last()) else {
            return trail.run_time_error(problem.machine);
        };
        let mut expander = Expander::metered(problem, Meter::finishing(problem.request.budget));
        expander.load(&last.words, &last.bounds);
        let Expander { stepper, region, .. } = &mut expander;
        match goals.iter().find_map(|&goal| violation(stepper, region, goal).transpose()) {
            Some(Err(fault)) => trail.goal_fault(problem.machine, fault),
            _ => trail.violation(problem.machine, goals),
        }
    }
}

impl<'a, W: Word> Walker<'a, W> {
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let (mut settler, mut initial) = (Settler::metered(problem, meter), None);
        Expander::initial(problem, |first| {
            settler
                .settle_packed(first.words, first.bounds, |bounds| initial = Some(Stage::new(&first, bounds)))
        });
        Self { expander: Expander::metered(problem, meter), settler, initial }
    }

    pub fn load(&mut self, stage: &Stage<W>) -> Result<(), Exhausted> {
        self.expander.load(&stage.words, &stage.bounds);
        self.check()
    }

    /// Where the loaded stage's step with this index leads, if it can be taken and is not faulty. If
    /// diagonals split the zone, each further piece is taken if `prefers_next` says so.
    pub fn take(&mut self, step: usize, mut prefers_next: impl FnMut() -> bool) -> Option<Stage<W>> {
        let mut reached = None;
        let mut settle = |successor: Successor<W>| {
            self.settler.settle_packed(successor.words, successor.bounds, |bounds| {
                if reached.is_none() || prefers_next() {
                    reached = Some(Stage::new(&successor, bounds));
                }
            })
        };
        self.expander.take(step, &mut settle).ok()?;
        reached
    }

    pub fn check(&self) -> Result<(), Exhausted> {
        self.expander.check().and(self.settler.stepper.state.meter.check())
    }

    pub fn work(&self) -> u64 {
        self.expander.stepper.state.meter.reading() + self.settler.stepper.state.meter.reading()
    }
}
