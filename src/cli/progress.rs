//! Runs the prover for a command, with Ctrl-C, a spinner, and each result printed as it comes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use ttsb::{Answer, Event, Options, Outcome};

use super::signals;

/// Prints results in the format of one command.
pub(super) trait Printer: Send + Sync + 'static {
    fn show(&self, event: Event<'_>);

    fn note(&self, note: &str) {
        self.show(Event::Note(note));
    }
}

/// The answers that come this soon are held back and sorted, so that a quick call prints them in order.
const SORTING_PERIOD: Duration = Duration::from_millis(200);

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Progress {
    printer: Arc<dyn Printer>,
    spinner: ProgressBar,
    /// The answers that are held back; `None` after the sorting period.
    held: Option<Vec<Answer>>,
}

impl Progress {
    fn receive(&mut self, event: Event<'_>) {
        if let (Event::Answer(answer), Some(held)) = (event, &mut self.held) {
            return held.push(answer.clone());
        }
        // A correction must follow the answer that it replaces.
        if !matches!(event, Event::Note(_)) {
            self.end_sorting();
        }
        self.spinner.suspend(|| self.printer.show(event));
    }

    fn end_sorting(&mut self) {
        let mut held = self.held.take().unwrap_or_default();
        held.sort_by_key(|answer| answer.number);
        held.iter().for_each(|answer| self.receive(Event::Answer(answer)));
    }
}

/// Makes `call`, and passes its events to `printer`. A refusal of the model is left for the caller to print.
pub(super) fn run(
    options: Options,
    printer: Arc<dyn Printer>,
    shows_spinner: bool,
    call: impl FnOnce(&Options) -> Outcome,
) -> Outcome {
    signals::cancel_on_signal();
    let spinner = if shows_spinner { spinner() } else { ProgressBar::hidden() };
    let progress = Arc::new(Mutex::new(Progress { printer, spinner, held: Some(Vec::new()) }));
    let listener = progress.clone();
    let options = options.on_event(move |event| lock(&listener).receive(event));
    let end_sorting = || lock(&progress).end_sorting();
    let outcome = std::thread::scope(|scope| {
        let (_until_the_call_ends, ended) = mpsc::channel::<()>();
        let timer = std::thread::Builder::new().spawn_scoped(scope, move || {
            ended.recv_timeout(SORTING_PERIOD).ok();
            end_sorting();
        });
        if timer.is_err() {
            end_sorting();
        }
        call(&options)
    });
    lock(&progress).spinner.finish_and_clear();
    outcome
}

/// A spinner with the time and the number of zones. It shows only on a terminal.
fn spinner() -> ProgressBar {
    let zones = |_: &ProgressState, out: &mut dyn std::fmt::Write| {
        write!(out, "{}", HumanCount(signals::HANDLE.work_done())).ok();
    };
    let style = ProgressStyle::with_template("{spinner} {elapsed}  {zones} zones explored")
        .expect("the template is valid");
    let bar = ProgressBar::new_spinner().with_style(style.with_key("zones", zones));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(150));
    }
    bar
}
