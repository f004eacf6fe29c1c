//! The search. Each thread owns the states whose hash falls to it, and posts other successors to
//! their owners in batches, so that no store is ever locked.

use std::sync::OnceLock;
use std::sync::atomic::{
    AtomicBool, AtomicU64, AtomicUsize,
    Ordering::{Relaxed, SeqCst},
};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use super::Problem;
use super::expand::{Expander, Successor};
use super::order::Waiting;
use super::settle::Settler;
use super::store::{NodeId, Origin, Shard, Status, hash};
use crate::budget::Exhausted;
use crate::network::Fault;
use crate::semantics::violation;
use crate::threads;
use crate::zone::{Word, is_everything};

/// Zones that a thread expands between two looks at its post and at the budget.
const ROUND: u64 = 48;
/// How often an idle thread yields before it sleeps.
const IDLE_YIELDS: u32 = 200;

pub(super) enum Found {
    Violation(NodeId),
    Fault(NodeId, Box<Fault>),
}

/// Why a search ended with objectives still open.
pub(super) enum Stop {
    Fault(NodeId),
    Exhausted(Exhausted),
}

pub(super) struct Searched<W> {
    pub shards: Vec<Shard<W>>,
    /// For each objective.
    pub found: Vec<Option<Found>>,
    pub stop: Option<Stop>,
}

struct Shared<W> {
    found: Vec<OnceLock<Found>>,
    stop: OnceLock<Stop>,
    done: AtomicBool,
    /// Threads at work, plus batches not yet taken in. The search is complete when this is 0.
    busy: AtomicUsize,
    post: Vec<Sender<Batch<W>>>,
    /// For each thread, the length of its shortest waiting path.
    fronts: Vec<AtomicU64>,
}

/// How a successor was reached, and the length of its path.
#[derive(Clone, Copy)]
struct Arrival {
    origin: Origin,
    length: u64,
}

struct Batch<W> {
    /// Each with the number of its bounds.
    arrivals: Vec<(Arrival, usize)>,
    words: Vec<u64>,
    bounds: Vec<W>,
}

impl<W> Batch<W> {
    fn new() -> Self {
        Self { arrivals: Vec::new(), words: Vec::new(), bounds: Vec::new() }
    }
}

pub(super) fn search<W: Word>(problem: &Problem) -> Searched<W> {
    let count = problem.request.threads;
    let (post, inboxes): (Vec<_>, Vec<_>) = (0..count).map(|_| channel()).unzip();
    let found = problem.request.objectives.iter().map(|_| OnceLock::new()).collect();
    let shared = Shared {
        found,
        stop: OnceLock::new(),
        done: AtomicBool::new(false),
        busy: AtomicUsize::new(count),
        fronts: (0..count).map(|_| AtomicU64::new(u64::MAX)).collect(),
        post,
    };
    let shards = threads::each(inboxes.into_iter().enumerate(), |(index, inbox)| {
        let _ends_all = EndsSearch(&shared.done);
        let mut worker = Worker::new(problem, &shared, index);
        worker.work(&inbox);
        worker.shard
    });
    Searched {
        shards,
        found: shared.found.into_iter().map(OnceLock::into_inner).collect(),
        stop: shared.stop.into_inner(),
    }
}

/// Keeps the other threads from waiting for one that has ended, however it ended.
struct EndsSearch<'a>(&'a AtomicBool);

impl Drop for EndsSearch<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

struct Worker<'a, W> {
    problem: &'a Problem<'a>,
    shared: &'a Shared<W>,
    index: usize,
    shard: Shard<W>,
    waiting: Waiting,
    outboxes: Vec<Batch<W>>,
    /// Batches that have been taken in, to be filled again.
    spare: Vec<Batch<W>>,
    settler: Settler<'a, W>,
    settled: Vec<W>,
}

