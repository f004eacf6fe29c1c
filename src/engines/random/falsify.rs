//! Looks for violations of safety objectives. Random walks and small searches take turns, with equal
//! shares of the work, and each starts again from the initial state.

use fastrand::Rng;
use ttsb_check::format::Goal;

use super::order::{Order, Ranking};
use super::shorten::shorten;
use super::target::{Target, exact_for};
use super::walk::{Bias, Walk};
use super::walker::{MOST_BYTES, State, Walker};
use crate::budget::{Meter, Stop};
use crate::network::Cause;
use crate::search::{self, BestFirstSearch, Finding, Observed, Priority, WithWord};
use crate::semantics::Successor;
use crate::semantics::exact::{Expander, Problem, Request};
use crate::symmetry::Symmetry;
use crate::zone::Word;

/// A run that decides a query is a better answer than a run-time error. So an error is reported only after
/// this much more work, plus as much as it took to find it.
const FAULT_PATIENCE: u64 = 300_000_000;

/// The least work that a long walk or a search is allowed.
const LEAST_ALLOWANCE: u64 = 1_000_000;

/// An earliest walk mostly repeats the one before, so it may take this many times the work of all those.
const EARLIEST_GROWTH: u64 = 4;

/// The work of starting a walk, of starting a search, and of testing one objective in a state of a walk.
const WALK_WORK: u64 = 200;
const SEARCH_WORK: u64 = 100_000;
const TEST_WORK: u64 = 10;

/// The work, for each step, of finding out whether a path with stopwatches is a run.
const STOPWATCH_TIMING_WORK: u64 = 50_000;

/// The memory that a state of a path takes, besides its zone and its cells.
const STATE_BYTES: usize = 200;

/// Goals that are refuted as one conjunction.
type Objective = Vec<Goal>;

/// Calls `found` with the index of each objective that it finds a violation or a run-time error for, and with
/// the number of zones expanded by then. It ends when no objective is open, when it has seen every state, after
/// `most_work` in the unit of a [`Meter`], or when the budget runs out. It leaves the number of zones that it has
/// expanded in `expanded`.
pub(crate) fn falsify(
    request: &Request,
    objectives: &[Objective],
    most_work: u64,
    is_open: &dyn Fn(usize) -> bool,
    found: &mut dyn FnMut(usize, Finding, u64),
    expanded: &mut u64,
) -> Result<(), Stop> {
    let (goals, symmetry) = (objectives.concat(), &Symmetry::default());
    let request = &Request { symmetry, ..exact_for(request, &goals) };
    let observed = Observed { goals, only_values: Some(Vec::new()), ..Observed::default() };
    search::solve(request, &observed, Task { objectives, most_work, is_open, found, expanded })
}

struct Task<'t> {
    objectives: &'t [Objective],
    most_work: u64,
    is_open: &'t dyn Fn(usize) -> bool,
    found: &'t mut dyn FnMut(usize, Finding, u64),
    expanded: &'t mut u64,
}

#[derive(Clone, Copy)]
enum Strategy {
    ShortWalk,
    LongWalk,
    EarliestWalk,
    Search(Order),
}

const STRATEGIES: [Strategy; 6] = [
    Strategy::ShortWalk,
    Strategy::Search(Order::BestFirst),
    Strategy::LongWalk,
    Strategy::Search(Order::Novelty),
    Strategy::Search(Order::DepthFirst),
    Strategy::EarliestWalk,
];

struct Falsifier<'a, 't, W: Word> {
    problem: &'a Problem<'a>,
    task: Task<'t>,
    /// The objectives for which a violation may still be found.
    open: Vec<usize>,
    /// Whether a search has seen every reachable state.
    is_exhausted: bool,
    initial: State<W>,
    walker: Walker<'a, W>,
    probe: BestFirstSearch<'a, W>,
    rng: Rng,
    expanded: u64,
    /// The first run-time error, and the total work at which it is to be reported.
    fault: Option<(Finding, u64)>,
}

