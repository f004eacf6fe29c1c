//! What a call of the prover gives back.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use crate::story::Story;

/// The answers of one call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// One for each query, in order.
    pub answers: Vec<Answer>,
    /// The certificate of the decided answers, if there are any and it was asked for.
    pub certificate: Option<Vec<u8>>,
    /// Warnings and remarks, for people.
    pub notes: Vec<String>,
    pub(crate) symmetry_obstacles: Vec<String>,
    /// Whether every answer stands for the same fault of the whole model.
    pub(crate) is_refusal: bool,
}

/// The answer to one query. It displays as the command line prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The query, without comments.
    pub formula: String,
    /// What was found.
    pub verdict: Verdict,
    /// How many zones the searches for it stored.
    pub zones: u64,
    /// For people: why it is undecided, or why a simulation fails.
    pub reason: Option<String>,
    pub(crate) run: Option<Story>,
    /// The families of interchangeable processes that were used.
    pub(crate) symmetry: Vec<Vec<String>>,
    pub(crate) proof: Vec<Lemma>,
}

/// Only the first two are decided, and certified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The query holds.
    Satisfied,
    /// It does not.
    NotSatisfied,
    /// A limit was hit, a rule's simulation fails, or an abstraction is too coarse.
    Unknown,
    /// The query or the model is beyond what ttsb does.
    Unsupported,
    /// The query or the model is faulty, or an interface breaks an axiom.
    Error,
}

/// One search that an answer rests on.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Lemma {
    pub kind: LemmaKind,
    pub about: String,
    pub zones: u64,
    /// Those that were stored, and those that a larger one replaced after they were expanded.
    pub expanded: u64,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LemmaKind {
    Simulation,
    Exploration,
}

impl Answer {
    pub(crate) fn new(formula: &str, verdict: Verdict) -> Self {
        Self {
            formula: formula.to_owned(),
            verdict,
            zones: 0,
            reason: None,
            run: None,
            symmetry: Vec::new(),
            proof: Vec::new(),
        }
    }

    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self { reason: Some(reason.to_string()), ..self }
    }

    pub(crate) fn rests_on(&mut self, lemma: Lemma, families: Vec<Vec<String>>) {
        self.zones += lemma.zones;
        self.proof.push(lemma);
        self.symmetry = self.symmetry.drain(..).chain(families).unique().collect();
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        let Self { formula, verdict, zones, reason, run, symmetry, proof } = self;
        serde_json::json!({
            "formula": formula, "verdict": verdict.to_string(), "zones": zones, "reason": reason,
            "run": run, "symmetry": symmetry, "proof": proof,
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Satisfied => "satisfied",
            Self::NotSatisfied => "not-satisfied",
            Self::Unknown => "unknown",
            Self::Unsupported => "unsupported",
            Self::Error => "error",
        })
    }
}

/// How many lemmas of one kind are printed one by one.
const LEMMAS_SHOWN: usize = 8;

/// A list of names, with its middle left out if it is long.
pub(crate) fn abridged<T: fmt::Display>(names: &[T]) -> String {
    match names {
        [first, second, middle @ .., last] if middle.len() > 3 => format!("{first}, {second}, ... {last}"),
        _ => names.iter().join(", "),
    }
}

fn size(zones: u64, seconds: f64) -> String {
    format!("({zones} zone{}, {seconds:.2} s)", if zones == 1 { "" } else { "s" })
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.formula, self.verdict)?;
        if !self.proof.is_empty() {
            write!(f, " {}", size(self.zones, self.proof.iter().map(|lemma| lemma.seconds).sum()))?;
        }
        let mut lines = Vec::new();
        if self.proof.len() > 1 {
            for lemmas in self.proof.chunk_by(|a, b| a.kind == b.kind) {
                let (shown, rest) = lemmas.split_at(if lemmas.len() > LEMMAS_SHOWN {
                    LEMMAS_SHOWN / 2
                } else {
                    lemmas.len()
                });
                lines.extend(
                    shown
                        .iter()
                        .map(|lemma| format!("├─ {} {}", lemma.about, size(lemma.zones, lemma.seconds))),
                );
                if !rest.is_empty() {
                    let total = size(
                        rest.iter().map(|lemma| lemma.zones).sum(),
                        rest.iter().map(|lemma| lemma.seconds).sum(),
                    );
                    lines.push(format!("├─ {} more like these {total}", rest.len()));
                }
            }
            lines.last_mut().into_iter().for_each(|last| *last = last.replacen('├', "└", 1));
        }
        lines.extend(self.symmetry.iter().map(|family| format!("interchangeable: {}", abridged(family))));
        lines.extend(self.run.iter().map(ToString::to_string).chain(self.reason.clone()));
        lines.iter().flat_map(|text| text.lines()).try_for_each(|line| write!(f, "\n  {line}"))
    }
}
