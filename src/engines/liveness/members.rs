//! Numbers the *members* of a search: the zones of its passed list that no other subsumes.

use crate::budget::{Meter, Stop};
use crate::search::{NodeId, Passed};
use crate::semantics::Extrapolate;
use crate::semantics::exact::Extrapolator;
use crate::zone::Word;

/// The work of numbering a member.
const MEMBER_WORK: u64 = 10;

pub(crate) struct Members<'a, W> {
    pub passed: &'a Passed<'a, W>,
    /// Ascending, which is the order in which the search found them.
    pub ids: Vec<NodeId>,
    /// For each 32 consecutive ids: how many members come before them, and a bit for each that is one.
    blocks: Vec<(u32, u32)>,
}

impl<'a, W: Word> Members<'a, W> {
    pub fn new(passed: &'a Passed<'a, W>) -> Result<Self, Stop> {
        let (meter, count) = (&mut Meter::searching(passed.problem.request.budget), passed.effort().stored);
        meter.reserve(count as usize * size_of::<NodeId>())?;
        let (mut ids, mut blocks) = (Vec::with_capacity(count as usize), Vec::new());
        for id in passed.members() {
            meter.charge(MEMBER_WORK)?;
            blocks.resize(id.index() / 32 + 1, (ids.len() as u32, 0));
            blocks[id.index() / 32].1 |= 1 << (id.index() % 32);
            ids.push(id);
        }
        Ok(Self { passed, ids, blocks })
    }

    /// A member's discrete state and its zone.
    pub fn get(&self, member: usize) -> (&'a [u64], &'a [W]) {
        self.passed.get(self.ids[member])
    }

    /// A member that includes a zone.
    pub fn including(&self, words: &[u64], bounds: &[W]) -> Option<usize> {
        self.passed.including(words, bounds).map(|id| self.number(id))
    }

    /// Visits the members that cover a successor: one that includes it, or else one for each part into which the
    /// search splits it. Only a search that is not complete can lack one.
    pub fn for_each_covering(
        &self,
        extrapolator: &mut Extrapolator<W>,
        (words, bounds): (&[u64], &[W]),
        mut visit: impl FnMut(usize) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        match self.including(words, bounds) {
            Some(member) => visit(member),
            None => extrapolator.extrapolate_successor(words, bounds, |part| {
                self.including(words, part).map_or(Ok(()), &mut visit)
            }),
        }
    }

    fn number(&self, id: NodeId) -> usize {
        let (before, bits) = self.blocks[id.index() / 32];
        (before + (bits & ((1 << (id.index() % 32)) - 1)).count_ones()) as usize
    }
}