impl WithWord for Task<'_> {
    type Solution = Result<(), Stop>;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let meter = Meter::searching(problem.request.budget);
        let mut walker = Walker::<W>::new(problem, meter);
        let mut falsifier = Falsifier {
            problem,
            open: (0..self.objectives.len()).collect(),
            is_exhausted: false,
            task: self,
            initial: walker.initial()?,
            walker,
            probe: BestFirstSearch::new(problem, meter),
            rng: Rng::with_seed(0),
            expanded: 0,
            fault: None,
        };
        let outcome = falsifier.run();
        *falsifier.task.expanded = falsifier.expanded;
        if let Some((fault, _)) = falsifier.fault.take() {
            for index in std::mem::take(&mut falsifier.open) {
                falsifier.report(index, fault.clone());
            }
        }
        outcome
    }
}

impl<W: Word> Falsifier<'_, '_, W> {
    fn work(&self) -> u64 {
        self.walker.work() + self.probe.work()
    }

    /// Gives each turn to the strategy that has had the least work. Its turns grow with that work.
    fn run(&mut self) -> Result<(), Stop> {
        let mut spent = [0; STRATEGIES.len()];
        loop {
            self.open.retain(|&index| (self.task.is_open)(index));
            let before = self.work();
            let is_fault_due = self.fault.as_ref().is_some_and(|&(_, due)| before >= due);
            if self.open.is_empty() || self.is_exhausted || is_fault_due || before > self.task.most_work {
                return Ok(());
            }
            let next = (0..spent.len()).min_by_key(|&index| spent[index]).unwrap_or(0);
            match STRATEGIES[next] {
                Strategy::ShortWalk => {
                    let (steps, bias) = (32 << self.rng.u8(..4), Bias::random(&mut self.rng));
                    self.walk(bias, steps, u64::MAX)?
                }
                Strategy::LongWalk => {
                    let allowance = self.rng.u64(..=spent[next] / 2).max(LEAST_ALLOWANCE);
                    let bias = Bias::random(&mut self.rng);
                    self.walk(bias, usize::MAX, allowance)?
                }
                Strategy::EarliestWalk => self.walk(
                    Bias::Earliest,
                    usize::MAX,
                    (EARLIEST_GROWTH * spent[next]).max(LEAST_ALLOWANCE),
                )?,
                Strategy::Search(order) => self.search(order, (spent[next] / 2).max(LEAST_ALLOWANCE))?,
            }
            spent[next] += self.work() - before;
        }
    }

    /// Walks from the initial state for at most so many steps and so much work.
    fn walk(&mut self, bias: Bias, steps: usize, allowance: u64) -> Result<(), Stop> {
        let (start, mut bytes) = (self.work(), 0);
        let mut walk = Walk::new(self.initial.clone(), bias, &mut self.rng);
        loop {
            self.walker.load(walk.last())?;
            self.expanded += 1;
            let violated = violated(&self.open, self.task.objectives, &mut self.walker.expander)?;
            if !violated.is_empty() {
                let is_run = self.report_violations(violated, &walk.path)?;
                if self.open.is_empty() || !is_run {
                    return Ok(());
                }
                self.walker.load(walk.last())?;
            }
            if self.fault.is_none() && self.walker.expander.has_faulty_step() {
                self.record_fault(&walk.path)?;
                break;
            }
            bytes += size_of_val(&*walk.last().bounds) + self.cell_bytes() + STATE_BYTES;
            if walk.path.len() > steps || bytes > MOST_BYTES || self.work() - start > allowance {
                break;
            }
            self.walker.charge(TEST_WORK * self.open.len() as u64)?;
            if !walk.advance(&mut self.walker, &mut self.rng)? {
                break;
            }
        }
        self.walker.charge(WALK_WORK)
    }

    /// The most memory that a symbolic path takes for one discrete state.
    fn cell_bytes(&self) -> usize {
        size_of_val(&*self.walker.expander.stepper.state.cells)
    }

