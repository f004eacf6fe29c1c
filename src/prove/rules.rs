//! The premises of a proof by rules, besides the searches of its abstract networks.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use ttsb_check::format::Simulation;

use super::call::Call;
use super::plans::Plan;
use crate::answer::{Answer, Verdict};
use crate::budget::Effort;
use crate::certificate::{Evidence, Proof};
use crate::engines::compositional::Planner;
use crate::engines::goal::{Property, Question};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{ModelError, Outcome, Report};
use crate::engines::simulation::images;
use crate::trace::notation::abridged;
use crate::uppaal::Rule;

/// The work, as the budget counts it in zones, that may go into ruling out run-time errors with core rules.
const EXACT_SEARCH_ZONES: u64 = 20_000;

#[derive(Default)]
pub(super) struct Premises<'a> {
    /// The search for the values that wide variables can take.
    pub narrowing: Option<Report>,
    /// The label of each of the planner's simulations, and the report on it.
    pub simulations: Vec<(&'a str, Report)>,
    /// The proof that the system has no run-time errors, which replacements do not show.
    pub error_freedom: Option<Report>,
}

impl<'a> Premises<'a> {
    /// Comes before any query is planned.
    pub fn narrow(&mut self, call: &Call, planner: &mut Planner) {
        // What is assigned at one size says nothing of another, and `stores` is no core rule.
        if call.analysed.pattern.is_some() || call.options.core {
            return;
        }
        let start = Instant::now();
        let Some(narrowing) = planner.narrow(call.options.certify) else { return };
        let name = |&variable: &u32| &call.analysed.network.variables[variable as usize].name;
        let names = abridged(&narrowing.variables.iter().map(name).collect_vec());
        let about = format!("the values of {names} in an abstraction");
        let lemmas = vec![Lemma::new(LemmaKind::Abstraction, about, narrowing.effort.since(start))];
        let invariants = Vec::from_iter(narrowing.invariant.map(Arc::new));
        let evidence = Evidence { invariants, ..Evidence::new(Proof::Invariants) };
        self.narrowing = Some(Report { lemmas, ..Report::decided(evidence) });
    }

    /// Decides the planner's simulations. One that is a renaming of an earlier one that holds needs no
    /// game: its `image_of` has that one's index in [`Self::simulations`].
    pub fn simulate(&mut self, call: &Call, planner: &Planner, rules: &'a [Rule]) {
        let (questions, labels): (Vec<&Question>, Vec<&str>) =
            planner.questions.iter().map(|(question, rule)| (question, rules[*rule].label.as_str())).unzip();
        let images = match call.options.symmetry {
            true => images(call.analysed, &questions, call.budget),
            false => vec![None; questions.len()],
        };
        let play = |indices: Vec<usize>| {
            let property = |&index: &usize| {
                let question = questions[index].clone();
                (Property::Simulation { question, certify_refutation: false }, labels[index].to_owned())
            };
            let reports = call.solve(indices.iter().map(property));
            indices.into_iter().zip(reports)
        };
        let mut reports: BTreeMap<usize, Report> =
            play(images.iter().positions(Option::is_none).collect()).collect();
        for (index, image) in images.into_iter().enumerate() {
            let Some((source, generator)) =
                image.filter(|(source, _)| reports.get(source).is_some_and(Report::holds))
            else {
                continue;
            };
            let image_of = Some((source as u32, generator));
            let simulation = Simulation { image_of, ..questions[index].simulation(true) };
            let proof = Proof::Simulation { holds: true, certified: Some(Box::new(simulation)) };
            let about = format!("simulation {}, by renaming {}", labels[index], labels[source]);
            let lemmas = vec![Lemma::new(LemmaKind::Simulation, about, Effort::default())];
            reports.insert(index, Report { lemmas, ..Report::decided(Evidence::new(proof)) });
        }
        // A renaming of one that fails gets its own game, to be explained in its own names.
        let rest = (0..questions.len()).filter(|index| !reports.contains_key(index)).collect();
        reports.extend(play(rest));
        self.simulations = labels.iter().copied().zip(reports.into_values()).collect();
    }

    /// The plan, or its answer if one of its simulations is not established.
    pub fn if_simulations_hold<'p>(&self, plan: Plan<'p>) -> Result<Plan<'p>, Box<Answer>> {
        let failed =
            plan.replacements().map(|index| &self.simulations[index]).find(|(_, report)| !report.holds());
        let Some((label, report)) = failed else { return Ok(plan) };
        let (verdict, fate) = match report.outcome {
            Outcome::Error(ModelError::NoInitialState) => (Verdict::Error, "is faulty"),
            Outcome::Stopped(_) | Outcome::Inconclusive => (Verdict::Unknown, "is undecided"),
            Outcome::Decided(_) | Outcome::Error(_) => (Verdict::Unknown, "fails"),
        };
        let reason = format!("the rule `{label}` {fate}: {}", report.reason.as_deref().unwrap_or_default());
        let mut answer = Answer { run: report.trace.clone(), ..plan.answer(verdict) }.because(reason);
        answer.rests_on([report]);
        Err(Box::new(answer))
    }

    /// Tries to rule out run-time errors, within a bounded effort. If it finds one, it returns a
    /// warning: that changes no verdict.
    pub fn rule_out_errors(&mut self, call: &Call) -> Option<String> {
        let budget = call.budget.with_work_limit(EXACT_SEARCH_ZONES);
        let exact = Call::new(call.analysed, call.options, &budget, call.reporter);
        // Only abstractions prove `ErrorFreedom`. An exact search rules out errors even if it has no conjunct.
        let (call, property) = match call.options.core {
            true => (&exact, Property::Safety(Vec::new())),
            false => (call, Property::ErrorFreedom),
        };
        let report = call.solve([(property, String::new())]).pop()?;
        if let Outcome::Error(ModelError::RunTime(place) | ModelError::Overflow(place)) = &report.outcome {
            let scope = "a proof by rules covers only the steps without one";
            return Some(format!("warning: a run of the model ends in a run-time error: {place}; {scope}"));
        }
        self.error_freedom = Some(report).filter(Report::holds);
        None
    }

    /// Adds to an answer what its plan's replacements rest on.
    pub fn support(&self, plan: &Plan, answer: &mut Answer) {
        let narrowing = self.narrowing.as_ref().filter(|_| plan.parts.iter().any(|part| part.is_narrowed));
        answer.rests_on(narrowing);
        plan.replacements().for_each(|index| answer.rests_on([&self.simulations[index].1]));
    }

    /// The proof of no run-time errors that goes with a plan whose parts all hold.
    pub fn error_freedom_for(&self, plan: &Plan) -> Option<&Report> {
        self.error_freedom.as_ref().filter(|_| plan.is_compositional())
    }
}
