//! `split`: the goals of the parts imply the goal of the query.
//!
//! A conjunction holds, without a fault, wherever all its conjuncts do: a conjunct means the same on its own,
//! since temporaries are cleared between conjuncts. If a goal holds in every reachable state, so does its
//! image under an automorphism (`automorphisms.rs`).

use hashbrown::HashSet;

use super::automorphisms::Automorphisms;
use crate::error::{Result, ensure};
use crate::format::{Generator, Goal, Node, Part};
use crate::syntax::Syntax;

pub(super) fn check<'a>(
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
        let all = descend(syntax, goal, &HashSet::new());
        automorphisms.add_images(generators, &mut covered, &all)?;
    }
    for goal in descend(syntax, goal, &covered) {
        let is_true =
            matches!(syntax.node(goal.property), Node::Constant(value) if (*value != 0) != goal.negated);
        let follows = is_true || conjuncts(syntax, goal).is_some();
        ensure!(follows, "split", "no part covers {}", syntax.show_goal(goal));
    }
    Ok(())
}

/// The goal and, recursively, its conjuncts. The descent stops at a goal that is covered.
fn descend(syntax: &Syntax, goal: Goal, covered: &HashSet<Goal>) -> Vec<Goal> {
    let (mut found, mut seen, mut waiting) = (Vec::new(), HashSet::new(), vec![goal]);
    while let Some(goal) = waiting.pop() {
        let goal = without_not(syntax, goal);
        if !covered.contains(&goal) && seen.insert(goal) {
            found.push(goal);
            waiting.extend(conjuncts(syntax, goal).into_iter().flatten());
        }
    }
    found
}

/// The conjuncts of an `and`, or of a negated `or`.
fn conjuncts(syntax: &Syntax, Goal { property, negated }: Goal) -> Option<impl Iterator<Item = Goal>> {
    match (syntax.node(property), negated) {
        (Node::And(operands), false) | (Node::Or(operands), true) => {
            Some(operands.iter().map(move |&property| Goal { property, negated }))
        }
        _ => None,
    }
}

/// The same goal, with no `not` at its root.
fn without_not(syntax: &Syntax, mut goal: Goal) -> Goal {
    while let Node::Not(property) = *syntax.node(goal.property) {
        goal = Goal { property, negated: !goal.negated };
    }
    goal
}
