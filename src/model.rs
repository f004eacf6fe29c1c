//! The library's entry point: a model's files, and the calls that can be made on them.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use crate::answer::{Answer, Outcome, Reporter, Trace, Verdict, XtrSource};
use crate::audit::{self, Audit, AuditError};
use crate::engines::random::TraceKind;
use crate::error::Error;
use crate::options::Options;
use crate::trace::xtr::{Notation, XtrVersion};
use crate::uppaal::{self, File, Input, RuleText, Task, WrittenQuery};

/// An UPPAAL model, in XML or XTA. A fault in it becomes the verdict of each query.
#[derive(Clone, Debug)]
pub struct Model {
    file: File,
    with: Vec<File>,
    settings: Vec<(String, String)>,
    for_all: Option<String>,
    query_file: Option<File>,
    /// The name of each plan, with its rules.
    plans: Vec<(String, Vec<RuleText>)>,
}

/// A query as the model or its query file has it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// Its text, without comments.
    pub formula: String,
    /// Its `<comment>`, or the comment that stands before it.
    pub comment: String,
    /// Where it is written, as UPPAAL names that: `model.q:4`, or `/nta/queries/query[2]/formula`.
    pub place: String,
}

fn file(name: &str, bytes: impl Into<Vec<u8>>) -> File {
    File { path: name.to_owned(), bytes: bytes.into() }
}

impl Model {
    /// Reads a model from a file.
    pub fn open(path: impl AsRef<Path>) -> std::io::Result<Self> {
        Ok(Self::from_bytes(&path.as_ref().to_string_lossy(), std::fs::read(&path)?))
    }

    /// A model with the content of a file, which messages call `name`.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        let file = file(name, bytes);
        Self {
            file,
            with: Vec::new(),
            settings: Vec::new(),
            for_all: None,
            query_file: None,
            plans: Vec::new(),
        }
    }

    /// Replaces the initialiser of a global constant, like `--set`.
    #[must_use]
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Asks each query and refinement of every value of a global constant from 1 on, like `--for-all`. The constant is
    /// the number of members of a family. See [`Answer::for_all`], [`Answer::fails_at`] and [`Answer::holds_at`].
    #[must_use]
    pub fn for_all(self, constant: &str) -> Self {
        Self { for_all: Some(constant.to_owned()), ..self }
    }

    /// Adds declarations and templates, like `--with`.
    #[must_use]
    pub fn with(mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.with.push(file(name, bytes));
        self
    }

    /// Gives the model a query file (`.q`), in place of any earlier one.
    #[must_use]
    pub fn query_file(self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { query_file: Some(file(name, bytes)), ..self }
    }

    /// Adds the rules of a plan, like `--plan`. It fails if the file is not text.
    ///
    /// A plan has one rule a line. A comment starts with `//`, or with `#` at the start of a line.
    pub fn plan(mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let lines = uppaal::lines(&file(name, bytes)).map_err(|fault| Error::new([fault]))?;
        let rules = (1..).zip(&lines).filter_map(|(number, line)| {
            let text = line.split("//").next()?.trim();
            let is_rule = !text.is_empty() && !text.starts_with('#');
            is_rule.then(|| RuleText { text: text.to_owned(), origin: format!("{name}:{number}") })
        });
        self.plans.push((name.to_owned(), rules.collect()));
        Ok(self)
    }

    /// The queries of the query file, or else the model's own. It fails only if that file cannot be
    /// read at all: a faulty query is listed like any other.
    pub fn queries(&self) -> Result<Vec<Query>, Error> {
        let written = uppaal::written_queries(&self.file, self.query_file.as_ref()).map_err(Error::new)?;
        let query = |WrittenQuery { formula, comment, line, index }| {
            let place = match &self.query_file {
                Some(file) => format!("{}:{line}", file.path),
                None => format!("/nta/queries/query[{}]/formula", index + 1),
            };
            Query { formula, comment, place }
        };
        Ok(written.into_iter().map(query).collect())
    }

    /// Answers the queries of the query file and then `queries`, or the model's own if it is given
    /// neither. `rules` are those of `--replace`, and apply before the rules of a plan.
    pub fn prove(&self, queries: &[&str], rules: &[&str], options: &Options) -> Outcome {
        let empty_plans = self.plans.iter().filter(|(_, rules)| rules.is_empty());
        let notes = empty_plans.map(|(name, _)| format!("note: the plan {name} has no rule"));
        run(self.input(queries, rules), notes.collect(), options)
    }

    /// Decides whether the processes `by` simulate `group`, with the names in `hide` hidden.
    pub fn refine(&self, group: &str, by: &str, hide: &str, options: &Options) -> Outcome {
        let task = Task::Refine { group: group.to_owned(), by: by.to_owned(), hide: hide.to_owned() };
        run(Input { task, ..self.input(&[], &[]) }, Vec::new(), options)
    }

    /// Checks a certificate, which may be hostile, and compares it with this model, like `ttsb audit`.
    /// A valid certificate of another model is `Ok`, so ask [`Audit::passed`].
    ///
    /// The model is read with the certificate's settings. If it has some of its own, from
    /// [`Model::set`], the certificate must be about those values, and the model's own for the other constants.
    ///
    /// The limits of `options` cover the comparison too. If one is reached there, the call returns at
    /// once, and a background thread runs on until the comparison ends.
    pub fn audit(&self, certificate: &[u8], options: &ttsb_check::Options) -> Result<Audit, AuditError> {
        audit::run(certificate, self.audited_files(), options)
    }

    pub(crate) fn audited_files(&self) -> audit::Files {
        let Self { file: model, with, settings: expected, query_file: queries, .. } = self.clone();
        audit::Files { model, with, queries, expected }
    }

    /// The input of [`Model::prove`].
    pub(crate) fn input(&self, queries: &[&str], rules: &[&str]) -> Input {
        let Self { file: model, with, settings, for_all, query_file, plans } = self.clone();
        let formulas = queries.iter().map(|&query| query.to_owned()).collect();
        let given = rules.iter().map(|&text| RuleText { text: text.into(), origin: "--replace".into() });
        let rules = given.chain(plans.into_iter().flat_map(|(_, rules)| rules)).collect();
        Input { model, with, settings, for_all, task: Task::Prove { query_file, formulas, rules } }
    }
}

