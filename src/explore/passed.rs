//! What a search has stored so far.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use ttsb_check::format::Invariant;

use super::bucket::Bucket;
use super::store::{NodeId, Shard};
use super::{Expander, Problem, Settler, Successor, Trail, export};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::zone::Word;

pub(crate) struct Passed<'a, W> {
    pub problem: &'a Problem<'a>,
    shards: Vec<&'a Shard<W>>,
    invariant: OnceLock<Result<Arc<Invariant>, Exhausted>>,
}

impl<'a, W: Word> Passed<'a, W> {
    pub(super) fn new(problem: &'a Problem<'a>, shards: Vec<&'a Shard<W>>) -> Self {
        Self { problem, shards, invariant: OnceLock::new() }
    }

    pub fn stored(&self) -> u64 {
        self.shards.iter().map(|shard| shard.stored).sum()
    }

    pub fn expanded(&self) -> u64 {
        self.shards.iter().map(|shard| shard.expanded).sum()
    }

    /// The nodes that no other subsumes, the earliest first.
    pub fn members(&self) -> Vec<NodeId> {
        let nodes = self.shards.iter().enumerate().flat_map(|(index, shard)| {
            shard.buckets.iter().flat_map(Bucket::entries).map(move |entry| (entry.node, index))
        });
        nodes.sorted_unstable().map(|(node, shard)| NodeId::new(shard, node, self.shards.len())).collect()
    }

    /// A member's discrete state and its zone.
    pub fn get(&self, id: NodeId) -> (&'a [u64], &'a [W]) {
        let (shard, index) = id.split(self.shards.len());
        let (words, bounds) = self.shards[shard].get(index);
        (words, bounds.expect("the zone of a member is kept"))
    }

    /// The members of a complete search. Unless it is to be certified, the invariant has no states.
    pub fn invariant(&self) -> Result<Arc<Invariant>, Exhausted> {
        let export = || {
            Ok(Arc::new(match self.problem.request.certify {
                true => export::invariant(self.problem, &self.shards)?,
                false => Invariant::exact(
                    self.problem.machine.processes.clone(),
                    Default::default(),
                    Default::default(),
                ),
            }))
        };
        self.invariant.get_or_init(export).clone()
    }

    /// The steps that led to a node. If the budget runs out first, no run follows the trail.
    pub fn trail(&self, last: NodeId) -> Trail {
        let mut trail = Trail::default();
        let retraced =
            self.retrace(last, |step| trail.extend(self.problem, step.edges, step.word, step.words));
        trail.is_cut_short = retraced.is_err();
        trail
    }

    /// Gives a node and its ancestors, the first one first, by expanding them again. Each is settled.
    pub fn retrace(&self, last: NodeId, mut visit: impl FnMut(Successor<W>)) -> Result<(), Exhausted> {
        let locate = |id: NodeId| {
            let (shard, index) = id.split(self.shards.len());
            (self.shards[shard].nodes[index].origin, self.shards[shard].get(index).1)
        };
        let ancestors = std::iter::successors(Some(locate(last)), |(origin, _)| {
            (origin.parent != NodeId::NONE).then(|| locate(origin.parent))
        });
        let (problem, meter) = (self.problem, Meter::finishing(self.problem.request.budget));
        let (mut expander, mut settler) =
            (Expander::metered(problem, meter), Settler::metered(problem, meter));
        let (mut words, mut bounds) = (Vec::new(), Vec::new());
        for (origin, kept) in ancestors.collect_vec().into_iter().rev() {
            if origin.parent != NodeId::NONE {
                expander.load(&words, &bounds);
            }
            let mut ordinals = 0..;
            let follow = |successor: Successor<W>| {
                if ordinals.next() != Some(origin.ordinal) {
                    return;
                }
                match kept.or((!problem.sorter.is_trivial()).then_some(successor.bounds)) {
                    Some(settled) => settled.clone_into(&mut bounds),
                    None => settler
                        .settle_packed(successor.words, successor.bounds, |it| it.clone_into(&mut bounds)),
                }
                successor.words.clone_into(&mut words);
                visit(Successor { bounds: &bounds, ..successor });
            };
            if origin.parent == NodeId::NONE {
                Expander::initial(problem, follow);
            } else {
                expander.successors(follow).ok();
            }
            expander.check().and(settler.stepper.state.meter.check())?;
        }
        Ok(())
    }
}
