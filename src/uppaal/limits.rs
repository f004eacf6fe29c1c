//! The sizes past which a model is refused. `docs/language.md` lists them.

use super::problem::{Outcome, Span, unsupported};

#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub most: usize,
    what: &'static str,
}

pub(crate) const MOST_FILE_BYTES: usize = 32 << 20;
pub(super) const FILE_BYTES: Limit = Limit { most: MOST_FILE_BYTES, what: "bytes in a file" };
pub(super) const NESTING: Limit = Limit { most: 1_000, what: "levels of nesting" };
pub(super) const TYPE_NESTING: Limit = Limit { most: 64, what: "levels of arrays and structs" };
pub(super) const FIELDS: Limit = Limit { most: 10_000, what: "fields in a type, nested ones included" };
pub(super) const DEPTH: Limit = Limit { most: 1_900, what: "levels of nesting, called functions included" };
pub(super) const CELLS: Limit =
    Limit { most: 1_000_000, what: "cells in one object, or in all variables and channels" };
pub(super) const CLOCKS: Limit = Limit { most: 1_000, what: "clocks" };
pub(super) const PROCESSES: Limit = Limit { most: 10_000, what: "processes" };
pub(super) const LOCATIONS: Limit = Limit { most: 1_000_000, what: "locations" };
pub(super) const EDGES: Limit = Limit { most: 1_000_000, what: "edges" };
pub(super) const COMBINATIONS: Limit =
    Limit { most: 1_000_000, what: "combinations of values in a `select` or in nested quantifiers" };
pub(super) const TREE: Limit = Limit { most: 4_000_000, what: "operators in one expanded label or query" };
pub(super) const NODES: Limit = Limit { most: 2_000_000, what: "distinct expressions" };
pub(super) const WORK: Limit = Limit { most: 30_000_000, what: "steps of expansion" };
pub(super) const CLOCK_CONSTANT: Limit = Limit { most: 1 << 30, what: "time units in a clock constant" };

/// Room for the recursion that [`NESTING`] and [`DEPTH`] allow.
pub(super) const STACK_BYTES: usize = 128 << 20;

impl Limit {
    pub fn check(self, count: usize, span: Span) -> Outcome<()> {
        if count <= self.most { Ok(()) } else { Err(unsupported(span, self.message())) }
    }

    pub fn message(self) -> String {
        format!("this exceeds the limit of {} {}", self.most, self.what)
    }
}
