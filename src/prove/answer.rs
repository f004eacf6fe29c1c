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

/// The answer to one query. It displays as the command line prints it, and with `{:#}` as with
/// `--full-runs`.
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
    /// For `sup` and `inf`, one for each item: `<= 5`, `< 5`, `>= 2`, `> 2`, `unbounded` or `none`.
    pub bounds: Vec<String>,
    /// Whether the proof also rules out run-time errors.
    pub error_free: bool,
    /// Its place among the queries of the call, from 1.
    pub(crate) number: usize,
    pub(crate) run: Option<Story>,
    /// The run that goes with each of `bounds`.
    pub(crate) bound_runs: Vec<Option<Story>>,
    /// The families of interchangeable processes that were used.
    pub(crate) symmetry: Vec<Vec<String>>,
    pub(crate) proof: Vec<Support>,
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

/// A lemma, with the lines that are shown under it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Support {
    #[serde(flatten)]
    pub lemma: Lemma,
    pub details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LemmaKind {
    Simulation,
    Exploration,
    Abstraction,
    RankedSet,
    Hunt,
}

impl Answer {
    pub(crate) fn new(formula: &str, verdict: Verdict) -> Self {
        Self {
            formula: formula.to_owned(),
            verdict,
            zones: 0,
            reason: None,
            bounds: Vec::new(),
            error_free: false,
            number: 1,
            run: None,
            bound_runs: Vec::new(),
            symmetry: Vec::new(),
            proof: Vec::new(),
        }
    }

    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self { reason: Some(reason.to_string()), ..self }
    }

    pub(crate) fn rests_on(&mut self, lemma: Lemma, families: Vec<Vec<String>>) {
        self.zones += lemma.zones;
        self.proof.push(Support { lemma, details: Vec::new() });
        self.symmetry = self.symmetry.drain(..).chain(families).unique().collect();
    }

    /// Adds lines under the last lemma, such as what an abstraction kept and forgot.
    pub(crate) fn add_details(&mut self, lines: impl IntoIterator<Item = String>) {
        if let Some(last) = self.proof.last_mut() {
            last.details.extend(lines);
        }
    }

    /// Adds the result for the next item of a `sup` or `inf`.
    pub(crate) fn add_bound(&mut self, bound: String, run: Option<Story>) {
        self.bounds.push(bound);
        self.bound_runs.push(run);
    }

    pub(crate) fn is_decided(&self) -> bool {
        matches!(self.verdict, Verdict::Satisfied | Verdict::NotSatisfied)
    }

    pub(crate) fn first_run(&self) -> Option<&Story> {
        self.run.iter().chain(self.bound_runs.iter().flatten()).next()
    }

    /// The items of a `sup` or `inf`, as written: what follows the colon, split at the outer commas.
    pub(crate) fn items(&self) -> Vec<&str> {
        let (mut depth, mut cuts) = (0, Vec::new());
        for (at, symbol) in self.formula.char_indices() {
            match symbol {
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth -= 1,
                ':' if depth == 0 && cuts.is_empty() => cuts.push(at),
                ',' if depth == 0 && !cuts.is_empty() => cuts.push(at),
                _ => {}
            }
        }
        cuts.push(self.formula.len());
        cuts.iter().tuple_windows().map(|(&start, &end)| self.formula[start + 1..end].trim()).collect()
    }

    pub(crate) fn json(&self) -> AnswerJson<'_> {
        let is_bound = !self.bounds.is_empty();
        AnswerJson {
            number: self.number,
            formula: &self.formula,
            verdict: self.verdict.to_string(),
            zones: self.zones,
            reason: self.reason.as_deref(),
            error_free: self.error_free,
            bounds: is_bound.then_some(&self.bounds),
            run: self.first_run(),
            bound_runs: is_bound.then_some(&self.bound_runs),
            symmetry: &self.symmetry,
            proof: &self.proof,
        }
    }
}

