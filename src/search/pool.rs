//! A worker pool that continues a search on several threads. Each worker takes a few nodes from the
//! front of the one waiting list, expands them, and stores their successors, one shard at a time.
//!
//! So the order stays close to that of one thread, and no worker depends on any particular other. A
//! worker that the system preempts delays only its own few nodes, and any shard that it has locked.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::reachability::{Reachability, numbered};
use super::store::{Admitted, NodeId, Origin, Shard};
use super::waiting::{ByProgress, Priority, Progress, WaitingList};
use crate::budget::Stop;
use crate::budget::metered::hash;
use crate::semantics::{Extrapolate, Successor, ZoneGraph};
use crate::threads::{self, lock};
use crate::zone::Word;

/// A worker takes at most its share of the waiting list divided by this, so that it does not run ahead.
const PORTION: usize = 4;

/// A worker takes at most so many nodes at once.
const MOST_TAKEN: usize = 128;

/// While fewer nodes wait, one worker does all the work.
const WIDE: usize = if cfg!(debug_assertions) { 2 } else { 32 };

/// How many words and bounds a worker buffers for one shard before it stores them.
const MOST_HELD: usize = 1 << 15;

/// How often a worker tries a held lock before it sleeps.
const SPINS: u32 = 1_000;

/// Why a search is not running.
#[derive(Clone, Copy)]
pub(crate) enum Halt {
    Complete,
    /// An observer asked for a pause. The search can go on.
    Paused,
    /// A faulty step can be taken from this node.
    Fault(NodeId),
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// Each worker's own view of the zone graph.
pub(super) struct Pool<G: ZoneGraph>(Vec<(G, G::Extrapolator)>);

/// What the workers share.
struct Shared<'s, 'a, W> {
    progress: &'s Progress,
    shards: Vec<Mutex<&'s mut Shard<'a, W>>>,
    queue: Mutex<Queue<'s>>,
    has_changed: Condvar,
    threads: usize,
    /// How many nodes a worker takes at most.
    most_taken: usize,
    keeps_hints: bool,
}

struct Queue<'s> {
    waiting: &'s mut ByProgress,
    at_work: usize,
    asleep: usize,
    halt: Option<Halt>,
}

/// Symbolic states, each with a label.
struct Batch<T, W> {
    /// Each with the number of its bounds.
    labels: Vec<(T, usize)>,
    words: Vec<u64>,
    bounds: Vec<W>,
}

/// How a successor was reached, the length of its path, and the hash of its discrete state.
#[derive(Clone, Copy)]
struct Arrival {
    origin: Origin,
    length: u64,
    hash: u64,
}

/// The successors that a worker has yet to store, and the nodes that it has yet to queue.
struct Outbox<'w, W, E> {
    extrapolator: &'w mut E,
    batches: Vec<Batch<Arrival, W>>,
    admitted: Vec<(Priority, NodeId, NodeId)>,
}

impl<G: ZoneGraph<Extrapolator: Send> + Send> Pool<G> {
    pub fn new(workers: impl Iterator<Item = (G, G::Extrapolator)>) -> Self {
        Self(workers.collect())
    }

    /// Continues a search until it halts. For each batch of nodes a worker calls `observe`, and then
    /// shows each node to the function that it returns, which may ask for a pause.
    pub fn run<V: Fn(&mut G, NodeId) -> Result<bool, Halt>>(
        &mut self,
        search: &mut Reachability<G, ByProgress>,
        progress: &Progress,
        observe: impl Fn() -> V + Sync,
    ) -> Halt {
        let node_size = search.list.shards[0].words_per_state + search.expander.clocks().dimension().pow(2);
        let shared = Shared {
            progress,
            shards: search.list.shards.iter_mut().map(Mutex::new).collect(),
            queue: Mutex::new(Queue { waiting: &mut search.waiting, at_work: 0, asleep: 0, halt: None }),
            has_changed: Condvar::new(),
            threads: self.0.len(),
            most_taken: (32 * MOST_HELD / node_size).clamp(1, MOST_TAKEN),
            keeps_hints: search.list.keeps_hints,
        };
        std::thread::scope(|scope| {
            let (first, others) = self.0.split_first_mut().expect("a pool has a worker");
            for worker in others {
                // The search can do without a thread that the system refuses.
                threads::spawn(scope, || shared.work(worker, &observe)).ok();
            }
            shared.work(first, &observe);
        });
        lock(&shared.queue).halt.unwrap_or(Halt::Complete)
    }
}

