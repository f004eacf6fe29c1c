//! Draws a query's answer from the reports on its goals.

use itertools::Itertools;
use ttsb_check::format::{Extremum, Question};

use super::advice;
use super::call::Call;
use super::plans::Plan;
use super::rules::Premises;
use crate::answer::{Answer, Bound, ItemBound, Verdict};
use crate::budget::Stop;
use crate::certificate::Proof;
use crate::engines::report::{ModelError, Outcome, Progress, Report};
use crate::search::Frontier;
use crate::trace::notation::counted;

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
        (&Outcome::Stopped(limit), _) if Stop::LIMITS.contains(&limit) => {
            answer.advice = advice::for_query(call, plan, limit, &report.progress);
            let bounds = add_partial_bounds(&mut answer, plan, reports);
            (Verdict::Unknown, [reason].into_iter().chain(how_far(&report.progress)).chain(bounds).join("\n"))
        }
        (Outcome::Stopped(_) | Outcome::Inconclusive, _) => (Verdict::Unknown, reason),
    };
    Answer { verdict, ..answer }.because(reason)
}

fn how_far(progress: &Progress) -> Option<String> {
    let Frontier { stored, waiting, depth } = progress.frontier?;
    let (stored, depth) = (counted(stored, "zone"), counted(depth, "step"));
    Some(match progress.is_complete {
        true => format!("the search had ended with {stored}, but the work on its result had not"),
        false => {
            let waiting = indicatif::HumanCount(waiting as u64);
            format!("the search had stored {stored}, with {waiting} waiting; the latest was {depth} deep")
        }
    })
}

/// Records what is known of each item of an undecided `sup` or `inf`, and returns that as lines.
fn add_partial_bounds(answer: &mut Answer, plan: &Plan, reports: &[&Report]) -> Vec<String> {
    let Question::Bounds { extremum, .. } = *plan.question else { return Vec::new() };
    let (noun, side) = if extremum == Extremum::Sup { ("supremum", "least") } else { ("infimum", "most") };
    let known = |(item, report): (&str, &&Report)| match report.evidence().map(|evidence| &evidence.proof) {
        Some(Proof::Bound(proof)) => {
            let bound = &Bound::of(extremum, proof);
            let phrase = ItemBound { item, bound, trace: None };
            Some((bound.to_string(), format!("decided, but not certified: {phrase}")))
        }
        _ => {
            let bound = format!("at {side} {}", report.progress.partial_bound?);
            Some((bound.clone(), format!("so far, and not certified: the {noun} of {item} is {bound}")))
        }
    };
    let known = answer.items().into_iter().zip(reports).map(known).collect_vec();
    answer.partial_bounds = known.iter().map(|it| Some(it.as_ref()?.0.clone())).collect();
    known.into_iter().flatten().map(|(_, line)| line).collect()
}
