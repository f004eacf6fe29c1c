//! Makes a claim of each decided query, from the evidence for its goals and its rules.

use rustc_hash::FxHashMap;
use ttsb_check::format::{self, Question, Statement};

use super::plans::Plan;
use super::rules::Premises;
use super::verdicts::decisive;
use crate::certificate::{Builder, Proof};
use crate::engines::compositional::Part;
use crate::engines::report::{Outcome, Report};

pub(super) struct Claims<'a> {
    certificate: &'a mut Builder,
    premises: Premises<'a>,
    /// The certificate's index for each of the premises' simulations that it holds.
    simulations: FxHashMap<usize, u32>,
}

impl<'a> Claims<'a> {
    pub fn new(certificate: &'a mut Builder, premises: Premises<'a>) -> Self {
        Self { certificate, premises, simulations: FxHashMap::default() }
    }

    /// Adds the claim of a plan whose reports decide its query.
    pub fn add(&mut self, plan: &Plan, mut reports: Vec<Report>) {
        if let Some(counterexample) = decisive(plan, reports.iter()) {
            reports = vec![reports.swap_remove(counterexample)];
        } else if let Some(evidence) = self.premises.error_freedom_for(plan).and_then(Report::evidence) {
            self.certificate.add(evidence.clone());
        }
        let (mut parts, mut bounds, mut values, mut statement) = (Vec::new(), Vec::new(), Vec::new(), None);
        for (index, report) in reports.into_iter().enumerate() {
            let Outcome::Decided(evidence) = report.outcome else { unreachable!("the query is decided") };
            if let Some(part) = plan.parts.get(index).filter(|_| !evidence.proof.refutes()) {
                self.certificate.add_automorphisms(&part.automorphisms);
            }
            match (plan.question, self.certificate.add(*evidence)) {
                (_, Proof::Safety(format::Proof::Split(proved))) => {
                    parts.extend(self.with_replacements(&plan.parts[index], proved));
                }
                (_, Proof::Bound(proof)) => bounds.push(proof),
                (_, Proof::Values(proof)) => values.push(proof),
                (&Question::Safety(quantifier, property), Proof::Safety(proof)) => {
                    statement = Some(Statement::Query { quantifier, property, proof });
                }
                (&Question::Liveness(question), Proof::Liveness(proof)) => {
                    statement = Some(Statement::Liveness { question, proof });
                }
                (&Question::Timelock(quantifier), Proof::Timelock(proof)) => {
                    statement = Some(Statement::Timelock { quantifier, proof });
                }
                _ => unreachable!("a proof is of its goal's kind"),
            }
        }
        let statement = statement.unwrap_or_else(|| match *plan.question {
            Question::Safety(quantifier, property) => {
                Statement::Query { quantifier, property, proof: format::Proof::Split(parts) }
            }
            Question::Bounds { extremum, predicate, ref items } => {
                Statement::Bounds { extremum, predicate, items: items.iter().copied().zip(bounds).collect() }
            }
            Question::Values { predicate, ref items } => {
                Statement::Values { predicate, items: items.iter().copied().zip(values).collect() }
            }
            _ => unreachable!("the other queries have one goal"),
        });
        self.certificate.add_claim(plan.formula, statement);
    }

    /// Adds the replacements of a planned part to its proof, which an engine may have split further.
    fn with_replacements(&mut self, planned: &Part, proved: Vec<format::Part>) -> Vec<format::Part> {
        let replacements = Vec::from_iter(planned.replacements.iter().map(|&index| self.simulation(index)));
        let narrowing = self.premises.narrowing.as_ref().filter(|_| planned.is_narrowed);
        let stores = narrowing.and_then(|report| report.evidence()?.invariants.first().cloned());
        let stores = stores.map(|invariant| self.certificate.add_invariant(invariant));
        proved
            .into_iter()
            .map(|part| format::Part { replacements: replacements.clone(), stores, ..part })
            .collect()
    }

    /// The certificate's index for a simulation. On first use it moves it there, after the one that it renames.
    fn simulation(&mut self, index: usize) -> u32 {
        if let Outcome::Decided(evidence) = &mut self.premises.simulations[index].1.outcome
            && let Proof::Simulation { certified, .. } = &mut evidence.proof
            && let Some(mut simulation) = certified.take()
        {
            if let Some((source, _)) = &mut simulation.image_of {
                *source = self.simulation(*source as usize);
            }
            self.simulations.insert(index, self.certificate.add_simulation(*simulation));
        }
        self.simulations[&index]
    }
}
