//! The edges that leave a class, indexed so that a state need not try them all.
//!
//! A `select` makes many edges whose guards begin `v == 0`, `v == 1` and so on. Such a guard is false,
//! without a fault, wherever `v` is known to have another value. So to pass over it changes nothing.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Snapshot;
use crate::format::{Expr, Node, Operator};
use crate::syntax::Syntax;

/// Fewer edges than this are quicker to try than to look up.
const MANY: usize = 16;

#[derive(Default)]
pub(super) struct Outgoing {
    /// The edges that are always tried.
    plain: Vec<u32>,
    /// The others, by the variable that their guard begins with and by the value that it asks for.
    keyed: BTreeMap<u32, BTreeMap<i32, Vec<u32>>>,
}

impl Outgoing {
    /// Of these edges, each with its guard.
    pub fn new(syntax: &Syntax, edges: &[(u32, Expr)]) -> Self {
        let mut outgoing = Self::default();
        for &(edge, guard) in edges {
            match first_test(syntax, guard).filter(|_| edges.len() >= MANY) {
                Some((variable, value)) => {
                    outgoing.keyed.entry(variable).or_default().entry(value).or_default().push(edge)
                }
                None => outgoing.plain.push(edge),
            }
        }
        outgoing
    }

    /// In order, all the edges whose guards may be other than false in this state.
    pub fn candidates(&self, state: &Snapshot) -> Cow<'_, [u32]> {
        if self.keyed.is_empty() {
            return Cow::from(&self.plain);
        }
        let mut edges = self.plain.clone();
        for (&variable, by_value) in &self.keyed {
            if state.is_unknown(variable) {
                edges.extend(by_value.values().flatten());
            } else {
                edges.extend(by_value.get(&state.cells[variable as usize]).into_iter().flatten());
            }
        }
        edges.sort_unstable();
        Cow::from(edges)
    }
}

/// The variable and the constant, if the first thing that the guard evaluates is that they are equal.
fn first_test(syntax: &Syntax, mut guard: Expr) -> Option<(u32, i32)> {
    while let Node::And(operands) = syntax.node(guard) {
        guard = *operands.first()?;
    }
    let Node::Binary(Operator::Equal, left, right) = *syntax.node(guard) else { return None };
    match (syntax.node(left), syntax.node(right)) {
        (&Node::Variable(variable), &Node::Constant(value))
        | (&Node::Constant(value), &Node::Variable(variable)) => Some((variable, value)),
        _ => None,
    }
}
