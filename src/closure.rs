//! The least set that is closed under a relation.

use std::collections::BTreeSet;

/// The items of `start`, and all that `next` leads to from them.
pub(crate) fn closure<I: IntoIterator<Item = u32>>(
    start: impl IntoIterator<Item = u32>,
    next: impl Fn(u32) -> I,
) -> BTreeSet<u32> {
    let mut reached = BTreeSet::from_iter(start);
    let mut waiting = Vec::from_iter(reached.iter().copied());
    while let Some(item) = waiting.pop() {
        waiting.extend(next(item).into_iter().filter(|&it| reached.insert(it)));
    }
    reached
}
