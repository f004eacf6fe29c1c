//! `stopwatch-unread`: which proofs a claim about a network with stopwatches may have.
//!
//! A *stopwatch* is a clock that some invariant may stop. Runs, and invariants that are marked `stopwatches`, follow
//! the rates. Every other state set is checked as if no clock ever stopped.
//!
//! That is sound for a claim that does not depend on the stopwatches: no guard or invariant constrains one, and the
//! claim reads none. Relate two states if they differ only in stopwatches. Related states allow the same steps and
//! delays, with rates or without, and those lead to related states. So the claim means the same either way.

mod invariant;
mod limit;

use std::collections::BTreeSet;

pub(super) use invariant::{check_marked, check_member};
pub(super) use limit::check_approaches;

use crate::error::{Result, ensure};
use crate::format::{BoundProof, Claim, Expr, Node, Part, Proof, Statement};
use crate::semantics::System;
use crate::syntax::Syntax;

pub(super) struct Stopwatches<'a> {
    syntax: &'a Syntax<'a>,
    clocks: BTreeSet<u32>,
    /// Whether a guard or an invariant constrains one.
    are_tested: bool,
}

impl<'a> Stopwatches<'a> {
    pub fn new(syntax: &'a Syntax) -> Self {
        let clocks = syntax.stopwatches();
        let are_tested = !clocks.is_empty() && !syntax.clocks_in(syntax.bounds()).is_disjoint(&clocks);
        Self { syntax, clocks, are_tested }
    }

    fn are_read_by(&self, expressions: impl IntoIterator<Item = Expr>) -> bool {
        !self.syntax.clocks_in(expressions).is_disjoint(&self.clocks)
    }

    /// Whether the claim depends on the stopwatches. If so, all its evidence must follow their rates.
    pub fn check(&self, claim: &Claim) -> Result<bool> {
        if self.clocks.is_empty() {
            return Ok(false);
        }
        let parts = match &claim.statement {
            Statement::Query { proof: Proof::Split(parts), .. } => &parts[..],
            _ => &[],
        };
        let goals = parts.iter().flat_map(|part| &part.goals).map(|goal| goal.property);
        // A refinement is about every environment, and one may test a stopwatch.
        let question = claim.statement.question();
        let depends = self.are_tested
            || question.is_none_or(|it| self.are_read_by(it.expressions().into_iter().chain(goals)));

        let is_marked = |invariant: u32| self.syntax.invariant(invariant).stopwatches;
        let follows_rates = match &claim.statement {
            Statement::Query { .. } => parts
                .iter()
                .all(|Part { replacements, invariant, .. }| replacements.is_empty() && is_marked(*invariant)),
            Statement::Bounds { items, .. } => items.iter().all(|(_, proof)| match *proof {
                BoundProof::None { invariant } | BoundProof::Finite { invariant, .. } => is_marked(invariant),
                _ => false,
            }),
            _ => false,
        };
        ensure!(!depends || follows_rates, "stopwatch-unread", "its proof takes every stopwatch to run");
        let errors_follow = !self.are_tested || claim.error_free.iter().flatten().copied().all(is_marked);
        ensure!(errors_follow, "stopwatch-unread", "its proof of no errors takes every stopwatch to run");
        Ok(depends)
    }
}

/// The variables, in a system, of the clocks that some process compares with another clock.
pub(super) fn in_diagonals(system: &System) -> BTreeSet<u32> {
    let syntax = system.syntax;
    let is_clock = |side: Expr| *syntax.node(side) != Node::Clock(0);
    let is_diagonal = |&bound: &Expr| matches!(*syntax.node(bound), Node::Bound { left, right, .. } if is_clock(left) && is_clock(right));
    let clocks = syntax.clocks_in(syntax.bounds().into_iter().filter(is_diagonal));
    clocks.into_iter().map(|clock| system.clocks[clock as usize]).collect()
}