impl<W: Word> Shared<'_, '_, W> {
    fn work<G: ZoneGraph<Word = W>, V: Fn(&mut G, NodeId) -> Result<bool, Halt>>(
        &self,
        (expander, extrapolator): &mut (G, G::Extrapolator),
        observe: &impl Fn() -> V,
    ) {
        let _ends_all = EndsSearch(self);
        let batches = self.shards.iter().map(|_| Batch::new()).collect();
        let mut outbox = Outbox { extrapolator, batches, admitted: Vec::new() };
        let (mut taken, mut nodes) = (Vec::new(), Batch::new());
        let mut queue = lock(&self.queue);
        while self.take(queue, &mut taken) {
            self.fetch(&mut taken, &mut nodes);
            let outcome = self.expand(expander, observe(), &mut nodes, &mut outbox);
            queue = spin_lock(&self.queue);
            outbox
                .admitted
                .drain(..)
                .for_each(|(priority, id, parent)| queue.waiting.push(priority, id, parent));
            queue.at_work -= 1;
            if let (Err(halt), None | Some(Halt::Paused)) = (outcome, queue.halt) {
                queue.halt = Some(halt);
            }
        }
    }

    /// Waits for nodes to expand, and says whether the search goes on.
    fn take(&self, mut queue: MutexGuard<Queue>, taken: &mut Vec<(u64, NodeId)>) -> bool {
        while queue.halt.is_none() && queue.at_work > 0 && queue.waiting.len() < WIDE {
            queue.asleep += 1;
            queue = self.has_changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.asleep -= 1;
        }
        if queue.halt.is_some() || queue.waiting.len() == 0 {
            return false;
        }
        let count = (queue.waiting.len() / (PORTION * self.threads)).clamp(1, self.most_taken);
        taken.extend((0..count).map_while(|_| queue.waiting.pop()));
        queue.at_work += 1;
        if queue.asleep > 0 && queue.waiting.len() >= 2 * WIDE {
            self.has_changed.notify_one();
        }
        true
    }

    /// Copies out those of the nodes that have not been subsumed.
    fn fetch(&self, taken: &mut Vec<(u64, NodeId)>, nodes: &mut Batch<(u64, NodeId), W>) {
        let count = self.shards.len();
        taken.sort_unstable_by_key(|(_, id)| id.split(count));
        for together in taken.chunk_by(|a, b| a.1.split(count).0 == b.1.split(count).0) {
            let mut shard = spin_lock(&self.shards[together[0].1.split(count).0]);
            for &(length, id) in together {
                let node = id.split(count).1;
                if let (true, (words, Some(bounds))) = (shard.take(node), shard.get(node)) {
                    nodes.push((length, id), words, bounds);
                }
            }
        }
        taken.clear();
    }

