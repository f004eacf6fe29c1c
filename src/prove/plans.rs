//! The goals that must be decided to answer each query.

use std::ops::Range;

use itertools::Itertools;
use ttsb_check::format::{self, Liveness, Quantifier, Question};

use super::call::{Call, PRIORITIES};
use super::core_rules;
use crate::answer::{Answer, Verdict};
use crate::engines::compositional::{Part, PlanError, Planner, Skipped};
use crate::engines::goal::{Goal, Measure, Property, Response};
use crate::network::{Analysed, Footprint};
use crate::uppaal::{Query, Rule, Severity};

pub(super) struct Plan<'a> {
    /// The query's number, from 1.
    pub number: usize,
    pub query: &'a Query,
    pub formula: &'a str,
    pub question: &'a Question,
    /// Of `A[] p` or `E<> p`: its conjuncts, grouped by the rules that apply to them.
    pub parts: Vec<Part>,
    /// The ids of its goals: one for each part, one for each item of a bound, or else a single one.
    pub goals: Range<usize>,
    /// What it asks that does not carry over from an abstraction. No rule is then tried.
    pub beyond_rules: Option<&'static str>,
    /// For each rule that was tried, why it applies to none of its conjuncts.
    pub skipped: Vec<Option<Skipped>>,
}

impl<'a> Plan<'a> {
    /// A query's plan, or else its answer.
    pub fn new(
        call: &Call,
        planner: &mut Planner,
        (number, query): (usize, &'a Query),
        rules: &[Rule],
    ) -> Result<Self, Box<Answer>> {
        let undecided = |verdict, reason: &str| {
            Box::new(Answer { number, ..Answer::new(&query.formula, verdict) }.because(reason))
        };
        let question = query.meaning.as_ref().map_err(|diagnostic| {
            let is_error = diagnostic.severity != Severity::Unsupported;
            undecided(if is_error { Verdict::Error } else { Verdict::Unsupported }, &diagnostic.to_string())
        })?;
        if let Some(rule) =
            core_rules::needed_by_question(call.analysed.network, question).filter(|_| call.options.core)
        {
            return Err(undecided(Verdict::Unsupported, &core_rules::reason(rule)));
        }
        if let Some(reason) = beyond_stopwatches(call.analysed, question) {
            return Err(undecided(Verdict::Unsupported, reason));
        }
        let plan = Self::without_rules(call.analysed, number, query, question);
        if plan.beyond_rules.is_some() || rules.is_empty() || query.is_sanity_check {
            return Ok(plan);
        }
        if call.analysed.has_priorities() {
            return Err(undecided(Verdict::Error, PRIORITIES));
        }
        let parts = planner.plan(plan.parts[0].goals[0]).map_err(|error| match error {
            PlanError::Violation(rule, axiom, advice) => undecided(
                Verdict::Error,
                &format!("the interface of the rule `{}` breaks {axiom}\n  {advice}", rules[rule].label),
            ),
            PlanError::Stopped(limit) => undecided(Verdict::Unknown, &limit.to_string()),
        })?;
        Ok(Self { parts, skipped: std::mem::take(&mut planner.skipped), ..plan })
    }

    /// `None` if it cannot be read.
    pub fn of_sanity_check(analysed: &Analysed, query: &'a Query) -> Option<Self> {
        let question = query.meaning.as_ref().ok().filter(|it| beyond_stopwatches(analysed, it).is_none())?;
        Some(Self::without_rules(analysed, 0, query, question))
    }

    fn without_rules(analysed: &Analysed, number: usize, query: &'a Query, question: &'a Question) -> Self {
        let (parts, beyond_rules) = match *question {
            Question::Safety(quantifier, property) => {
                let goal = format::Goal { property, negated: quantifier == Quantifier::Possibly };
                let asks_deadlock = Footprint::of(analysed.network, [property]).asks_deadlock;
                (vec![Part::of_whole_system(analysed, goal)], asks_deadlock.then_some("`deadlock`"))
            }
            Question::Liveness(_) => (Vec::new(), Some("liveness")),
            Question::Bounds { .. } | Question::Values { .. } => (Vec::new(), Some("an exact bound")),
            Question::Timelock(_) => (Vec::new(), Some("`timelock`")),
        };
        Self {
            number,
            query,
            formula: &query.formula,
            question,
            parts,
            goals: 0..0,
            beyond_rules,
            skipped: Vec::new(),
        }
    }

    pub fn answer(&self, verdict: Verdict) -> Answer {
        Answer { number: self.number, ..Answer::new(self.formula, verdict) }
    }

    /// Whether a counterexample to its goals satisfies the query, as for `E<> p` and `E[] p`.
    pub fn is_existential(&self) -> bool {
        matches!(
            self.question,
            Question::Safety(Quantifier::Possibly, _)
                | Question::Timelock(Quantifier::Possibly)
                | Question::Liveness(Liveness::PotentiallyAlways(_))
        )
    }

    /// Whether rules apply to every part.
    pub fn is_compositional(&self) -> bool {
        !self.parts.is_empty() && (0..self.parts.len()).all(|index| !self.is_about_system(index))
    }

    /// Whether its goal with this index is about the system itself, and not what rules leave of it.
    pub fn is_about_system(&self, index: usize) -> bool {
        self.parts.get(index).is_none_or(|part| part.replacements.is_empty())
    }

    /// The indices of the simulations that it rests on.
    pub fn replacements(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| part.replacements.iter().copied()).sorted().dedup()
    }

