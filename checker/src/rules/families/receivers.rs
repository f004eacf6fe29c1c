//! Rule 7 of `family-uniform`: the copies of a template that receive one broadcast do not see each other.
//!
//! Each changes only its own cells, which no other copy reads, and flags, which no copy reads. So their order
//! makes no difference. To drop one changes nothing for the members that are kept, as long as some receiver
//! that writes each flag is kept. The copies of a template stand together in a list, so every other process
//! runs before all of them or after.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;

use super::UNIFORM;
use crate::budget;
use crate::error::{Result, Within, ensure};
use crate::family::Pattern;
use crate::format::{Expr, FamilyNode, Node};
use crate::syntax::{Symbol, operands};

/// Checks a template. Returns each broadcast channel on which it may receive, with the number of its flags.
pub(super) fn check(pattern: &Pattern, template: u32) -> Result<Vec<(u32, usize)>> {
    let mut updates = BTreeMap::<u32, Vec<Expr>>::new();
    for (channel, update) in pattern.syntax.receptions(template)? {
        updates.entry(channel).or_default().push(update);
    }
    let check = |(channel, updates)| {
        let flags = check_updates(pattern, updates);
        Ok((
            channel,
            flags.within(|| format!("rule 7: on {}", pattern.syntax.name(Symbol::Channel(channel))))?,
        ))
    };
    updates.into_iter().map(check).collect()
}

fn check_updates(pattern: &Pattern, updates: Vec<Expr>) -> Result<usize> {
    let syntax = pattern.syntax;
    let footprint = syntax.footprint(updates.iter().copied());
    let mut flags = BTreeMap::new();
    for &(place, value) in &footprint.assignments {
        budget::check()?;
        let name = || syntax.show_expr(place);
        ensure!(!is_of_another(pattern, place), UNIFORM, "it assigns to {}, which is not at me", name());
        if syntax.symbols(place).any(|symbol| !symbol.is_temporary() && !pattern.is_of_member(symbol)) {
            let is_flag = match (Symbol::of(syntax.node(place)), syntax.node(value)) {
                (Some(flag), Node::Constant(value)) => {
                    *flags.entry(flag).or_insert(value) == value && !footprint.reads.contains(&flag)
                }
                _ => false,
            };
            ensure!(is_flag, UNIFORM, "it assigns to the shared {}, which is no flag", name());
        }
    }
    let (mut waiting, mut seen) = (updates, HashSet::new());
    while let Some(expr) = waiting.pop() {
        budget::check()?;
        if is_of_another(pattern, expr) {
            let is_stable = BTreeSet::from_iter(syntax.symbols(expr)).is_disjoint(&footprint.writes);
            ensure!(
                is_stable,
                UNIFORM,
                "it reads {}, which is assigned and not at me",
                syntax.show_expr(expr)
            );
        }
        waiting.extend(operands(syntax.node(expr)).into_iter().filter(|&operand| seen.insert(operand)));
    }
    Ok(flags.len())
}

/// Whether the node may stand for something of another member than the one that evaluates it.
fn is_of_another(pattern: &Pattern, expr: Expr) -> bool {
    pattern.owner(expr).is_some_and(|owner| *pattern.syntax.node(owner) != Node::Family(FamilyNode::Me))
}
