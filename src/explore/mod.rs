//! Explores a closed network's zone graph, for an inductive invariant or a run.

mod active;
mod bucket;
mod crew;
mod expand;
mod export;
mod layout;
mod open;
mod order;
mod passed;
mod probe;
mod search;
mod sentry;
mod settle;
mod store;
mod tables;
mod witness;

use std::sync::Arc;

use ttsb_check::format::{Expr, Goal};

pub(crate) use expand::{Expander, Successor};
pub(crate) use passed::Passed;
pub(crate) use probe::Probe;
pub(crate) use search::{Halt, Search, Watcher};
pub(crate) use sentry::Sentry;
pub(crate) use settle::Settler;
pub(crate) use store::NodeId;
pub(crate) use witness::{Hop, Stay, Trail, Witness};

use crate::budget::{Budget, Exhausted};
use crate::network::{Analysed, Fault, Footprint};
use crate::semantics::{Ceilings, ClockBounds, Machine, Precision, SitedFault, Stepper};
use crate::symmetry::{Sorter, Symmetry};
use crate::zone::{NO_BOUND, Word};

/// Goals that stand or fall together. The symmetry must map each objective onto itself.
pub(crate) type Objective = Vec<Goal>;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: &'a [u32],
    pub symmetry: &'a Symmetry,
    pub precision: Precision,
    pub threads: usize,
    pub certify: bool,
    /// Whether variables that can make no difference may be left open.
    pub forgets: bool,
    pub budget: &'a Budget,
}

/// Why an objective was not found to hold.
#[derive(Clone)]
pub(crate) enum Finding {
    Violated(Witness),
    /// Extrapolation invented the violation; [`Precision::Bisimulation`] does not.
    Spurious,
    /// The witness leads to a state in which a goal cannot be evaluated.
    GoalFault(Witness, Box<Fault>),
    /// The witness leads to a state from which these edges make a faulty step.
    StepFault(Witness, Vec<(u32, u32)>, SitedFault),
    /// The invariant of the process in this position is false or faulty at the start.
    NoInitialState(u32, Option<Box<Fault>>),
    Exhausted(Exhausted),
}

/// What every thread of a search reads.
pub(crate) struct Problem<'a> {
    pub request: &'a Request<'a>,
    pub machine: &'a Machine<'a>,
    pub layout: layout::Layout,
    pub sorter: Sorter,
    bounds: ClockBounds,
    activity: Arc<active::Activity>,
    open: Arc<open::Open>,
    progress: order::Progress,
}

/// Work on a problem, with whichever type its zones need.
pub(crate) trait Solver {
    type Solution;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution;
}

/// What a search must keep exact besides the steps.
#[derive(Default)]
pub(crate) struct Observed {
    /// Where each of these fails.
    pub goals: Vec<Goal>,
    /// Expressions that yield clocks, with constants as if in a lower and in an upper bound on them.
    pub ceilings: Vec<(Expr, (i64, i64))>,
    /// If the values of variables matter only to the steps, the goals and these, then these.
    pub only_values: Option<Vec<Expr>>,
    /// The time up to which a further clock, the machine's last, tells how early a state is reached.
    pub stopwatch: Option<i64>,
}

/// Fails if there is no initial state.
pub(crate) fn solve<S: Solver>(
    request: &Request,
    observed: &Observed,
    solver: S,
) -> Result<S::Solution, Finding> {
    let machine = observed.machine(request)?;
    Ok(observed.pose(request, &machine, &observed.open(request, &machine), solver))
}

/// Like [`solve`], but a clock that is compared with a variable is kept exact only up to the values
/// that occur. Whenever a greater one does, the solver is cut short and begins again.
pub(crate) fn solve_frugally<S: Solver + Clone>(
    request: &Request,
    observed: &Observed,
    solver: S,
) -> Result<S::Solution, Finding> {
    let mut machine = observed.machine(request)?;
    let open = observed.open(request, &machine);
    machine.ceilings = Ceilings::new(&machine, &observed.goals);
    loop {
        let solution = observed.pose(request, &machine, &open, solver.clone());
        if !machine.ceilings.as_mut().is_some_and(Ceilings::raise) {
            return Ok(solution);
        }
    }
}