/// An answer as `--json` has it. It borrows the runs, which may be long.
#[derive(Serialize)]
pub(crate) struct AnswerJson<'a> {
    number: usize,
    formula: &'a str,
    verdict: String,
    zones: u64,
    reason: Option<&'a str>,
    error_free: bool,
    bounds: Option<&'a [String]>,
    run: Option<&'a Story>,
    bound_runs: Option<&'a [Option<Story>]>,
    symmetry: &'a [Vec<String>],
    proof: &'a [Support],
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

fn size(supports: &[Support]) -> String {
    let zones: u64 = supports.iter().map(|support| support.lemma.zones).sum();
    let seconds: f64 = supports.iter().map(|support| support.lemma.seconds).sum();
    format!("{zones} zone{}, {seconds:.2} s", if zones == 1 { "" } else { "s" })
}

/// The lemmas as the branches of a tree.
fn tree(proof: &[Support]) -> Vec<String> {
    let mut branches: Vec<(String, &[String])> = Vec::new();
    for alike in proof.chunk_by(|a, b| a.lemma.kind == b.lemma.kind) {
        let (shown, rest) =
            alike.split_at(if alike.len() > LEMMAS_SHOWN { LEMMAS_SHOWN / 2 } else { alike.len() });
        branches.extend(
            shown
                .chunks(1)
                .map(|one| (format!("{} ({})", one[0].lemma.about, size(one)), &one[0].details[..])),
        );
        if !rest.is_empty() {
            branches.push((format!("{} more like these ({})", rest.len(), size(rest)), &[]));
        }
    }
    let mut lines = Vec::new();
    for (index, (title, details)) in branches.iter().enumerate() {
        let (fork, stem) = if index + 1 == branches.len() { ('└', ' ') } else { ('├', '│') };
        lines.push(format!("{fork}─ {title}"));
        lines.extend(details.iter().map(|detail| format!("{stem}    {detail}")));
    }
    lines
}

impl Answer {
    /// What is said wherever a proof is shown that leaves run-time errors open.
    pub(crate) fn caveat(&self) -> Option<&'static str> {
        (self.is_decided() && !self.error_free).then_some("run-time errors not ruled out")
    }

    pub(crate) fn headline(&self) -> String {
        let size = (!self.proof.is_empty()).then(|| size(&self.proof));
        match size.as_deref().into_iter().chain(self.caveat()).join("; ").as_str() {
            "" => format!("{}: {}", self.formula, self.verdict),
            aside => format!("{}: {} ({aside})", self.formula, self.verdict),
        }
    }

    /// Each item of a `sup` or `inf` with its bound, such as `x <= 5`.
    pub(crate) fn bound_lines(&self) -> Vec<String> {
        let line = |(item, bound): (&str, &String)| match bound.as_str() {
            "unbounded" => format!("{item} is unbounded"),
            "none" => format!("{item} has no value: no reachable state has the predicate"),
            _ => format!("{item} {bound}"),
        };
        self.items().into_iter().zip(&self.bounds).map(line).collect()
    }

    /// The lines under the headline: the cause first, and the runs last, as `tell` words them.
    pub(crate) fn body(&self, mut tell: impl FnMut(&Story) -> String) -> String {
        let mut texts = Vec::from_iter(self.reason.clone());
        texts.extend(self.bound_lines());
        if self.proof.len() > 1 || self.proof.iter().any(|support| !support.details.is_empty()) {
            texts.extend(tree(&self.proof));
        }
        texts.extend(self.symmetry.iter().map(|family| format!("interchangeable: {}", abridged(family))));
        texts.extend(self.run.iter().map(&mut tell));
        for (item, run) in self.items().into_iter().zip(&self.bound_runs) {
            let title = if self.bounds.len() > 1 { format!("the run for {item}:\n") } else { String::new() };
            texts.extend(run.iter().map(|run| format!("{title}{}", tell(run))));
        }
        texts.iter().flat_map(|text| text.lines()).map(|line| format!("\n  {line}")).collect()
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let body = self.body(|run| if f.alternate() { format!("{run:#}") } else { run.to_string() });
        write!(f, "{}{body}", self.headline())
    }
}
