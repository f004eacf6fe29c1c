//! The claim `bounds`: the values of an item over the reachable states that have a predicate.
//!
//! An invariant contains those states, so `values-hold` shows that no other value occurs. `values-attained` shows
//! that each claimed value does. It counts in *regions*: an integer, or the reals between two neighbouring integers.
//! If one value of a region occurs then all do, because the reachable valuations are a union of zones with integer
//! constants.
//!
//! - Each mixture of a pair of runs is a run: see `run_pair.rs`. If all of them end with the predicate, the item
//!   takes each value between those of the two runs.
//! - From an exact pump, laps of just one time unit can be repeated for ever, and after each of them a fixed time
//!   leads to the predicate and to a fixed offset: see `can_reach.rs`. So a run into the pump gives one value of the
//!   item, and that value plus 1, 2 and so on. If one run gives integers and another does not, no later region
//!   is left out.

use super::evidence::{Evidence, Values};
use super::run::{self, Point};
use super::run_pair::{self, holds_between};
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Aim, Constraint, ExactPump, Expr, Goal, Interval, Item, Node, Purpose, ValuesProof};
use crate::logic::{Formula, ZERO};
use crate::semantics::Machine;
use crate::sets::{SetId, Visit};

/// The first and the last of some regions. 128 bits hold those of any run.
type Regions = (i128, i128);
const NO_END: i128 = i128::MAX;

/// Returns the intervals of each item, as text.
pub(super) fn check(
    evidence: &mut Evidence,
    predicate: Expr,
    items: &[(Item, ValuesProof)],
) -> Result<Vec<String>> {
    let check = |(index, (item, proof)): (usize, &(Item, ValuesProof))| {
        check_item(evidence, predicate, *item, proof).within(|| format!("item {index}"))
    };
    items.iter().enumerate().map(check).collect()
}

fn check_item(evidence: &mut Evidence, predicate: Expr, item: Item, proof: &ValuesProof) -> Result<String> {
    let intervals = proof.intervals.clone();
    evidence.invariant(proof.invariant)?.values.push(Values { predicate, item, intervals });

    let mut attained = Vec::new();
    run_pair::replay(evidence, proof.denominator, &proof.pairs, |machine, ends| {
        attained.push(of_pair(machine, ends, predicate, item)?);
        Ok(())
    })?;
    if let Some(pump) = &proof.pump {
        attained.push((first_of_pump(evidence, predicate, item, pump).within(|| "the pump")?, NO_END));
    }
    // A plain integer has no value between two integers, so its neighbouring values join.
    let attained = joined(attained, if *evidence.syntax.node(item.clock) == Node::Clock(0) { 2 } else { 1 });

    let widened = |&(first, last): &Interval| (first.into(), last.map_or(NO_END, i128::from));
    let claimed = Vec::<Regions>::from_iter(proof.intervals.iter().map(widened));
    if let Some(at) = (0..claimed.len().max(attained.len())).find(|&at| claimed.get(at) != attained.get(at)) {
        let [claimed, attained] = [&claimed, &attained].map(|all| text(all.get(at).copied().as_slice()));
        return Err(invalid(
            "values-attained",
            format!("it claims {claimed} where the runs show {attained}"),
        ));
    }
    Ok(text(&claimed))
}

/// The regions from the item's value at the end of one run to that at the end of the other.
fn of_pair(machine: &mut Machine, ends: &[Point; 2], predicate: Expr, item: Item) -> Result<Regions> {
    let (state, valuations) = (&ends[0].state, [&ends[0].valuation, &ends[1].valuation]);
    let holds = valuations[0].read(
        state,
        machine,
        "values-attained",
        Goal { property: predicate, negated: false },
    )?;
    ensure!(
        holds_between(&holds, valuations)?,
        "values-attained",
        "the predicate fails at or between the runs"
    );
    let (clock, offset) =
        item.evaluate(machine, state)?.ok_or_else(|| invalid("values-attained", "the item is faulty"))?;
    let [one, other] = valuations.map(|valuation| valuation.region(clock) + 2 * i128::from(offset));
    Ok((one.min(other), one.max(other)))
}

