//! One shard of the passed list: the discrete states whose hash selects it, each with the zones that
//! no other subsumes.

use super::bucket::{Bucket, Entry};
use super::tables::{Matrices, make_room};
use crate::budget::metered::Index;
use crate::budget::{Budget, Effort, Stop};
use crate::semantics::Extrapolate;
use crate::symmetry::Words;
use crate::zone::Word;

/// How many nodes a [`NodeId`] can number.
const MOST_NODES: usize = u32::MAX as usize / 2;

/// Scanning so many leaves of a bucket, once to look a zone up and once to add it, takes as long as expanding one.
const LEAVES_PER_ZONE: u64 = 4;
const LEAVES_PER_PAYMENT: u64 = 256;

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

    /// Its place among the ids of all the shards.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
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
enum Status {
    Waiting,
    Expanded,
    Subsumed,
}

pub(crate) struct Shard<'a, W> {
    /// What the growth of the tables is charged to.
    pub budget: &'a Budget,
    /// Which shard this is, of how many.
    index: usize,
    shards: usize,
    pub words_per_state: usize,
    states: Vec<u64>,
    state_numbers: Index,
    /// For each discrete state, its zones.
    pub(super) buckets: Vec<Bucket<W>>,
    pub(super) matrices: Matrices<W>,
    /// Whether the zone of a subsumed node is kept, or freed.
    pub keeps_subsumed: bool,
    pub(super) nodes: Vec<Node>,
    status: Vec<Status>,
    /// Under symmetry, for each expanded node the words that sorted its successors.
    hints: Vec<Box<[u32]>>,
    words: Words,
    pub effort: Effort,
    dropped: Vec<Entry>,
    /// The leaves that have been scanned, and not yet charged to the budget.
    unpaid_leaves: u64,
}

/// A node that has just been stored.
pub(super) struct Admitted<'s, W> {
    pub node: NodeId,
    pub bounds: &'s [W],
    /// Whether it subsumes one that had been expanded.
    pub supersedes: bool,
}

impl<'a, W: Word> Shard<'a, W> {
    pub fn new(budget: &'a Budget, words_per_state: usize, index: usize, shards: usize) -> Self {
        Self {
            budget,
            index,
            shards,
            words_per_state,
            states: Vec::new(),
            state_numbers: Index::default(),
            buckets: Vec::new(),
            matrices: Matrices::new(),
            keeps_subsumed: false,
            nodes: Vec::new(),
            status: Vec::new(),
            hints: Vec::new(),
            words: Words::default(),
            effort: Effort::default(),
            dropped: Vec::new(),
            unpaid_leaves: 0,
        }
    }

    pub fn clear(&mut self) {
        let empty = Self::new(self.budget, self.words_per_state, self.index, self.shards);
        *self = Self { keeps_subsumed: self.keeps_subsumed, ..empty };
    }

    /// The shard, of so many, for a discrete state with this hash. The tables use the hash's upper half.
    #[inline]
    pub fn index(hash: u64, shards: usize) -> usize {
        (hash >> 24) as usize & (shards - 1)
    }

    #[inline]
    pub fn state(&self, state: u32) -> &[u64] {
        &self.states[state as usize * self.words_per_state..][..self.words_per_state]
    }

    /// A node's discrete state, and its zone unless that has been freed.
    #[inline]
    pub fn get(&self, node: usize) -> (&[u64], Option<&[W]>) {
        let Node { state, zone, .. } = self.nodes[node];
        let is_kept = self.keeps_subsumed || self.status[node] != Status::Subsumed;
        (self.state(state), is_kept.then(|| self.matrices.get(zone)))
    }

    /// Marks a node as expanded if it is still waiting, and says whether it was.
    #[inline]
    pub fn take(&mut self, node: usize) -> bool {
        let is_waiting = self.status[node] == Status::Waiting;
        if is_waiting {
            self.status[node] = Status::Expanded;
            self.effort.expanded += 1;
        }
        is_waiting
    }

    /// How many nodes wait to be expanded.
    pub fn waiting(&self) -> usize {
        self.status.iter().filter(|&&status| status == Status::Waiting).count()
    }

    /// Whether the shard has this node, and no other subsumes it.
    pub fn is_member(&self, node: usize) -> bool {
        self.status.get(node).is_some_and(|&status| status != Status::Subsumed)
    }

    /// The permutations that took a node's successors to their representatives. A certificate lists them,
    /// so that the checker need not search for them.
    pub fn hints(&self, node: usize) -> impl Iterator<Item = &[u32]> {
        self.hints.get(node).into_iter().flatten().map(|&word| &self.words.list[word as usize][..])
    }

