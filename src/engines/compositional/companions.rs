//! The processes that must be in one group, so that a violation of an axiom does not cross its interface.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::axioms::{Axiom, Violation};
use crate::network::{Analysed, Footprint};

/// What a violation has that may cross an interface.
#[derive(Clone, Copy)]
pub(super) enum Link {
    Shared,
    Channels,
}

/// A violation matters to a rule only if both its variable and its channel cross the interface, so it is
/// enough to keep the users of one of them together. Returns that one, and its users among `others`.
///
/// It chooses the fewest users, but avoids those whose locations the property reads.
pub(super) fn companions(
    analysed: &Analysed,
    violation: &Violation,
    others: &[u32],
    property: &Footprint,
) -> (Link, Vec<u32>) {
    let Violation { axiom, shared, channels, .. } = violation;
    let users = |link, is_user: &dyn Fn(&Footprint) -> bool| {
        let users = others.iter().copied().filter(|&other| is_user(&analysed.footprints[other as usize]));
        (link, users.collect_vec())
    };
    let uses = |side: &FixedBitSet| channels.iter().any(|&channel| side.contains(channel as usize));
    let writers = || users(Link::Shared, &|other| shared.is_among(&other.writes));
    let partners = || users(Link::Channels, &|other| uses(&other.sends) || uses(&other.receives));
    let options = match axiom {
        Axiom::Vii => vec![writers()],
        Axiom::Viii => vec![writers(), users(Link::Channels, &|other| uses(&other.sends))],
        // The property stays outside every group.
        Axiom::Xi if shared.is_among(&property.touches) => vec![partners()],
        Axiom::Xi => vec![users(Link::Shared, &|other| shared.is_among(&other.touches)), partners()],
    };
    let is_observed = |users: &[u32]| users.iter().any(|&user| property.observes.contains(user as usize));
    options
        .into_iter()
        .min_by_key(|(_, users)| (is_observed(users), users.len()))
        .expect("each axiom has one")
}

/// Grows a set of processes from nothing, until `needed` asks for no more. It is given the set so far,
/// and the members that are new since it was last asked.
pub(super) fn closure(mut needed: impl FnMut(&BTreeSet<u32>, &[u32]) -> Vec<u32>) -> BTreeSet<u32> {
    let (mut found, mut new) = (BTreeSet::new(), Vec::new());
    loop {
        new = needed(&found, &new);
        new.retain(|&process| found.insert(process));
        if new.is_empty() {
            return found;
        }
    }
}
