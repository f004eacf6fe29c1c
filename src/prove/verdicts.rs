//! Draws a query's answer from the reports on its goals.

use itertools::Itertools;
use ttsb_check::format::Question;

use super::call::Call;
use super::plans::Plan;
use super::rules::Premises;
use crate::answer::{Answer, Bound, Verdict};
use crate::certificate::Proof;
use crate::engines::report::{ModelError, Outcome, Report};

/// The index of the report that decides the answer, unless all the goals hold. Conclusive reports come
/// first, then those with a reason, and then those about the system itself.
pub(super) fn decisive<'r>(plan: &Plan, reports: impl Iterator<Item = &'r Report>) -> Option<usize> {
    let weight = |&(index, report): &(usize, &Report)| {
        (
            !report.is_conclusive(),
            report.reason.is_none() && !report.is_conclusive(),
            !plan.is_about_system(index),
        )
    };
    reports.enumerate().filter(|(_, report)| !report.holds()).min_by_key(weight).map(|(index, _)| index)
}

pub(super) fn draw(call: &Call, plan: &Plan, premises: &Premises, reports: &[&Report]) -> Answer {
    let verdict =
        |holds| if holds != plan.is_existential() { Verdict::Satisfied } else { Verdict::NotSatisfied };
    let mut answer = plan.answer(verdict(true));
    premises.support(plan, &mut answer);
    answer.rests_on(reports.iter().copied());
    let Some(index) = decisive(plan, reports.iter().copied()) else {
        for report in reports {
            let Some(evidence) = report.evidence() else { continue };
            answer.error_free |= evidence.error_free.is_some();
            answer.reason = answer.reason.or(report.reason.clone());
            if let (Question::Bounds { extremum, .. }, Proof::Bound(bound)) = (plan.question, &evidence.proof)
            {
                answer.push_bound(Bound::of(*extremum, bound), report.trace.clone());
            }
        }
        answer.rests_on(premises.error_freedom_for(plan));
        answer.error_free |= premises.error_freedom_for(plan).is_some();
        return answer;
    };
    let report = reports[index];
    answer.run = report.trace.clone();
    let reason = report.reason.clone().unwrap_or_else(|| {
        match call.portfolio.engines.iter().unique().join(", ").as_str() {
            "" => "no engine was chosen".to_owned(),
            names => format!("the chosen engines ({names}) do not decide it"),
        }
    });
    let (verdict, reason) = match (&report.outcome, plan.is_about_system(index)) {
        (Outcome::Decided(_), true) => {
            return Answer { verdict: verdict(false), reason: report.reason.clone(), ..answer };
        }
        (Outcome::Decided(_), false) => (
            Verdict::Unknown,
            "this run is one of the abstract network, which is too coarse to decide the query".into(),
        ),
        (Outcome::Error(ModelError::RunTime(_)), false) => {
            (Verdict::Unknown, format!("in the abstract network, {reason}"))
        }
        (Outcome::Error(_), _) => (Verdict::Error, reason),
        (Outcome::Stopped(_) | Outcome::Inconclusive, _) => (Verdict::Unknown, reason),
    };
    Answer { verdict, ..answer }.because(reason)
}
