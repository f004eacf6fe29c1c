//! Grouping that keeps the order, so that equal inputs give equal outputs.

use std::hash::Hash;

use itertools::Itertools;

/// The items with equal keys, in order of first appearance. No group is empty.
pub(crate) fn grouped<T, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let groups = items.into_iter().enumerate().into_group_map_by(|(_, item)| key(item)).into_values();
    let groups = groups.sorted_by_key(|group| group[0].0);
    groups.map(|group| group.into_iter().map(|(_, item)| item).collect()).collect()
}
