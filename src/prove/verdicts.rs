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
use crate::engines::report::{ModelError, Outcome, PartialValues, Progress, Report};
use crate::search::Frontier;
use crate::trace::notation::counted;

/// A reason lists at most so many intervals of an item.
const INTERVALS_SHOWN: usize = 8;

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
            if let Proof::Values(values) = &evidence.proof {
                answer.push_bound(Bound::of_intervals(&values.intervals), None);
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
        (Outcome::Stopped(_) | Outcome::Inconclusive, _)
            if matches!(plan.question, Question::Values { .. }) || call.analysed.stopwatches.exist() =>
        {
            (
                Verdict::Unknown,
                [reason].into_iter().chain(add_partial_bounds(&mut answer, plan, reports)).join("\n"),
            )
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

/// Records what is known of each item of an undecided `sup`, `inf` or `bounds`, and returns that as lines.
fn add_partial_bounds(answer: &mut Answer, plan: &Plan, reports: &[&Report]) -> Vec<String> {
    let items = answer.items().into_iter().zip(reports);
    let known = match *plan.question {
        Question::Bounds { extremum, .. } => {
            items.map(|(item, it)| known_bound(extremum, item, it)).collect_vec()
        }
        Question::Values { .. } => items.map(|(item, report)| known_values(item, report)).collect(),
        _ => return Vec::new(),
    };
    answer.partial_bounds = known.iter().map(|it| Some(it.as_ref()?.0.clone())).collect();
    known.into_iter().flatten().map(|(_, line)| line).collect()
}

/// What is known of an item, for JSON and as a line.
type Known = Option<(String, String)>;

fn decided(item: &str, bound: &Bound) -> Known {
    Some((
        bound.to_string(),
        format!("decided, but not certified: {}", ItemBound { item, bound, trace: None }),
    ))
}

fn known_bound(extremum: Extremum, item: &str, report: &Report) -> Known {
    if let Some(Proof::Bound(proof)) = report.evidence().map(|evidence| &evidence.proof) {
        return decided(item, &Bound::of(extremum, proof));
    }
    let (noun, sides) = match extremum {
        Extremum::Sup => ("supremum", ["least", "most"]),
        Extremum::Inf => ("infimum", ["most", "least"]),
    };
    let values = sides.into_iter().zip([report.progress.partial_bound, report.progress.outer_bound]);
    let bound = values.filter_map(|(side, value)| Some(format!("at {side} {}", value?))).join(" and ");
    let line = format!("so far, and not certified: the {noun} of {item} is {bound}");
    (!bound.is_empty()).then_some((bound, line))
}

fn known_values(item: &str, report: &Report) -> Known {
    if let Some(Proof::Values(proof)) = report.evidence().map(|evidence| &evidence.proof) {
        return decided(item, &Bound::of_intervals(&proof.intervals));
    }
    let PartialValues { intervals, all_up_to } = report.progress.partial_values.as_ref()?;
    let extent = match all_up_to {
        Some(value) => format!("up to {value} just"),
        None if intervals.is_empty() => return None,
        None => "at least".to_owned(),
    };
    let shown = match intervals.split_at(intervals.len().min(INTERVALS_SHOWN)) {
        (all, []) => Bound::of_intervals(all).to_string(),
        (first, rest) => format!("{} and {} more", Bound::of_intervals(first), rest.len()),
    };
    let line = format!("so far, and not certified: the values of {item} are {extent} {shown}");
    Some((format!("{extent} {}", Bound::of_intervals(intervals)), line))
}
