//! The lines that standard output has for one answer.

use ttsb::{Answer, Bound, Continuation, Trace, Verdict};

/// The lines that follow `Verifying formula`: the verdict, or ` -- Aborted.` before it, and the bounds.
pub(super) fn verdict(answer: &Answer) -> Vec<String> {
    let mut lines = Vec::from_iter((answer.verdict == Verdict::Error).then(|| " -- Aborted.".to_owned()));
    lines.push(match answer.verdict {
        Verdict::Satisfied => " -- Formula is satisfied.".to_owned(),
        Verdict::NotSatisfied => " -- Formula is NOT satisfied.".to_owned(),
        verdict => format!(" -- Formula has no verdict: {verdict}."),
    });
    if !answer.bounds.is_empty() {
        let word = ["inf", "bounds"].into_iter().find(|&word| answer.formula.starts_with(word));
        lines.push(format!("{}:", word.unwrap_or("sup")));
    }
    lines.extend(answer.item_bounds().map(|it| match it.bound {
        Bound::Unbounded => format!("{} < ∞", it.item),
        Bound::NoValue => format!("{} has no value", it.item),
        _ => it.to_string(),
    }));
    lines
}

pub(super) fn kind_of_run(answer: &Answer) -> &'static str {
    if answer.verdict == Verdict::Satisfied { "example trace" } else { "counter example" }
}

/// The line that announces a trace. It has the notes too, since Gamma seeks the verdict in the last two lines.
pub(super) fn showing(answer: &Answer, trace: Trace) -> String {
    let cycle = match trace.continuation() {
        Some(Continuation::Cycle { start, .. }) => {
            format!(" -- Note: transitions {} to {} repeat for ever.", start + 1, trace.steps().len())
        }
        _ => String::new(),
    };
    format!("Showing {}.{cycle}{}", kind_of_run(answer), open_errors(answer).unwrap_or_default())
}

pub(super) fn open_errors(answer: &Answer) -> Option<&'static str> {
    (answer.is_decided() && !answer.error_free).then_some(" -- Note: run-time errors not ruled out.")
}

pub(super) fn statistics(answer: &Answer) -> Vec<String> {
    let mut lines = vec![
        format!(" -- States stored : {} states", answer.zones),
        format!(" -- States explored : {} states", answer.zones_explored()),
        format!(" -- CPU user time used : {} ms", answer.search_time().as_millis()),
    ];
    if let Some(memory) = memory_stats::memory_stats() {
        lines.push(format!(" -- Virtual memory used : {} KiB", memory.virtual_mem >> 10));
        lines.push(format!(" -- Resident memory used : {} KiB", memory.physical_mem >> 10));
    }
    lines
}
