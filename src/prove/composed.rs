//! What the proofs by rules rest on, besides the searches of their abstract networks.

use std::time::Instant;

use itertools::Itertools;
use ttsb_check::format::Invariant;

use super::abstracted::{self, Abstracted, Attempt, Evidence};
use super::answer::Lemma;
use super::plans::Plan;
use super::refine::{Simulated, narrowing_lemma, simulate_all};
use super::{Abstracting, Answer, Call};
use crate::composition::Planner;
use crate::explore::Finding;
use crate::uppaal::Rule;

#[derive(Default)]
pub(super) struct Composed {
    pub simulated: Vec<Simulated>,
    /// The search for the values of wide variables, and its invariant.
    pub narrowing: Option<(Lemma, Option<Invariant>)>,
    /// The attempt to rule out run-time errors, which replacements do not.
    pub errors: Option<Attempt<Evidence>>,
}

impl Composed {
    /// Comes before any query is planned.
    pub fn narrow(&mut self, call: &Call, planner: &mut Planner) {
        let start = Instant::now();
        self.narrowing = planner.narrow(call.options.certify, call.budget).map(|narrowing| {
            (narrowing_lemma(call, &narrowing, start.elapsed().as_secs_f64()), narrowing.invariant)
        });
    }

    pub fn simulate(&mut self, call: &Call, planner: &Planner, rules: &[Rule]) {
        self.simulated = simulate_all(call, &planner.questions, rules);
    }

    /// Gives a warning if it comes upon a real error, which changes no verdict.
    pub fn rule_out_errors(&mut self, call: &Call, plans: &[Plan]) -> Option<String> {
        let is_wanted =
            call.options.abstraction != Abstracting::Never && plans.iter().any(Plan::is_compositional);
        self.errors = is_wanted.then(|| abstracted::error_free(call));
        let Abstracted::Found(Finding::StepFault(witness, _, fault)) = &self.errors.as_ref()?.outcome else {
            return None;
        };
        let fault = fault.describe(call.analysed, witness.processes[fault.site.position() as usize]);
        let warning = format!(
            "warning: a run of the model ends in a run-time error: {fault}; a proof by rules covers only the steps without one"
        );
        call.teller.note(&warning);
        Some(warning)
    }

    /// Adds to an answer what its plan's replacements rest on.
    pub fn support(&self, call: &Call, plan: &Plan, answer: &mut Answer) {
        if let Some((lemma, _)) =
            self.narrowing.as_ref().filter(|_| plan.parts.iter().any(|part| part.is_narrowed))
        {
            answer.rests_on(lemma.clone(), Vec::new());
        }
        for Simulated { decision, lemma } in plan.replacements().map(|index| &self.simulated[index]) {
            answer.rests_on(lemma.clone(), decision.symmetry.names(call.analysed));
        }
    }

    /// Adds the freedom from errors to the answer of a plan whose parts all hold.
    pub fn vouch(&self, plan: &Plan, answer: &mut Answer) {
        if let Some(attempt @ Attempt { outcome: Abstracted::Proved(_), .. }) = &self.errors
            && plan.is_compositional()
        {
            attempt.support(answer);
            answer.error_free = true;
        }
    }
}

pub(super) fn unused_rules(rules: &[Rule], applied: &[bool]) -> Vec<String> {
    let by_text = rules.iter().zip(applied).chunk_by(|(rule, _)| rule.written);
    let unused = by_text
        .into_iter()
        .map(|(_, instances)| instances.collect_vec())
        .filter(|all| all.iter().all(|(_, applied)| !**applied));
    let why = "its group is not in the network, or every conjunct reads the group's insides";
    unused
        .map(|instances| format!("note: the rule `{}` was used nowhere: {why}", instances[0].0.label))
        .collect()
}