    /// A pause takes effect after the last node, since each is already marked as expanded.
    fn expand<G: ZoneGraph<Word = W>>(
        &self,
        expander: &mut G,
        visit: impl Fn(&mut G, NodeId) -> Result<bool, Halt>,
        nodes: &mut Batch<(u64, NodeId), W>,
        outbox: &mut Outbox<W, G::Extrapolator>,
    ) -> Result<(), Halt> {
        let mut pauses = false;
        for ((length, id), words, bounds) in nodes.iter() {
            expander.load(words, bounds)?;
            pauses |= visit(expander, id)?;
            let mut hints = Vec::new();
            expander.successors(numbered(
                id,
                self.keeps_hints.then_some(&mut hints),
                |successor, origin| {
                    let length = length + self.progress.of(successor.edges);
                    self.post(outbox, successor, Arrival { origin, length, hash: hash(successor.words) })
                },
            ))?;
            if !hints.is_empty() {
                let (shard, node) = id.split(self.shards.len());
                spin_lock(&self.shards[shard]).set_hints(node, &hints)?;
            }
        }
        nodes.clear();
        // The shards that are not locked go first.
        for waits in [false, true] {
            (0..self.shards.len()).try_for_each(|index| self.store(outbox, index, waits))?;
        }
        if pauses { Err(Halt::Paused) } else { Ok(()) }
    }

    #[inline]
    fn post(
        &self,
        outbox: &mut Outbox<W, impl Extrapolate<W>>,
        successor: Successor<W>,
        arrival: Arrival,
    ) -> Result<(), Stop> {
        let index = Shard::<W>::index(arrival.hash, self.shards.len());
        let batch = &mut outbox.batches[index];
        batch.push(arrival, successor.words, successor.bounds);
        if batch.words.len() + batch.bounds.len() > MOST_HELD {
            self.store(outbox, index, true)
        } else {
            Ok(())
        }
    }

    /// Stores the batch for a shard. If the shard is locked, does so only if it `waits`.
    fn store(
        &self,
        outbox: &mut Outbox<W, impl Extrapolate<W>>,
        index: usize,
        waits: bool,
    ) -> Result<(), Stop> {
        let (Outbox { extrapolator, batches, admitted }, shard) = (outbox, &self.shards[index]);
        if batches[index].labels.is_empty() {
            return Ok(());
        }
        let Some(mut shard) = (if waits { Some(spin_lock(shard)) } else { shard.try_lock().ok() }) else {
            return Ok(());
        };
        for (Arrival { origin, length, hash }, words, bounds) in batches[index].iter() {
            let enqueue = |Admitted { node, bounds, supersedes }: Admitted<W>| {
                admitted.push((Priority::by_progress(length, bounds, supersedes), node, origin.parent));
                Ok(())
            };
            shard.admit(*extrapolator, (words, hash, bounds), origin, enqueue)?;
        }
        batches[index].clear();
        Ok(())
    }
}

/// Spins before it blocks, since a lock is seldom held for as long as a thread takes to sleep and wake.
fn spin_lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let attempt = |_| mutex.try_lock().inspect_err(|_| std::hint::spin_loop()).ok();
    (0..SPINS).find_map(attempt).unwrap_or_else(|| lock(mutex))
}

/// Keeps the other threads from waiting for one that has ended, however it ended.
struct EndsSearch<'c, 's, 'a, W>(&'c Shared<'s, 'a, W>);

impl<W> Drop for EndsSearch<'_, '_, '_, W> {
    fn drop(&mut self) {
        lock(&self.0.queue).halt.get_or_insert(Halt::Complete);
        self.0.has_changed.notify_all();
    }
}

impl<T: Copy, W: Word> Batch<T, W> {
    fn new() -> Self {
        Self { labels: Vec::new(), words: Vec::new(), bounds: Vec::new() }
    }

    #[inline]
    fn push(&mut self, label: T, words: &[u64], bounds: &[W]) {
        self.labels.push((label, bounds.len()));
        self.words.extend_from_slice(words);
        self.bounds.extend_from_slice(bounds);
    }

    fn iter(&self) -> impl Iterator<Item = (T, &[u64], &[W])> {
        let (width, mut rest) =
            (self.words.len().checked_div(self.labels.len()).unwrap_or(1), &self.bounds[..]);
        self.labels.iter().zip(self.words.chunks(width)).map(move |(&(label, size), words)| {
            let bounds;
            (bounds, rest) = rest.split_at(size);
            (label, words, bounds)
        })
    }

    fn clear(&mut self) {
        self.labels.clear();
        self.words.clear();
        self.bounds.clear();
    }
}
