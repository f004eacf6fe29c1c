//! The answers as JSON.

use std::fmt::{self, Display, Formatter};
use std::io;

use serde::Serialize;
use ttsb_check::EverySize;

use super::coverage::Coverage;
use super::outcome::{Answer, Outcome};
use crate::engines::lemma::Lemma;
use crate::trace::Trace;

#[derive(Serialize)]
struct OutcomeJson<'a> {
    queries: Vec<AnswerJson<'a>>,
    notes: &'a [String],
    coverage: Option<&'a Coverage>,
}

/// It borrows the runs, which may be long.
#[derive(Serialize)]
struct AnswerJson<'a> {
    number: usize,
    formula: &'a str,
    verdict: String,
    zones: u64,
    reason: Option<&'a str>,
    vacuous: Option<&'a str>,
    error_free: bool,
    error_free_up_to: Option<u32>,
    for_all: Option<&'a EverySize>,
    fails_at: Option<u32>,
    holds_at: Option<u32>,
    bounds: Option<&'a [String]>,
    partial_bounds: Option<&'a [Option<String>]>,
    run: Option<&'a Trace>,
    bound_runs: Option<Vec<&'a Option<Trace>>>,
    symmetry: &'a [Vec<String>],
    proof: &'a [Lemma],
}

impl Outcome {
    /// The object that `--json` prints. It is written piece by piece, however long the runs are.
    pub fn json(&self) -> impl Display {
        fmt::from_fn(|f| {
            let queries = self.answers.iter().map(Answer::json).collect();
            let object = OutcomeJson { queries, notes: &self.notes, coverage: self.coverage.as_ref() };
            serde_json::to_writer(TextWriter(f), &object).map_err(|_| fmt::Error)
        })
    }
}

impl Answer {
    fn json(&self) -> AnswerJson<'_> {
        let is_bound = !self.bounds.is_empty();
        AnswerJson {
            number: self.number,
            formula: &self.formula,
            verdict: self.verdict.to_string(),
            zones: self.zones,
            reason: self.reason.as_deref(),
            vacuous: self.vacuous.as_deref(),
            error_free: self.error_free,
            error_free_up_to: self.error_free_up_to,
            for_all: self.for_all.as_ref(),
            fails_at: self.fails_at,
            holds_at: self.holds_at,
            bounds: is_bound.then_some(&self.bounds),
            partial_bounds: Some(&self.partial_bounds[..]).filter(|bounds| !bounds.is_empty()),
            run: self.traces().next().map(|(_, first)| first.trace),
            bound_runs: is_bound.then(|| self.bound_values.iter().map(|(_, run)| run).collect()),
            symmetry: &self.symmetry,
            proof: &self.proof,
        }
    }
}

/// Passes serde_json's output to a formatter. Each piece of that output is valid UTF-8.
struct TextWriter<'a, 'f>(&'a mut Formatter<'f>);

impl io::Write for TextWriter<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = str::from_utf8(bytes).map_err(io::Error::other)?;
        self.0.write_str(text).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
