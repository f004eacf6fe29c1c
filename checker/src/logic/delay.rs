//! "For some delay" and "at some instant of the delay", without quantifiers.
//!
//! A delay of `t` leaves the clocks alone and moves zero: [`SPARE`], which lies `t` below [`ZERO`],
//! takes its place. So a constraint after a delay is still a difference constraint.

use super::{Conjunction, Formula, SPARE, ZERO};
use crate::error::Result;
use crate::format::Constraint;
use crate::{budget, limits};

impl Constraint {
    /// The constraint on the present valuation and `t` under which this one holds after the delay.
    pub(crate) fn delayed(self) -> Self {
        self.replacing(ZERO, SPARE)
    }
}

/// The conjunction that holds just if some value of [`SPARE`] satisfies this one.
///
/// Over the reals there is such a value just if each lower bound on it lies below each upper bound.
pub(crate) fn eliminate_spare(conjunction: impl IntoIterator<Item = Constraint>) -> Result<Conjunction> {
    let (mut result, mut upper, mut lower) = (Vec::new(), Vec::new(), Vec::new());
    for constraint in conjunction {
        match (constraint.left, constraint.right) {
            (SPARE, SPARE) => result.push(constraint.replacing(SPARE, ZERO)),
            (SPARE, _) => upper.push(constraint),
            (_, SPARE) => lower.push(constraint),
            _ => result.push(constraint),
        }
    }
    // Only the tightest bound against each variable matters.
    for bounds in [&mut upper, &mut lower] {
        bounds.sort_unstable_by_key(|bound| (bound.left, bound.right, bound.limit, !bound.strict));
        bounds.dedup_by_key(|bound| (bound.left, bound.right));
    }
    budget::reserve::<Constraint>(lower.len().saturating_mul(upper.len()))?;
    for below in &lower {
        result.extend(upper.iter().map(|above| Constraint {
            left: below.left,
            right: above.right,
            strict: below.strict || above.strict,
            limit: below.limit.strict_add(above.limit),
        }));
    }
    Ok(result)
}

/// `meets(g)(v, t)`: conjunctions of which one holds just if `g(v + t')` for some `t'` from 0 to `t`.
pub(crate) fn met_in_delay(formula: &Formula) -> Result<Vec<Conjunction>> {
    // While the spare variable stands for the instant, this one stands for the end of the delay.
    const END: u32 = u32::MAX;
    let within = [Constraint::at_most(SPARE, ZERO, 0), Constraint::at_most(END, SPARE, 0)];
    let (mut all, mut size) = (Vec::new(), 0);
    for disjunct in formula.disjuncts()? {
        let met = eliminate_spare(disjunct.into_iter().map(Constraint::delayed).chain(within))?;
        size += met.len();
        limits::CONSTRAINTS.admit(size)?;
        all.push(met.into_iter().map(|constraint| constraint.replacing(END, SPARE)).collect());
    }
    Ok(all)
}

/// Where some `t` satisfies `wanted` and none of `met`, which come from [`met_in_delay`].
///
/// It is enough that each of `met` is avoided by a `t` of its own: what a delay does not meet, no
/// shorter one meets, so the least of these `t` avoids them all.
pub(crate) fn some_delay_avoids(wanted: &[Constraint], met: &[Conjunction]) -> Result<Formula> {
    let some_delay = |and: Option<Constraint>| eliminate_spare(wanted.iter().copied().chain(and));
    let (mut parts, mut size) = (vec![Formula::conjunction(some_delay(None)?)], 0);
    for conjunction in met {
        let mut ways = Vec::new();
        for constraint in conjunction {
            let way = some_delay(Some(constraint.negated()))?;
            size += 1 + way.len();
            limits::CONSTRAINTS.admit(size)?;
            ways.push(Formula::conjunction(way));
        }
        parts.push(Formula::any(ways));
    }
    Ok(Formula::all(parts))
}
