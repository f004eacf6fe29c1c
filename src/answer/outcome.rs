//! The answers of a call.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;
use ttsb_check::EverySize;

use super::bound::{Bound, ItemBound};
use super::coverage::Coverage;
use super::trace::Trace;
use super::xtr::XtrSource;
use crate::engines::lemma::Lemma;
use crate::engines::report::{Report, Sizes};
use crate::trace;

/// The answers of one call.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// One for each query, in order.
    pub answers: Vec<Answer>,
    /// The certificate of the decided answers, if there are any and it was asked for.
    pub certificate: Option<Vec<u8>>,
    /// Warnings and remarks, for people.
    pub notes: Vec<String>,
    /// Present with [`Options::coverage`](crate::Options::coverage), unless the model cannot be read.
    pub coverage: Option<Coverage>,
    /// For people: pairs of instances of one template that are not interchangeable, each with the cause.
    #[doc(hidden)]
    pub symmetry_obstacles: Vec<String>,
    /// Whether every answer reports the same fault of the whole model.
    pub(crate) is_refusal: bool,
}

/// The answer to one query. It displays as the command line prints it, and with `{:#}` as with
/// `--full-runs`. Its texts quote the model as it is, so escape them before they reach a terminal.
/// Its clones share the steps of its runs.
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
    /// For `bounds`, the maximal intervals of each, as in `[1,2] (4,inf)`, or `none`.
    pub bounds: Vec<String>,
    /// Whether the proof also rules out run-time errors.
    pub error_free: bool,
    /// For people: why a satisfied query shows less than it seems to. It is known for certain to be `None` only with
    /// [`Options::sanity_checks`](crate::Options::sanity_checks), and then unless a warning says otherwise.
    pub vacuous: Option<String>,
    /// The query's position among those of the call, from 1.
    pub number: usize,
    /// With [`Model::for_all`](crate::Model::for_all), the sizes for all of which the verdict is proved.
    pub for_all: Option<EverySize>,
    /// With that, the least size at which an `A[]` or a refinement fails. The run is of this size.
    pub fails_at: Option<u32>,
    /// With that, the least size at which a run satisfies an `E<>`.
    pub holds_at: Option<u32>,
    /// Present if run-time errors are ruled out only up to this size. Past it, an identity or a count need not fit
    /// its variable.
    pub error_free_up_to: Option<u32>,
    /// The constant of `--for-all`, or else empty.
    pub(crate) size_constant: String,
    /// What the proofs for every size that it rests on have in common.
    pub(crate) sizes: Option<Sizes>,
    pub(crate) run: Option<trace::Trace>,
    /// The value of each of `bounds`, with its run.
    pub(crate) bound_values: Vec<(Bound, Option<trace::Trace>)>,
    /// The families of interchangeable processes that were used.
    pub(crate) symmetry: Vec<Vec<String>>,
    pub(crate) proof: Vec<Lemma>,
    /// If a limit has stopped a `sup`, `inf` or `bounds`: what is known of each item.
    pub(crate) partial_bounds: Vec<Option<String>>,
    /// If a limit has stopped it: what the user may try.
    pub(crate) advice: Vec<String>,
    /// Set when the call ends, if the answer has a run.
    pub(crate) xtr_source: Option<Arc<XtrSource>>,
}

/// What was found for a query. Only the first two are decided, and certified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The query holds.
    Satisfied,
    /// It does not.
    NotSatisfied,
    /// A limit was reached, a rule's simulation fails, an abstraction is too coarse, or none of the
    /// chosen engines decides the query.
    Unknown,
    /// The query or the model is beyond what ttsb does.
    Unsupported,
    /// The query or the model is faulty, or an interface breaks an axiom.
    Error,
}

impl Outcome {
    /// Why the model as a whole could not be read, if so. This is then the reason of every answer.
    pub fn refusal(&self) -> Option<&str> {
        self.answers.first().filter(|_| self.is_refusal)?.reason.as_deref()
    }
}

