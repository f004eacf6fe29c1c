//! `family-uniform` for the expressions of processes and for goals: where each may have what, and its cost.
//!
//! To drop members must not make an invariant false or an offer urgent, nor change who has to receive a
//! broadcast. Every member evaluates those expressions, so no M could keep what decides their quantifiers:
//! they have none (rule 5), and a receiver selects only the sender's identity (rule 6). A counter says how
//! many members are inside only in a tied state. So it is compared neither in an update, nor in an invariant,
//! which could hide the step that unties it (rule 3). Priorities and `deadlock` depend on the steps of
//! members that are dropped (rule 8).

use hashbrown::HashMap;

use super::kinds::Kinds;
use super::{FamilySet, UNIFORM};
use crate::error::{Result, ensure};
use crate::format::{Aggregate, Channel, Direction, Edge, Expr, FamilyNode, Goal, Node};
use crate::syntax::{Syntax, operands};

pub(super) fn check_invariant(kinds: &mut Kinds, invariant: Expr) -> Result<()> {
    let traits = kinds.of_condition(invariant)?;
    ensure!(!traits.quantifies, UNIFORM, "rule 5: it has a quantifier");
    ensure!(!traits.compares_counter, UNIFORM, "rule 3: it compares a counter");
    Ok(())
}

/// Checks an edge, and returns its cost.
pub(super) fn check_edge(set: &FamilySet, kinds: &mut Kinds, process: u32, edge: &Edge) -> Result<usize> {
    let (pattern, syntax) = (set.pattern, set.pattern.syntax);
    let (mut traits, update) = (kinds.of_condition(edge.guard)?, kinds.of(edge.update)?);
    ensure!(!update.compares_counter, UNIFORM, "rule 3: its update compares a counter");
    traits.include(update);
    let selected = pattern.selected(edge);
    if let Some((_, channel)) = edge.sync {
        let own = kinds.of(channel)?;
        ensure!(!own.uses_pointer_temporary, UNIFORM, "rule 2: its channel uses a pointer temporary");
        traits.include(own);
        let is_urgent = may_use(syntax, channel, |channel| channel.urgent);
        ensure!(!is_urgent || !traits.quantifies, UNIFORM, "rule 5: it may be urgent, and has a quantifier");
        if may_receive_broadcast(syntax, edge) {
            ensure!(!traits.quantifies, UNIFORM, "rule 5: it may receive a broadcast, and has a quantifier");
            let owner = pattern.owner(channel).map(|index| syntax.node(index));
            let fits =
                selected.iter().all(|&binder| owner == Some(&Node::Family(FamilyNode::Binder(binder))));
            ensure!(fits, UNIFORM, "rule 6: it may receive a broadcast, and selects more than its channel");
        }
    }
    ensure!(!traits.nests_quantifiers, UNIFORM, "rule 5: it nests quantifiers");
    Ok(traits.cost.saturating_add(usize::from(pattern.is_template(process)) + selected.len()))
}

pub(super) fn may_receive_broadcast(syntax: &Syntax, edge: &Edge) -> bool {
    matches!(edge.sync, Some((Direction::Receive, channel)) if may_use(syntax, channel, |it| it.broadcast))
}

fn may_use(syntax: &Syntax, channel: Expr, test: impl Fn(&Channel) -> bool) -> bool {
    syntax.channels(channel).any(|channel| test(syntax.channel(channel)))
}

/// Checks a goal, and returns its cost.
pub(super) fn check_goal(syntax: &Syntax, kinds: &mut Kinds, goal: Goal) -> Result<usize> {
    ensure!(!syntax.facts(goal.property).uses_deadlock, UNIFORM, "rule 8: it has deadlock");
    match kinds.of_condition(goal.property)?.can_fault {
        true => cost_of_value(kinds, goal.property),
        false => cost_of_violation(syntax, kinds, goal, &mut HashMap::new()),
    }
}

/// How many members keep the value of the expression.
fn cost_of_value(kinds: &mut Kinds, expr: Expr) -> Result<usize> {
    let traits = kinds.of(expr)?;
    ensure!(!traits.nests_quantifiers, UNIFORM, "rule 5: it nests quantifiers");
    Ok(traits.cost)
}

/// How many members keep a goal that cannot fault false. One member violates a universal quantifier, so
/// only that member's body matters.
fn cost_of_violation(
    syntax: &Syntax,
    kinds: &mut Kinds,
    goal: Goal,
    known: &mut HashMap<Goal, usize>,
) -> Result<usize> {
    if let Some(&cost) = known.get(&goal) {
        return Ok(cost);
    }
    let (node, universal) =
        (syntax.node(goal.property), if goal.negated { Aggregate::Exists } else { Aggregate::Forall });
    let (mut cost, negated) = match *node {
        Node::Not(_) => (0usize, !goal.negated),
        Node::And(_) | Node::Or(_) => (0, goal.negated),
        Node::Family(FamilyNode::Quantified { aggregate, .. }) if aggregate == universal => (1, goal.negated),
        _ => return cost_of_value(kinds, goal.property),
    };
    for property in operands(node) {
        cost = cost.saturating_add(cost_of_violation(syntax, kinds, Goal { property, negated }, known)?);
    }
    Ok(*known.entry(goal).or_insert(cost))
}
