//! Views only bound an item. This looks for a run that attains the bound, which makes it the extremum.

use ttsb_check::format::{Expr, Extremum, Goal, Network, Node, Operator, Run};

use crate::budget::Stop;
use crate::engines::engine::Context;
use crate::engines::goal::{self, Measure};
use crate::engines::random::falsify;
use crate::network::Analysed;
use crate::search::Finding;
use crate::semantics::exact::Request;
use crate::symmetry::Symmetry;

/// The work that the random search may take: about a second.
const MOST_WORK: u64 = 1_000_000_000;

/// A run to a state with the predicate in which the item has the value, or if that is `strict` is less than 1
/// from it. No state may be beyond the value.
pub(super) fn attain(
    context: &Context,
    goal: &goal::Goal,
    measure: &Measure,
    (value, strict): (i64, bool),
) -> Result<Option<Run>, Stop> {
    let mut network = context.analysed.network.clone();
    let Some(property) = attained(&mut network, measure, value, strict) else { return Ok(None) };
    let (analysed, symmetry) = (&Analysed::new(&network, context.analysed.origins), &Symmetry::default());
    let request = Request { analysed, ..context.request_with(goal, symmetry) };
    let mut found = None;
    let mut keep =
        |_, finding, _| found = if let Finding::Violated(run) = finding { Some(run) } else { None };
    falsify(&request, &[vec![Goal { property, negated: true }]], MOST_WORK, &|_| true, &mut keep, &mut 0)?;
    Ok(found)
}

/// Adds the property of those states to the network, unless its constant needs over 32 bits.
fn attained(network: &mut Network, measure: &Measure, value: i64, strict: bool) -> Option<Expr> {
    let (Measure { extremum, predicate, item, .. }, is_sup) = (*measure, measure.extremum == Extremum::Sup);
    let is_integer = network.nodes[item.clock as usize] == Node::Clock(0);
    let mut add = |node| {
        network.nodes.push(node);
        network.nodes.len() as Expr - 1
    };
    let short = if is_sup { value - i64::from(strict) } else { value + i64::from(strict) };
    let (threshold, zero) = (add(Node::Constant(short.try_into().ok()?)), add(Node::Clock(0)));
    let (left, right, limit) = match extremum {
        Extremum::Sup => (zero, item.clock, Node::Binary(Operator::Subtract, item.offset, threshold)),
        Extremum::Inf => (item.clock, zero, Node::Binary(Operator::Subtract, threshold, item.offset)),
    };
    let reaches = match is_integer {
        true => Node::Binary(Operator::Equal, item.offset, threshold),
        false => Node::Bound { left, right, strict, limit: add(limit) },
    };
    let reaches = add(reaches);
    Some(add(Node::And(vec![predicate, reaches])))
}