    pub fn set_hints(&mut self, node: usize, words: &[Vec<u32>]) -> Result<(), Stop> {
        if words.is_empty() {
            return Ok(());
        }
        let mut hints = Vec::from_iter(words.iter().filter_map(|word| self.words.number(word)));
        hints.sort_unstable();
        hints.dedup();
        let missing = self.nodes.len() - self.hints.len();
        make_room(&mut self.hints, missing, self.budget)?;
        self.hints.resize(self.nodes.len(), Box::default());
        self.hints[node] = hints.into();
        Ok(())
    }

    /// An estimate of the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(self.states.as_slice())
            + 40 * (self.buckets.len() + self.nodes.len())
            + self.matrices.bytes()
    }

    /// A member of this discrete state whose zone includes this one.
    pub fn cover(&self, words: &[u64], words_hash: u64, bounds: &[W]) -> Option<u32> {
        self.buckets[self.find_state(words, words_hash)?].cover(bounds, &self.matrices)
    }

    /// Stores a zone as it is and with no parent, unless it is covered. Says whether it did.
    pub fn store(&mut self, words: &[u64], words_hash: u64, bounds: &[W]) -> Result<bool, Stop> {
        let state = self.intern_state(words, words_hash)?;
        if self.buckets[state].cover(bounds, &self.matrices).is_some() {
            return Ok(false);
        }
        self.insert(state, bounds, Origin { parent: NodeId::NONE, ordinal: 0 }).map(|_| true)
    }

    /// Stores a successor unless it is covered. Most are covered as they are entered, and so never pay
    /// for delay and extrapolation.
    #[inline]
    pub(super) fn admit(
        &mut self,
        extrapolator: &mut impl Extrapolate<W>,
        (words, words_hash, bounds): (&[u64], u64, &[W]),
        origin: Origin,
        mut admitted: impl FnMut(Admitted<W>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let state = self.intern_state(words, words_hash)?;
        if self.buckets[state].cover(bounds, &self.matrices).is_some() {
            return Ok(());
        }
        let splits = extrapolator.splits();
        extrapolator.extrapolate_successor(words, bounds, |zone| {
            // A zone that was not split has only grown, so it is still not covered.
            if splits && self.buckets[state].cover(zone, &self.matrices).is_some() {
                return Ok(());
            }
            admitted(self.insert(state, zone, origin)?)
        })
    }

    #[inline]
    fn find_state(&self, words: &[u64], words_hash: u64) -> Option<usize> {
        let is_it = |state| match (self.state(state), words) {
            ([a], [b]) => a == b,
            (a, b) => a == b,
        };
        self.state_numbers.find(words_hash, is_it).map(|state| state as usize)
    }

    #[inline]
    fn intern_state(&mut self, words: &[u64], words_hash: u64) -> Result<usize, Stop> {
        if let Some(state) = self.find_state(words, words_hash) {
            return Ok(state);
        }
        self.budget.reserve(self.state_numbers.growth(words_hash))?;
        make_room(&mut self.states, words.len(), self.budget)?;
        make_room(&mut self.buckets, 1, self.budget)?;
        self.state_numbers.insert(words_hash, self.buckets.len() as u32);
        self.states.extend_from_slice(words);
        self.buckets.push(Bucket::Empty);
        Ok(self.buckets.len() - 1)
    }

    /// Adds a zone that is not covered, and drops those that it subsumes.
    fn insert<'s>(&mut self, state: usize, bounds: &'s [W], origin: Origin) -> Result<Admitted<'s, W>, Stop> {
        if self.nodes.len() * self.shards >= MOST_NODES {
            return Err(Stop::Capacity);
        }
        if self.unpaid_leaves >= LEAVES_PER_PAYMENT {
            self.budget.spend(std::mem::take(&mut self.unpaid_leaves) / LEAVES_PER_ZONE)?;
        }
        make_room(&mut self.nodes, 1, self.budget)?;
        make_room(&mut self.status, 1, self.budget)?;
        let zone = self.matrices.hold(bounds, self.budget)?;
        let (node, mut supersedes) = (self.nodes.len() as u32, false);
        self.unpaid_leaves +=
            self.buckets[state].insert(Entry::new(bounds, zone, node), &self.matrices, &mut self.dropped);
        self.effort.stored = self.effort.stored + 1 - self.dropped.len() as u64;
        while let Some(old) = self.dropped.pop() {
            supersedes |=
                std::mem::replace(&mut self.status[old.node as usize], Status::Subsumed) == Status::Expanded;
            if !self.keeps_subsumed {
                self.matrices.release(old.zone);
            }
        }
        self.nodes.push(Node { state: state as u32, zone, origin });
        self.status.push(Status::Waiting);
        Ok(Admitted { node: NodeId::new(self.index, node, self.shards), bounds, supersedes })
    }
}
