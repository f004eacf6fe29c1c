//! A search on several threads. Each takes a few nodes from the front of the one queue, expands
//! them, and stores their successors, one shard at a time.
//!
//! So the order stays close to that of one thread, and no thread needs any particular other. One
//! that the system sets aside holds up only its own few nodes, or a shard until it next runs.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::order::Waiting;
use super::search::{Arrival, Halt, ROUND, Watcher, Worker, has_room};
use super::store::{NodeId, Shard};
use super::{Settler, Successor};
use crate::threads::{self, lock};
use crate::zone::Word;

/// A thread takes at most this fraction of its share of the queue, so that it does not run ahead.
const PORTION: usize = 4;

/// While fewer nodes wait, one thread does all the work.
const WIDE: usize = if cfg!(debug_assertions) { 2 } else { 32 };

/// How many words and bounds a thread holds for one shard before it stores them.
const MOST_HELD: usize = 1 << 15;

/// How often a shard that is taken is tried again before the thread sleeps.
const SPINS: u32 = 1_000;

struct Crew<'s, W> {
    watchers: &'s [&'s dyn Watcher<W>],
    shards: Vec<Mutex<&'s mut Shard<W>>>,
    queue: Mutex<Queue<'s>>,
    has_changed: Condvar,
    threads: usize,
    /// How many nodes a thread takes at most.
    most_taken: usize,
}

struct Queue<'s> {
    waiting: &'s mut Waiting,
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

/// The successors that a thread has yet to store, and the nodes that it has yet to queue.
struct Outbox<W> {
    batches: Vec<Batch<Arrival, W>>,
    admitted: Vec<(u64, NodeId, bool)>,
}

pub(super) fn run<W: Word>(
    workers: &mut [Worker<W>],
    shards: &mut [Shard<W>],
    waiting: &mut Waiting,
    watchers: &[&dyn Watcher<W>],
) -> Halt {
    let problem = workers[0].settler.problem;
    let node_size = problem.layout.words + problem.machine.clocks.dimension().pow(2);
    let crew = Crew {
        watchers,
        shards: shards.iter_mut().map(Mutex::new).collect(),
        queue: Mutex::new(Queue { waiting, at_work: 0, asleep: 0, halt: None }),
        has_changed: Condvar::new(),
        threads: workers.len(),
        most_taken: (32 * MOST_HELD / node_size).clamp(1, 2 * ROUND),
    };
    std::thread::scope(|scope| {
        let (first, others) = workers.split_first_mut().expect("a search has a thread");
        for worker in others {
            // The search can do without a thread that the system refuses.
            threads::spawn(scope, || crew.work(worker)).ok();
        }
        crew.work(first);
    });
    let halt = lock(&crew.queue).halt;
    halt.unwrap_or(Halt::Complete)
}

impl<W: Word> Crew<'_, W> {
    fn work(&self, worker: &mut Worker<W>) {
        let _ends_all = EndsSearch(self);
        let batches = self.shards.iter().map(|_| Batch::new()).collect();
        let mut outbox = Outbox { batches, admitted: Vec::new() };
        let (mut watchers, mut taken, mut nodes) = (self.watchers.to_vec(), Vec::new(), Batch::new());
        let mut queue = lock(&self.queue);
        while self.take(queue, &mut taken) {
            watchers.retain(|watcher| watcher.is_open());
            let fetched = self.fetch(&mut taken, &mut nodes);
            let outcome = fetched.and_then(|()| self.expand(worker, &watchers, &mut nodes, &mut outbox));
            queue = patiently(&self.queue);
            outbox
                .admitted
                .drain(..)
                .for_each(|(length, id, promising)| queue.waiting.push(length, id, promising));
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

    /// Copies out those of the nodes that are still waiting.
    fn fetch(&self, taken: &mut Vec<(u64, NodeId)>, nodes: &mut Batch<(u64, NodeId), W>) -> Result<(), Halt> {
        let (count, mut outcome) = (self.shards.len(), Ok(()));
        taken.sort_unstable_by_key(|(_, id)| id.split(count));
        for together in taken.chunk_by(|a, b| a.1.split(count).0 == b.1.split(count).0) {
            let mut shard = patiently(&self.shards[together[0].1.split(count).0]);
            outcome = outcome.and(has_room(&shard, count));
            for &(length, id) in together {
                shard
                    .take(id.split(count).1)
                    .inspect(|(words, bounds)| nodes.push((length, id), words, bounds));
            }
        }
        taken.clear();
        outcome
    }

    /// After a pause it goes on to the last node, since each counts as expanded.
    fn expand(
        &self,
        worker: &mut Worker<W>,
        watchers: &[&dyn Watcher<W>],
        nodes: &mut Batch<(u64, NodeId), W>,
        outbox: &mut Outbox<W>,
    ) -> Result<(), Halt> {
        let mut outcome = Ok(());
        for ((length, id), words, bounds) in nodes.iter() {
            worker.scout.expander.load(words, bounds);
            let expanded = worker.scout.expand(watchers, id, length, |successor, arrival| {
                self.post(outbox, &mut worker.settler, successor, arrival)
            });
            if worker.scout.has_hints() {
                let (shard, node) = id.split(self.shards.len());
                worker.scout.leave_hints(&mut patiently(&self.shards[shard]), node);
            }
            match worker.check().and(expanded) {
                Err(Halt::Paused) => outcome = expanded,
                other => other?,
            }
        }
        nodes.clear();
        // The shards that are free go first.
        for waits in [false, true] {
            (0..self.shards.len()).for_each(|index| self.store(outbox, &mut worker.settler, index, waits));
        }
        worker.check().and(outcome)
    }

    #[inline]
    fn post(
        &self,
        outbox: &mut Outbox<W>,
        settler: &mut Settler<W>,
        successor: &Successor<W>,
        arrival: Arrival,
    ) {
        let index = arrival.shard(self.shards.len());
        let batch = &mut outbox.batches[index];
        batch.push(arrival, successor.words, successor.bounds);
        if batch.words.len() + batch.bounds.len() > MOST_HELD {
            self.store(outbox, settler, index, true);
        }
    }

    /// Stores the batch for a shard, unless that is taken and it is not to wait.
    fn store(&self, outbox: &mut Outbox<W>, settler: &mut Settler<W>, index: usize, waits: bool) {
        let (Outbox { batches, admitted }, shard) = (outbox, &self.shards[index]);
        if batches[index].labels.is_empty() {
            return;
        }
        let Some(mut shard) = (if waits { Some(patiently(shard)) } else { shard.try_lock().ok() }) else {
            return;
        };
        for (arrival, words, bounds) in batches[index].iter() {
            let wait = |length, node, is_promising| admitted.push((length, node, is_promising));
            arrival.admit((&mut shard, self.shards.len()), settler, (words, bounds), wait);
        }
        batches[index].clear();
    }
}

/// A lock is seldom held for as long as it takes to fall asleep and be woken.
fn patiently<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let attempt = |_| mutex.try_lock().inspect_err(|_| std::hint::spin_loop()).ok();
    (0..SPINS).find_map(attempt).unwrap_or_else(|| lock(mutex))
}

/// Keeps the other threads from waiting for one that has ended, however it ended.
struct EndsSearch<'c, 's, W>(&'c Crew<'s, W>);

impl<W> Drop for EndsSearch<'_, '_, W> {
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
