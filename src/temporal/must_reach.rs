//! Decides whether every maximal path from some zones meets a goal, depth first.
//!
//! A zone is *finished* once all its successors are, and the order of finishing is its rank. Only a
//! finished zone subsumes another, since subsumption by any other could invent a cycle. So a zone
//! that recurs on the stack closes a real one. Threads dive in different orders, and share what
//! they finish.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use rustc_hash::{FxBuildHasher, FxHashMap};
use ttsb_check::format::{Goal, Purpose, RankedSet};

use super::Effort;
use super::avoid::{Avoider, Flaw, Node};
use super::export::{Exporter, add_hint};
use crate::budget::Exhausted;
use crate::explore::Problem;
use crate::network::{Fault, Meter};
use crate::threads::{self, lock};
use crate::zone::{Dbm, Word, included, signature};

/// Zones that a thread expands between two looks at the budget.
const ROUND: u64 = 32;
/// Zones that one thread expands before the others join it.
const HEAD_START: u64 = 4096;
const SHARDS: usize = 64;

/// Nodes of which each is a successor of the one before, and why they need not lead to the goal.
pub(super) struct Evasion<W> {
    pub nodes: Vec<Node<W>>,
    pub end: End,
}

pub(super) enum End {
    /// The node with this index is a successor of the last.
    Cycle(usize),
    Flaw(Flaw),
}

pub(super) enum Failure<W> {
    /// From the source with this index.
    Evasion(usize, Evasion<W>),
    FaultyTrigger(usize, Box<Fault>),
    Exhausted(Exhausted),
}

/// Gives the nodes to start from, for the source with an index.
pub(super) type Starts<'s, W> =
    dyn Fn(&mut Avoider<W>, usize) -> Result<Vec<Node<W>>, Box<Fault>> + Sync + 's;

struct Member<W> {
    signature: u64,
    bounds: Box<[W]>,
    rank: u32,
    /// The words that sorted its successors.
    hints: Box<[Vec<u32>]>,
}

/// The finished zones of a discrete state.
struct Bucket<W> {
    members: Vec<Member<W>>,
    /// So many of the first are subsumed. Zones of middling rank still lead to them.
    retired: usize,
}

type Shard<W> = Mutex<FxHashMap<Box<[u64]>, Bucket<W>>>;

pub(super) struct MustReach<'a, W> {
    problem: &'a Problem<'a>,
    goal: Goal,
    shards: Vec<Shard<W>>,
    finished: AtomicU32,
    expanded: AtomicU64,
}

/// What the threads of one decision share.
struct Dives<'a, W> {
    set: &'a MustReach<'a, W>,
    starts: &'a Starts<'a, W>,
    /// For each source, whether its starts are finished.
    settled: Vec<AtomicBool>,
    outcome: OnceLock<Result<(), Failure<W>>>,
}

struct Frame<W> {
    node: Node<W>,
    waiting: Vec<Node<W>>,
    hints: Vec<Vec<u32>>,
}

struct Diver<'a, W> {
    dives: &'a Dives<'a, W>,
    avoider: Avoider<'a, W>,
    /// All but the first thread shuffle their successors.
    shuffler: Option<fastrand::Rng>,
    /// The sources yet to be looked at, and the one in hand with its starts.
    sources: std::iter::Chain<std::ops::Range<usize>, std::ops::Range<usize>>,
    source: Option<usize>,
    starts: Vec<Node<W>>,
    stack: Vec<Frame<W>>,
    depths: FxHashMap<Node<W>, usize>,
}

impl<'a, W: Word> MustReach<'a, W> {
    pub fn new(problem: &'a Problem<'a>, goal: Goal) -> Self {
        let shards = (0..SHARDS).map(|_| Mutex::default()).collect();
        Self { problem, goal, shards, finished: AtomicU32::new(0), expanded: AtomicU64::new(0) }
    }

    /// Finishes the starts of so many sources.
    pub fn decide(&self, sources: usize, starts: &Starts<W>) -> Result<(), Failure<W>> {
        let settled = (0..sources).map(|_| AtomicBool::new(false)).collect();
        let dives = Dives { set: self, starts, settled, outcome: OnceLock::new() };
        let count = self.problem.request.threads;
        let mut first = Diver::new(&dives, 0, count);
        first.run(HEAD_START / ROUND);
        if dives.outcome.get().is_none() {
            let others = (1..count).map(|index| Diver::new(&dives, index, count));
            threads::each([first].into_iter().chain(others), |mut diver| diver.run(u64::MAX));
        }
        dives.outcome.into_inner().expect("a diver runs until there is an outcome")
    }

    /// That of the decision which had this outcome.
    pub fn effort(&self, outcome: &Result<(), Failure<W>>) -> Effort {
        let unfinished =
            if let Err(Failure::Evasion(_, evasion)) = outcome { evasion.nodes.len() } else { 0 };
        Effort {
            stored: u64::from(self.finished.load(Relaxed)) + unfinished as u64,
            expanded: self.expanded.load(Relaxed),
            seconds: 0.0,
        }
    }

    /// `initial` is the word under which the initial state stands in the set.
    pub fn export(self, initial: &[u32]) -> Result<RankedSet, Exhausted> {
        let mut exporter = Exporter::new(self.problem);
        if self.problem.request.certify {
            let states = self.shards.into_iter().flat_map(|shard| std::mem::take(&mut *lock(&shard)));
            let mut states = Vec::from_iter(states);
            states.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            let mut reduced = FxHashMap::default();
            for (words, bucket) in &states {
                for Member { bounds, .. } in &bucket.members {
                    reduced
                        .entry(bounds)
                        .or_insert_with(|| Dbm::from_flat(bounds, bounds.len().isqrt()).constraints());
                }
                let members = bucket.members.iter();
                exporter.state(
                    words,
                    members
                        .map(|it| (&reduced[&it.bounds][..], it.rank, it.hints.iter().map(|word| &word[..]))),
                )?;
            }
        }
        Ok(exporter.finish(Purpose::MustReach(self.goal), initial))
    }

