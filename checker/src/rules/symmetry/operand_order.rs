//! Which operands of a node may change places without changing what it does.
//!
//! The image of `a[1] + a[2]` is `a[2] + a[1]`, so expressions must be compared up to such orders.
//!
//! Two neighbours *commute* if neither can `return`, and neither writes what the other reads or writes.
//! Each then does the same before the other as after it, and if one faults the whole does, either way.
//! That is enough for `sum`, `equal` and `not-equal`, whose operands are all evaluated, and for the
//! items of a `sequence` whose values are not used. An `and` or an `or` stops early, so there no
//! operand may have any effect but its value.

use super::Taken;
use crate::budget;
use crate::error::Result;
use crate::format::{Expr, Node, Operator};
use crate::syntax::{Footprint, Syntax, operands};

/// How many of the node's first operands may be reordered, as far as they commute.
pub(super) fn movable(syntax: &Syntax, expr: Expr, taken: Taken) -> usize {
    let facts = syntax.facts(expr);
    let has_effects = facts.can_fault || facts.assigns || facts.can_return;
    match syntax.node(expr) {
        Node::And(all) | Node::Or(all) if !has_effects => all.len(),
        Node::Sum(all) => all.len(),
        Node::Binary(Operator::Equal | Operator::NotEqual, ..) => 2,
        Node::Sequence(all) if taken == Taken::Statement => all.len(),
        Node::Sequence(all) => all.len().saturating_sub(1),
        _ => 0,
    }
}

/// The combined effects of the operands of one stage.
#[derive(Default)]
struct Stage {
    footprint: Footprint,
    can_return: bool,
}

impl Stage {
    fn commutes_with(&self, other: &Self) -> bool {
        !self.can_return && !other.can_return && self.footprint.conflicts(&other.footprint).next().is_none()
    }

    fn absorb(&mut self, other: Self) {
        self.footprint.reads.extend(other.footprint.reads);
        self.footprint.writes.extend(other.footprint.writes);
        self.can_return |= other.can_return;
    }
}

/// Puts each operand one *stage* after the last with which it does not commute.
///
/// Operands that do not commute are thus in different stages, in their own order. So to sort by stage,
/// and in any way within one, only exchanges neighbours that commute. In `a = 1; b = a; c = 2` the stages
/// are 0, 1 and 0. A renaming keeps them, so an image has those of its original.
pub(super) fn stages(syntax: &Syntax, expr: Expr) -> Result<Vec<usize>> {
    let (operands, facts) = (operands(syntax.node(expr)), syntax.facts(expr));
    if !facts.assigns && !facts.can_return {
        return Ok(vec![0; operands.len()]);
    }
    let (mut stages, mut numbers) = (Vec::<Stage>::new(), Vec::new());
    for operand in operands {
        budget::check()?;
        let own =
            Stage { footprint: syntax.footprint([operand]), can_return: syntax.facts(operand).can_return };
        let number = stages.iter().rposition(|stage| !stage.commutes_with(&own)).map_or(0, |last| last + 1);
        match stages.get_mut(number) {
            Some(stage) => stage.absorb(own),
            None => stages.push(own),
        }
        numbers.push(number);
    }
    Ok(numbers)
}
