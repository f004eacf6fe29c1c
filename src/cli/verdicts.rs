//! The answers of `prove` and `refine` as text, each as soon as it is known.

use std::sync::{Mutex, MutexGuard, PoisonError};

use itertools::Itertools;
use serde::Serialize;

use super::search::Voice;
use super::terminal::{print, print_json, tell};
use crate::prove::AnswerJson;
use crate::story::Story;
use crate::{Answer, Outcome, Verdict};

#[derive(Debug, Default)]
pub(super) struct Verdicts {
    pub form: Form,
    /// `refine` has one answer, which needs no number.
    pub are_numbered: bool,
    /// Each run that was printed, with the number of its query.
    pub runs: Mutex<Vec<(usize, Story)>>,
    pub is_quiet: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Form {
    #[default]
    Text,
    FullRuns,
    /// Nothing is printed until the end.
    Json,
}

#[derive(Serialize)]
struct OutcomeJson<'a> {
    queries: Vec<AnswerJson<'a>>,
    notes: &'a [String],
}

/// A run of fewer steps is quicker to read again than to look up.
const STEPS_WORTH_SHARING: usize = 4;

impl Verdicts {
    fn numbered(&self, answer: &Answer, text: &str) -> String {
        if self.are_numbered { format!("[{}] {text}", answer.number) } else { text.to_owned() }
    }

    fn runs(&self) -> MutexGuard<'_, Vec<(usize, Story)>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(&self, number: usize, run: &Story) -> String {
        if self.form == Form::FullRuns {
            return format!("{run:#}");
        }
        let mut runs = self.runs();
        match runs.iter().find(|(_, earlier)| earlier == run) {
            Some(&(earlier, _)) if earlier == number => "the same run as above".to_owned(),
            Some((earlier, _)) => format!("the same run as for query {earlier}"),
            None => {
                runs.extend((run.steps.len() >= STEPS_WORTH_SHARING).then(|| (number, run.clone())));
                run.to_string()
            }
        }
    }

    /// Closes the call: the JSON object, or how many queries have each verdict.
    pub fn close(&self, outcome: &Outcome) {
        if self.form == Form::Json {
            let queries = outcome.answers.iter().map(Answer::json).collect();
            print_json(&OutcomeJson { queries, notes: &outcome.notes });
        } else if self.are_numbered && outcome.answers.iter().any(|answer| !answer.formula.is_empty()) {
            print(summary(&outcome.answers));
        }
    }
}

impl Voice for Verdicts {
    fn note(&self, note: &str) {
        if !(self.is_quiet && note.starts_with("note:")) {
            tell(note);
        }
    }

    fn answer(&self, answer: &Answer) {
        if self.form == Form::Json {
            return;
        }
        let body = if self.is_quiet {
            let cause = answer.reason.iter().filter_map(|reason| reason.lines().next().map(str::to_owned));
            cause.chain(answer.bound_lines()).map(|line| format!("\n  {line}")).collect()
        } else {
            answer.body(|run| self.run(answer.number, run))
        };
        print(self.numbered(answer, &(answer.headline() + &body)));
    }

    fn provisional(&self, answer: &Answer) {
        if self.form != Form::Json && !self.is_quiet {
            let lines = answer.bound_lines().into_iter().chain([PROVISIONAL.to_owned()]);
            print(self.numbered(answer, &format!("{}\n  {}", answer.headline(), lines.format("\n  "))));
        }
    }

    fn refusal(&self, outcome: &Outcome) {
        tell(outcome.answers[0].reason.as_deref().unwrap_or_default());
        for answer in outcome.answers.iter().filter(|answer| !answer.formula.is_empty()) {
            self.answer(&Answer { reason: None, ..answer.clone() });
        }
    }
}

const PROVISIONAL: &str =
    "so far; the search for run-time errors goes on, and Ctrl-C or a limit keeps this proof";

/// Such as `4 queries: 2 satisfied, 2 not-satisfied [1,3]`.
fn summary(answers: &[Answer]) -> String {
    use Verdict::*;
    let tallies = [Satisfied, NotSatisfied, Unknown, Unsupported, Error].into_iter().filter_map(|verdict| {
        let numbers = answers.iter().filter(|it| it.verdict == verdict).map(|it| it.number).collect_vec();
        match numbers.len() {
            0 => None,
            count if verdict == Satisfied || count == answers.len() => Some(format!("{count} {verdict}")),
            count => Some(format!("{count} {verdict} [{}]", stretches(&numbers))),
        }
    });
    let noun = if answers.len() == 1 { "query" } else { "queries" };
    format!("{} {noun}: {}", answers.len(), tallies.format(", "))
}

/// Ascending numbers in the notation of `--only`.
pub(super) fn stretches(numbers: &[usize]) -> String {
    let text = |stretch: &[usize]| match stretch {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => stretch.iter().join(","),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(text).join(",")
}
