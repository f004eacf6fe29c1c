//! The obligations of one zone, as cases that must have no solution in it.
//!
//! The judge decides each case with the native solver, or records it for z3. While it records, the native
//! solver only simplifies the cases: it drops premises and alternatives of the conclusion. That can add
//! solutions to a case and can remove none, so a fault in it cannot make z3 accept a false obligation.
//! A case that z3's [lemmas](super::lemmas) refute need not be recorded.

use std::ops::Range;

use super::lemmas::Lemmas;
use super::native::{Matrix, SCALE};
use super::premises::Premises;
use super::{Conjunction, Cover, FIRST_CLOCK, Formula, SPARE};
use crate::error::{Obligation, Result, invalid};
use crate::format::Constraint;
use crate::{budget, limits};

/// How many of a zone's constraints are searched to shorten a case.
const MOST_COMPARED: usize = 1024;

pub(crate) struct Judge<'a> {
    /// The name of each variable.
    names: &'a [String],
    /// The signs of the clocks, then the constraints of the current zone, and then those that are *assumed*.
    premises: Premises,
    /// Where the zone's constraints are among the premises.
    given: Range<usize>,
    /// The cases so far, if they are being recorded.
    pub(super) cases: Option<Vec<(Obligation, Formula)>>,
    lemmas: Option<Lemmas<'a>>,
    everything: Matrix,
    zone: Matrix,
    /// The zone together with what is assumed.
    narrowed: Matrix,
}

impl<'a> Judge<'a> {
    pub(super) fn new(names: &'a [String], lemmas: Option<Lemmas<'a>>) -> Self {
        let [everything, zone, narrowed] = [(); 3].map(|()| Matrix::new(names.len()));
        let premises = Premises::new(names.len());
        Self {
            names,
            given: premises.len()..premises.len(),
            premises,
            cases: None,
            lemmas,
            everything,
            zone,
            narrowed,
        }
    }

    /// The constraints of the current zone.
    pub(super) fn given(&self) -> &[Constraint] {
        &self.premises[self.given.clone()]
    }

    fn assumed(&self) -> &[Constraint] {
        &self.premises[self.given.end..]
    }

    /// Makes this the current zone. Returns false if it is empty, and so meets every obligation.
    pub fn enter(&mut self, zone: impl Iterator<Item = Constraint>) -> Result<bool> {
        self.premises.truncate(self.given.start);
        zone.for_each(|constraint| self.premises.push(constraint));
        self.given.end = self.premises.len();
        self.narrowed.copy_from(&self.everything);
        for position in self.given.clone() {
            budget::check()?;
            let constraint = self.premises[position];
            if !self.narrowed.add(constraint) {
                if !self.is_confirmed([constraint])? {
                    self.record("empty", Formula::constant(true));
                }
                return Ok(false);
            }
        }
        self.zone.copy_from(&self.narrowed);
        Ok(true)
    }

    /// Whether the zone may satisfy the conjunction. The answer is not verified, so use it only to leave out
    /// an alternative of a conclusion.
    pub fn admits(&self, conjunction: &Conjunction) -> bool {
        conjunction.iter().all(|&constraint| self.zone.admits(constraint))
    }