impl<'a, W: Word> Worker<'a, W> {
    fn new(problem: &'a Problem<'a>, shared: &'a Shared<W>, index: usize) -> Self {
        Self {
            problem,
            shared,
            index,
            shard: Shard::new(problem.layout.words),
            waiting: Waiting::default(),
            outboxes: shared.post.iter().map(|_| Batch::new()).collect(),
            spare: Vec::new(),
            settler: Settler::new(problem),
            settled: Vec::new(),
        }
    }

    fn work(&mut self, inbox: &Receiver<Batch<W>>) {
        let shared = self.shared;
        if self.index == 0 {
            let mut origin = Origin { parent: NodeId::NONE, ordinal: 0 };
            Expander::initial(self.problem, |successor| {
                self.deliver(&successor, Arrival { origin, length: 0 });
                origin.ordinal += 1;
            });
        }
        let mut expander = Expander::new(self.problem);
        while !shared.done.load(Relaxed) {
            let expanded = match self.round(&mut expander) {
                Ok(expanded) => expanded,
                Err(stop) => return drop(shared.stop.set(stop)),
            };
            self.flush();
            shared.fronts[self.index].store(self.waiting.front().unwrap_or(u64::MAX), Relaxed);
            if expanded == 0 && self.waiting.front().is_some() {
                std::thread::yield_now();
            } else if expanded == 0 {
                let Some(batch) = self.idle(inbox) else { return };
                self.take_in(batch);
            }
            for batch in inbox.try_iter() {
                self.take_in(batch);
                shared.busy.fetch_sub(1, SeqCst);
            }
        }
    }

    /// Waits for a batch, whose share of `busy` then passes to this thread.
    fn idle(&self, inbox: &Receiver<Batch<W>>) -> Option<Batch<W>> {
        self.shared.busy.fetch_sub(1, SeqCst);
        let mut yields = 0;
        while self.shared.busy.load(SeqCst) > 0 && !self.shared.done.load(Relaxed) {
            yields += 1;
            let batch = if yields < IDLE_YIELDS {
                inbox.try_recv().ok()
            } else {
                inbox.recv_timeout(Duration::from_millis(1)).ok()
            };
            if batch.is_some() {
                return batch;
            }
            std::thread::yield_now();
        }
        None
    }

    /// Expands some waiting zones, and says how many.
    fn round(&mut self, expander: &mut Expander<W>) -> Result<u64, Stop> {
        // A thread that ran ahead would expand zones that the others are about to subsume.
        let others = self.shared.fronts.iter().enumerate().filter(|&(index, _)| index != self.index);
        let limit = others.map(|(_, front)| front.load(Relaxed)).min().unwrap_or(u64::MAX);
        let mut expanded = 0;
        while expanded < ROUND && !self.shared.done.load(Relaxed) {
            let Some((length, node)) = self.waiting.pop(limit) else { break };
            if self.shard.status[node as usize] == Status::Waiting {
                self.expand(expander, node, length)?;
                expanded += 1;
            }
        }
        self.shard.expanded += expanded;
        if self.shard.nodes.len() > u32::MAX as usize / 2 / self.outboxes.len() {
            return Err(Stop::Exhausted(Exhausted::Capacity));
        }
        self.problem.request.budget.spend(expanded).map_err(Stop::Exhausted)?;
        Ok(expanded)
    }

    fn expand(&mut self, expander: &mut Expander<W>, node: u32, length: u64) -> Result<(), Stop> {
        let (problem, id) = (self.problem, NodeId::new(self.index, node, self.outboxes.len()));
        self.shard.status[node as usize] = Status::Expanded;
        let stored = &self.shard.nodes[node as usize];
        expander.load(self.shard.state(stored.state), self.shard.zone(stored.zone));
        expander.stepper.steps.complete().map_err(Stop::Exhausted)?;
        self.test_objectives(expander, id);

        let (mut origin, mut hints) = (Origin { parent: id, ordinal: 0 }, Vec::new());
        let outcome = expander.successors(|successor| {
            hints.extend(self.shard.words.number(successor.word));
            self.deliver(
                &successor,
                Arrival { origin, length: length + problem.progress.of(successor.edges) },
            );
            origin.ordinal += 1;
        });
        if !hints.is_empty() && problem.request.certify {
            hints.sort_unstable();
            hints.dedup();
            self.shard.hints.resize(self.shard.nodes.len(), Box::default());
            self.shard.hints[node as usize] = hints.into();
        }
        outcome.map_err(|_| Stop::Fault(id))
    }

