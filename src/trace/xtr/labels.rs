//! The labels of an edge as UPPAAL's traces show them.

use crate::network::{EdgeOrigin, Label};
use crate::uppaal::reprinted;

/// The guard, the synchronisation and the update, with the values of the `select` in place of its names.
pub(super) fn labels(edge: &EdgeOrigin) -> [String; 3] {
    let shown = |label: &Option<Label>, absent: &str, comma| {
        label.as_ref().map_or(absent.to_owned(), |label| reprinted(&label.text, comma, &edge.selected))
    };
    [shown(&edge.guard, "1", " &&"), shown(&edge.sync, "tau", ","), shown(&edge.update, "1", ",")]
}
