//! The obligations of one zone, as cases that must have no solution in it.
//!
//! The judge decides each case natively, or records it for z3. While it records, the native solver
//! only guides: it drops premises and conclusions, which can add solutions to a case but remove none.

use super::native::{Matrix, SCALE};
use super::{FIRST_CLOCK, Formula, Frame, SPARE, Zones};
use crate::error::{Obligation, Result, invalid};
use crate::format::Constraint;
use crate::limits;

/// Part of a conclusion: the condition holds, and so does one of the zones in the frame.
pub(crate) struct Cover<'a> {
    pub condition: &'a [Constraint],
    pub frame: Frame,
    pub zones: &'a [u32],
    /// The rank of each zone.
    pub ranks: &'a [u32],
}

impl<'a> Cover<'a> {
    pub fn condition(condition: &'a [Constraint]) -> Self {
        Self { condition, frame: Frame::default(), zones: &[0], ranks: &[0] }
    }

    pub fn constraints(&self, zones: &Zones, zone: u32) -> impl Iterator<Item = Constraint> {
        self.condition.iter().copied().chain(zones.get(zone).map(|constraint| self.frame.apply(constraint)))
    }
}

pub(crate) struct Judge<'a> {
    zones: &'a Zones,
    /// The name of each variable.
    names: &'a [String],
    /// The zone in hand.
    pub(super) given: Vec<Constraint>,
    /// The cases so far, if they are being recorded.
    pub(super) cases: Option<Vec<(Obligation, Formula)>>,
    everything: Matrix,
    zone: Matrix,
    /// The zone together with `assumed`.
    narrowed: Matrix,
    assumed: Vec<Constraint>,
}

impl<'a> Judge<'a> {
    pub fn new(zones: &'a Zones, names: &'a [String]) -> Self {
        let [everything, zone, narrowed] = [(); 3].map(|()| Matrix::new(names.len()));
        Self { zones, names, given: Vec::new(), cases: None, everything, zone, narrowed, assumed: Vec::new() }
    }

    /// Turns to a zone. Returns false if it is empty, and so meets every obligation.
    pub fn enter(&mut self, zone: impl Iterator<Item = Constraint>) -> bool {
        self.given.clear();
        self.given.extend(zone);
        self.zone.copy_from(&self.everything);
        let inhabited = self.given.iter().all(|&constraint| self.zone.add(constraint));
        self.narrowed.copy_from(&self.zone);
        self.assumed.clear();
        if let (false, Some(cases)) = (inhabited, &mut self.cases) {
            cases.push(("empty", Formula::constant(true)));
        }
        inhabited
    }

    /// A guess, for leaving out a conclusion: whether the zone may satisfy the constraint.
    pub fn admits(&self, constraint: Constraint) -> bool {
        self.zone.admits(constraint)
    }

    /// Whether some valuation of the zone satisfies the premise. A "no" is itself a case.
    pub fn meets(&mut self, premise: &[Constraint]) -> bool {
        match *premise {
            [] => true,
            [only] if self.zone.admits(only) => true,
            _ => self.assume(premise),
        }
    }

    /// Like `meets`, and leaves the zone's part that satisfies the premise in `narrowed`.
    fn assume(&mut self, premise: &[Constraint]) -> bool {
        let mut rest = premise.iter();
        if !self.assumed.iter().all(|assumed| rest.any(|constraint| constraint == assumed)) {
            self.narrowed.copy_from(&self.zone);
            self.assumed.clear();
        }
        for &constraint in premise {
            if self.narrowed.entails(constraint) {
                continue;
            }
            if !self.narrowed.add(constraint) {
                if let Some(cases) = &mut self.cases {
                    let needed = if self.zone.admits(constraint) { &self.assumed[..] } else { &[] };
                    cases.push(("empty", Formula::conjunction(needed.iter().copied().chain([constraint]))));
                }
                return false;
            }
            self.assumed.push(constraint);
        }
        true
    }

    /// Requires that each valuation of the zone that satisfies the premise is in one of the covers.
    pub fn require<'c>(
        &mut self,
        obligation: Obligation,
        premise: &[Constraint],
        covers: impl IntoIterator<Item = Cover<'c>>,
    ) -> Result<()> {
        if !self.assume(premise) {
            return Ok(());
        }
        let (zones, narrowed) = (self.zones, &self.narrowed);
        let (mut partial, mut words) = (Vec::new(), 0);
        for cover in covers {
            let suffices = |&&zone: &&u32| cover.constraints(zones, zone).all(|c| narrowed.entails(c));
            match cover.zones.iter().find(suffices) {
                Some(_) if self.cases.is_none() => return Ok(()),
                Some(&zone) => return self.conclude(obligation, vec![self.outside(&cover, zone)]),
                None if cover.zones.is_empty() => {}
                None => partial.push(cover),
            }
            limits::CASE.admit(partial.len() * (16 + self.names.len()))?;
        }
        let mut outside = Vec::new();
        for cover in &partial {
            let overlaps = |&&zone: &&u32| cover.constraints(zones, zone).all(|c| narrowed.admits(c));
            for &zone in cover.zones.iter().filter(overlaps) {
                words += 4 + 4 * cover.constraints(zones, zone).count();
                limits::CASE.admit(words)?;
                outside.push(self.outside(cover, zone));
            }
        }
        self.conclude(obligation, outside)
    }

    /// Requires that the formula holds throughout the zone.
    pub fn require_formula(&mut self, obligation: Obligation, formula: Formula) -> Result<()> {
        if formula.as_constant() == Some(true) {
            return Ok(());
        }
        self.assume(&[]);
        self.conclude(obligation, vec![formula.negated()])
    }

    /// Where one zone of a cover does not hold. What is given word for word cannot be the cause.
    fn outside(&self, cover: &Cover, zone: u32) -> Formula {
        let constraints = cover.constraints(self.zones, zone);
        Formula::conjunction(constraints.filter(|constraint| !self.given.contains(constraint))).negated()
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