impl Trace<'_> {
    /// Writes an `.xtr` file for UPPAAL's simulator, in many small pieces. It keeps to the limits and
    /// the handle of `options`, with half a second's grace. The time counts from the start of the call
    /// that found the trace, so one limit covers that call and all its traces.
    ///
    /// Besides the errors of `out`, it fails with one that wraps an [`Error`] if the run is not one of
    /// the model's own processes, if a process that moves has branchpoints, if a limit is reached, or if the
    /// trace comes from an [`Event`](crate::Event) instead of the outcome. What has been written is then no
    /// valid trace. At the time limit or after a cancellation, the error's kind is
    /// [`TimedOut`](io::ErrorKind::TimedOut), and no later trace of the call need be tried.
    pub fn write_xtr(
        self,
        version: XtrVersion,
        options: &Options,
        out: impl io::Write + Send,
    ) -> io::Result<()> {
        let source = self.source.ok_or_else(|| io::Error::other(Error::new(["the call has not ended"])))?;
        source.write(self.trace, Notation::Xtr(version), &options.budget(source.start), out)
    }
}

/// Runs the prover. `notes` come before its own.
fn run(input: Input, notes: Vec<String>, options: &Options) -> Outcome {
    let (start, reporter) = (Instant::now(), &Reporter::new(options.listener.clone()));
    notes.iter().for_each(|note| reporter.note(note));
    let mut outcome = crate::prove::run(&input, options, &options.budget(start), reporter);
    outcome.notes.splice(..0, notes);
    outcome.notes.extend(unoptimised_runs(&outcome.answers, options.trace));
    reporter.finish(&outcome);
    let source = Arc::new(XtrSource::new(input, start));
    for answer in outcome.answers.iter_mut().filter(|answer| answer.traces().next().is_some()) {
        answer.xtr_source.get_or_insert_with(|| source.clone());
    }
    outcome
}

/// Only a run that decides `A[] p` or `E<> p` is made the shortest or the fastest. Warns of the others.
fn unoptimised_runs(answers: &[Answer], kind: TraceKind) -> Option<String> {
    let best = kind.superlative()?;
    let is_unoptimised = |answer: &&Answer| match answer.trace() {
        Some(trace) => trace.continuation().is_some() || answer.verdict == Verdict::Error,
        None => answer.traces().next().is_some(),
    };
    let numbers = answers.iter().filter(is_unoptimised).map(|answer| answer.number).collect_vec();
    let noun = if numbers.len() == 1 { "query" } else { "queries" };
    (!numbers.is_empty()).then(|| {
        format!(
            "warning: a run of {noun} {} need not be the {best}: that is not sought for liveness, bounds, \
             timelocks or run-time errors",
            numbers.iter().format(",")
        )
    })
}
