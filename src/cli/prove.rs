//! `ttsb prove` and `ttsb refine`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};

use super::arguments::{Prove, Refine, Search};
use super::files::{self, Output, WRITING};
use super::{CallError, WRONG_CALL, print};
use crate::budget::Monitor;
use crate::uppaal::{self, Input, RuleText, Task};
use crate::{Answer, Outcome, Verdict};

/// The status of a process that a second Ctrl-C ends.
const INTERRUPTED: i32 = 130;

pub(super) fn prove(arguments: &Prove) -> Result<u8, CallError> {
    let Prove { files, queries, query, replace, plan, search } = arguments;
    let mut rules = Vec::from_iter(
        replace.iter().map(|text| RuleText { text: text.clone(), origin: "--replace".to_owned() }),
    );
    rules.extend(plan.as_deref().map(read_plan).transpose()?.into_iter().flatten());
    let query_file = queries.as_deref().map(files::read).transpose()?;
    let input = files.input(Task::Prove { query_file, formulas: query.clone(), rules })?;
    run(&input, search, files.paths().chain(queries).chain(plan))
}

pub(super) fn refine(arguments: &Refine) -> Result<u8, CallError> {
    let Refine { files, group, by, hide, search } = arguments;
    let input = files.input(Task::Refine { group: group.clone(), by: by.clone(), hide: hide.join(", ") })?;
    run(&input, search, files.paths())
}

/// One rule a line; a comment starts with `//`, or with `#` at the start of a line.
fn read_plan(path: &Path) -> Result<Vec<RuleText>, CallError> {
    let file = files::read(path)?;
    let text = uppaal::decode(&file).map_err(|diagnostic| CallError::Diagnostics(diagnostic.to_string()))?;
    let lines =
        (1..).zip(text.lines()).map(|(number, line)| (number, line.split("//").next().unwrap_or("").trim()));
    let rules = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    Ok(rules
        .map(|(number, line)| RuleText { text: line.to_owned(), origin: format!("{}:{number}", file.path) })
        .collect())
}

fn run<'a>(
    input: &Input,
    search: &Search,
    inputs: impl Iterator<Item = &'a PathBuf>,
) -> Result<u8, CallError> {
    let output = search.emit.as_deref().map(|path| Output::new(path, inputs)).transpose()?;
    let options = search.options();
    stop_on_interrupt(options.monitor.clone());
    let progress = progress(options.monitor.clone());
    let mut outcome = crate::prove::run(input, &options);
    progress.finish_and_clear();

    if search.explain_symmetry {
        outcome.notes.extend(
            outcome.symmetry_obstacles.iter().map(|obstacle| format!("note: no symmetry between {obstacle}")),
        );
    }
    outcome.notes.iter().for_each(|note| eprintln!("{note}"));
    let written = output
        .as_ref()
        .zip(outcome.certificate.as_ref())
        .map(|(output, certificate)| output.write(certificate));
    show(&outcome, search.json);
    if outcome.answers.is_empty() {
        return Err(CallError::NoQueries(input.model.path.clone()));
    }
    if let (Some(path), None) = (&search.emit, written.transpose()?) {
        eprintln!("note: nothing was decided, so {} was not written", path.display());
    }
    let any = |verdicts: &[Verdict]| outcome.answers.iter().any(|answer| verdicts.contains(&answer.verdict));
    let statuses = [
        (&[Verdict::Error][..], WRONG_CALL),
        (&[Verdict::NotSatisfied], 1),
        (&[Verdict::Unknown, Verdict::Unsupported], 3),
    ];
    Ok(statuses.into_iter().find(|(verdicts, _)| any(verdicts)).map_or(0, |(_, status)| status))
}

fn show(outcome: &Outcome, json: bool) {
    if outcome.is_refusal {
        eprintln!("{}", outcome.answers[0].reason.as_deref().unwrap_or_default());
    }
    if json {
        print(
            serde_json::json!({ "queries": Vec::from_iter(outcome.answers.iter().map(Answer::to_json)), "notes": outcome.notes }),
        );
    } else if outcome.is_refusal {
        outcome
            .answers
            .iter()
            .filter(|answer| !answer.formula.is_empty())
            .for_each(|answer| print(Answer::new(&answer.formula, answer.verdict)));
    } else {
        outcome.answers.iter().for_each(print);
    }
}

/// The first Ctrl-C ends the search like a limit; a second ends the process.
fn stop_on_interrupt(monitor: Arc<Monitor>) {
    let handler = move || {
        if monitor.interrupted.swap(true, Relaxed) {
            let _not_writing = WRITING.lock();
            std::process::exit(INTERRUPTED);
        }
    };
    // Without a handler, the rename still keeps the certificate whole.
    ctrlc::set_handler(handler).ok();
}

/// A spinner, which shows only on a terminal.
fn progress(monitor: Arc<Monitor>) -> ProgressBar {
    let zones = move |_: &ProgressState, out: &mut dyn std::fmt::Write| {
        write!(out, "{}", HumanCount(monitor.expanded.load(Relaxed))).ok();
    };
    let style = ProgressStyle::with_template("{spinner} {elapsed}  {zones} zones explored")
        .expect("the template is valid");
    let bar = ProgressBar::new_spinner().with_style(style.with_key("zones", zones));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(150));
    }
    bar
}