impl Answer {
    /// Whether the verdict is [`Verdict::Satisfied`] or [`Verdict::NotSatisfied`].
    pub fn is_decided(&self) -> bool {
        matches!(self.verdict, Verdict::Satisfied | Verdict::NotSatisfied)
    }

    /// The counterexample, the witness, or the run to a run-time error. The runs of a `sup` or `inf`
    /// are in [`Answer::item_bounds`].
    pub fn trace(&self) -> Option<Trace<'_>> {
        self.view(&self.run)
    }

    /// For `sup`, `inf` and `bounds`, each item with its bound and its run.
    pub fn item_bounds(&self) -> impl Iterator<Item = ItemBound<'_>> {
        let items = self.items().into_iter().zip(&self.bound_values);
        items.map(|(item, (bound, run))| ItemBound { item, bound, trace: self.view(run) })
    }

    /// If a limit has left it undecided, what the user of the command line may try.
    #[doc(hidden)]
    pub fn advice(&self) -> &[String] {
        &self.advice
    }

    /// Each run, with the index of its item if the query is a `sup` or `inf`, and else 0.
    #[doc(hidden)]
    pub fn traces(&self) -> impl Iterator<Item = (usize, Trace<'_>)> {
        let of_items = self.bound_values.iter().map(|(_, run)| run).enumerate();
        [(0, &self.run)].into_iter().chain(of_items).filter_map(|(item, run)| Some((item, self.view(run)?)))
    }

    /// How many zones the searches for it expanded.
    #[doc(hidden)]
    pub fn zones_explored(&self) -> u64 {
        self.proof.iter().map(|lemma| lemma.effort.expanded).sum()
    }

    /// How long those searches took, in sum.
    #[doc(hidden)]
    pub fn search_time(&self) -> Duration {
        let seconds = self.proof.iter().map(|lemma| lemma.effort.seconds).sum();
        Duration::try_from_secs_f64(seconds).unwrap_or_default()
    }

    pub(crate) fn new(formula: &str, verdict: Verdict) -> Self {
        Self {
            formula: formula.to_owned(),
            verdict,
            zones: 0,
            reason: None,
            bounds: Vec::new(),
            error_free: false,
            vacuous: None,
            number: 1,
            for_all: None,
            fails_at: None,
            holds_at: None,
            error_free_up_to: None,
            size_constant: String::new(),
            sizes: None,
            run: None,
            bound_values: Vec::new(),
            symmetry: Vec::new(),
            proof: Vec::new(),
            partial_bounds: Vec::new(),
            advice: Vec::new(),
            xtr_source: None,
        }
    }

    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self { reason: Some(reason.to_string()), ..self }
    }

    /// Adds the lemmas of these reports. Goals that shared a search show it once.
    pub(crate) fn rests_on<'r>(&mut self, reports: impl IntoIterator<Item = &'r Report> + Clone) {
        let lemmas = reports.clone().into_iter().flat_map(|report| &report.lemmas);
        for lemma in lemmas.unique_by(|it| (it.kind, &it.about, it.effort.stored, &it.details)) {
            self.zones += lemma.effort.stored;
            self.proof.push(lemma.clone());
        }
        self.sizes = reports
            .clone()
            .into_iter()
            .filter_map(|report| report.sizes)
            .chain(self.sizes)
            .reduce(Sizes::meet);
        let families = reports.into_iter().flat_map(|report| report.families.iter().cloned());
        self.symmetry = self.symmetry.drain(..).chain(families).unique().collect();
    }

    /// Adds the result for the next item of a `sup`, `inf` or `bounds`.
    pub(crate) fn push_bound(&mut self, bound: Bound, run: Option<trace::Trace>) {
        self.bounds.push(bound.to_string());
        self.bound_values.push((bound, run));
    }

    fn view<'a>(&'a self, run: &'a Option<trace::Trace>) -> Option<Trace<'a>> {
        Some(Trace { trace: run.as_ref()?, source: self.xtr_source.as_deref() })
    }

    /// The items of a `sup`, `inf` or `bounds`, as written: what follows the colon, split at the outer commas.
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
