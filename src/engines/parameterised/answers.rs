//! Chooses how the abstraction answers each step of the group, by backtracking.
//!
//! The answer may not depend on the members, since the views of one state must agree on it.

use std::collections::BTreeMap;

use ttsb_check::format::Challenge;

/// The abstraction's edges, or `None` if it stands still.
pub(super) type Reply = Option<Vec<(u32, u32)>>;

#[derive(Default)]
pub(super) struct Strategy {
    /// In the order in which they were first needed: a situation, its reply, and the replies left to try.
    choices: Vec<(Challenge, Reply, Vec<Reply>)>,
    /// The replies that the current attempt has given.
    pub table: BTreeMap<Challenge, Reply>,
}

impl Strategy {
    /// The reply to a challenge, if it is among those that are `possible` now. All challenges with the same step, and
    /// the same cells from `abstraction_start` on, get one reply.
    pub fn reply(
        &mut self,
        challenge: Challenge,
        abstraction_start: usize,
        possible: &[Reply],
    ) -> Option<Reply> {
        let situation =
            Challenge { shared: challenge.shared[abstraction_start..].to_vec(), ..challenge.clone() };
        let reply = match self.choices.iter().find(|choice| choice.0 == situation) {
            Some((_, reply, _)) => possible.contains(reply).then(|| reply.clone())?,
            None => {
                let (first, rest) = possible.split_first()?;
                self.choices.push((situation, first.clone(), rest.to_vec()));
                first.clone()
            }
        };
        self.table.insert(challenge, reply.clone());
        Some(reply)
    }

    /// Changes the latest choice that has an alternative, and forgets the later ones. Returns whether there is one.
    pub fn backtrack(&mut self) -> bool {
        self.table.clear();
        while let Some((situation, _, mut rest)) = self.choices.pop() {
            if !rest.is_empty() {
                self.choices.push((situation, rest.remove(0), rest));
                return true;
            }
        }
        false
    }
}
