//! The passed list of a search: its nodes, in one or more shards.

use super::store::{NodeId, Shard};
use super::tables::make_room;
use crate::budget::metered::hash;
use crate::budget::{Budget, Effort, Stop};
use crate::semantics::{Emit, Extrapolate, Successor, ZoneGraph};
use crate::zone::Word;

/// With so many shards for each thread, two threads seldom want the same one.
const SHARDS_PER_THREAD: usize = 4;
const MOST_SHARDS: usize = 64;

pub(crate) struct PassedList<'a, W> {
    pub(super) shards: Vec<Shard<'a, W>>,
    /// Whether the nodes record their symmetry hints, which only a certificate needs.
    pub(super) keeps_hints: bool,
}

/// How far a search has come.
#[derive(Clone, Copy)]
pub(crate) struct Frontier {
    pub stored: usize,
    /// How many of the stored zones are yet to be expanded.
    pub waiting: usize,
    /// The number of steps to one of the latest zones.
    pub depth: usize,
}

impl<'a, W: Word> PassedList<'a, W> {
    /// For discrete states of `width` words, which so many threads will store.
    pub fn new(budget: &'a Budget, width: usize, threads: usize, keeps_hints: bool) -> Self {
        let count =
            if threads == 1 { 1 } else { (SHARDS_PER_THREAD * threads).next_power_of_two().min(MOST_SHARDS) };
        Self {
            shards: (0..count).map(|index| Shard::new(budget, width, index, count)).collect(),
            keeps_hints,
        }
    }

    /// From now on a subsumed node keeps its zone.
    pub(super) fn keep_subsumed(&mut self) {
        self.shards.iter_mut().for_each(|shard| shard.keeps_subsumed = true);
    }

    pub(super) fn clear(&mut self) {
        self.shards.iter_mut().for_each(Shard::clear);
    }

    /// A node's shard, and its index there.
    #[inline]
    pub fn locate(&self, id: NodeId) -> (&Shard<'a, W>, usize) {
        let (shard, index) = id.split(self.shards.len());
        (&self.shards[shard], index)
    }

    #[inline]
    pub(super) fn locate_mut(&mut self, id: NodeId) -> (&mut Shard<'a, W>, usize) {
        let (shard, index) = id.split(self.shards.len());
        (&mut self.shards[shard], index)
    }

    /// How many nodes there are, subsumed or not.
    pub fn nodes(&self) -> usize {
        self.shards.iter().map(|shard| shard.nodes.len()).sum()
    }

    pub fn effort(&self) -> Effort {
        self.shards.iter().fold(Effort::default(), |sum, shard| sum + shard.effort)
    }

    pub fn frontier(&self) -> Frontier {
        let count = self.shards.len();
        let fullest = (0..count).max_by_key(|&shard| self.shards[shard].nodes.len()).unwrap_or(0);
        let latest = self.shards[fullest].nodes.last().map(|node| node.origin.parent);
        let ancestors = std::iter::successors(latest.filter(|&id| id != NodeId::NONE), |&id| {
            let (shard, index) = self.locate(id);
            Some(shard.nodes[index].origin.parent).filter(|&parent| parent != NodeId::NONE)
        });
        let waiting = self.shards.iter().map(Shard::waiting).sum();
        Frontier { stored: self.effort().stored as usize, waiting, depth: ancestors.count() }
    }

    /// The nodes that no other subsumes, the earliest first.
    pub fn members(&self) -> impl Iterator<Item = NodeId> {
        let (count, longest) = (self.shards.len(), self.shards.iter().map(|shard| shard.nodes.len()).max());
        itertools::iproduct!(0..longest.unwrap_or(0), 0..count)
            .filter(|&(node, shard)| self.shards[shard].is_member(node))
            .map(move |(node, shard)| NodeId::new(shard, node as u32, count))
    }

    /// A member that includes a zone.
    pub fn including(&self, words: &[u64], bounds: &[W]) -> Option<NodeId> {
        let (hash, count) = (hash(words), self.shards.len());
        let index = Shard::<W>::index(hash, count);
        self.shards[index].cover(words, hash, bounds).map(|node| NodeId::new(index, node, count))
    }

    /// The discrete state of any node.
    pub fn state(&self, id: NodeId) -> &[u64] {
        let (shard, index) = self.locate(id);
        shard.get(index).0
    }

    /// A member's discrete state and its zone.
    pub fn get(&self, id: NodeId) -> (&[u64], &[W]) {
        let (shard, index) = self.locate(id);
        let (words, bounds) = shard.get(index);
        (words, bounds.expect("the zone of a member is kept"))
    }

    /// Visits the path to a node, from the initial state on, with each zone extrapolated. A node
    /// records only its parent and its ordinal, so the ancestors are expanded again.
    pub(super) fn retrace<G: ZoneGraph<Word = W>>(
        &self,
        expander: &mut G,
        extrapolator: &mut G::Extrapolator,
        last: NodeId,
        mut visit: impl Emit<W>,
    ) -> Result<(), Stop> {
        let node = |id: NodeId| {
            let (shard, index) = self.locate(id);
            (shard.nodes[index].origin, shard.get(index).1)
        };
        let mut ancestors = Vec::new();
        for id in
            std::iter::successors(Some(last), |&id| Some(node(id).0.parent).filter(|&it| it != NodeId::NONE))
        {
            make_room(&mut ancestors, 1, self.shards[0].budget)?;
            ancestors.push(id);
        }
        let (mut words, mut bounds) = (Vec::new(), Vec::new());
        for (origin, kept) in ancestors.into_iter().rev().map(node) {
            if origin.parent != NodeId::NONE {
                expander.load(&words, &bounds)?;
            }
            let mut ordinals = 0..;
            let follow = |successor: Successor<W>| {
                if ordinals.next() != Some(origin.ordinal) {
                    return Ok(());
                }
                match kept {
                    Some(stored) => stored.clone_into(&mut bounds),
                    None => {
                        extrapolator.extrapolate_successor(successor.words, successor.bounds, |zone| {
                            zone.clone_into(&mut bounds);
                            Ok(())
                        })?
                    }
                }
                successor.words.clone_into(&mut words);
                visit(Successor { bounds: &bounds, ..successor })
            };
            if origin.parent == NodeId::NONE {
                expander.initial(follow)
            } else {
                expander.successors(follow)
            }?;
        }
        Ok(())
    }
}
