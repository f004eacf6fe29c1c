//! The search of all reachable states. It begins on one thread, and [`crew`] takes over once it has
//! shown itself to be large.

use super::expand::{Expander, Successor};
use super::order::Waiting;
use super::settle::Settler;
use super::store::{Admitted, NodeId, Origin, Shard, Subsumed};
use super::tables::hash;
use super::{Passed, Problem, crew};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::zone::{Word, is_everything};

/// The work after which more threads are worth starting.
const SOLO_WORK: u64 = if cfg!(debug_assertions) { 20_000 } else { 10_000_000 };

/// Enough for two threads seldom to want the same one.
const SHARDS_PER_THREAD: usize = 4;

/// Zones that are expanded between two looks at which watchers are still open.
pub(super) const ROUND: usize = 64;

/// Looks at each zone before it is expanded, from any thread.
pub(crate) trait Watcher<W>: Sync {
    /// Whether it still wants to.
    fn is_open(&self) -> bool;

    /// The expander holds the zone and its steps. Returns true to have the search pause.
    fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> bool;
}

/// Why a search is not running.
#[derive(Clone, Copy)]
pub(crate) enum Halt {
    Complete,
    /// A watcher asked for it. The search can go on.
    Paused,
    /// A faulty step can be taken from this node.
    Fault(NodeId),
    Exhausted(Exhausted),
}

pub(crate) struct Search<'a, W> {
    problem: &'a Problem<'a>,
    shards: Vec<Shard<W>>,
    waiting: Waiting,
    /// One for each thread so far.
    workers: Vec<Worker<'a, W>>,
}

/// What one thread expands and settles zones with.
pub(super) struct Worker<'a, W> {
    pub scout: Scout<'a, W>,
    pub settler: Settler<'a, W>,
}

pub(super) struct Scout<'a, W> {
    pub expander: Expander<'a, W>,
    /// The words that sorted the last node's successors, if a certificate needs them.
    sortings: Vec<Vec<u32>>,
}

/// How a successor was reached, the length of its path, and the hash of its discrete state.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub origin: Origin,
    pub length: u64,
    pub hash: u64,
}

impl<'a, W: Word> Search<'a, W> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let threads = problem.request.threads;
        let count = if threads == 1 { 1 } else { (SHARDS_PER_THREAD * threads).next_power_of_two().min(64) };
        let mut shards = Vec::from_iter((0..count).map(|_| Shard::new(problem, Subsumed::Freed)));
        let (mut waiting, mut worker) = (Waiting::default(), Worker::new(problem));
        let mut origin = Origin { parent: NodeId::NONE, ordinal: 0 };
        Expander::initial(problem, |successor| {
            let arrival = Arrival { origin, length: 0, hash: hash(successor.words) };
            arrival.admit_at_once(&mut shards, &mut worker.settler, &successor, &mut waiting);
            origin.ordinal += 1;
        });
        Self { problem, shards, waiting, workers: vec![worker] }
    }

    pub fn run(&mut self, watchers: &[&dyn Watcher<W>]) -> Halt {
        let (threads, mut watchers) = (self.problem.request.threads, watchers.to_vec());
        while threads == 1 || self.workers[0].scout.expander.stepper.state.meter.reading() < SOLO_WORK {
            watchers.retain(|watcher| watcher.is_open());
            if let Err(halt) = self.round(&watchers) {
                return halt;
            }
        }
        self.workers.resize_with(threads, || Worker::new(self.problem));
        crew::run(&mut self.workers, &mut self.shards, &mut self.waiting, &watchers)
    }

    fn round(&mut self, watchers: &[&dyn Watcher<W>]) -> Result<(), Halt> {
        let Self { shards, waiting, workers, .. } = self;
        let (worker, count) = (&mut workers[0], shards.len());
        for _ in 0..if count == 1 { ROUND } else { 1 } {
            worker.check()?;
            let (length, id) = waiting.pop().ok_or(Halt::Complete)?;
            let (shard, node) = id.split(count);
            let Some((words, bounds)) = shards[shard].take(node) else { continue };
            worker.scout.expander.load(words, bounds);
            let outcome = worker.scout.expand(watchers, id, length, |successor, arrival| {
                arrival.admit_at_once(shards, &mut worker.settler, successor, waiting)
            });
            if worker.scout.has_hints() {
                worker.scout.leave_hints(&mut shards[shard], node);
            }
            worker.check().and(outcome)?;
        }
        shards.iter().try_for_each(|shard| has_room(shard, count))
    }

    pub fn passed(&self) -> Passed<'_, W> {
        Passed::new(self.problem, self.shards.iter().collect())
    }
}

