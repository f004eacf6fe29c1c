//! The obligations of one zone, as cases that must have no solution in it.
//!
//! The judge decides each case with the native solver, or records it for z3. While it records, the native
//! solver only simplifies the cases: it drops premises and alternatives of the conclusion. That can add
//! solutions to a case and can remove none, so a fault in it cannot make z3 accept a false obligation.

use hashbrown::HashMap;

use super::native::{Matrix, SCALE};
use super::{Conjunction, Cover, FIRST_CLOCK, Formula, SPARE};
use crate::error::{Obligation, Result, invalid};
use crate::format::Constraint;
use crate::{budget, limits};

/// How many of a zone's constraints are searched to shorten a case.
const MOST_COMPARED: usize = 1024;

/// From this many members on, a discrete state counts as *crowded*: see [`Judge::sufficient_zone`].
const CROWD: usize = 16;

pub(crate) struct Judge<'a> {
    /// The name of each variable.
    names: &'a [String],
    /// The constraints of the current zone.
    pub(super) given: Vec<Constraint>,
    /// The cases so far, if they are being recorded.
    pub(super) cases: Option<Vec<(Obligation, Formula)>>,
    everything: Matrix,
    zone: Matrix,
    /// The zone together with `assumed`.
    narrowed: Matrix,
    assumed: Vec<Constraint>,
    /// For each crowded discrete state, keyed by the address of its members: the index of the member that
    /// last covered a successor.
    last_found: HashMap<usize, usize>,
}

impl<'a> Judge<'a> {
    pub fn new(names: &'a [String]) -> Self {
        let [everything, zone, narrowed] = [(); 3].map(|()| Matrix::new(names.len()));
        Self {
            names,
            given: Vec::new(),
            cases: None,
            everything,
            zone,
            narrowed,
            assumed: Vec::new(),
            last_found: HashMap::new(),
        }
    }

    /// Makes this the current zone. Returns false if it is empty, and so meets every obligation.
    pub fn enter(&mut self, zone: impl Iterator<Item = Constraint>) -> Result<bool> {
        self.given.clear();
        self.given.extend(zone);
        self.zone.copy_from(&self.everything);
        for &constraint in &self.given {
            budget::check()?;
            if !self.zone.add(constraint) {
                if let Some(cases) = &mut self.cases {
                    cases.push(("empty", Formula::constant(true)));
                }
                return Ok(false);
            }
        }
        self.narrowed.copy_from(&self.zone);
        self.assumed.clear();
        Ok(true)
    }

    /// Whether the zone may satisfy the conjunction. The answer is not verified, so use it only to leave out
    /// an alternative of a conclusion.
    pub fn admits(&self, conjunction: &Conjunction) -> bool {
        conjunction.iter().all(|&constraint| self.zone.admits(constraint))
    }

    /// Whether some valuation of the zone satisfies the premise. A "no" is recorded as a case, for z3 to
    /// confirm.
    pub fn meets(&mut self, premise: &[Constraint]) -> Result<bool> {
        match *premise {
            [] => Ok(true),
            [only] if self.zone.admits(only) => Ok(true),
            _ => self.assume(premise),
        }
    }

    /// Like `meets`, and leaves the zone's part that satisfies the premise in `narrowed`.
    fn assume(&mut self, premise: &[Constraint]) -> Result<bool> {
        // `narrowed` can be reused only if this premise includes every constraint that is already assumed.
        if !is_subsequence(&self.assumed, premise) {
            self.narrowed.copy_from(&self.zone);
            self.assumed.clear();
        }
        for &constraint in premise {
            if self.narrowed.entails(constraint) {
                continue;
            }
            budget::check()?;
            if !self.narrowed.add(constraint) {
                if let Some(cases) = &mut self.cases {
                    let needed = if self.zone.admits(constraint) { &self.assumed[..] } else { &[] };
                    cases.push(("empty", Formula::conjunction(needed.iter().copied().chain([constraint]))));
                }
                return Ok(false);
            }
            self.assumed.push(constraint);
        }
        Ok(true)
    }

