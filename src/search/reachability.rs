//! Reachability with zone inclusion over any zone graph, as in TChecker's `covreach`.
//!
//! The client drives the loop. It takes the next waiting node, tests it for whatever it is looking
//! for, and has it expanded. It chooses the waiting list, and the priority of each new node.

use super::passed::PassedList;
use super::store::{Admitted, NodeId, Origin, Shard};
use super::waiting::{BestFirst, Priority, WaitingList};
use crate::budget::Stop;
use crate::budget::metered::hash;
use crate::semantics::{Emit, Extrapolate, Successor, ZoneGraph};
use crate::zone::Word;

/// Gives a new node its priority: from the node, extrapolated, and from whether it subsumes one that has
/// been expanded.
pub(crate) trait Prioritise<W>: FnMut(Successor<W>, bool) -> Result<Priority, Stop> {}

impl<W, F: FnMut(Successor<W>, bool) -> Result<Priority, Stop>> Prioritise<W> for F {}

/// After a [`Stop`], successors may be missing, so it must be started again or dropped.
pub(crate) struct Reachability<'a, G: ZoneGraph, Q> {
    /// Holds the node that [`Self::next`] gave last.
    pub expander: G,
    pub(super) extrapolator: G::Extrapolator,
    pub list: PassedList<'a, G::Word>,
    pub(super) waiting: Q,
}

impl<'a, G: ZoneGraph, Q: WaitingList> Reachability<'a, G, Q> {
    /// No node waits until [`Self::start`] is called.
    pub fn over(expander: G, extrapolator: G::Extrapolator, mut list: PassedList<'a, G::Word>) -> Self {
        // A path does not record which piece of a split zone it continues from.
        if extrapolator.splits() {
            list.keep_subsumed();
        }
        Self { expander, extrapolator, list, waiting: Q::default() }
    }

    /// Empties both lists, and stores the initial state.
    pub fn start(&mut self, mut priority: impl Prioritise<G::Word>) -> Result<(), Stop> {
        let Self { expander, extrapolator, list, waiting } = self;
        list.clear();
        *waiting = Q::default();
        expander.initial(numbered(NodeId::NONE, None, |successor, origin| {
            admit(list, waiting, extrapolator, successor, origin, &mut priority)
        }))
    }

    /// Loads the first waiting node into the expander, and gives its rank and the node. A node that
    /// has been subsumed is skipped unless `every` is set, which a search for a shortest path needs.
    #[inline]
    pub fn next(&mut self, every: bool) -> Result<Option<(u64, NodeId)>, Stop> {
        while let Some((rank, id)) = self.waiting.pop() {
            let (shard, node) = self.list.locate_mut(id);
            if let (true, (words, Some(bounds))) = (shard.take(node) || every, shard.get(node)) {
                self.expander.load(words, bounds)?;
                return Ok(Some((rank, id)));
            }
        }
        Ok(None)
    }

    /// Stores the successors of the loaded node whose discrete states are `wanted`.
    #[inline]
    pub fn expand(
        &mut self,
        id: NodeId,
        wanted: impl Fn(&[u64]) -> bool,
        mut priority: impl Prioritise<G::Word>,
    ) -> Result<(), Stop> {
        let (Self { expander, extrapolator, list, waiting }, mut hints) = (self, Vec::new());
        expander.successors(numbered(id, list.keeps_hints.then_some(&mut hints), |successor, origin| {
            match wanted(successor.words) {
                true => admit(list, waiting, extrapolator, successor, origin, &mut priority),
                false => Ok(()),
            }
        }))?;
        let (shard, node) = list.locate_mut(id);
        shard.set_hints(node, &hints)
    }

    /// A node and its ancestors; see [`PassedList::retrace`].
    pub fn retrace(&mut self, last: NodeId, visit: impl Emit<G::Word>) -> Result<(), Stop> {
        self.list.retrace(&mut self.expander, &mut self.extrapolator, last, visit)
    }
}

impl<G: ZoneGraph> Reachability<'_, G, BestFirst> {
    /// The number of steps on the path to a node.
    pub fn depth(&self, id: NodeId) -> u32 {
        self.waiting.depth(id)
    }
}

/// Adds a successor to both lists, unless the passed list covers it.
#[inline]
fn admit<W: Word>(
    list: &mut PassedList<W>,
    waiting: &mut impl WaitingList,
    extrapolator: &mut impl Extrapolate<W>,
    successor: Successor<W>,
    origin: Origin,
    priority: &mut impl Prioritise<W>,
) -> Result<(), Stop> {
    let (Successor { words, bounds, .. }, hash) = (successor, hash(successor.words));
    let shard = Shard::<W>::index(hash, list.shards.len());
    list.shards[shard].admit(extrapolator, (words, hash, bounds), origin, |admitted| {
        let Admitted { node, bounds, supersedes } = admitted;
        waiting.push(priority(Successor { bounds, ..successor }, supersedes)?, node, origin.parent);
        Ok(())
    })
}

/// Delivers each successor of a node with its origin, and collects the permutations that sorted them.
#[inline]
pub(super) fn numbered<W>(
    parent: NodeId,
    mut hints: Option<&mut Vec<Vec<u32>>>,
    mut deliver: impl FnMut(Successor<W>, Origin) -> Result<(), Stop>,
) -> impl Emit<W> {
    let mut count = 0;
    move |successor: Successor<W>| {
        if let (Some(hints), [_, ..]) = (&mut hints, successor.word) {
            hints.push(successor.word.to_vec());
        }
        count += 1;
        deliver(successor, Origin { parent, ordinal: count - 1 })
    }
}
