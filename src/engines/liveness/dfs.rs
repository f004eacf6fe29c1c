//! Decides by depth-first search whether every maximal path from some zones reaches a goal.
//!
//! Only a finished zone subsumes another, since subsumption by a zone on the stack could create a
//! spurious cycle. So a zone that recurs on the stack closes a real cycle, which may be Zeno. As in
//! swarm verification, the threads search in different orders, and they share the finished zones.

use std::iter::Chain;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::avoid::{AvoidingExpander, Node, Terminal};
use super::export::add_hint;
use super::finished::Finished;
use crate::budget::metered::{Index, LOOKUP_WORK, hash};
use crate::budget::{Effort, Meter, Stop};
use crate::network::{Evaluated, Fault};
use crate::threads;
use crate::zone::Word;

/// The first thread expands this many zones alone, so that a small search starts no threads.
const HEAD_START: u64 = 4096;

/// A path that avoids the goal, and either closes a cycle or ends. Each node is a successor of the one before.
pub(crate) struct Lasso<W> {
    pub nodes: Vec<Node<W>>,
    pub end: End,
}

pub(crate) enum End {
    /// The node with this index is a successor of the last.
    Cycle(usize),
    Terminal(Terminal),
}

/// Why the search did not finish every source.
pub(super) enum Failure<W> {
    /// From the source with this index.
    Lasso(usize, Lasso<W>),
    FaultyTrigger(usize, Box<Fault>),
    Stopped(Stop),
}

impl<W> From<Stop> for Failure<W> {
    fn from(limit: Stop) -> Self {
        Self::Stopped(limit)
    }
}

/// Gives the roots of the search for the source with an index.
pub(super) type Roots<'s, W> = dyn Fn(&mut AvoidingExpander<W>, usize) -> Evaluated<Vec<Node<W>>> + Sync + 's;

/// Searches from this many sources, and adds the zones that it finishes to the set.
pub(super) fn search<W: Word>(
    finished: &Finished<W>,
    sources: usize,
    roots: &Roots<W>,
    threads: usize,
) -> (Result<(), Failure<W>>, Effort) {
    let (shared, settled) = (Shared::new(finished, sources, roots), finished.count());
    let mut first = Worker::new(&shared, 0, threads);
    first.run(HEAD_START);
    if shared.outcome.get().is_none() {
        let others = (1..threads).map(|index| Worker::new(&shared, index, threads));
        threads::each([first].into_iter().chain(others), |mut worker| worker.run(u64::MAX));
    }
    let outcome = shared.outcome.into_inner().expect("a worker runs until there is an outcome");
    let unfinished = if let Err(Failure::Lasso(_, lasso)) = &outcome { lasso.nodes.len() } else { 0 };
    let (stored, expanded) = (finished.count() + unfinished as u64, settled + shared.expanded.into_inner());
    (outcome, Effort { stored, expanded, seconds: 0.0 })
}

/// Like [`search`], on one thread and in the order of the sources. `None` if it has no outcome after so many steps.
pub(super) fn search_alone<W: Word>(
    finished: &Finished<W>,
    sources: usize,
    roots: &Roots<W>,
    steps: u64,
) -> Option<Result<(), Failure<W>>> {
    let shared = Shared::new(finished, sources, roots);
    Worker::new(&shared, 0, 1).run(steps);
    shared.outcome.into_inner()
}

/// What the threads of one search share.
struct Shared<'a, 'p, W> {
    finished: &'a Finished<'p, W>,
    roots: &'a Roots<'a, W>,
    /// For each source, whether its roots are finished.
    is_done: Vec<AtomicBool>,
    expanded: AtomicU64,
    outcome: OnceLock<Result<(), Failure<W>>>,
}

impl<'a, 'p, W> Shared<'a, 'p, W> {
    fn new(finished: &'a Finished<'p, W>, sources: usize, roots: &'a Roots<'a, W>) -> Self {
        let is_done = (0..sources).map(|_| AtomicBool::new(false)).collect();
        Self { finished, roots, is_done, expanded: AtomicU64::new(0), outcome: OnceLock::new() }
    }
}

struct Frame<W> {
    node: Node<W>,
    /// Where its successors begin in the worker's waiting list.
    first_successor: usize,
    hints: Vec<Vec<u32>>,
}