    fn test_objectives(&self, expander: &mut Expander<W>, node: NodeId) {
        let objectives = self.problem.request.objectives.iter().zip(&self.shared.found);
        for (goals, found) in objectives.filter(|(_, found)| found.get().is_none()) {
            let failure = goals
                .iter()
                .find_map(|&goal| violation(&mut expander.stepper, &mut expander.region, goal).transpose());
            if let Some(failure) = failure {
                found.get_or_init(|| {
                    failure.map_or_else(|fault| Found::Fault(node, fault), |_| Found::Violation(node))
                });
                if self.shared.found.iter().all(|found| found.get().is_some()) {
                    self.shared.done.store(true, Relaxed);
                }
            }
        }
    }

    #[inline]
    fn deliver(&mut self, successor: &Successor<W>, arrival: Arrival) {
        let state_hash = hash(successor.words);
        // The hash table uses the lowest and the highest bits.
        let owner = ((state_hash >> 32 & 0xffff) as usize * self.outboxes.len()) >> 16;
        if owner == self.index {
            return self.admit(successor.words, state_hash, successor.bounds, arrival);
        }
        let batch = &mut self.outboxes[owner];
        batch.arrivals.push((arrival, successor.bounds.len()));
        batch.words.extend_from_slice(successor.words);
        batch.bounds.extend_from_slice(successor.bounds);
    }

    fn flush(&mut self) {
        for (outbox, owner, front) in
            itertools::izip!(&mut self.outboxes, &self.shared.post, &self.shared.fronts)
                .filter(|(outbox, ..)| !outbox.arrivals.is_empty())
        {
            self.shared.busy.fetch_add(1, SeqCst);
            let shortest = outbox.arrivals.iter().map(|(arrival, _)| arrival.length).min();
            front.fetch_min(shortest.unwrap_or(u64::MAX), Relaxed);
            // The owner is gone only if the search has ended.
            drop(owner.send(std::mem::replace(outbox, self.spare.pop().unwrap_or_else(Batch::new))));
        }
    }

    fn take_in(&mut self, mut batch: Batch<W>) {
        let mut start = 0;
        for ((arrival, size), words) in
            batch.arrivals.drain(..).zip(batch.words.chunks(self.problem.layout.words))
        {
            self.admit(words, hash(words), &batch.bounds[start..][..size], arrival);
            start += size;
        }
        if self.spare.len() < 4 * self.outboxes.len() {
            batch.words.clear();
            batch.bounds.clear();
            self.spare.push(batch);
        }
    }

    /// Most successors are covered as they arrive, and so never pay for delay and extrapolation.
    #[inline]
    fn admit(&mut self, words: &[u64], state_hash: u64, bounds: &[W], arrival: Arrival) {
        let Self { problem, shard, waiting, settler, settled, .. } = self;
        let state = shard.intern_state(words, state_hash);
        if shard.covers(state, bounds) {
            return;
        }
        let mut insert = |shard: &mut Shard<W>, bounds: &[W]| {
            let (node, supersedes) = shard.insert(state, bounds, arrival.origin);
            waiting.push(arrival.length, node, supersedes || is_everything(bounds));
        };
        if !problem.sorter.is_trivial() {
            return insert(shard, bounds);
        }
        problem.layout.unpack(words, &mut settler.stepper.state.cells);
        settler.settle(bounds, |zone, _| {
            zone.store(settled);
            if problem.bounds.diagonals.is_empty() || !shard.covers(state, settled) {
                insert(shard, settled);
            }
        });
    }
}
