//! `split`: the goals of the parts imply the goal of the query.
//!
//! A conjunction holds, without a fault, wherever all its conjuncts do: a conjunct means the same on its own,
//! since temporaries are cleared between conjuncts. If a goal holds in every reachable state, so does its
//! image under an automorphism (`automorphisms.rs`).
//!
//! `a or (b and c)` has the conjuncts `a or b` and `a or c`. They evaluate `a` as it does, and go on just where
//! it does. So if they do not fault, nor does it. Likewise `a or not (b or c)` has `a or not b` and `a or not c`.

use hashbrown::{HashMap, HashSet};

use super::automorphisms::Automorphisms;
use crate::budget;
use crate::error::{Result, ensure};
use crate::format::{Expr, Generator, Goal, Node, Part};
use crate::syntax::Syntax;

pub(super) fn check<'a>(
    conjuncts: &Conjuncts,
    automorphisms: &mut Automorphisms<'a>,
    generators: &'a [Generator],
    goal: Goal,
    parts: &[Part],
) -> Result<()> {
    let syntax = automorphisms.syntax;
    // Even a goal that is constant true needs an invariant, which shows that the initial state exists.
    ensure!(!parts.is_empty(), "split", "there is no part");
    let proved = parts.iter().flat_map(|part| &part.goals).map(|&goal| without_not(syntax, goal));
    let mut covered: HashSet<Goal> = proved.collect();
    if !generators.is_empty() {
        let all = Vec::from_iter(conjuncts.descend(goal, &HashSet::new())?.into_iter().map(|(goal, _)| goal));
        automorphisms.add_images(generators, &mut covered, &all)?;
    }
    for (goal, has_conjuncts) in conjuncts.descend(goal, &covered)? {
        let is_true =
            matches!(syntax.node(goal.property), Node::Constant(value) if (*value != 0) != goal.negated);
        ensure!(is_true || has_conjuncts, "split", "no part covers {}", syntax.show_goal(goal));
    }
    Ok(())
}

/// Takes goals apart.
pub(super) struct Conjuncts<'a> {
    syntax: &'a Syntax<'a>,
    /// The first of each set of equal `and`, `or` or `not` nodes.
    connectives: HashMap<&'a Node, Expr>,
}

impl<'a> Conjuncts<'a> {
    pub fn new(syntax: &'a Syntax) -> Self {
        let nodes = syntax.network.nodes.iter().enumerate().rev();
        let connectives = nodes.filter(|(_, node)| matches!(node, Node::And(_) | Node::Or(_) | Node::Not(_)));
        Self { syntax, connectives: connectives.map(|(expr, node)| (node, expr as Expr)).collect() }
    }

    /// The goal and, recursively, its conjuncts, each with whether it has conjuncts. The descent stops at a goal
    /// that is covered.
    fn descend(&self, goal: Goal, covered: &HashSet<Goal>) -> Result<Vec<(Goal, bool)>> {
        let (mut found, mut seen, mut waiting) = (Vec::new(), HashSet::new(), vec![goal]);
        while let Some(goal) = waiting.pop() {
            let goal = without_not(self.syntax, goal);
            if !covered.contains(&goal) && seen.insert(goal) {
                let conjuncts = self.of(goal)?;
                found.push((goal, conjuncts.is_some()));
                waiting.extend(conjuncts.into_iter().flatten().map(|property| Goal { property, ..goal }));
            }
        }
        Ok(found)
    }

    /// The conjuncts of a conjunction, or those of a disjunction that ends in one, if the network has them all.
    fn of(&self, Goal { property, negated }: Goal) -> Result<Option<Vec<Expr>>> {
        let (Node::And(operands) | Node::Or(operands)) = self.syntax.node(property) else { return Ok(None) };
        if let Some(conjuncts) = self.conjunction(property, negated) {
            return Ok(Some(conjuncts.to_vec()));
        }
        let Some((&last, others)) = operands.split_last() else { return Ok(None) };
        // With no conjunct, nothing would show that the other operands do not fault.
        let Some(inner) = self.conjuncts_of_operand(last, negated).filter(|inner| !inner.is_empty()) else {
            return Ok(None);
        };
        let (disjunction, mut conjuncts) = (if negated { Node::And } else { Node::Or }, Vec::new());
        for conjunct in inner {
            budget::check()?;
            let Some(&found) = self.connectives.get(&disjunction([others, &[conjunct]].concat())) else {
                return Ok(None);
            };
            conjuncts.push(found);
        }
        Ok(Some(conjuncts))
    }

    /// The operands of a conjunction. Where a `not` makes it one, each has a `not` too, if the network has them all.
    fn conjuncts_of_operand(&self, operand: Expr, negated: bool) -> Option<Vec<Expr>> {
        let Node::Not(inner) = *self.syntax.node(operand) else {
            return self.conjunction(operand, negated).map(<[Expr]>::to_vec);
        };
        let negation = |&operand: &Expr| self.connectives.get(&Node::Not(operand)).copied();
        self.conjunction(inner, !negated)?.iter().map(negation).collect()
    }

    /// The operands of an `and`, or of a negated `or`.
    fn conjunction(&self, property: Expr, negated: bool) -> Option<&'a [Expr]> {
        match (self.syntax.node(property), negated) {
            (Node::And(operands), false) | (Node::Or(operands), true) => Some(operands),
            _ => None,
        }
    }
}

/// The same goal, with no `not` at its root.
fn without_not(syntax: &Syntax, mut goal: Goal) -> Goal {
    while let Node::Not(property) = *syntax.node(goal.property) {
        goal = Goal { property, negated: !goal.negated };
    }
    goal
}