/// The region from which on the pump leaves no gap.
fn first_of_pump(evidence: &mut Evidence, predicate: Expr, item: Item, pump: &ExactPump) -> Result<i128> {
    let (syntax, set) = (evidence.syntax, pump.set);
    let Purpose::CanReach(Aim::Pump(through)) = syntax.ranked_set(set).purpose else {
        return Err(invalid("claim-evidence", format!("ranked set {set} is no pump")));
    };
    let (clock, offset, timer) = match syntax.ranked_set(through).purpose {
        Purpose::CanReach(Aim::Value { predicate: aimed, item: measured, clock, offset, timer })
            if (aimed, measured) == (predicate, item) =>
        {
            (clock, offset, timer)
        }
        _ => {
            return Err(invalid(
                "claim-evidence",
                format!("ranked set {through} aims at no value of this item"),
            ));
        }
    };
    let space = evidence.ranked_set(set, Purpose::CanReach(Aim::Pump(through)))?;
    evidence.rest_on(SetId::Ranked(through));
    let mut latest = 0;
    for (parity, run) in (0..).zip(&pump.runs) {
        let end = run::replay(evidence, run, |_, _| Ok(()))?;
        run::check_set(&end, space)?;
        let region = end.valuation.region(evidence.system.clocks[clock as usize]);
        ensure!(
            region % 2 == parity,
            "values-attained",
            "just the first run must end with the clock at an integer"
        );
        latest = latest.max(region);
    }
    // The region before that of the later run has the parity of the other run, and is not before it.
    Ok(latest - 1 + 2 * (i128::from(timer) + i128::from(offset)))
}

/// The maximal intervals of a union, in which regions join if they are at most `reach` apart.
fn joined(mut all: Vec<Regions>, reach: i128) -> Vec<Regions> {
    all.sort_unstable();
    all.dedup_by(|(first, last), (_, end)| {
        let joins = *first - reach <= *end;
        if joins {
            *end = (*end).max(*last);
        }
        joins
    });
    all
}

fn text(intervals: &[Regions]) -> String {
    let one = |&(first, last): &Regions| {
        let start = format!("{}{}", if first & 1 == 0 { '[' } else { '(' }, first >> 1);
        match last {
            NO_END => format!("{start},inf)"),
            _ => format!("{start},{}{}", (last + 1) >> 1, if last & 1 == 0 { ']' } else { ')' }),
        }
    };
    if intervals.is_empty() { "none".into() } else { Vec::from_iter(intervals.iter().map(one)).join(" ") }
}

/// `values-hold`, of one member of the invariant.
pub(super) fn check_member(visit: &mut Visit, Values { predicate, item, intervals }: &Values) -> Result<()> {
    let syntax = visit.space.syntax;
    let exempt = visit.goal("values-hold", Goal { property: *predicate, negated: true })?;
    if exempt.as_constant() == Some(true) {
        return Ok(());
    }
    let mut cases = vec![exempt];
    if let Some((clock, offset)) = item.evaluate(&mut visit.machines[0], &visit.states[0])? {
        let offset = i64::from(offset);
        let from = |region: i64| Constraint {
            left: ZERO,
            right: clock,
            strict: region & 1 == 1,
            limit: offset - (region >> 1),
        };
        let bounds = |&(first, last): &Interval| (from(first), last.map(|last| from(last + 1).negated()));
        // The intervals that the zone cannot meet are left out, which only makes the obligation harder.
        let admits = |bound| visit.judge.admits(&vec![bound]);
        let below = intervals.partition_point(|interval| !bounds(interval).1.is_none_or(admits));
        let near = intervals[below..].iter().map(bounds).take_while(|&(lower, _)| admits(lower));
        cases.extend(near.map(|(lower, upper)| Formula::conjunction([lower].into_iter().chain(upper))));
    }
    let outcome = visit.judge.require_formula("values-hold", Formula::any(cases));
    outcome.within(|| format!("{} may have another value", syntax.show_item(*item, None)))
}
