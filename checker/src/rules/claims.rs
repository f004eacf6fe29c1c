//! Hands each claim to the rule for its kind of proof, and says what is then established.

use std::collections::BTreeMap;

use super::automorphisms::Automorphisms;
use super::evidence::{Demands, Evidence};
use super::replacement::Replacements;
use super::stopwatches::Stopwatches;
use super::{bounds, error_free, liveness, run, split, timelock, values};
use crate::error::{Result, Within};
use crate::format::{Claim, Goal, Part, Proof, Quantifier, Statement};
use crate::sets::{Outline, SetId};
use crate::{Established, Verdict, budget};

pub(super) struct Claims<'a> {
    evidence: Evidence<'a>,
    replacements: Replacements<'a>,
    automorphisms: Automorphisms<'a>,
    conjuncts: split::Conjuncts<'a>,
    stopwatches: Stopwatches<'a>,
}

impl<'a> Claims<'a> {
    pub fn new(evidence: Evidence<'a>) -> Result<Self> {
        let syntax = evidence.syntax;
        Ok(Self {
            evidence,
            replacements: Replacements::new(syntax)?,
            automorphisms: Automorphisms::new(syntax),
            conjuncts: split::Conjuncts::new(syntax),
            stopwatches: Stopwatches::new(syntax),
        })
    }

    /// What the claim establishes, once the state sets have met their obligations and the demands. It must not be
    /// `at-size`.
    pub fn check(&mut self, claim: &'a Claim, outlines: &BTreeMap<SetId, Outline>) -> Result<Established> {
        budget::check()?;
        let syntax = self.evidence.syntax;
        self.automorphisms.check(&syntax.network.system, &claim.automorphisms)?;
        self.evidence.depends_on_stopwatches = self.stopwatches.check(claim)?;
        let (mut compositional, mut error_free, mut bounds) = (false, false, None);
        let is_true = match claim.statement {
            Statement::Query { quantifier, property, proof: Proof::Run(ref run) } => {
                run::check_final(
                    &self.evidence,
                    run,
                    Goal { property, negated: quantifier == Quantifier::Always },
                )?;
                quantifier == Quantifier::Possibly
            }
            Statement::Query { quantifier, property, proof: Proof::Split(ref parts) } => {
                self.check_split(
                    claim,
                    Goal { property, negated: quantifier == Quantifier::Possibly },
                    parts,
                )?;
                compositional = parts.iter().all(|part| !part.replacements.is_empty());
                quantifier == Quantifier::Always
            }
            Statement::Refinement(index) => {
                self.evidence.rest_on_simulation(index);
                // A simulation rules out errors of its group, by `simulation-no-error`.
                error_free = syntax.simulation(index).holds;
                syntax.simulation(index).holds
            }
            Statement::Liveness { question, ref proof } => {
                liveness::check(&mut self.evidence, question, proof)?
            }
            Statement::Bounds { extremum, predicate, ref items } => {
                bounds = Some(bounds::check(&mut self.evidence, extremum, predicate, items)?);
                true
            }
            Statement::Values { predicate, ref items } => {
                bounds = Some(values::check(&mut self.evidence, predicate, items)?);
                true
            }
            Statement::Timelock { quantifier, ref proof } => {
                timelock::check(&mut self.evidence, quantifier, proof)?
            }
            Statement::AtSize { .. } => unreachable!("it is about another certificate"),
        };
        if let Some(invariants) = &claim.error_free {
            error_free::check(&mut self.evidence, invariants, &claim.automorphisms)?;
            error_free = true;
        }
        Ok(Established {
            formula: claim.formula.clone(),
            verdict: if is_true { Verdict::Satisfied } else { Verdict::NotSatisfied },
            statement: syntax.show_statement(&claim.statement, None),
            zones: self.evidence.take_used().iter().map(|id| outlines[id].members()).sum(),
            compositional,
            error_free,
            bounds,
            for_all: None,
            fails_at: None,
            holds_at: None,
            error_free_up_to: None,
        })
    }

    fn check_split(&mut self, claim: &'a Claim, goal: Goal, parts: &[Part]) -> Result<()> {
        split::check(&self.conjuncts, &mut self.automorphisms, &claim.automorphisms, goal, parts)?;
        for (index, part) in parts.iter().enumerate() {
            self.replacements.check(&mut self.evidence, part).within(|| format!("part {index}"))?;
        }
        Ok(())
    }

    pub fn into_demands(self) -> BTreeMap<SetId, Demands> {
        self.evidence.demands
    }
}
