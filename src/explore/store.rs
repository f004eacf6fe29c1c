//! A share of the passed states: the discrete states whose hash falls to it, each with the zones
//! that no other subsumes.

use super::bucket::{Bucket, Entry};
use super::tables::{Matrices, Numbers, with_room};
use super::{Problem, Settler};
use crate::symmetry::Words;
use crate::zone::Word;

/// A node of any shard.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId(u32);

impl NodeId {
    pub const NONE: Self = Self(u32::MAX);

    /// The number of shards is a power of two.
    #[inline]
    pub fn new(shard: usize, index: u32, shards: usize) -> Self {
        Self(index * shards as u32 + shard as u32)
    }

    /// The shard, and the index there.
    #[inline]
    pub fn split(self, shards: usize) -> (usize, usize) {
        (self.0 as usize & (shards - 1), self.0 as usize >> shards.trailing_zeros())
    }
}

/// How a node was reached: as its parent's successor with this ordinal.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub parent: NodeId,
    pub ordinal: u32,
}

pub(super) struct Node {
    pub state: u32,
    pub zone: u32,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    Expanded,
    Subsumed,
}

/// Whether the zone of a subsumed node can still be had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subsumed {
    Kept,
    Freed,
}

pub(super) struct Shard<W> {
    words_per_state: usize,
    states: Vec<u64>,
    state_numbers: Numbers,
    /// For each discrete state, its zones.
    pub buckets: Vec<Bucket<W>>,
    pub matrices: Matrices<W>,
    subsumed: Subsumed,
    pub nodes: Vec<Node>,
    pub status: Vec<Status>,
    /// Under symmetry, for each expanded node the words that sorted its successors.
    pub hints: Vec<Box<[u32]>>,
    pub words: Words,
    pub stored: u64,
    pub expanded: u64,
    dropped: Vec<Entry>,
}

/// A node that has just been stored.
pub(super) struct Admitted<'s, W> {
    pub node: u32,
    pub bounds: &'s [W],
    /// Whether it subsumes one that had been expanded.
    pub supersedes: bool,
}

impl<W: Word> Shard<W> {
    pub fn new(problem: &Problem, subsumed: Subsumed) -> Self {
        Self {
            words_per_state: problem.layout.words,
            states: Vec::new(),
            state_numbers: Numbers::new(),
            buckets: Vec::new(),
            matrices: Matrices::new(),
            // A path does not say which piece of a zone that diagonals split it goes on from.
            subsumed: if problem.bounds.diagonals.is_empty() { subsumed } else { Subsumed::Kept },
            nodes: Vec::new(),
            status: Vec::new(),
            hints: Vec::new(),
            words: Words::default(),
            stored: 0,
            expanded: 0,
            dropped: Vec::new(),
        }
    }

    #[inline]
    pub fn state(&self, state: u32) -> &[u64] {
        &self.states[state as usize * self.words_per_state..][..self.words_per_state]
    }

    /// A node's discrete state, and its zone unless that has been freed.
    #[inline]
    pub fn get(&self, node: usize) -> (&[u64], Option<&[W]>) {
        let Node { state, zone, .. } = self.nodes[node];
        let is_kept = self.subsumed == Subsumed::Kept || self.status[node] != Status::Subsumed;
        (self.state(state), is_kept.then(|| self.matrices.get(zone)))
    }

    /// Marks a node as expanded and gives it, if it is still waiting.
    #[inline]
    pub fn take(&mut self, node: usize) -> Option<(&[u64], &[W])> {
        (self.status[node] == Status::Waiting).then_some(())?;
        (self.status[node], self.expanded) = (Status::Expanded, self.expanded + 1);
        Some((self.state(self.nodes[node].state), self.matrices.get(self.nodes[node].zone)))
    }

    /// Roughly.
    pub fn bytes(&self) -> usize {
        size_of_val(self.states.as_slice())
            + 40 * (self.buckets.len() + self.nodes.len())
            + self.matrices.bytes()
    }

    /// Stores what a successor adds. Most are covered as they arrive, and so never pay for delay and
    /// extrapolation.
    #[inline]
    pub fn admit(
        &mut self,
        settler: &mut Settler<W>,
        (words, words_hash, bounds): (&[u64], u64, &[W]),
        origin: Origin,
        mut admitted: impl FnMut(Admitted<W>),
    ) {
        let state = self.intern_state(words, words_hash);
        if self.buckets[state].covers(bounds, &self.matrices) {
            return;
        }
        if !settler.problem.sorter.is_trivial() {
            return admitted(self.insert(state, bounds, origin));
        }
        let is_whole = settler.problem.bounds.diagonals.is_empty();
        settler.settle_packed(words, bounds, |settled| {
            // A whole zone has only grown, so it is no more covered than it was.
            if is_whole || !self.buckets[state].covers(settled, &self.matrices) {
                admitted(self.insert(state, settled, origin));
            }
        });
    }

    #[inline]
    fn intern_state(&mut self, words: &[u64], words_hash: u64) -> usize {
        let is_it = |state| match (self.state(state), words) {
            ([a], [b]) => a == b,
            (a, b) => a == b,
        };
        if let Some(state) = self.state_numbers.find(words_hash, is_it) {
            return state as usize;
        }
        self.state_numbers.insert(words_hash, self.buckets.len() as u32);
        with_room(&mut self.states, words.len()).extend_from_slice(words);
        with_room(&mut self.buckets, 1).push(Bucket::Empty);
        self.buckets.len() - 1
    }

    /// Adds a zone that is not covered, and drops those that it subsumes.
    fn insert<'s>(&mut self, state: usize, bounds: &'s [W], origin: Origin) -> Admitted<'s, W> {
        let (zone, node, mut supersedes) = (self.matrices.hold(bounds), self.nodes.len() as u32, false);
        self.buckets[state].insert(Entry::new(bounds, zone, node), &self.matrices, &mut self.dropped);
        self.stored = self.stored + 1 - self.dropped.len() as u64;
        while let Some(old) = self.dropped.pop() {
            supersedes |=
                std::mem::replace(&mut self.status[old.node as usize], Status::Subsumed) == Status::Expanded;
            if self.subsumed == Subsumed::Freed {
                self.matrices.release(old.zone);
            }
        }
        with_room(&mut self.nodes, 1).push(Node { state: state as u32, zone, origin });
        with_room(&mut self.status, 1).push(Status::Waiting);
        Admitted { node, bounds, supersedes }
    }
}
