//! What must be found out to answer each query.

use std::ops::Range;

use itertools::Itertools;
use ttsb_check::format::{Goal, Liveness, Quantifier, Question};

use super::refine::{Simulated, failure};
use super::{Answer, Call, PRIORITIES, Verdict};
use crate::composition::{Part, Planner};
use crate::network::Footprint;
use crate::simulation::Ruling;
use crate::temporal::{Duty, Measure, Response};
use crate::uppaal::{Query, Rule, Severity};

pub(super) struct Plan<'a> {
    /// Its query's, from 1.
    pub number: usize,
    pub formula: &'a str,
    pub question: &'a Question,
    /// Of `A[] p` or `E<> p`: its conjuncts, by the rules that apply to them.
    pub parts: Vec<Part>,
    /// One for each part, one for each item of a bound, or else a single one.
    pub errands: Range<usize>,
}

/// A duty about a list of processes, on behalf of a plan.
pub(super) struct Errand<'a> {
    pub plan: usize,
    pub processes: &'a [u32],
    pub duty: Duty,
    /// Whether the query hopes for a run, which is likely to end a search early.
    pub hopes_for_run: bool,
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
        let lost = match *question {
            Question::Safety(_, property) => {
                Footprint::of(call.analysed.network, [property]).asks_deadlock.then_some("`deadlock`")
            }
            Question::Liveness(_) => Some("liveness"),
            Question::Bounds { .. } => Some("an exact bound"),
            Question::Timelock(_) => Some("`timelock`"),
        };
        if let Some(what) = lost.filter(|_| !rules.is_empty()) {
            let reason = format!("{what} does not carry over from an abstraction; ask it without rules");
            return Err(undecided(Verdict::Unsupported, &reason));
        }
        if !rules.is_empty() && call.analysed.has_priorities() {
            return Err(undecided(Verdict::Error, PRIORITIES));
        }
        let parts = match *question {
            Question::Safety(quantifier, property) => {
                planner.plan(Goal { property, negated: quantifier == Quantifier::Possibly })
            }
            _ => Ok(Vec::new()),
        };
        let parts = parts.map_err(|(rule, breach)| {
            undecided(
                Verdict::Error,
                &format!("the interface of the rule `{}` breaks {breach}", rules[rule].label),
            )
        })?;
        Ok(Self { number, formula: &query.formula, question, parts, errands: 0..0 })
    }

    pub fn answer(&self, verdict: Verdict) -> Answer {
        Answer { number: self.number, ..Answer::new(self.formula, verdict) }
    }

    /// Whether no part is about the whole network.
    pub fn is_compositional(&self) -> bool {
        !self.parts.is_empty() && self.parts.iter().all(|part| !part.replacements.is_empty())
    }

    pub fn replacements(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| part.replacements.iter().copied()).sorted().dedup()
    }

    /// The plan, unless one of its simulations fails. That is not made up for by exploring more.
    pub fn if_rules_hold(
        self,
        call: &Call,
        simulated: &[Simulated],
        labels: &[&str],
    ) -> Result<Self, Box<Answer>> {
        for index in self.replacements() {
            let Simulated { decision, lemma } = &simulated[index];
            let Some((reason, run)) = failure(call, &decision.ruling) else { continue };
            let (verdict, fate) = match decision.ruling {
                Ruling::NoInitialState(..) => (Verdict::Error, "is faulty"),
                Ruling::Exhausted(_) => (Verdict::Unknown, "is undecided"),
                _ => (Verdict::Unknown, "fails"),
            };
            let mut answer = Answer { run, ..self.answer(verdict) }
                .because(format!("the rule `{}` {fate}: {reason}", labels[index]));
            answer.rests_on(lemma.clone(), decision.symmetry.names(call.analysed));
            return Err(Box::new(answer));
        }
        Ok(self)
    }

    /// Its errands, if it is the plan with this index.
    pub fn list_errands<'p>(&'p self, call: &Call<'p>, plan: usize) -> Vec<Errand<'p>> {
        let processes = &call.analysed.network.system[..];
        let errand = |duty| Errand { plan, processes, duty, hopes_for_run: false };
        let response = |trigger, property, negated| {
            vec![errand(Duty::Response(Response { trigger, goal: Goal { property, negated } }))]
        };
        match *self.question {
            Question::Safety(quantifier, _) => Vec::from_iter(self.parts.iter().map(|part| Errand {
                plan,
                processes: &part.processes,
                duty: Duty::Goals(part.goals.clone()),
                hopes_for_run: quantifier == Quantifier::Possibly,
            })),
            Question::Liveness(Liveness::Inevitably(goal)) => response(None, goal, false),
            Question::Liveness(Liveness::PotentiallyAlways(kept)) => response(None, kept, true),
            Question::Liveness(Liveness::LeadsTo(trigger, goal)) => response(Some(trigger), goal, false),
            Question::Bounds { extremum, predicate, ref items } => {
                let measure = |&item| Duty::Measure(Measure::new(call.analysed, extremum, predicate, item));
                items.iter().map(measure).map(errand).collect()
            }
            Question::Timelock(_) => vec![errand(Duty::TimeGoesOn)],
        }
    }
}
