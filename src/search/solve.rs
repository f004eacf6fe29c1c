//! Sets up the problem for a search: its clock bounds, its open variables and the width of its bounds.

use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{Expr, Goal};

use crate::network::Footprint;
use crate::semantics::exact::{Problem, Request, Slicing};
use crate::semantics::{Ceilings, ClockBounds, Machine, Observation};
use crate::zone::{NO_BOUND, Word};

/// A computation on a problem that is generic in the integer type of its zones.
pub(crate) trait WithWord {
    type Solution;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution;
}

/// What the abstractions of a search must preserve, besides the steps.
#[derive(Default)]
pub(crate) struct Observed {
    /// The valuations in which each of these goals fails.
    pub goals: Vec<Goal>,
    /// Expressions that yield clocks, each with a lower and an upper bound for their extrapolation.
    pub ceilings: Vec<(Expr, (i64, i64))>,
    /// If present, a variable may be left open unless it affects the steps, the goals or these expressions.
    pub only_values: Option<Vec<Expr>>,
    /// If present, the machine gets a last clock that is never reset, and is exact up to this time.
    pub horizon: Option<i64>,
}

/// The network must have an initial state.
pub(crate) fn solve<S: WithWord>(request: &Request, observed: &Observed, solver: S) -> S::Solution {
    let machine = observed.machine(request);
    observed.run(request, &machine, &observed.slice(request, &machine), solver)
}

/// Like [`solve`], but a clock that is compared with a variable is kept exact only up to the values
/// that occur. Whenever a greater one does, the search stops and begins again.
pub(crate) fn solve_with_lazy_bounds<S: WithWord + Clone>(
    request: &Request,
    observed: &Observed,
    solver: S,
) -> S::Solution {
    let mut machine = observed.machine(request);
    let slicing = observed.slice(request, &machine);
    machine.ceilings = Ceilings::new(request.analysed, request.processes, &machine.clocks, &observed.goals);
    loop {
        let solution = observed.run(request, &machine, &slicing, solver.clone());
        if !machine.ceilings.as_mut().is_some_and(Ceilings::raise) {
            return solution;
        }
    }
}

impl Observed {
    /// Whether a search for it would leave any variable open.
    pub fn can_slice(&self, request: &Request) -> bool {
        !self.slice(request, &self.machine(request)).is_empty()
    }

    /// The machine's clocks that a search for it keeps more exactly than `bounds` do, in ascending order.
    pub fn refined_clocks(&self, machine: &Machine, bounds: &ClockBounds) -> Vec<u32> {
        let observations = Observation::scoped(machine.analysed, &self.goals);
        let raised = observations.iter().flat_map(|observation| bounds.raised_by(machine, observation));
        let measured = self.ceilings.iter().flat_map(|it| Footprint::clocks(machine.analysed.network, it.0));
        let measured = measured.map(|clock| machine.clocks.numbers[clock as usize]);
        raised.chain(measured).filter(|&clock| clock != 0).sorted_unstable().dedup().collect()
    }

    fn roots(&self) -> impl Iterator<Item = Expr> {
        self.goals.iter().map(|goal| goal.property).chain(self.ceilings.iter().map(|&(clock, _)| clock))
    }

    fn machine<'a>(&self, request: &Request<'a>) -> Machine<'a> {
        let mut machine = Machine::closed(request.analysed, request.processes, self.roots());
        machine.budget = Some(request.budget);
        machine.clocks.certified.extend(self.horizon.map(|_| request.analysed.network.clocks.len() as u32));
        machine
    }

    fn slice(&self, request: &Request, machine: &Machine) -> Arc<Slicing> {
        let roots = self.only_values.as_ref().filter(|_| request.slicing);
        let roots = roots.map(|more| Vec::from_iter(self.roots().chain(more.iter().copied())));
        Arc::new(roots.map(|roots| Slicing::new(machine, request.symmetry, &roots)).unwrap_or_default())
    }

    fn run<S: WithWord>(
        &self,
        request: &Request,
        machine: &Machine,
        slicing: &Arc<Slicing>,
        solver: S,
    ) -> S::Solution {
        let observations = Observation::scoped(request.analysed, &self.goals);
        let (mut bounds, dimension) =
            (ClockBounds::new(machine, &observations, request.precision), machine.clocks.dimension());
        self.ceilings.iter().for_each(|&(clocks, limits)| bounds.raise_clocks(machine, clocks, limits));
        self.horizon.inspect(|&horizon| bounds.raise_everywhere(dimension as u32 - 1, (NO_BOUND, horizon)));
        let problem = &Problem::new(request, machine, bounds, slicing.clone());
        // Each clock may have a pause clock, and a bound is the sum of two when one resumes.
        match problem.bounds.reach.saturating_mul(if machine.follows_rates {
            8 * dimension as i64
        } else {
            1
        }) {
            reach if reach <= i16::REACH => solver.solve::<i16>(problem),
            reach if reach <= i32::REACH => solver.solve::<i32>(problem),
            _ => solver.solve::<i64>(problem),
        }
    }
}
