//! One thread's share of the passed states: the discrete states whose hash falls to it, each with
//! the zones that no other subsumes. Equal zones are kept once.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::symmetry::Words;
use crate::zone::{Word, included, signature};

/// A node of any shard.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct NodeId(u32);

impl NodeId {
    pub const NONE: Self = Self(u32::MAX);

    pub fn new(shard: usize, index: u32, shards: usize) -> Self {
        Self(index * shards as u32 + shard as u32)
    }

    /// The shard, and the index there.
    pub fn split(self, shards: usize) -> (usize, usize) {
        (self.0 as usize % shards, self.0 as usize / shards)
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

#[derive(Clone, Copy)]
pub(super) struct Entry {
    signature: u64,
    pub zone: u32,
    pub node: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    Expanded,
    Subsumed,
}

pub(super) struct Shard<W> {
    words_per_state: usize,
    states: Vec<u64>,
    state_table: HashTable<u32>,
    /// For each discrete state, its zones.
    pub buckets: Vec<SmallVec<[Entry; 1]>>,
    bounds: Vec<W>,
    /// Where each zone starts in `bounds`, and where the last one ends.
    zone_starts: Vec<usize>,
    /// Each zone with the upper half of its hash, so that growing reads no matrix.
    zone_table: HashTable<(u32, u32)>,
    pub nodes: Vec<Node>,
    pub status: Vec<Status>,
    /// Under symmetry, for each expanded node the words that sorted its successors.
    pub hints: Vec<Box<[u32]>>,
    pub words: Words,
    pub stored: u64,
    pub expanded: u64,
}

#[inline]
pub(super) fn hash<T: Hash>(items: &[T]) -> u64 {
    let hash = FxBuildHasher.hash_one(items);
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
}

/// The last entry whose signature passes.
#[inline(always)]
fn last_where(entries: &[Entry], passes: impl Fn(u64) -> bool) -> Option<usize> {
    entries.iter().rposition(|entry| passes(entry.signature))
}

impl<W: Word> Shard<W> {
    pub fn new(words_per_state: usize) -> Self {
        Self {
            words_per_state,
            states: Vec::new(),
            state_table: HashTable::new(),
            buckets: Vec::new(),
            bounds: Vec::new(),
            zone_starts: vec![0],
            zone_table: HashTable::new(),
            nodes: Vec::new(),
            status: Vec::new(),
            hints: Vec::new(),
            words: Words::default(),
            stored: 0,
            expanded: 0,
        }
    }

    #[inline]
    pub fn state(&self, state: u32) -> &[u64] {
        &self.states[state as usize * self.words_per_state..][..self.words_per_state]
    }

    #[inline]
    pub fn zone(&self, zone: u32) -> &[W] {
        &self.bounds[self.zone_starts[zone as usize]..self.zone_starts[zone as usize + 1]]
    }

    pub fn zone_count(&self) -> usize {
        self.zone_starts.len() - 1
    }

    #[inline]
    pub fn intern_state(&mut self, words: &[u64], words_hash: u64) -> u32 {
        if let Some(&state) = self.state_table.find(words_hash, |&state| self.state(state).iter().eq(words)) {
            return state;
        }
        let (state, width) = (self.buckets.len() as u32, self.words_per_state);
        self.states.extend_from_slice(words);
        self.buckets.push(SmallVec::new());
        self.state_table
            .insert_unique(words_hash, state, |&state| hash(&self.states[state as usize * width..][..width]));
        state
    }

    fn intern_zone(&mut self, bounds: &[W]) -> u32 {
        let spread = |half: u32| u64::from(half) << 32 | u64::from(half);
        let half = (hash(bounds) >> 32) as u32;
        if let Some(&(zone, _)) =
            self.zone_table.find(spread(half), |&(zone, other)| other == half && self.zone(zone) == bounds)
        {
            return zone;
        }
        let zone = self.zone_count() as u32;
        self.bounds.extend_from_slice(bounds);
        self.zone_starts.push(self.bounds.len());
        self.zone_table.insert_unique(spread(half), (zone, half), |&(_, half)| spread(half));
        zone
    }

    #[inline]
    pub fn covers(&self, state: u32, bounds: &[W]) -> bool {
        let bucket = &self.buckets[state as usize];
        let bits = if bucket.len() > 2 { signature(bounds) } else { 0 };
        let mut unseen = bucket.as_slice();
        while let Some(index) = last_where(unseen, |stored| bits & !stored == 0) {
            if included(bounds, self.zone(unseen[index].zone)) {
                return true;
            }
            unseen = &unseen[..index];
        }
        false
    }

    /// Adds a zone that is not covered, and drops those that it subsumes. Gives its node, and says
    /// whether one of those had been expanded.
    pub fn insert(&mut self, state: u32, bounds: &[W], origin: Origin) -> (u32, bool) {
        let entry = Entry {
            signature: signature(bounds),
            zone: self.intern_zone(bounds),
            node: self.nodes.len() as u32,
        };
        let mut bucket = std::mem::take(&mut self.buckets[state as usize]);
        let mut supersedes = false;
        let mut unseen = bucket.len();
        while let Some(index) = last_where(&bucket[..unseen], |old| old & !entry.signature == 0) {
            unseen = index;
            if included(self.zone(bucket[index].zone), bounds) {
                let status = &mut self.status[bucket.swap_remove(index).node as usize];
                supersedes |= std::mem::replace(status, Status::Subsumed) == Status::Expanded;
                self.stored -= 1;
            }
        }
        bucket.push(entry);
        self.buckets[state as usize] = bucket;
        self.nodes.push(Node { state, zone: entry.zone, origin });
        self.status.push(Status::Waiting);
        self.stored += 1;
        (entry.node, supersedes)
    }
}
