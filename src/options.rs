//! How a call searches, within which limits, and who follows its progress.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::answer::{Event, Listener};
use crate::budget::{Budget, Monitor};
use crate::engines::EngineKind;
use crate::engines::random::TraceKind;

/// How to search. None of these reverses a verdict that rules out run-time errors. Start from [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// By default, one for each core. With 1, equal inputs give equal certificates.
    pub threads: usize,
    /// Whether to look for interchangeable processes; on by default.
    pub symmetry: bool,
    /// Whether to make a certificate; on by default.
    pub certify: bool,
    /// For the whole call.
    pub time_limit: Option<Duration>,
    /// For the resident memory of the whole process, in bytes.
    pub memory_limit: Option<u64>,
    /// The engines that may run; by default, all. A query that none of them decides is unknown.
    pub engines: Vec<EngineKind>,
    /// The numbers of the queries to answer, from 1. If there are none, all are answered. A number that
    /// no query has is ignored.
    pub only: Vec<usize>,
    /// Which run to give for `A[]` and `E<>`.
    pub trace: TraceKind,
    /// When the abstraction engine starts, if it is among `engines`.
    pub abstraction: AbstractionMode,
    /// Whether to decide the vacuity of each satisfied query, and to rule out run-time errors, even if that takes further
    /// searches. Off by default: vacuity is then found only where the queries' own searches show it.
    pub sanity_checks: bool,
    /// Whether to find the locations that are never reached and the edges that are never taken, which may take the
    /// whole search. It implies `sanity_checks`, and is off by default.
    pub coverage: bool,
    /// Whether to use only the core proof rules, which `ttsb-check-proved` covers; off by default. It overrides
    /// `symmetry` and `abstraction`. A query that needs another rule is unsupported, as is each under
    /// [`Model::for_all`](crate::Model::for_all).
    pub core: bool,
    /// Whether the sanity checks count as queries, whose numbers follow those of the others.
    pub(crate) numbers_sanity_checks: bool,
    /// Whether to make a certificate of the answers that rest on a run, even without `certify`.
    pub(crate) certifies_runs: bool,
    pub(crate) monitor: Arc<Monitor>,
    pub(crate) listener: Option<Listener>,
}

/// When to look for an abstraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AbstractionMode {
    /// Beside the exhaustive search, once that grows large.
    #[default]
    Beside,
    /// From the start, and the first proof ends the query, like `--abstract`.
    First,
    /// Never, and the search keeps every variable, like `--no-abstraction`.
    Never,
}

/// Lets another thread watch or cancel the calls that have it in their [`Options`]. Its clones are the
/// same handle.
#[derive(Clone, Debug, Default)]
pub struct Handle(Arc<Monitor>);

impl Handle {
    /// Ends those calls as a time limit would: what has been decided is kept and certified, and the
    /// rest is unknown. A handle stays cancelled.
    pub fn cancel(&self) {
        self.0.interrupted.store(true, Relaxed);
    }

    /// An estimate of the work that those calls have done so far, for a progress display. Its unit is
    /// about the cost of exploring one zone, and it grows in batches.
    pub fn work_done(&self) -> u64 {
        self.0.expanded.load(Relaxed)
    }
}

impl Default for Options {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            threads,
            symmetry: true,
            certify: true,
            time_limit: None,
            memory_limit: None,
            engines: EngineKind::ALL.to_vec(),
            only: Vec::new(),
            trace: TraceKind::default(),
            abstraction: AbstractionMode::default(),
            sanity_checks: false,
            coverage: false,
            core: false,
            numbers_sanity_checks: false,
            certifies_runs: false,
            monitor: Arc::default(),
            listener: None,
        }
    }
}

impl Options {
    /// Lets `handle` watch and cancel each call that is made with these options.
    #[must_use]
    pub fn with_handle(self, handle: &Handle) -> Self {
        Self { monitor: handle.0.clone(), ..self }
    }

    /// Passes each result to `listener` as soon as it is known. The events of a call arrive one at a
    /// time, on any of its threads, and that thread waits until `listener` returns.
    #[must_use]
    pub fn on_event(self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Listener::new(listener)), ..self }
    }

    /// The limits, with the time counted from `start`.
    pub(crate) fn budget(&self, start: Instant) -> Budget {
        Budget::since(start, self.time_limit, self.memory_limit, self.monitor.clone())
    }

    pub(crate) fn thread_count(&self) -> usize {
        const MOST_THREADS: usize = 256;
        self.threads.clamp(1, MOST_THREADS)
    }

    pub(crate) fn completes_sanity_checks(&self) -> bool {
        self.sanity_checks || self.coverage
    }

    /// Whether the query with this number is to be answered.
    pub(crate) fn asks(&self, number: usize) -> bool {
        self.only.is_empty() || self.only.contains(&number)
    }
}