    /// Whether the formula follows from the zone's constraints one by one. The answer is not verified either.
    pub fn entails(&self, formula: &Formula) -> bool {
        formula.holds(&|atom| self.zone.entails(atom))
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

    /// Like [`Self::meets`], and leaves the zone's part that satisfies the premise in `narrowed`.
    pub fn assume(&mut self, premise: &[Constraint]) -> Result<bool> {
        // `narrowed` can be reused only if this premise includes every constraint that is already assumed.
        if !is_subsequence(self.assumed(), premise) {
            self.narrowed.copy_from(&self.zone);
            self.premises.truncate(self.given.end);
        }
        for &constraint in premise {
            if self.narrowed.entails(constraint) {
                continue;
            }
            budget::check()?;
            if !self.narrowed.add(constraint) {
                if !self.is_confirmed([constraint])? {
                    let needed = if self.zone.admits(constraint) { self.assumed() } else { &[] };
                    self.record("empty", Formula::conjunction(needed.iter().copied().chain([constraint])));
                }
                return Ok(false);
            }
            self.premises.push(constraint);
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
                Some(zone) if self.is_confirmed(cover.constraints(zone).map(Constraint::negated))? => {
                    return Ok(());
                }
                Some(zone) => return self.conclude(obligation, vec![self.outside(&cover, zone)]),
                None if cover.members.is_empty() => {}
                None => partial.push(cover),
            }
            limits::CASE.admit(partial.len() * (16 + self.names.len()))?;
        }
        let (mut outside, mut words) = (Vec::new(), 0);
        for cover in &partial {
            for zone in cover.zones(|constraint| self.narrowed.admits(constraint)) {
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
    fn sufficient_zone(&self, cover: &Cover) -> Result<Option<u32>> {
        let is_entailed = |constraint| self.narrowed.entails(constraint);
        if cover.condition.iter().copied().all(is_entailed) {
            for zone in cover.zones(is_entailed) {
                if cover.all(zone, is_entailed) {
                    return Ok(Some(zone));
                }
                budget::check()?;
            }
        }
        Ok(None)
    }

    /// Requires that the formula holds throughout the zone.
    pub fn require_formula(&mut self, obligation: Obligation, formula: Formula) -> Result<()> {
        self.require_given(obligation, &[], formula)
    }

    /// Requires that the formula holds wherever the zone satisfies the premise.
    pub fn require_given(
        &mut self,
        obligation: Obligation,
        premise: &[Constraint],
        formula: Formula,
    ) -> Result<()> {
        if formula.as_constant() == Some(true) || !self.assume(premise)? {
            return Ok(());
        }
        self.conclude(obligation, vec![formula.negated()])
    }

    /// Returns the constraints of the current zone, and makes it the zone of all valuations. Any case that has been
    /// recorded only gains solutions by that.
    pub fn take_zone(&mut self) -> Result<Conjunction> {
        let zone = self.given().to_vec();
        self.enter(std::iter::empty()).map(|_| zone)
    }

    /// The tightest constraint between two variables that follows from the premise of the last [`Self::assume`], which
    /// must have had a solution. It is required like any other conclusion. One with a huge limit is left out.
    pub fn consequence(
        &mut self,
        obligation: Obligation,
        left: u32,
        right: u32,
    ) -> Result<Option<Constraint>> {
        let small = |it: &Constraint| it.limit.unsigned_abs() <= limits::CONSTANT.most as u64;
        let Some(constraint) = self.narrowed.tightest(left, right).filter(small) else { return Ok(None) };
        if !self.is_confirmed([constraint.negated()])? {
            self.conclude(obligation, vec![Formula::Atom(constraint.negated())])?;
        }
        Ok(Some(constraint))
    }

    /// Requires that each valuation of the zone satisfies one of the options.
    pub fn require_any(&mut self, obligation: Obligation, mut options: Vec<Formula>) -> Result<()> {
        let conclusion = match options.iter().position(|option| self.entails(option)) {
            Some(index) => options.swap_remove(index),
            None => Formula::any(options),
        };
        self.require_formula(obligation, conclusion)
    }

    /// The negation of one zone of a cover. Constraints that the current zone has literally are left out,
    /// since they cannot fail.
    fn outside(&self, cover: &Cover, zone: u32) -> Formula {
        let given = &self.given()[..self.given.len().min(MOST_COMPARED)];
        Formula::conjunction(cover.constraints(zone).filter(|constraint| !given.contains(constraint)))
            .negated()
    }

    /// The native solver has found that the premises rule out each of these constraints. Returns whether that is
    /// enough: it is the only solver, or z3 confirms a lemma for each.
    fn is_confirmed(&mut self, ruled_out: impl IntoIterator<Item = Constraint>) -> Result<bool> {
        let (Some(_), Some(lemmas)) = (&self.cases, &mut self.lemmas) else {
            return Ok(self.cases.is_none());
        };
        for constraint in ruled_out {
            if !lemmas.exclude(&self.premises, &self.narrowed, constraint)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn record(&mut self, obligation: Obligation, case: Formula) {
        self.cases.as_mut().expect("cases are being recorded").push((obligation, case));
    }

    /// Requires that nothing in the zone satisfies all that is assumed and all the parts.
    fn conclude(&mut self, obligation: Obligation, parts: Vec<Formula>) -> Result<()> {
        let formula = Formula::all(parts);
        if self.cases.is_some() {
            if let Some(lemmas) = &mut self.lemmas
                && lemmas.refute(&mut self.premises, &self.narrowed, &formula)?
            {
                return Ok(());
            }
            let assumed = self.assumed().iter().copied().map(Formula::Atom);
            self.record(obligation, Formula::all(assumed.chain([formula])));
            return Ok(());
        }
        match self.narrowed.satisfy(&formula)? {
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
        let has_spare = self.assumed().iter().any(|c| c.left == SPARE || c.right == SPARE);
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
