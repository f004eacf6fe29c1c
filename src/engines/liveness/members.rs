//! Numbers the *members* of a search: the zones of its passed list that no other subsumes.

use crate::budget::{Meter, Stop};
use crate::search::{NodeId, Passed};
use crate::zone::Word;

/// The work of numbering a member.
const MEMBER_WORK: u64 = 10;

pub(crate) struct Members<'a, W> {
    pub passed: &'a Passed<'a, W>,
    /// Ascending, which is the order in which the search found them.
    pub ids: Vec<NodeId>,
}

impl<'a, W: Word> Members<'a, W> {
    pub fn new(passed: &'a Passed<'a, W>) -> Result<Self, Stop> {
        let meter = &mut Meter::searching(passed.problem.request.budget);
        let ids = passed.members().map(|id| meter.charge(MEMBER_WORK).map(|()| id));
        Ok(Self { passed, ids: ids.collect::<Result<_, _>>()? })
    }

    /// A member's discrete state and its zone.
    pub fn get(&self, member: usize) -> (&'a [u64], &'a [W]) {
        self.passed.get(self.ids[member])
    }

    /// Members that together cover a successor.
    pub fn covering(&self, words: &[u64], bounds: &[W]) -> impl Iterator<Item = usize> {
        self.passed.covering(words, bounds).map(|id| self.ids.partition_point(|&other| other < id))
    }
}