struct Worker<'a, 'p, W> {
    shared: &'a Shared<'a, 'p, W>,
    avoiding: AvoidingExpander<'a, W>,
    meter: Meter<'a>,
    /// All but the first thread shuffle their successors.
    shuffler: Option<fastrand::Rng>,
    /// The sources that are still to be searched, and the current one.
    sources: Chain<Range<usize>, Range<usize>>,
    source: Option<usize>,
    /// The unexplored roots, followed by the unexplored successors of each frame.
    waiting: Vec<Node<W>>,
    stack: Vec<Frame<W>>,
    /// Finds a node's depth on the stack.
    depths: Index,
}

impl<'a, 'p, W: Word> Worker<'a, 'p, W> {
    /// The worker with this index, of `count` in all. Each begins at a different source.
    fn new(shared: &'a Shared<'a, 'p, W>, index: usize, count: usize) -> Self {
        let (problem, sources) = (shared.finished.problem, shared.is_done.len());
        let (first, meter) = (sources * index / count, Meter::searching(problem.request.budget));
        Self {
            shared,
            avoiding: AvoidingExpander::new(problem, shared.finished.goal, meter),
            meter,
            shuffler: (index > 0).then(|| fastrand::Rng::with_seed(index as u64)),
            sources: (first..sources).chain(0..first),
            source: None,
            waiting: Vec::new(),
            stack: Vec::new(),
            depths: Index::default(),
        }
    }

    /// Takes at most this many steps, or fewer once any worker has an outcome.
    fn run(&mut self, steps: u64) {
        let outcome = &self.shared.outcome;
        for _ in (0..steps).take_while(|_| outcome.get().is_none()) {
            match self.step() {
                Ok(true) => {}
                ended => _ = outcome.set(ended.map(|_| ())),
            }
        }
    }

    /// Backtracks to the next zone that is not covered and expands it, or turns to the next source.
    /// Returns `false` once every source is done.
    fn step(&mut self) -> Result<bool, Failure<W>> {
        let Shared { finished, roots, is_done, .. } = self.shared;
        loop {
            self.meter.charge(LOOKUP_WORK)?;
            if self.waiting.len() > self.stack.last().map_or(0, |frame| frame.first_successor) {
                let node = self.waiting.pop().expect("the list is not empty");
                if !finished.covers(&node.words, &node.bounds, &mut self.meter)? {
                    return self.expand(node).map(|()| true);
                }
            } else {
                let Some(Frame { node, hints, .. }) = self.stack.pop() else { break };
                self.depths.remove(hash(&node), self.stack.len() as u32);
                finished.insert((&node.words, &node.bounds), &hints, &mut self.meter)?;
            }
        }
        self.source.inspect(|&source| is_done[source].store(true, Relaxed));
        self.source = self.sources.find(|&source| !is_done[source].load(Relaxed));
        let Some(source) = self.source else { return Ok(false) };
        let roots = roots(&mut self.avoiding, source)?;
        self.waiting = roots.map_err(|fault| Failure::FaultyTrigger(source, fault))?;
        Ok(true)
    }

    /// Pushes a node on the stack, and its successors on the waiting list.
    fn expand(&mut self, node: Node<W>) -> Result<(), Failure<W>> {
        let Self { shared, avoiding, meter, waiting, stack, depths, .. } = self;
        shared.expanded.fetch_add(1, Relaxed);
        let (first_successor, mut hints) = (waiting.len(), Vec::new());
        let terminal = avoiding.expand(&node, |successor| {
            add_hint(&mut hints, successor.word);
            if !shared.finished.covers(successor.words, successor.bounds, meter)? {
                waiting.push(Node::from(&successor));
            }
            Ok(())
        })?;
        depths.push(hash(&node), stack.len(), meter)?;
        stack.push(Frame { node, first_successor, hints });
        let successors = &mut waiting[first_successor..];
        let depth = |node: &Node<W>| {
            depths.find(hash(node), |depth| stack[depth as usize].node == *node).map(|it| it as usize)
        };
        let end = match (terminal, successors.iter().filter_map(depth).max()) {
            (Some(terminal), _) => End::Terminal(terminal),
            (None, Some(depth)) => End::Cycle(depth),
            (None, None) => {
                self.shuffler.iter_mut().for_each(|rng| rng.shuffle(successors));
                return Ok(());
            }
        };
        meter.reserve(stack.len() * size_of::<Node<W>>())?;
        let nodes = std::mem::take(stack).into_iter().map(|frame| frame.node).collect();
        Err(Failure::Lasso(self.source.expect("a node comes from a source"), Lasso { nodes, end }))
    }
}
