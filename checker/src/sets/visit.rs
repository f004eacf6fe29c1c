//! One member of a state set, as its obligations see it.

use super::Space;
use crate::error::{Obligation, Result, Within};
use crate::format::{Constraint, Goal};
use crate::logic::{Conjunction, Cover, Formula, Judge, eliminate_spare};
use crate::semantics::{Evaluation, Machine, State, Step};
use crate::{budget, limits};

/// The member that is being checked. Its zone is the judge's current one, and each side has an evaluator and
/// a discrete state.
pub(crate) struct Visit<'v, 'a> {
    pub space: &'a Space<'a>,
    pub judge: &'v mut Judge<'a>,
    pub machines: &'v mut [Machine<'a>],
    /// Evaluators for the further systems that the rule has asked for.
    pub others: &'v mut [Machine<'a>],
    pub states: &'v [State],
    pub hints: &'a [u32],
    pub rank: u32,
    /// The size of the conclusions that have been written out for it.
    pub(super) words: usize,
}

/// Which zones of some covers are written out for a conclusion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fit {
    /// The first in which each valuation of the member lies for some `t`.
    Includes,
    /// All in which some valuation may lie for some `t`.
    Overlaps,
}

impl Visit<'_, '_> {
    /// The steps of one side that the zone may allow.
    pub fn steps(&mut self, side: usize) -> Result<Vec<Step>> {
        self.states[side].steps(&mut self.machines[side], &mut |premise| self.judge.meets(premise))
    }

    /// The conjunctions under which a valuation of the zone is no deadlock.
    pub fn escapes(&mut self) -> Result<Vec<Conjunction>> {
        Ok(self.states[0].escapes(&mut self.machines[0], &mut |premise| self.judge.meets(premise))?.sure)
    }

    /// Where a goal is sure to hold. If it is or may be faulty, the obligation fails.
    pub fn goal(&mut self, obligation: Obligation, goal: Goal) -> Result<Formula> {
        match self.states[0].goal(&mut self.machines[0], &mut |premise| self.judge.meets(premise), goal)? {
            Evaluation::Sure(formula) => return Ok(formula),
            Evaluation::MayFault(_) => self.require(obligation, false, "it may be faulty"),
            Evaluation::Fault => self.require(obligation, false, "it is faulty"),
        }
        .within(|| self.space.syntax.show_goal(goal))?;
        // The failure has been recorded for z3, which will find that the zone is not empty.
        Ok(Formula::constant(false))
    }

    /// Requires something of the discrete state. An empty zone meets every obligation.
    pub fn require(&mut self, obligation: Obligation, holds: bool, otherwise: &str) -> Result<()> {
        self.judge.require_formula(obligation, Formula::constant(holds)).within(|| otherwise)
    }

    /// Requires that each valuation satisfies one of the options. Most often one zone that includes the member
    /// is enough, so the many that may overlap it are written out only if none does.
    pub fn require_any(
        &mut self,
        obligation: Obligation,
        options: impl Fn(&mut Self, Fit) -> Result<Vec<Formula>>,
    ) -> Result<()> {
        let words = self.words;
        if let Some(option) = options(self, Fit::Includes)?.into_iter().find(|it| self.judge.entails(it)) {
            return self.judge.require_formula(obligation, option);
        }
        self.words = words;
        let options = options(self, Fit::Overlaps)?;
        self.judge.require_any(obligation, options)
    }

    /// The conjunctions of those zones of the covers that fit.
    ///
    /// Use this only in a conclusion: leaving out an alternative makes that harder to meet, which is safe.
    pub fn conjunctions<'c>(
        &mut self,
        fit: Fit,
        covers: impl Iterator<Item = Cover<'c>>,
    ) -> Result<Vec<Conjunction>> {
        let judge = &*self.judge;
        let fits = |conjunction: &mut dyn Iterator<Item = Constraint>| {
            eliminate_spare(conjunction).map(|for_some_t| match fit {
                Fit::Includes => judge.entails(&Formula::conjunction(for_some_t)),
                Fit::Overlaps => judge.admits(&for_some_t),
            })
        };
        let mut all = Vec::new();
        for cover in covers {
            budget::check()?;
            let may_fit = |bound| fits(&mut cover.condition.iter().copied().chain([bound])).unwrap_or(true);
            for zone in cover.zones(may_fit) {
                budget::check()?;
                if fits(&mut cover.constraints(zone))? {
                    all.push(Vec::from_iter(cover.constraints(zone)));
                    spend(&mut self.words, cover.constraints(zone).count())?;
                    if fit == Fit::Includes {
                        return Ok(all);
                    }
                }
            }
        }
        Ok(all)
    }

    /// The formula that one of the covers holds for some `t`. Like [`Self::conjunctions`], it is only for a
    /// conclusion.
    pub fn union<'c>(&mut self, fit: Fit, covers: impl Iterator<Item = Cover<'c>>) -> Result<Formula> {
        let mut all = Vec::new();
        for conjunction in self.conjunctions(fit, covers)? {
            let for_some_t = eliminate_spare(conjunction)?;
            self.spend(for_some_t.len())?;
            all.push(Formula::conjunction(for_some_t));
        }
        Ok(Formula::any(all))
    }

    /// Counts a conjunction of this many constraints against the limits.
    pub fn spend(&mut self, constraints: usize) -> Result<()> {
        spend(&mut self.words, constraints)
    }
}

fn spend(words: &mut usize, constraints: usize) -> Result<()> {
    *words += 8 + 4 * constraints;
    limits::CASE.admit(*words)?;
    budget::check()
}
