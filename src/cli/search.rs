//! Runs the prover for a command: with signals, a spinner, and each result passed on once.

use std::collections::HashSet;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, RefUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use itertools::Itertools;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::files::WRITING;
use super::verdicts::stretches;
use crate::budget::Monitor;
use crate::prove::{Listener, Trace};
use crate::uppaal::Input;
use crate::{Answer, Options, Outcome, Verdict};

/// How a command words the results. It is told of one thing at a time, and of each thing once.
pub(super) trait Voice: Debug + Send + Sync + RefUnwindSafe + 'static {
    fn note(&self, note: &str);

    fn answer(&self, answer: &Answer);

    fn provisional(&self, _: &Answer) {}

    /// The model is faulty, and each answer says so.
    fn refusal(&self, outcome: &Outcome);
}

#[derive(Debug)]
struct Relay {
    voice: Arc<dyn Voice>,
    spinner: AssertUnwindSafe<ProgressBar>,
    told: Mutex<HashSet<News>>,
    /// The answers of the first [`MOMENT`]; none once that is over.
    early: Mutex<Option<Vec<Answer>>>,
}

/// The answers that come this soon are passed on together, so that a quick call has them in order.
const MOMENT: Duration = Duration::from_millis(200);

#[derive(Debug, PartialEq, Eq, Hash)]
enum News {
    Note(String),
    Provisional(usize),
    Answer(usize),
}

impl Relay {
    fn end_moment(&self) {
        let mut early = self.early.lock().unwrap_or_else(PoisonError::into_inner);
        let answers = early.take().unwrap_or_default();
        answers.iter().sorted_by_key(|answer| answer.number).for_each(|answer| self.pass_on(answer));
    }

    fn pass_on(&self, answer: &Answer) {
        self.once(News::Answer(answer.number), |voice| voice.answer(answer));
    }

    fn once(&self, news: News, say: impl FnOnce(&dyn Voice)) {
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        if told.insert(news) {
            self.spinner.suspend(|| say(&*self.voice));
        }
    }
}

impl Listener for Relay {
    fn note(&self, note: &str) {
        self.once(News::Note(note.to_owned()), |voice| voice.note(note));
    }

    fn answer(&self, answer: &Answer) {
        match &mut *self.early.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(early) => early.push(answer.clone()),
            None => self.pass_on(answer),
        }
    }

    fn provisional(&self, answer: &Answer) {
        self.end_moment();
        self.once(News::Provisional(answer.number), |voice| voice.provisional(answer));
    }
}

/// A refusal is left for the caller to pass on, who may know of a better thing to say.
pub(super) fn run(input: &Input, options: Options, voice: Arc<dyn Voice>, shows_progress: bool) -> Outcome {
    stop_on_signal(options.monitor.clone());
    let spinner = if shows_progress { spinner(options.monitor.clone()) } else { ProgressBar::hidden() };
    let (told, early) = (Mutex::default(), Mutex::new(Some(Vec::new())));
    let relay = Arc::new(Relay { voice, spinner: AssertUnwindSafe(spinner), told, early });
    let later = relay.clone();
    let timer = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(MOMENT);
        later.end_moment();
    });
    if timer.is_err() {
        relay.end_moment();
    }
    let trace = options.trace;
    let mut outcome = crate::prove::run(input, &Options { listener: Some(relay.clone()), ..options });
    outcome.notes.extend(runs_as_found(&outcome.answers, trace));
    relay.spinner.finish_and_clear();
    outcome.notes.iter().for_each(|note| relay.note(note));
    outcome.answers.iter().filter(|_| !outcome.is_refusal).for_each(|answer| relay.answer(answer));
    relay.end_moment();
    outcome
}

/// Only a run that decides `A[] p` or `E<> p` is made the shortest or the fastest. This names the others.
fn runs_as_found(answers: &[Answer], trace: Trace) -> Option<String> {
    let best = match trace {
        Trace::Shortest => "shortest",
        Trace::Fastest => "fastest",
        _ => return None,
    };
    let is_as_found = |answer: &&Answer| match &answer.run {
        Some(run) => run.continues.is_some() || answer.verdict == Verdict::Error,
        None => answer.first_run().is_some(),
    };
    let numbers = answers.iter().filter(is_as_found).map(|answer| answer.number).collect_vec();
    let noun = if numbers.len() == 1 { "query" } else { "queries" };
    (!numbers.is_empty()).then(|| {
        format!(
            "warning: a run of {noun} {} need not be the {best}: that is not sought for liveness, bounds, \
             timelocks or run-time errors",
            stretches(&numbers)
        )
    })
}

/// The status of a process that a second signal ends.
const INTERRUPTED: i32 = 130;

/// The first Ctrl-C or SIGTERM ends the search like a limit; a second ends the process.
/// SIGHUP is left alone, so that `nohup` works.
fn stop_on_signal(monitor: Arc<Monitor>) {
    const POLLING_GAP: Duration = Duration::from_millis(20);
    /// Signals this close together are one wish: `timeout` signals a process and then its group.
    const ECHO: Duration = Duration::from_millis(200);
    let signalled = Arc::new(AtomicBool::new(false));
    let flag = signalled.clone();
    let watch = move || {
        let wait = || {
            while !flag.load(Relaxed) {
                std::thread::sleep(POLLING_GAP);
            }
        };
        wait();
        monitor.interrupted.store(true, Relaxed);
        std::thread::sleep(ECHO);
        flag.store(false, Relaxed);
        wait();
        let _not_writing = WRITING.lock();
        std::process::exit(INTERRUPTED);
    };
    // Without a handler, the rename still keeps the certificate whole.
    if std::thread::Builder::new().spawn(watch).is_ok() {
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, signalled.clone()).ok();
        }
    }
}

/// It shows only on a terminal.
fn spinner(monitor: Arc<Monitor>) -> ProgressBar {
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
