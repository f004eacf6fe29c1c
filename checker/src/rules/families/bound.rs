//! The bound n0: how many members M may need, so that `s|M` does to k of them what `s` does.
//!
//! Each term counts some members that `mod.rs` puts in M. They are found while `family-uniform` is checked.
//! M is filled up to `least` members and to k. To show that a step keeps the counters tied takes one more, and
//! `least + k` leaves room for it.

use std::collections::BTreeMap;

use super::kinds::Kinds;
use super::{FamilySet, UNIFORM, edges, receivers};
use crate::budget;
use crate::error::{Result, Within, ensure};
use crate::format::{Direction, Edge, LocationKind};
use crate::syntax::{Symbol, Syntax};

/// The terms that depend on the processes.
#[derive(Default)]
struct Terms {
    greatest_edge: usize,
    /// For each binary channel and direction, the greatest cost of an edge.
    binary: BTreeMap<(u32, Direction), usize>,
    /// For each broadcast channel on which a template may receive, the pairs of a template and a flag.
    flags: BTreeMap<u32, usize>,
    receives_in_committed: bool,
}

/// Checks the expressions for `family-uniform`. Returns the bound, and the literals in use.
pub(super) fn of(set: &FamilySet, mut kinds: Kinds) -> Result<(usize, Vec<i32>)> {
    let (syntax, given, mut terms) = (set.pattern.syntax, set.given, Terms::default());
    ensure!(!syntax.has_priorities(set.processes), UNIFORM, "rule 8: there are priorities");
    for &process in set.processes {
        terms.add_process(set, &mut kinds, process).within(|| syntax.name(Symbol::Process(process)))?;
    }
    let mut g = 0;
    for &goal in set.goals {
        g = g.max(
            edges::check_goal(syntax, &mut kinds, goal)
                .within(|| format!("the goal {}", syntax.show_goal(goal)))?,
        );
    }
    let k = given.views.len();
    let p = given.pointers.len() + kinds.literals.len();
    let t = total(given.tallies.iter().flat_map(|it| [it.inside_cap as usize, it.outside_cap as usize]));
    let m = if terms.flags.is_empty() { 1 } else { 2 };
    let c = usize::from(terms.receives_in_committed);
    let w = terms.flags.values().copied().max().unwrap_or(0);
    let needed = total([p, t.saturating_mul(m), total([k, terms.lead(), c, w]).max(g)]);
    Ok((needed.max(total([given.least as usize, k])), kinds.literals.into_iter().collect()))
}

fn total(terms: impl IntoIterator<Item = usize>) -> usize {
    terms.into_iter().fold(0, usize::saturating_add)
}

impl Terms {
    fn add_process(&mut self, set: &FamilySet, kinds: &mut Kinds, index: u32) -> Result<()> {
        let (syntax, is_template) = (set.pattern.syntax, set.pattern.is_template(index));
        let process = syntax.process(index);
        for (number, location) in process.locations.iter().enumerate() {
            edges::check_invariant(kinds, location.invariant)
                .within(|| format!("the invariant of location {number}"))?;
        }
        for (number, edge) in process.edges.iter().enumerate() {
            budget::check()?;
            self.add_edge(
                syntax,
                edge,
                edges::check_edge(set, kinds, index, edge).within(|| format!("edge {number}"))?,
            );
            self.receives_in_committed |= is_template
                && process.locations[edge.source as usize].kind == LocationKind::Committed
                && edges::may_receive_broadcast(syntax, edge);
        }
        if is_template {
            for (channel, flags) in receivers::check(set.pattern, index)? {
                *self.flags.entry(channel).or_default() += flags;
            }
        }
        Ok(())
    }

    fn add_edge(&mut self, syntax: &Syntax, edge: &Edge, cost: usize) {
        self.greatest_edge = self.greatest_edge.max(cost);
        let Some((direction, channel)) = edge.sync else { return };
        for channel in syntax.channels(channel).filter(|&channel| !syntax.channel(channel).broadcast) {
            let greatest = self.binary.entry((channel, direction)).or_default();
            *greatest = cost.max(*greatest);
        }
    }

    fn lead(&self) -> usize {
        let senders = self.binary.iter().filter(|((_, direction), _)| *direction == Direction::Send);
        let pairs = senders.filter_map(|(&(channel, _), &cost)| {
            Some(cost.saturating_add(*self.binary.get(&(channel, Direction::Receive))?))
        });
        pairs.fold(self.greatest_edge, usize::max)
    }
}