    /// Appends its goals to the list.
    pub fn add_goals(&mut self, analysed: &Analysed, goals: &mut Vec<Goal>) {
        let response = |trigger, property, negated| {
            vec![Property::Response(Response { trigger, goal: format::Goal { property, negated } })]
        };
        let properties = match *self.question {
            Question::Safety(..) => {
                self.parts.iter().map(|part| Property::Safety(part.goals.clone())).collect()
            }
            Question::Liveness(Liveness::Inevitably(goal)) => response(None, goal, false),
            Question::Liveness(Liveness::PotentiallyAlways(kept)) => response(None, kept, true),
            Question::Liveness(Liveness::LeadsTo(trigger, goal)) => response(Some(trigger), goal, false),
            Question::Bounds { extremum, predicate, ref items } => items
                .iter()
                .map(|&item| Property::Bound(Measure::new(analysed, extremum, predicate, item)))
                .collect(),
            Question::Values { predicate, ref items } => items
                .iter()
                .map(|&item| Property::Values(Measure::new(analysed, format::Extremum::Sup, predicate, item)))
                .collect(),
            Question::Timelock(_) => vec![Property::TimelockFreedom],
        };
        self.goals = goals.len()..goals.len() + properties.len();
        let expects_run = matches!(self.question, Question::Safety(Quantifier::Possibly, _));
        let answer = self.answer(Verdict::Unknown);
        let items =
            if matches!(self.question, Question::Bounds { .. }) { answer.items() } else { Vec::new() };
        for (index, property) in properties.into_iter().enumerate() {
            let processes = self.parts.get(index).map_or(&analysed.network.system, |part| &part.processes);
            let label = items.get(index).unwrap_or(&"it").to_string();
            goals.push(Goal { label, expects_run, ..Goal::new(goals.len(), processes, property) });
        }
    }
}

/// Why a question that depends on stopwatches is not supported, if it is not.
fn beyond_stopwatches(
    Analysed { network, stopwatches, .. }: &Analysed,
    question: &Question,
) -> Option<&'static str> {
    let read = question.expressions();
    match question {
        _ if !stopwatches.matter(network, read.iter().copied()) => None,
        Question::Safety(..) | Question::Bounds { .. } => {
            let asks_deadlock = Footprint::of(network, read.iter().copied()).asks_deadlock;
            (asks_deadlock && stopwatches.have_diagonal(network, read))
                .then_some("`deadlock` is not supported where a stopwatch is compared with another clock")
        }
        _ => {
            Some("with stopwatches only `A[]`, `E<>`, `sup` and `inf` are supported, and without `timelock`")
        }
    }
}
