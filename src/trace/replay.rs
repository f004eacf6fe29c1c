//! Follows a path forwards through a zone graph, exact or abstract.
//!
//! One step of a path can have several successors, as when priorities cut a zone into pieces, and only
//! a later step shows which of them goes on. So a replay keeps every branch, and the caller picks one at
//! the end. Of the earlier steps it keeps the labels, and not the states.

use crate::budget::Stop;

/// A symbolic state that the path so far can lead to, with the label of its last step.
pub(crate) struct Branch<S, L> {
    pub state: S,
    pub label: L,
    /// The index of its predecessor in the replay's history.
    parent: Option<usize>,
}

pub(crate) struct Replay<S, L> {
    branches: Vec<Branch<S, L>>,
    /// The label and the parent of each branch that has been advanced.
    history: Vec<(L, Option<usize>)>,
}

impl<S, L> Replay<S, L> {
    pub fn new(state: S, label: L) -> Self {
        Self { branches: vec![Branch { state, label, parent: None }], history: Vec::new() }
    }

    /// Empty if the path is infeasible.
    pub fn branches(&self) -> &[Branch<S, L>] {
        &self.branches
    }

    /// Replaces each branch by the successors that `expand` passes to its last argument.
    pub fn advance<E>(
        &mut self,
        mut expand: impl FnMut(S, &L, &mut dyn FnMut(S, L)) -> Result<(), E>,
    ) -> Result<(), E> {
        for Branch { state, label, parent } in std::mem::take(&mut self.branches) {
            let index = Some(self.history.len());
            expand(state, &label, &mut |state, label| {
                self.branches.push(Branch { state, label, parent: index })
            })?;
            self.history.push((label, parent));
        }
        Ok(())
    }

    /// Orders the branches by cost, and keeps at most `width` of them. A branch is dropped if one that
    /// costs no more subsumes it. `charge` is told of the comparisons that are about to be made.
    pub fn prune(
        &mut self,
        width: usize,
        cost: impl Fn(&S) -> usize,
        subsumes: impl Fn(&Branch<S, L>, &Branch<S, L>) -> bool,
        mut charge: impl FnMut(u64) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if self.branches.len() <= 1 {
            return Ok(());
        }
        self.branches.sort_by_key(|branch| cost(&branch.state));
        for branch in std::mem::take(&mut self.branches) {
            charge(2 * self.branches.len() as u64)?;
            if self.branches.len() < width && !self.branches.iter().any(|kept| subsumes(kept, &branch)) {
                self.branches
                    .retain(|kept| cost(&kept.state) < cost(&branch.state) || !subsumes(&branch, kept));
                self.branches.push(branch);
            }
        }
        Ok(())
    }

    /// The labels that lead to the branch with this index, the initial one first.
    pub fn labels(&self, index: usize) -> Vec<&L> {
        let last = &self.branches[index];
        let earlier =
            |&(_, parent): &(&L, Option<usize>)| parent.map(|it| (&self.history[it].0, self.history[it].1));
        let mut labels =
            Vec::from_iter(std::iter::successors(Some((&last.label, last.parent)), earlier).map(|it| it.0));
        labels.reverse();
        labels
    }

    /// Like [`Self::labels`], and frees the rest.
    pub fn into_labels(mut self, index: usize) -> Vec<L> {
        let Branch { label, mut parent, .. } = self.branches.swap_remove(index);
        let mut labels = vec![label];
        while let Some((label, earlier)) = parent.and_then(|index| self.history.drain(index..).next()) {
            labels.push(label);
            parent = earlier;
        }
        labels.reverse();
        labels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A state is an interval, and a label its name.
    fn advance(replay: &mut Replay<(u32, u32), char>, successors: &[(char, (u32, u32), char)]) {
        let advanced = replay.advance(|_, &source, emit| {
            successors.iter().filter(|it| it.0 == source).for_each(|&(_, state, label)| emit(state, label));
            Ok::<(), ()>(())
        });
        assert_eq!(advanced, Ok(()));
        replay
            .prune(usize::MAX, |_| 0, |a, b| a.state.0 <= b.state.0 && b.state.1 <= a.state.1, |_| Ok(()))
            .unwrap();
    }

    #[test]
    fn the_labels_are_those_of_the_branch_that_goes_on() {
        let mut replay = Replay::new((0, 0), 'i');
        advance(
            &mut replay,
            &[('i', (0, 1), 'a'), ('i', (5, 6), 'b'), ('i', (4, 7), 'c'), ('i', (1, 1), 'd')],
        );
        assert_eq!(String::from_iter(replay.branches().iter().map(|branch| branch.label)), "ac");
        advance(&mut replay, &[('b', (0, 9), 'x'), ('c', (0, 0), 'y')]);
        assert_eq!(replay.into_labels(0), ['i', 'c', 'y']);
    }
}
