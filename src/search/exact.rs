//! The reachability search on the zone graph of the exact network: [`Search`] explores all of it, and
//! [`BestFirstSearch`] goes in an order of the caller's choosing.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use ttsb_check::format::Invariant;

use super::passed::PassedList;
use super::pool::{Halt, Pool};
use super::reachability::Reachability;
use super::store::NodeId;
use super::waiting::{BestFirst, ByProgress, Priority, Progress};
use crate::budget::{Meter, Stop};
use crate::semantics::exact::{Expander, Extrapolator, Problem};
use crate::semantics::{Emit, Successor};
use crate::trace::SymbolicPath;
use crate::zone::Word;

/// A search runs on one thread until it has done this much work.
const SEQUENTIAL_WORK: u64 = if cfg!(debug_assertions) { 20_000 } else { 10_000_000 };

/// How many zones are expanded before the observers are asked again whether they are open.
const ROUND: usize = 64;

/// Looks at each zone before it is expanded, from any thread.
pub(crate) trait Observer<W>: Sync {
    /// Whether it still needs to see zones.
    fn is_open(&self) -> bool;

    /// The expander holds the zone and its steps. Returns true to have the search pause.
    fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop>;
}

/// The search of all reachable states. A worker pool takes over once it has proved to be large.
pub(crate) struct Search<'a, W: Word> {
    search: Reachability<'a, Expander<'a, W>, ByProgress>,
    progress: Progress,
    pool: Option<Pool<Expander<'a, W>>>,
}

fn graph<'a, W: Word>(problem: &'a Problem<'a>, meter: Meter<'a>) -> (Expander<'a, W>, Extrapolator<'a, W>) {
    (Expander::new(problem, meter), Extrapolator::new(problem, meter))
}

impl<'a, W: Word> Search<'a, W> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self, Stop> {
        let request = problem.request;
        let (expander, extrapolator) = graph(problem, Meter::searching(request.budget));
        let list = PassedList::new(request.budget, problem.layout.words, request.threads, request.certify);
        let mut search = Reachability::over(expander, extrapolator, list);
        search.start(|initial, supersedes| Ok(Priority::by_progress(0, initial.bounds, supersedes)))?;
        Ok(Self { search, progress: Progress::new(problem.machine), pool: None })
    }

    pub fn run(&mut self, observers: &[&dyn Observer<W>]) -> Halt {
        let problem = self.search.expander.problem;
        let threads = problem.request.threads;
        let observe = || {
            let open = Vec::from_iter(observers.iter().copied().filter(|observer| observer.is_open()));
            move |expander: &mut Expander<'a, W>, node: NodeId| {
                let pauses =
                    open.iter().try_fold(false, |any, it| Ok::<_, Stop>(it.visit(expander, node)? | any))?;
                if expander.has_faulty_step() { Err(Halt::Fault(node)) } else { Ok(pauses) }
            }
        };
        while threads == 1 || self.search.expander.stepper.state.meter.reading() < SEQUENTIAL_WORK {
            if let Err(halt) = self.round(if threads == 1 { ROUND } else { 1 }, observe()) {
                return halt;
            }
        }
        let worker = |_| graph(problem, Meter::searching(problem.request.budget));
        let pool = self.pool.get_or_insert_with(|| Pool::new((0..threads).map(worker)));
        pool.run(&mut self.search, &self.progress, observe)
    }

    /// Expands so many nodes on this thread.
    fn round(
        &mut self,
        nodes: usize,
        visit: impl Fn(&mut Expander<'a, W>, NodeId) -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        let Self { search, progress, .. } = self;
        for _ in 0..nodes {
            let (length, id) = search.next(false)?.ok_or(Halt::Complete)?;
            let pauses = visit(&mut search.expander, id)?;
            let priority = |next: Successor<W>, supersedes| {
                Ok(Priority::by_progress(length + progress.of(next.edges), next.bounds, supersedes))
            };
            search.expand(id, |_| true, priority)?;
            if pauses {
                return Err(Halt::Paused);
            }
        }
        Ok(())
    }

    pub fn passed(&self) -> Passed<'_, W> {
        Passed::new(self.search.expander.problem, &self.search.list)
    }
}

/// A best-first search on one thread, which can be restarted.
pub(crate) type BestFirstSearch<'a, W> = Reachability<'a, Expander<'a, W>, BestFirst>;

impl<'a, W: Word> BestFirstSearch<'a, W> {
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let mut list = PassedList::new(problem.request.budget, problem.layout.words, 1, false);
        list.keep_subsumed();
        let (expander, extrapolator) = graph(problem, meter);
        Self::over(expander, extrapolator, list)
    }

    /// Forgets every node, and stores the initial state with rank 0.
    pub fn restart(&mut self) -> Result<(), Stop> {
        self.start(|_, _| Ok(Priority::ranked(0)))
    }

    pub fn passed(&self) -> Passed<'_, W> {
        Passed::new(self.expander.problem, &self.list)
    }

    /// All the work that it has done.
    pub fn work(&self) -> u64 {
        self.expander.stepper.state.meter.reading() + self.extrapolator.stepper.state.meter.reading()
    }

    /// An estimate of the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.list.shards[0].bytes() + 20 * self.list.nodes()
    }
}

/// The passed list of a search of the exact network, with the problem that gives it meaning.
pub(crate) struct Passed<'a, W> {
    pub problem: &'a Problem<'a>,
    list: &'a PassedList<'a, W>,
    invariant: OnceLock<Result<Arc<Invariant>, Stop>>,
}

impl<'a, W> Deref for Passed<'a, W> {
    type Target = PassedList<'a, W>;

    fn deref(&self) -> &Self::Target {
        self.list
    }
}

impl<'a, W: Word> Passed<'a, W> {
    fn new(problem: &'a Problem<'a>, list: &'a PassedList<'a, W>) -> Self {
        Self { problem, list, invariant: OnceLock::new() }
    }

    /// The members of a complete search. Unless it is to be certified, the invariant has no states.
    pub fn invariant(&self) -> Result<Arc<Invariant>, Stop> {
        let Problem { request, machine, slicing, .. } = self.problem;
        let processes = machine.processes.clone();
        let export = || {
            if !request.certify {
                return Ok(Invariant::exact(processes, Default::default(), Default::default()));
            }
            let graph = &mut Expander::<W>::new(self.problem, Meter::finishing(request.budget));
            let (symmetry, states) = self.list.export(graph, request.symmetry, request.threads)?;
            let abstraction = slicing.abstraction(machine, request.symmetry);
            let stopwatches = machine.follows_rates;
            Ok(Invariant { abstraction, stopwatches, ..Invariant::exact(processes, symmetry, states) })
        };
        self.invariant.get_or_init(|| export().map(Arc::new)).clone()
    }

    /// The steps that led to a node.
    pub fn path(&self, last: NodeId) -> Result<SymbolicPath, Stop> {
        let mut path = SymbolicPath::default();
        self.retrace(last, |step| {
            path.extend(self.problem, step.edges, step.word, step.words);
            Ok(())
        })?;
        Ok(path)
    }

    /// Visits the path to a node, from the initial state on, with each zone extrapolated.
    pub fn retrace(&self, last: NodeId, visit: impl Emit<W>) -> Result<(), Stop> {
        let (mut expander, mut extrapolator) =
            graph(self.problem, Meter::finishing(self.problem.request.budget));
        self.list.retrace(&mut expander, &mut extrapolator, last, visit)
    }
}
