//! Looks for runs where the search of all states may take too long to come to one: by random walks,
//! and by small searches that go deep, towards what is new, or towards the goal.

mod best;
mod lure;
mod path;
mod probes;
mod shorten;
mod walks;

use fastrand::Rng;
use ttsb_check::format::Goal;

pub(crate) use best::{Best, best_run};

use crate::budget::Exhausted;
use crate::explore::{self, Expander, Finding, Objective, Observed, Probe, Problem, Request, Solver};
use crate::network::{Cause, Footprint, Meter};
use crate::semantics::Precision;
use crate::symmetry::Symmetry;
use crate::zone::Word;
use path::{Quarry, Stage, Walker};
use probes::Order;

/// The most memory that one walk or one search takes.
const MOST_BYTES: usize = 32 << 20;

/// For how much work, besides as much again as has been done, a run-time error is kept back. A
/// run that decides a query is the better answer.
const FAULT_PATIENCE: u64 = 300_000_000;

/// Tells `found` of a run, or a run-time error, for each objective that it can, with the number of
/// zones that it has expanded by then. It ends when no objective is open, when it has seen every
/// state, or with the budget.
pub(crate) fn hunt(
    request: &Request,
    objectives: &[Objective],
    is_open: &dyn Fn(usize) -> bool,
    found: &mut dyn FnMut(usize, Finding, u64),
) {
    let (goals, symmetry) = (objectives.concat(), &Symmetry::default());
    let request = &Request { symmetry, ..exact_for(request, &goals) };
    let observed = Observed { goals, only_values: Some(Vec::new()), ..Observed::default() };
    // If there is no initial state, the search of all states says so.
    explore::solve(request, &observed, Commission { objectives, is_open, found }).ok();
}

/// A request on one thread under which whatever fails in a zone also fails in a run.
fn exact_for<'a>(request: &Request<'a>, goals: &[Goal]) -> Request<'a> {
    let footprint = Footprint::of(request.analysed.network, goals.iter().map(|goal| goal.property));
    let precision = if footprint.asks_deadlock { Precision::Bisimulation } else { Precision::Reachability };
    Request { precision, threads: 1, certify: false, ..*request }
}

struct Commission<'c> {
    objectives: &'c [Objective],
    is_open: &'c dyn Fn(usize) -> bool,
    found: &'c mut dyn FnMut(usize, Finding, u64),
}

#[derive(Clone, Copy)]
enum Tactic {
    ShortWalk,
    LongWalk,
    Probe(Order),
}

const TACTICS: [Tactic; 5] = [
    Tactic::ShortWalk,
    Tactic::Probe(Order::Guided),
    Tactic::LongWalk,
    Tactic::Probe(Order::Novel),
    Tactic::Probe(Order::Deep),
];

/// Why a hunt is over.
enum End {
    NothingOpen,
    SeenAll,
    Exhausted,
}

impl From<Exhausted> for End {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

struct Hunter<'a, 'c, W> {
    problem: &'a Problem<'a>,
    commission: Commission<'c>,
    /// The objectives that are still hunted.
    open: Vec<usize>,
    walker: Walker<'a, W>,
    probe: Probe<'a, W>,
    rng: Rng,
    expanded: u64,
    /// The first run-time error, and the work at which it is to be told.
    fault: Option<(Finding, u64)>,
}

impl Solver for Commission<'_> {
    type Solution = ();

    fn solve<W: Word>(self, problem: &Problem) {
        let meter = Meter::searching(problem.request.budget);
        let mut hunter = Hunter::<W> {
            problem,
            open: (0..self.objectives.len()).collect(),
            commission: self,
            walker: Walker::new(problem, meter),
            probe: Probe::new(problem, meter),
            rng: Rng::with_seed(0),
            expanded: 0,
            fault: None,
        };
        let mut spent = [0; TACTICS.len()];
        while hunter.fault.as_ref().is_none_or(|&(_, due)| hunter.work() < due) {
            let (next, before) =
                ((0..spent.len()).min_by_key(|&index| spent[index]).unwrap_or(0), hunter.work());
            if hunter.attempt(TACTICS[next], spent[next]).is_err() {
                break;
            }
            spent[next] += hunter.work() - before;
        }
        if let Some((fault, _)) = hunter.fault.take() {
            std::mem::take(&mut hunter.open).into_iter().for_each(|index| hunter.tell(index, fault.clone()));
        }
    }
}

impl<W: Word> Hunter<'_, '_, W> {
    fn work(&self) -> u64 {
        self.walker.work() + self.probe.work()
    }

    /// One attempt, which may take longer the more has been spent on its tactic.
    fn attempt(&mut self, tactic: Tactic, spent: u64) -> Result<(), End> {
        self.open.retain(|&index| (self.commission.is_open)(index));
        self.open.first().ok_or(End::NothingOpen)?;
        match tactic {
            Tactic::ShortWalk => {
                let steps = 32 << self.rng.u8(..4);
                self.walk(steps, u64::MAX)
            }
            Tactic::LongWalk => {
                let allowance = self.rng.u64(..=spent / 2).max(1_000_000);
                self.walk(usize::MAX, allowance)
            }
            Tactic::Probe(order) => self.search(order, (spent / 2).max(1_000_000)),
        }
    }

    /// The open objectives that fail in the zone which an expander holds.
    fn met(open: &[usize], objectives: &[Objective], expander: &mut Expander<W>) -> Vec<usize> {
        open.iter().copied().filter(|&index| Quarry::Violation(&objectives[index]).is_met(expander)).collect()
    }

    /// Tells of the objectives that fail at the end of a path.
    fn claim(&mut self, met: Vec<usize>, path: &[Stage<W>]) -> Result<(), End> {
        for index in met {
            self.open.retain(|&other| other != index);
            if (self.commission.is_open)(index) {
                let finding = self.conclude(path, Quarry::Violation(&self.commission.objectives[index]));
                self.tell(index, finding);
            }
        }
        self.open.first().map(drop).ok_or(End::NothingOpen)
    }

    /// Notes that a faulty step can be taken at the end of a path.
    fn claim_fault(&mut self, path: &[Stage<W>]) {
        let finding = self.conclude(path, Quarry::FaultyStep);
        if let Finding::StepFault(_, _, sited) = &finding {
            // After an overflow the whole call begins again, with arithmetic that wraps.
            let due = if sited.fault.cause == Cause::Overflow { 0 } else { 2 * self.work() + FAULT_PATIENCE };
            self.fault = Some((finding, due));
        }
    }

    fn conclude(&mut self, path: &[Stage<W>], quarry: Quarry) -> Finding {
        let short = self.shorten(path, quarry);
        match quarry.finding(self.problem, &short) {
            Finding::Spurious if short.len() < path.len() => quarry.finding(self.problem, path),
            finding => finding,
        }
    }

    fn tell(&mut self, index: usize, finding: Finding) {
        if (self.commission.is_open)(index) && !matches!(finding, Finding::Spurious | Finding::Exhausted(_)) {
            (self.commission.found)(index, finding, self.expanded);
        }
    }
}
