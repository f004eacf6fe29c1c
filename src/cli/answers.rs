//! Prints the answers of `prove` and `refine`.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::BuildHasher;
use std::sync::Mutex;

use itertools::Itertools;
use ttsb::{Answer, Event, Outcome, Trace, Verdict};

use super::arguments::Printing;
use super::progress::{Printer, lock};
use super::terminal::{eprint, print, print_json};

pub(super) struct AnswerPrinter {
    flags: Printing,
    /// `refine` has one answer, which needs no number.
    is_numbered: bool,
    /// For each run that was printed, the hash of its full text and the number of its query.
    runs: Mutex<HashMap<u64, usize>>,
}

/// A run with fewer steps is printed again, since that is easier to read than a reference.
const SHORT_RUN: usize = 4;

/// A run with more steps is printed again too, since comparing it would need all of its text.
const LONG_RUN: usize = 10_000;

const PROVISIONAL: &str =
    "so far; the search for run-time errors goes on, and Ctrl-C or a limit keeps this proof";

impl AnswerPrinter {
    pub fn new(flags: Printing, is_numbered: bool) -> Self {
        Self { flags, is_numbered, runs: Mutex::default() }
    }

    /// Prints the fault of the whole model once, and then the verdict of each query.
    pub fn refusal(&self, reason: &str, outcome: &Outcome) {
        eprint(reason);
        for mut answer in outcome.answers.iter().filter(|answer| !answer.formula.is_empty()).cloned() {
            answer.reason = None;
            self.show(Event::Answer(&answer));
        }
    }

    /// Prints the JSON object, or how many queries have each verdict.
    pub fn finish(&self, outcome: &Outcome) {
        if self.flags.json {
            return print_json(outcome.json());
        }
        outcome.coverage.iter().for_each(print);
        if self.is_numbered && outcome.answers.iter().any(|answer| !answer.formula.is_empty()) {
            print(summary(&outcome.answers));
        }
    }

    /// `mark` stands between the query's number and its text.
    fn answer(&self, answer: &Answer, mark: &str) {
        if self.flags.quiet {
            let cause = answer.reason.as_ref().and_then(|reason| reason.lines().next());
            self.numbered(answer, format_args!("{mark}{}", brief(answer, cause)));
        } else if self.flags.full_runs {
            self.numbered(answer, format_args!("{mark}{answer:#}"));
        } else {
            let text = answer.display_with(|trace| self.reference(answer.number, trace));
            self.numbered(answer, format_args!("{mark}{text}"));
        }
    }

    fn numbered(&self, answer: &Answer, text: impl Display) {
        if self.is_numbered { print(format_args!("[{}] {text}", answer.number)) } else { print(text) }
    }

    /// Refers to an equal run that was printed before, or else remembers this one.
    fn reference(&self, number: usize, trace: Trace<'_>) -> Option<String> {
        if !(SHORT_RUN..=LONG_RUN).contains(&trace.steps().len()) {
            return None;
        }
        let mut runs = lock(&self.runs);
        let hash = runs.hasher().hash_one(format!("{trace:#}"));
        match runs.get(&hash) {
            Some(&earlier) if earlier == number => Some("the same run as above".to_owned()),
            Some(earlier) => Some(format!("the same run as for query {earlier}")),
            None => {
                runs.insert(hash, number);
                None
            }
        }
    }
}

impl Printer for AnswerPrinter {
    fn show(&self, event: Event<'_>) {
        let Printing { json, quiet, .. } = self.flags;
        match event {
            Event::Note(note) if !(quiet && note.starts_with("note:")) => eprint(note),
            _ if json => {}
            Event::Provisional(answer) if !quiet => {
                self.numbered(answer, format_args!("{}\n  {PROVISIONAL}", brief(answer, None)));
            }
            Event::Answer(answer) => self.answer(answer, ""),
            Event::Correction { answer, was_provisional: true, .. } if quiet => self.answer(answer, ""),
            Event::Correction { answer, .. } => self.answer(answer, "correction: "),
            _ => {}
        }
    }
}

/// The headline, the cause and the bounds.
fn brief(answer: &Answer, cause: Option<&str>) -> String {
    let bounds = answer.item_bounds().map(|bound| bound.to_string());
    [answer.headline()]
        .into_iter()
        .chain(answer.vacuous.clone())
        .chain(cause.map(str::to_owned))
        .chain(bounds)
        .join("\n  ")
}

/// Such as `4 queries: 2 satisfied, 2 not-satisfied [1,3]`.
fn summary(answers: &[Answer]) -> String {
    use Verdict::*;
    let counts = [Satisfied, NotSatisfied, Unknown, Unsupported, Error].into_iter().filter_map(|verdict| {
        let numbers = answers.iter().filter(|it| it.verdict == verdict).map(|it| it.number).collect_vec();
        match numbers.len() {
            0 => None,
            count if verdict == Satisfied || count == answers.len() => Some(format!("{count} {verdict}")),
            count => Some(format!("{count} {verdict} [{}]", ranges(&numbers))),
        }
    });
    let noun = if answers.len() == 1 { "query" } else { "queries" };
    let vacuous = match &answers.iter().filter(|it| it.vacuous.is_some()).map(|it| it.number).collect_vec()[..]
    {
        [] => String::new(),
        numbers => format!("; {} VACUOUS [{}]", numbers.len(), ranges(numbers)),
    };
    format!("{} {noun}: {}{vacuous}", answers.len(), counts.format(", "))
}

/// One note on what to try, for all the queries that a limit has left undecided.
pub(super) fn advice(answers: &[Answer]) -> Option<String> {
    let stopped = answers.iter().filter(|answer| !answer.advice().is_empty()).collect_vec();
    let first = stopped.first()?.number;
    let queries = |answers: &[&Answer]| {
        let noun = if answers.len() == 1 { "query" } else { "queries" };
        format!("{noun} {}", ranges(&answers.iter().map(|answer| answer.number).collect_vec()))
    };
    let lines = stopped.iter().flat_map(|answer| answer.advice()).unique().map(|text| {
        let helped = stopped.iter().copied().filter(|answer| answer.advice().contains(text)).collect_vec();
        if helped.len() == stopped.len() { text.clone() } else { format!("for {}: {text}", queries(&helped)) }
    });
    let alone = (stopped.len() > 1).then(|| format!("one query at a time, as with --only {first}"));
    let subject = if answers.len() == 1 { "it".to_owned() } else { queries(&stopped) };
    Some(format!("note: to decide {subject}, try\n  - {}", lines.chain(alone).format("\n  - ")))
}

/// Ascending numbers in the notation of `--only`.
fn ranges(numbers: &[usize]) -> String {
    let text = |range: &[usize]| match range {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => range.iter().join(","),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(text).join(",")
}
