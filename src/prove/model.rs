//! The library's way in.

use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Answer, Outcome};
use crate::budget::Monitor;
use crate::uppaal::{File, Input, RuleText, Task};

/// An UPPAAL model, in XML or XTA. A fault in it becomes the verdict of each query.
#[derive(Clone, Debug)]
pub struct Model {
    file: File,
    with: Vec<File>,
    settings: Vec<(String, String)>,
}

/// How to search. None of these changes a decided verdict.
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
    pub(crate) monitor: Arc<Monitor>,
    /// The numbers of the queries to answer, from 1. If there are none, all are answered.
    pub(crate) only: Vec<usize>,
    pub(crate) trace: Trace,
    pub(crate) abstraction: Abstracting,
    pub(crate) listener: Option<Arc<dyn Listener>>,
}

/// Which run to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Trace {
    #[default]
    Some,
    /// One with the fewest steps.
    Shortest,
    /// One that takes the least time.
    Fastest,
}

/// When to look for an abstraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Abstracting {
    /// Beside a search that grows large.
    #[default]
    Beside,
    /// From the start, and the first proof ends the query.
    First,
    Never,
}

/// Hears of a call's results as they come, from any thread and in any order.
pub(crate) trait Listener: std::fmt::Debug + Send + Sync + RefUnwindSafe {
    fn note(&self, note: &str);

    fn answer(&self, answer: &Answer);

    /// A proof that does not rule out run-time errors, while a search that would is still going on.
    fn provisional(&self, answer: &Answer);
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
            monitor: Arc::default(),
            only: Vec::new(),
            trace: Trace::default(),
            abstraction: Abstracting::default(),
            listener: None,
        }
    }
}

impl Options {
    pub(crate) const MOST_THREADS: usize = 256;

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.clamp(1, Self::MOST_THREADS)
    }

    /// Whether the query with this number is to be answered.
    pub(crate) fn asks(&self, number: usize) -> bool {
        self.only.is_empty() || self.only.contains(&number)
    }
}

impl Model {
    /// Reads a model from a file.
    pub fn open(path: impl AsRef<Path>) -> std::io::Result<Self> {
        Ok(Self::from_bytes(&path.as_ref().to_string_lossy(), std::fs::read(&path)?))
    }

    /// A model with the content of a file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            file: File { path: name.to_owned(), bytes: bytes.into() },
            with: Vec::new(),
            settings: Vec::new(),
        }
    }

    /// Replaces the initialiser of a global constant, like `--set`.
    #[must_use]
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Adds declarations and templates, like `--with`.
    #[must_use]
    pub fn with(mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.with.push(File { path: name.to_owned(), bytes: bytes.into() });
        self
    }

    /// Answers the queries, or the model's own if there are none, using the rules of `--replace`.
    pub fn prove(&self, queries: &[&str], rules: &[&str], options: &Options) -> Outcome {
        let rules = rules
            .iter()
            .map(|&text| RuleText { text: text.to_owned(), origin: "a rule".to_owned() })
            .collect();
        self.run(
            Task::Prove {
                query_file: None,
                formulas: queries.iter().map(|&query| query.to_owned()).collect(),
                rules,
            },
            options,
        )
    }

    /// Decides whether the processes `by` simulate `group`, with the names in `hide` hidden.
    pub fn refine(&self, group: &str, by: &str, hide: &str, options: &Options) -> Outcome {
        self.run(Task::Refine { group: group.to_owned(), by: by.to_owned(), hide: hide.to_owned() }, options)
    }

    fn run(&self, task: Task, options: &Options) -> Outcome {
        let Self { file: model, with, settings } = self.clone();
        super::run(&Input { model, with, settings, task }, options)
    }
}