    /// Requires that each valuation of the zone that satisfies the premise is in one of the covers.
    pub fn require<'c>(
        &mut self,
        obligation: Obligation,
        premise: &[Constraint],
        covers: impl IntoIterator<Item = Cover<'c>>,
    ) -> Result<()> {
        if !self.assume(premise)? {
            return Ok(());
        }
        // Most often one zone of one cover is enough.
        let mut partial = Vec::new();
        for cover in covers {
            budget::check()?;
            match self.sufficient_zone(&cover)? {
                Some(_) if self.cases.is_none() => return Ok(()),
                Some(zone) => return self.conclude(obligation, vec![self.outside(&cover, zone)]),
                None if cover.members.is_empty() => {}
                None => partial.push(cover),
            }
            limits::CASE.admit(partial.len() * (16 + self.names.len()))?;
        }
        let (mut outside, mut words) = (Vec::new(), 0);
        for cover in &partial {
            for zone in cover.zones() {
                budget::check()?;
                if cover.all(zone, |constraint| self.narrowed.admits(constraint)) {
                    words += 4 + 4 * cover.constraints(zone).count();
                    limits::CASE.admit(words)?;
                    outside.push(self.outside(cover, zone));
                }
            }
        }
        self.conclude(obligation, outside)
    }

    /// A zone of the cover that holds wherever the premise does.
    ///
    /// Neighbouring members tend to have neighbouring successors. So in a crowded discrete state the
    /// search spreads out from where the last one ended.
    fn sufficient_zone(&mut self, cover: &Cover) -> Result<Option<u32>> {
        let (count, mut first) = (cover.members.len(), 0);
        let start = if count < CROWD {
            &mut first
        } else {
            self.last_found.entry(cover.members.as_ptr().addr()).or_insert(0)
        };
        for distance in 0..count {
            let forwards = if distance % 2 == 1 { distance.div_ceil(2) } else { count - distance / 2 };
            let index = if *start + forwards < count { *start + forwards } else { *start + forwards - count };
            if let Some(zone) = cover.zone(index)
                && cover.all(zone, |constraint| self.narrowed.entails(constraint))
            {
                *start = index;
                return Ok(Some(zone));
            }
            if distance % CROWD == CROWD - 1 {
                budget::check()?;
            }
        }
        Ok(None)
    }

    /// Requires that the formula holds throughout the zone.
    pub fn require_formula(&mut self, obligation: Obligation, formula: Formula) -> Result<()> {
        if formula.as_constant() == Some(true) {
            return Ok(());
        }
        self.assume(&[])?;
        self.conclude(obligation, vec![formula.negated()])
    }

    /// Requires that each valuation of the zone satisfies one of the options.
    pub fn require_any(&mut self, obligation: Obligation, mut options: Vec<Formula>) -> Result<()> {
        let suffices = |option: &Formula| option.holds(&|atom| self.zone.entails(atom));
        let conclusion = match options.iter().position(suffices) {
            Some(index) => options.swap_remove(index),
            None => Formula::any(options),
        };
        self.require_formula(obligation, conclusion)
    }

    /// The negation of one zone of a cover. Constraints that the current zone has literally are left out,
    /// since they cannot fail.
    fn outside(&self, cover: &Cover, zone: u32) -> Formula {
        let given = &self.given[..self.given.len().min(MOST_COMPARED)];
        Formula::conjunction(cover.constraints(zone).filter(|constraint| !given.contains(constraint)))
            .negated()
    }

    /// Requires that nothing in the zone satisfies all of `assumed` and `parts`.
    fn conclude(&mut self, obligation: Obligation, parts: Vec<Formula>) -> Result<()> {
        if let Some(cases) = &mut self.cases {
            let assumed = self.assumed.iter().copied().map(Formula::Atom);
            cases.push((obligation, Formula::all(assumed.chain(parts))));
            return Ok(());
        }
        match self.narrowed.satisfy(&Formula::all(parts))? {
            None => Ok(()),
            Some(found) => Err(invalid(obligation, self.describe(&found.solution()))),
        }
    }

    fn describe(&self, solution: &[i64]) -> String {
        let value = |variable: usize| {
            let scaled = solution[variable].abs();
            let decimal = format!("{}.{:04}", scaled / SCALE, scaled % SCALE);
            format!("{} = {}", self.names[variable], decimal.trim_end_matches('0').trim_end_matches('.'))
        };
        let has_spare = self.assumed.iter().any(|c| c.left == SPARE || c.right == SPARE);
        let shown = (FIRST_CLOCK as usize..solution.len()).chain(has_spare.then_some(SPARE as usize));
        let values: Vec<String> = shown.map(value).collect();
        if values.is_empty() { "fails".into() } else { format!("fails at {}", values.join(", ")) }
    }
}

/// Whether `whole` has all of `part`, in that order.
fn is_subsequence(mut part: &[Constraint], whole: &[Constraint]) -> bool {
    for constraint in whole {
        if part.first() == Some(constraint) {
            part = &part[1..];
        }
    }
    part.is_empty()
}