    fn shard(&self, words: &[u64]) -> &Shard<W> {
        &self.shards[(FxBuildHasher.hash_one(words) >> 32) as usize % SHARDS]
    }

    fn covers(&self, words: &[u64], bounds: &[W]) -> bool {
        lock(self.shard(words)).get(words).is_some_and(|bucket| bucket.covers(bounds))
    }

    /// Adds a zone whose successors are all finished, with the words that sort those.
    pub fn finish(&self, Node { words, bounds }: Node<W>, hints: Box<[Vec<u32>]>) {
        let mut shard = lock(self.shard(&words));
        let bucket =
            shard.entry(words).or_insert_with(|| Bucket { members: Vec::with_capacity(1), retired: 0 });
        if bucket.covers(&bounds) {
            return;
        }
        let signature = signature(&bounds);
        for index in bucket.retired..bucket.members.len() {
            let old = &bucket.members[index];
            if old.signature & !signature == 0 && included(&old.bounds, &bounds) {
                bucket.members.swap(bucket.retired, index);
                bucket.retired += 1;
            }
        }
        let rank = self.finished.fetch_add(1, Relaxed);
        bucket.members.push(Member { signature, bounds, rank, hints });
    }
}

impl<W: Word> Bucket<W> {
    fn covers(&self, bounds: &[W]) -> bool {
        let live = &self.members[self.retired..];
        let bits = if live.len() > 2 { signature(bounds) } else { 0 };
        live.iter().rev().any(|member| bits & !member.signature == 0 && included(bounds, &member.bounds))
    }
}

impl<'a, W: Word> Diver<'a, W> {
    /// The diver with this index, among so many.
    fn new(dives: &'a Dives<'a, W>, index: usize, among: usize) -> Self {
        let first = dives.settled.len() * index / among;
        Self {
            dives,
            avoider: Avoider::new(
                dives.set.problem,
                dives.set.goal,
                Meter::searching(dives.set.problem.request.budget),
            ),
            shuffler: (index > 0).then(|| fastrand::Rng::with_seed(index as u64)),
            sources: (first..dives.settled.len()).chain(0..first),
            source: None,
            starts: Vec::new(),
            stack: Vec::new(),
            depths: FxHashMap::default(),
        }
    }

    fn run(&mut self, rounds: u64) {
        let Dives { set, outcome, .. } = self.dives;
        for _ in (0..rounds).take_while(|_| outcome.get().is_none()) {
            let round = (0..ROUND).find_map(|_| self.advance());
            let stopped =
                || set.problem.request.budget.spend(0).err().map(|limit| Err(Failure::Exhausted(limit)));
            if let Some(ended) = round.or_else(stopped) {
                outcome.get_or_init(|| ended);
            }
        }
    }

    /// Expands one zone, or turns to the next source. Gives the outcome once there is one.
    fn advance(&mut self) -> Option<Result<(), Failure<W>>> {
        let Dives { set, starts, settled, .. } = self.dives;
        loop {
            match self.stack.last_mut().map_or(&mut self.starts, |frame| &mut frame.waiting).pop() {
                Some(node) if set.covers(&node.words, &node.bounds) => {}
                Some(node) => return self.descend(node).err().map(|end| Err(self.failure(end))),
                None => {
                    let Some(frame) = self.stack.pop() else { break };
                    self.depths.remove(&frame.node);
                    set.finish(frame.node, frame.hints.into());
                }
            }
        }
        self.source.inspect(|&source| settled[source].store(true, Relaxed));
        self.source = self.sources.find(|&source| !settled[source].load(Relaxed));
        let Some(source) = self.source else { return Some(Ok(())) };
        let starts = starts(&mut self.avoider, source);
        if let Err(limit) = self.avoider.check() {
            return Some(Err(Failure::Exhausted(limit)));
        }
        match starts {
            Ok(nodes) => self.starts = nodes,
            Err(fault) => return Some(Err(Failure::FaultyTrigger(source, fault))),
        }
        None
    }

    fn descend(&mut self, node: Node<W>) -> Result<(), End> {
        let Self { dives, avoider, stack, depths, .. } = self;
        dives.set.expanded.fetch_add(1, Relaxed);
        depths.insert(node.clone(), stack.len());
        let (mut waiting, mut hints) = (Vec::new(), Vec::new());
        let expanded = avoider.expand(&node, |successor| {
            add_hint(&mut hints, successor.word);
            if !dives.set.covers(successor.words, successor.bounds) {
                waiting.push(Node::from(&successor));
            }
        });
        let recurring = waiting.iter().filter_map(|successor| depths.get(successor).copied()).max();
        if let Some(rng) = &mut self.shuffler {
            rng.shuffle(&mut waiting);
        }
        stack.push(Frame { node, waiting, hints });
        expanded.map_err(End::Flaw)?;
        recurring.map_or(Ok(()), |depth| Err(End::Cycle(depth)))
    }

    fn failure(&mut self, end: End) -> Failure<W> {
        if let End::Flaw(Flaw::Exhausted(limit)) = end {
            return Failure::Exhausted(limit);
        }
        let nodes = self.stack.drain(..).map(|frame| frame.node).collect();
        Failure::Evasion(self.source.expect("a dive has a source"), Evasion { nodes, end })
    }
}