impl Observed {
    /// Whether a search for it would leave any variable open.
    pub fn leaves_open(&self, request: &Request) -> bool {
        self.machine(request).is_ok_and(|machine| !self.open(request, &machine).is_empty())
    }

    fn roots(&self) -> impl Iterator<Item = Expr> {
        self.goals.iter().map(|goal| goal.property).chain(self.ceilings.iter().map(|&(clock, _)| clock))
    }

    fn machine<'a>(&self, request: &Request<'a>) -> Result<Machine<'a>, Finding> {
        let mut machine = Machine::closed(request.analysed, request.processes, self.roots());
        machine.budget = Some(request.budget);
        machine.clocks.certified.extend(self.stopwatch.map(|_| request.analysed.network.clocks.len() as u32));
        match missing_initial_state(&machine) {
            Some((position, fault)) => Err(Finding::NoInitialState(position, fault)),
            None => Ok(machine),
        }
    }

    fn open(&self, request: &Request, machine: &Machine) -> Arc<open::Open> {
        let roots = self.only_values.as_ref().filter(|_| request.forgets);
        let roots = roots.map(|more| Vec::from_iter(self.roots().chain(more.iter().copied())));
        Arc::new(roots.map(|roots| open::Open::new(machine, request.symmetry, &roots)).unwrap_or_default())
    }

    fn pose<S: Solver>(
        &self,
        request: &Request,
        machine: &Machine,
        open: &Arc<open::Open>,
        solver: S,
    ) -> S::Solution {
        let (mut bounds, dimension) =
            (ClockBounds::new(machine, &self.goals, request.precision), machine.clocks.dimension());
        for &(clocks, limits) in &self.ceilings {
            for clock in Footprint::clocks(request.analysed.network, clocks).filter(|&clock| clock != 0) {
                bounds.raise_everywhere(machine.clocks.numbers[clock as usize], limits);
            }
        }
        self.stopwatch.inspect(|&horizon| bounds.raise_everywhere(dimension as u32 - 1, (NO_BOUND, horizon)));
        let problem = &Problem {
            request,
            machine,
            activity: Arc::new(active::Activity::new(&bounds, dimension)),
            open: open.clone(),
            layout: layout::Layout::new(machine, request.symmetry, open),
            progress: order::Progress::new(machine),
            sorter: Sorter::new(request.symmetry, &[machine]),
            bounds,
        };
        match problem.bounds.reach {
            reach if reach <= i16::REACH => solver.solve::<i16>(problem),
            reach if reach <= i32::REACH => solver.solve::<i32>(problem),
            _ => solver.solve::<i64>(problem),
        }
    }
}

impl Problem<'_> {
    /// Whether a value has occurred that [`solve_frugally`] did not allow for. Nothing then counts.
    pub fn is_outgrown(&self) -> bool {
        self.machine.ceilings.as_ref().is_some_and(Ceilings::is_exceeded)
    }

    /// The discrete state that is packed into these words.
    pub fn cells(&self, words: &[u64]) -> Vec<i32> {
        let network = self.machine.analysed.network;
        let variables = network.variables.iter().map(|variable| variable.initial);
        let mut cells = Vec::from_iter(variables.chain(self.machine.processes.iter().map(|_| 0)));
        self.layout.unpack(words, &mut cells);
        cells
    }

    /// The machine's clock at each place of a discrete state's zones.
    pub fn active_clocks(&self, cells: &[i32]) -> Vec<u32> {
        let mut clocks = Vec::new();
        self.activity.clocks(&cells[self.machine.first_location()..], &mut clocks);
        clocks
    }
}

/// The position of a process whose initial invariant is false or faulty.
pub(crate) fn missing_initial_state(machine: &Machine) -> Option<(u32, Option<Box<Fault>>)> {
    let mut stepper = Stepper::new(machine);
    (0..machine.processes.len() as u32).find_map(|position| {
        let mut atoms = Vec::new();
        match stepper.invariant(position, &mut atoms) {
            Ok(true) if atoms.iter().all(|atom| atom.bound > 0) => None,
            outcome => Some((position, outcome.err().map(|error| error.fault))),
        }
    })
}
