//! The members of a search, numbered, and those that a successor falls into.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::explore::{NodeId, Passed};
use crate::zone::{Word, included, signature};

/// The members of one discrete state, each after its signature.
type Peers = SmallVec<[(u64, usize); 1]>;

pub(super) struct Members<'a, W> {
    pub passed: &'a Passed<'a, W>,
    /// The earliest first.
    pub ids: Vec<NodeId>,
    by_state: FxHashMap<&'a [u64], Peers>,
}

impl<'a, W: Word> Members<'a, W> {
    pub fn new(passed: &'a Passed<'a, W>) -> Self {
        let (ids, mut by_state) = (passed.members(), FxHashMap::<_, SmallVec<_>>::default());
        for (member, (words, bounds)) in ids.iter().map(|&id| passed.get(id)).enumerate() {
            by_state.entry(words).or_default().push((signature(bounds), member));
        }
        Self { passed, ids, by_state }
    }

    /// A member's discrete state and its zone.
    pub fn get(&self, member: usize) -> (&'a [u64], &'a [W]) {
        self.passed.get(self.ids[member])
    }

    /// A member that includes the zone, or else every member of its discrete state.
    pub fn around(&self, words: &[u64], bounds: &[W]) -> impl Iterator<Item = usize> {
        let all = self.by_state.get(words).map_or(&[][..], |all| all);
        let bits = if all.len() > 2 { signature(bounds) } else { 0 };
        let includes =
            |&&(theirs, member): &&(u64, usize)| bits & !theirs == 0 && included(bounds, self.get(member).1);
        all.iter().find(includes).map_or(all, std::slice::from_ref).iter().map(|&(_, member)| member)
    }
}
