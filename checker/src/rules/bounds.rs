//! The claims `sup` and `inf`: the extreme value of an item over the reachable states that have a predicate.
//!
//! An invariant contains those states, so `bound-holds` shows that the claimed value is a bound. The bound is
//! tight if a run attains it. A strict bound is tight if a run comes within 1 of it, because the extremum is
//! an integer: the reachable valuations are a union of zones with integer constants. With stopwatches they are
//! not, and `stopwatches/limit.rs` asks for more.
//!
//! An item is unbounded if its clock is, since its offset has only 32 bits. The clock is shown to be
//! unbounded by a run into a set with the aim `pump`, from which it can grow for ever: see `can_reach.rs`.

use super::evidence::{Bound, Evidence, Limit};
use super::run::{self, Point};
use super::stopwatches;
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Aim, BoundProof, Constraint, Expr, Extremum, Goal, Item, Purpose, Run};
use crate::logic::{Formula, UNKNOWN_CLOCK, ZERO};
use crate::semantics::{Evaluation, Machine, State, Value};
use crate::sets::{SetId, Visit};
use crate::syntax::Syntax;

/// Returns the extremum of each item, as text.
pub(super) fn check(
    evidence: &mut Evidence,
    extremum: Extremum,
    predicate: Expr,
    items: &[(Item, BoundProof)],
) -> Result<Vec<String>> {
    let check = |(index, (item, proof)): (usize, &(Item, BoundProof))| {
        check_item(evidence, extremum, predicate, *item, proof).within(|| format!("item {index}"))
    };
    items.iter().enumerate().map(check).collect()
}

fn check_item(
    evidence: &mut Evidence,
    extremum: Extremum,
    predicate: Expr,
    item: Item,
    proof: &BoundProof,
) -> Result<String> {
    match *proof {
        BoundProof::None { invariant } => {
            evidence.invariant(invariant)?.bounds.push(Bound { predicate, limit: None });
            Ok("none".into())
        }
        BoundProof::Finite { value, strict, invariant, ref run } => {
            let limit = Limit { item, is_upper: extremum == Extremum::Sup, value, strict };
            evidence.invariant(invariant)?.bounds.push(Bound { predicate, limit: Some(limit) });
            let end = run::replay(evidence, run, |_, _| Ok(()))?;
            let outcome = check_tight(evidence, run, &end, predicate, limit);
            outcome.within(|| format!("at the end, {}", end.describe(&evidence.system)))?;
            Ok(limit.text())
        }
        BoundProof::Unbounded { ref run, set } => {
            ensure!(extremum == Extremum::Sup, "claim-evidence", "no item lacks a lower bound");
            check_unbounded(evidence, predicate, item, run, set)?;
            Ok("unbounded".into())
        }
    }
}

/// `bound-holds`, of one member of the invariant.
pub(super) fn check_member(visit: &mut Visit, bound: &Bound) -> Result<()> {
    let holds = conclusion(visit, bound)?;
    visit.judge.require_formula("bound-holds", holds).within(|| describe(visit.space.syntax, bound))
}

/// Where the predicate is false, or the item keeps to the limit.
pub(super) fn conclusion(visit: &mut Visit, bound: &Bound) -> Result<Formula> {
    let exempt = visit.goal("bound-holds", Goal { property: bound.predicate, negated: true })?;
    let Some(limit) = bound.limit.filter(|_| exempt.as_constant() != Some(true)) else { return Ok(exempt) };
    let within = limit.constraint(&mut visit.machines[0], &visit.states[0])?.map(Formula::Atom);
    Ok(Formula::any([exempt].into_iter().chain(within)))
}

pub(super) fn describe(syntax: &Syntax, bound: &Bound) -> String {
    let text = |limit: Limit| format!("{} {}", syntax.show_item(limit.item, None), limit.text());
    bound.limit.map_or("the predicate holds".into(), text)
}

/// Checks `bound-tight`: the run ends with the predicate true and the item at the limit, or less than 1 from
/// it if the limit is strict.
fn check_tight(evidence: &Evidence, run: &Run, end: &Point, predicate: Expr, limit: Limit) -> Result<()> {
    let machine = &mut Machine::new(&evidence.system);
    end.require(machine, "bound-tight", Goal { property: predicate, negated: false })?;
    let within =
        limit.constraint(machine, &end.state)?.ok_or_else(|| invalid("bound-tight", "the item is faulty"))?;
    let next_tighter = match within.strict {
        true => Constraint { strict: false, limit: within.limit - 1, ..within },
        false => Constraint { strict: true, ..within },
    };
    let is_tight = end.valuation.meets(&[within, next_tighter.negated()]);
    ensure!(is_tight, "bound-tight", "the item is not at the bound {}", limit.text());
    if within.strict && evidence.depends_on_stopwatches {
        stopwatches::check_approaches(run, end.valuation.slack(within))?;
    }
    Ok(())
}

fn check_unbounded(evidence: &mut Evidence, predicate: Expr, item: Item, run: &Run, set: u32) -> Result<()> {
    let syntax = evidence.syntax;
    let Purpose::CanReach(Aim::Pump(through)) = syntax.ranked_set(set).purpose else {
        return Err(invalid("claim-evidence", format!("ranked set {set} is no pump")));
    };
    let fits = matches!(syntax.ranked_set(through).purpose, Purpose::CanReach(Aim::Predicate { predicate: aimed, measured, .. })
        if (aimed, measured) == (predicate, item.clock));
    ensure!(fits, "claim-evidence", "ranked set {through} aims at another predicate or clock");
    let pump = evidence.ranked_set(set, Purpose::CanReach(Aim::Pump(through)))?;
    evidence.rest_on(SetId::Ranked(through));
    // Where the offset faults, the item has no value, so the aim must not count as met there. The pump's set
    // gets the demand too, so that its generators must preserve the offset.
    if syntax.facts(item.offset).can_fault {
        for index in [through, set] {
            evidence.rest_on(SetId::Ranked(index)).offsets.insert(item.offset);
        }
    }
    run::check_set(&run::replay(evidence, run, |_, _| Ok(()))?, pump)
}

impl Limit {
    fn text(self) -> String {
        format!(
            "{}{} {}",
            if self.is_upper { "<" } else { ">" },
            if self.strict { "" } else { "=" },
            self.value
        )
    }

    /// The constraint under which the item keeps to the limit in this discrete state. `None` if the item is
    /// unknown or may fault.
    fn constraint(self, machine: &mut Machine, state: &State) -> Result<Option<Constraint>> {
        Ok(self.item.evaluate(machine, state)?.map(|(clock, offset)| {
            let (strict, limit) = (self.strict, self.value - i64::from(offset));
            match self.is_upper {
                true => Constraint { left: clock, right: ZERO, strict, limit },
                false => Constraint { left: ZERO, right: clock, strict, limit: -limit },
            }
        }))
    }
}

impl Item {
    /// The variable of its clock, and its offset, in this discrete state. `None` if either is unknown or may fault.
    pub(super) fn evaluate(self, machine: &mut Machine, state: &State) -> Result<Option<(u32, i32)>> {
        let machine = machine.load(&state.snapshot);
        Ok(match (machine.clock(self.clock)?, machine.data(self.offset)?) {
            (Evaluation::Sure(clock), Evaluation::Sure(Value::Known(offset))) if clock != UNKNOWN_CLOCK => {
                Some((clock, offset))
            }
            _ => None,
        })
    }
}
