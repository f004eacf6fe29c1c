//! The least set that is closed under a relation.

use std::collections::BTreeSet;

/// The items of `start`, and all that `next` leads to from them.
pub(crate) fn closure<T: Copy + Ord, I: IntoIterator<Item = T>>(
    start: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> I,
) -> BTreeSet<T> {
    let mut reached = BTreeSet::from_iter(start);
    let mut waiting = Vec::from_iter(reached.iter().copied());
    while let Some(item) = waiting.pop() {
        waiting.extend(next(item).into_iter().filter(|&it| reached.insert(it)));
    }
    reached
}