pub(super) fn has_room<W: Word>(shard: &Shard<W>, shards: usize) -> Result<(), Halt> {
    if shard.nodes.len() < u32::MAX as usize / 2 / shards {
        Ok(())
    } else {
        Err(Halt::Exhausted(Exhausted::Capacity))
    }
}

impl<'a, W: Word> Worker<'a, W> {
    fn new(problem: &'a Problem<'a>) -> Self {
        let meter = Meter::searching(problem.request.budget);
        let scout = Scout { expander: Expander::metered(problem, meter), sortings: Vec::new() };
        Self { scout, settler: Settler::metered(problem, meter) }
    }

    /// Fails if some of its work was cut short.
    #[inline]
    pub fn check(&self) -> Result<(), Halt> {
        self.scout.expander.check().and(self.settler.stepper.state.meter.check()).map_err(Halt::Exhausted)
    }
}

impl<W: Word> Scout<'_, W> {
    /// Shows the loaded node to the watchers, and delivers all its successors.
    #[inline]
    pub fn expand(
        &mut self,
        watchers: &[&dyn Watcher<W>],
        id: NodeId,
        length: u64,
        mut deliver: impl FnMut(&Successor<W>, Arrival),
    ) -> Result<(), Halt> {
        let Self { expander, sortings } = self;
        expander.stepper.steps.complete().map_err(Halt::Exhausted)?;
        let pauses = watchers.iter().fold(false, |pauses, watcher| watcher.visit(expander, id) | pauses);
        let (problem, mut origin) = (expander.problem, Origin { parent: id, ordinal: 0 });
        let outcome = expander.successors(|successor| {
            if !successor.word.is_empty() && problem.request.certify {
                sortings.push(successor.word.to_vec());
            }
            let length = length + problem.progress.of(successor.edges);
            deliver(&successor, Arrival { origin, length, hash: hash(successor.words) });
            origin.ordinal += 1;
        });
        outcome.map_err(|_| Halt::Fault(id))?;
        if pauses { Err(Halt::Paused) } else { Ok(()) }
    }

    pub fn has_hints(&self) -> bool {
        !self.sortings.is_empty()
    }

    /// Stores the hints of the node that was expanded last.
    pub fn leave_hints(&mut self, shard: &mut Shard<W>, node: usize) {
        let mut hints = Vec::from_iter(self.sortings.drain(..).filter_map(|word| shard.words.number(&word)));
        hints.sort_unstable();
        hints.dedup();
        shard.hints.resize(shard.nodes.len(), Box::default());
        shard.hints[node] = hints.into();
    }
}

impl Arrival {
    /// The tables use the upper half of the hash.
    #[inline]
    pub fn shard(self, shards: usize) -> usize {
        (self.hash >> 24) as usize & (shards - 1)
    }

    /// Stores it in its shard, which is one of so many, and tells which nodes are to wait.
    #[inline]
    pub fn admit<W: Word>(
        self,
        (shard, shards): (&mut Shard<W>, usize),
        settler: &mut Settler<W>,
        (words, bounds): (&[u64], &[W]),
        mut wait: impl FnMut(u64, NodeId, bool),
    ) {
        shard.admit(
            settler,
            (words, self.hash, bounds),
            self.origin,
            |Admitted { node, bounds, supersedes }| {
                wait(
                    self.length,
                    NodeId::new(self.shard(shards), node, shards),
                    supersedes || is_everything(bounds),
                )
            },
        );
    }

    #[inline]
    fn admit_at_once<W: Word>(
        self,
        shards: &mut [Shard<W>],
        settler: &mut Settler<W>,
        successor: &Successor<W>,
        waiting: &mut Waiting,
    ) {
        let count = shards.len();
        let wait = |length, node, is_promising| waiting.push(length, node, is_promising);
        self.admit(
            (&mut shards[self.shard(count)], count),
            settler,
            (successor.words, successor.bounds),
            wait,
        );
    }
}
