//! Reports a call's results as they are found.
//!
//! The prover may report a result several times, and starts again if it finds that arithmetic
//! overflows. This is the one place that drops the repetitions and recognises a changed answer.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::outcome::{Answer, Outcome};
use crate::threads::lock;

/// A result of a call that is still running. See [`Options::on_event`](crate::Options::on_event).
///
/// The last event about a query agrees with the [`Outcome`]. Every query has an `Answer` or a
/// `Correction`, unless the whole model is refused ([`Outcome::refusal`]).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A warning or a remark for people. Each is reported once.
    Note(&'a str),
    /// A proof that does not rule out run-time errors, while a search for them goes on. It stands
    /// if that search is cut short.
    Provisional(&'a Answer),
    /// The answer to a query. Queries are answered in any order.
    Answer(&'a Answer),
    /// An answer that contradicts the last one for its query, and replaces it. For example, the prover
    /// has found an overflow, and has started again with arithmetic that wraps, or a sanity check has shown the
    /// query to be vacuous.
    #[non_exhaustive]
    Correction {
        /// The new answer.
        answer: &'a Answer,
        /// Whether the answer that it replaces was an [`Event::Provisional`].
        was_provisional: bool,
    },
}

/// The user's callback.
#[derive(Clone)]
pub(crate) struct Listener(Arc<AssertUnwindSafe<Box<Callback>>>);

type Callback = dyn Fn(Event<'_>) + Send + Sync;

#[derive(Default)]
struct Reported {
    notes: FxHashSet<String>,
    /// By the number of the query: its last answer, and whether that was provisional.
    answers: FxHashMap<usize, (Answer, bool)>,
}

fn contradicts(new: &Answer, old: &Answer) -> bool {
    new.verdict != old.verdict || new.bounds != old.bounds || (old.error_free && !new.error_free)
}

impl Listener {
    pub fn new(callback: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(callback))))
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Listener").finish_non_exhaustive()
    }
}

/// Passes one call's results to its listener, if it has one.
pub(crate) struct Reporter {
    listener: Option<Listener>,
    /// Locked while the listener runs, so that events arrive one at a time and in order.
    reported: Mutex<Reported>,
}

impl Reporter {
    pub fn new(listener: Option<Listener>) -> Self {
        Self { listener, reported: Mutex::default() }
    }

    pub fn note(&self, note: &str) {
        self.report(|reported| reported.notes.insert(note.to_owned()).then_some(Event::Note(note)));
    }

    /// Only the first report about a query can be provisional.
    pub fn provisional(&self, answer: &Answer) {
        self.report(|reported| {
            (!reported.answers.contains_key(&answer.number)).then(|| {
                reported.answers.insert(answer.number, (answer.clone(), true));
                Event::Provisional(answer)
            })
        });
    }

    pub fn answer(&self, answer: &Answer) {
        self.report(|reported| {
            let event = match reported.answers.get(&answer.number) {
                Some(&(ref last, was_provisional))
                    if contradicts(answer, last) || (!was_provisional && answer.vacuous != last.vacuous) =>
                {
                    Event::Correction { answer, was_provisional }
                }
                Some((_, false)) => return None,
                _ => Event::Answer(answer),
            };
            reported.answers.insert(answer.number, (answer.clone(), false));
            Some(event)
        });
    }

    /// Reports whatever the outcome adds to the events so far. A refusal only corrects earlier answers.
    pub fn finish(&self, outcome: &Outcome) {
        let was_reported = |answer: &Answer| lock(&self.reported).answers.contains_key(&answer.number);
        outcome.notes.iter().for_each(|note| self.note(note));
        let answers = outcome.answers.iter().filter(|answer| !outcome.is_refusal || was_reported(answer));
        answers.for_each(|answer| self.answer(answer));
    }

    fn report<'e>(&self, record: impl FnOnce(&mut Reported) -> Option<Event<'e>>) {
        let Some(Listener(callback)) = &self.listener else { return };
        let mut reported = lock(&self.reported);
        if let Some(event) = record(&mut reported) {
            (callback.0)(event);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::answer::Verdict;

    /// The events that these reports give.
    fn events(report: impl FnOnce(&Reporter)) -> Vec<String> {
        let (sender, events) = std::sync::mpsc::channel();
        let listener = Listener::new(move |event| {
            let text = match event {
                Event::Note(note) => note.to_owned(),
                Event::Provisional(answer) => format!("so far {}", answer.verdict),
                Event::Answer(answer) => answer.verdict.to_string(),
                Event::Correction { answer, was_provisional } => {
                    format!("corrected {} {was_provisional}", answer.verdict)
                }
            };
            sender.send(text).unwrap();
        });
        report(&Reporter::new(Some(listener)));
        events.try_iter().collect()
    }

    #[test]
    fn repetitions_are_dropped_and_contradictions_are_corrections() {
        let [holds, fails] = [Verdict::Satisfied, Verdict::NotSatisfied].map(|it| Answer::new("A[] p", it));
        let restarted = events(|reporter| {
            for answer in [&holds, &holds, &fails, &fails] {
                reporter.note("a note");
                reporter.provisional(answer);
                reporter.answer(answer);
            }
        });
        assert_eq!(restarted, ["a note", "so far satisfied", "satisfied", "corrected not-satisfied false"]);
        let overturned = events(|reporter| {
            reporter.provisional(&holds);
            reporter.answer(&fails);
        });
        assert_eq!(overturned, ["so far satisfied", "corrected not-satisfied true"]);
    }

    #[test]
    fn losing_freedom_from_errors_is_a_correction() {
        let weak = Answer::new("A[] p", Verdict::Satisfied);
        let seen = events(|reporter| {
            reporter.answer(&Answer { error_free: true, ..weak.clone() });
            reporter.answer(&weak);
        });
        assert_eq!(seen, ["satisfied", "corrected satisfied false"]);
    }

    #[test]
    fn a_refusal_after_a_restart_withdraws_what_was_reported() {
        let unknown = |number| Answer { number, ..Answer::new("A[] p", Verdict::Unknown) };
        let seen = events(|reporter| {
            reporter.answer(&Answer::new("A[] p", Verdict::Satisfied));
            reporter.finish(&Outcome {
                answers: vec![unknown(1), unknown(2)],
                is_refusal: true,
                ..Outcome::default()
            });
        });
        assert_eq!(seen, ["satisfied", "corrected unknown false"]);
    }
}