    /// Searches from the initial state for at most so much work. A best-first search aims at one open objective.
    fn search(&mut self, order: Order, allowance: u64) -> Result<(), Stop> {
        let start = self.work();
        let objective = &self.task.objectives[self.open[self.rng.usize(..self.open.len())]];
        let mut ranking = Ranking::new(order, self.problem, objective, &mut self.rng);
        let deepest = MOST_BYTES / self.cell_bytes().max(STATE_BYTES);
        let (mut source, mut is_complete) = (Vec::new(), true);
        self.probe.restart()?;
        self.probe.expander.stepper.state.meter.note(SEARCH_WORK);
        while self.work() - start < allowance && self.probe.bytes() < MOST_BYTES {
            let Some((_, node)) = self.probe.next(false)? else {
                self.is_exhausted = is_complete;
                break;
            };
            self.expanded += 1;
            let violated = violated(&self.open, self.task.objectives, &mut self.probe.expander)?;
            if !violated.is_empty() {
                // Shortening the path reuses the probe, so this search cannot go on.
                self.report_violations(violated, &State::path_to(&self.probe, node)?)?;
                break;
            }
            if self.fault.is_none() && self.probe.expander.has_faulty_step() {
                self.record_fault(&State::path_to(&self.probe, node)?)?;
                break;
            }
            let depth = self.probe.depth(node);
            if depth as usize >= deepest {
                is_complete = false;
                continue;
            }
            self.probe.list.state(node).clone_into(&mut source);
            let Self { probe, walker, rng, .. } = self;
            let mut rank =
                |next: Successor<W>| ranking.rank(&mut walker.extrapolator, (&source, depth), &next, rng);
            probe.expand(node, |_| true, |next, _| rank(next).map(Priority::ranked))?;
        }
        Ok(())
    }

    /// Reports the objectives that are violated at the end of a path. With stopwatches the path may be spurious for one,
    /// which then stays open. Says whether it is not.
    fn report_violations(&mut self, violated: Vec<usize>, path: &[State<W>]) -> Result<bool, Stop> {
        let mut is_run = true;
        for index in violated {
            if (self.task.is_open)(index) {
                let finding = self.finding(path, Target::Violation(&self.task.objectives[index]))?;
                if self.problem.machine.follows_rates && matches!(finding, Finding::Spurious) {
                    is_run = false;
                    continue;
                }
                self.report(index, finding);
            }
            self.open.retain(|&other| other != index);
        }
        Ok(is_run)
    }

    /// Records that a faulty step can be taken at the end of a path.
    fn record_fault(&mut self, path: &[State<W>]) -> Result<(), Stop> {
        let finding = self.finding(path, Target::FaultyStep)?;
        if let Finding::StepFault(_, _, sited) = &finding {
            // An overflow is reported at once: the whole call then starts again, with arithmetic that wraps.
            let due = if sited.fault.cause == Cause::Overflow { 0 } else { 2 * self.work() + FAULT_PATIENCE };
            self.fault = Some((finding, due));
        }
        Ok(())
    }

    /// A run along a shortened path, or along the path itself if the shortened one is spurious.
    fn finding(&mut self, path: &[State<W>], target: Target) -> Result<Finding, Stop> {
        if self.problem.machine.follows_rates {
            self.walker.charge(STOPWATCH_TIMING_WORK * path.len() as u64)?;
        }
        let short = shorten(&mut self.walker, &mut self.probe, path, target);
        match target.finding(self.problem, &short)? {
            Finding::Spurious if short.len() < path.len() => target.finding(self.problem, path),
            finding => Ok(finding),
        }
    }

    fn report(&mut self, index: usize, finding: Finding) {
        if (self.task.is_open)(index) && !matches!(finding, Finding::Spurious) {
            (self.task.found)(index, finding, self.expanded);
        }
    }
}

/// The open objectives that are violated in the zone that an expander holds.
fn violated<W: Word>(
    open: &[usize],
    objectives: &[Objective],
    expander: &mut Expander<W>,
) -> Result<Vec<usize>, Stop> {
    let test = |&index: &usize| Ok(Target::Violation(&objectives[index]).is_met(expander)?.then_some(index));
    open.iter().map(test).filter_map(Result::transpose).collect()
}
