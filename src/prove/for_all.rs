//! `--for-all`: takes turns at searching one size after another for a run, and at proving every size.

mod sanity;

use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::EverySize;
use ttsb_check::format::{self, ForAll, Instance, Network, Quantifier, Question, Statement};

use super::call::Call;
use super::one_size::{self, refused};
use super::open_query::{Attempt, Open};
use super::provenance::{provenance, refinement_formula};
use super::{queries, refine};
use crate::answer::{Answer, Outcome, Reporter, Verdict, XtrSource};
use crate::budget::{Budget, Meter};
use crate::certificate::Builder;
use crate::engines::parameterised::{GREATEST_BOUND, OUTSIDE_FRAGMENT, mark_literals};
use crate::network::Analysed;
use crate::options::Options;
use crate::uppaal::{self, Diagnostic, Elaboration, Input, Query, Reading, Refusal, Severity, Task};

/// The work, in zones, that each attempt of the first round may do: the views of a query, or the search of larger sizes.
/// It takes a few seconds. Without a time limit there is no other round.
const FIRST_ROUND_WORK: u64 = 600_000;

/// With a time limit, each round has so many times the work of the last.
const GROWTH: u64 = 4;

/// So many sizes are searched before views are tried, since most faults show there, and views cannot find one.
const EARLY_SIZES: u32 = 3;

/// The search of sizes ends where the instances of a proof do.
const GREATEST_SIZE: u32 = GREATEST_BOUND;

pub(super) fn run(
    input: &Input,
    constant: &str,
    options: &Options,
    budget: &Budget,
    reporter: &Reporter,
) -> Outcome {
    // The calls for one size take the sanity checks as numbered queries, and do none of their own.
    let inner =
        Options { sanity_checks: false, coverage: false, numbers_sanity_checks: true, ..options.clone() };
    let mut progress = match Progress::new(input, constant, &inner, budget, reporter) {
        Ok(progress) => progress,
        Err(refusal) => return refused(input, options, refusal),
    };
    let mut pattern = None;
    progress.decide(&mut pattern, budget);
    if options.coverage {
        progress
            .note(vec!["warning: coverage is not measured with --for-all; ask it of one size".to_owned()]);
    }
    let mut model_error = None;
    if options.completes_sanity_checks() {
        progress.open_sanity_checks();
        progress.decide(&mut pattern, budget);
        model_error = progress.apply_sanity_checks();
    }
    progress.finish(pattern, model_error)
}

/// The queries that are still open, and the answers and evidence so far.
struct Progress<'a> {
    input: &'a Input,
    constant: &'a str,
    options: &'a Options,
    reporter: &'a Reporter,
    /// The least size at which the model can be read.
    least: u32,
    /// The least size that has each member that the pattern names.
    least_with_named: u32,
    /// The queries at the model's own size, and then their sanity checks. Numbers count through both.
    queries: Vec<Query>,
    /// For each of those, the least size at which it can be read.
    first_sizes: Vec<u32>,
    open: Vec<Open>,
    answers: Vec<Answer>,
    notes: Vec<String>,
    certificate: Builder,
    /// The number of each claim's query.
    claimed: Vec<usize>,
    instances: Vec<Instance>,
}

impl<'a> Progress<'a> {
    /// Reads the model at its own size, and then from size 1 on until each query can be read.
    fn new(
        input: &'a Input,
        constant: &'a str,
        options: &'a Options,
        budget: &Budget,
        reporter: &'a Reporter,
    ) -> Result<Self, Refusal> {
        let own = read(&Input { for_all: None, ..input.clone() }, budget)?;
        let own_size = own_size(input, constant, &own)?;
        let (open, answers, certificate, claimed, instances) = Default::default();
        let notes = own.remarks.iter().map(ToString::to_string).inspect(|note| reporter.note(note)).collect();
        let (own_queries, queries) = (own.queries.len(), with_numbered_checks(own).queries);
        let (mut least, mut first_sizes) = (1, vec![1; queries.len()]);
        for size in 1..own_size.min(GREATEST_SIZE) {
            let Ok(model) = read(&input.at_size(size), budget).map(with_numbered_checks) else {
                if least == size {
                    least += 1;
                    first_sizes.fill(least);
                }
                continue;
            };
            for ((first, own), sized) in first_sizes.iter_mut().zip(&queries).zip(&model.queries) {
                *first += u32::from(*first == size && own.meaning.is_ok() && sized.meaning.is_err());
            }
            if least <= size && first_sizes.iter().all(|&first| first <= size) {
                break;
            }
        }
        let mut progress = Self {
            input,
            constant,
            options,
            reporter,
            least,
            least_with_named: 1,
            queries,
            first_sizes,
            open,
            answers,
            notes,
            certificate,
            claimed,
            instances,
        };
        if matches!(input.task, Task::Refine { .. }) {
            progress.open.push(Open::new(1, refinement_formula(input), false, least));
        }
        (1..=own_queries)
            .filter(|&number| options.asks(number))
            .for_each(|number| progress.open_query(number, least));
        Ok(progress)
    }

    /// No size below `least` is searched.
    fn open_query(&mut self, number: usize, least: u32) {
        let query = &self.queries[number - 1];
        let (verdict, reason) = match &query.meaning {
            &Ok(Question::Safety(quantifier, _)) => {
                let (is_existential, first) =
                    (quantifier == Quantifier::Possibly, self.first_sizes[number - 1]);
                return self.open.push(Open::new(
                    number,
                    query.formula.clone(),
                    is_existential,
                    first.max(least),
                ));
            }
            Ok(_) => (
                Verdict::Unsupported,
                "--for-all takes only `A[] p` and `E<> p`; ask this of one size".to_owned(),
            ),
            Err(fault) if fault.severity == Severity::Unsupported => {
                (Verdict::Unsupported, fault.to_string())
            }
            Err(fault) => (Verdict::Error, fault.to_string()),
        };
        self.close(Answer { number, ..Answer::new(&query.formula, verdict) }.because(reason));
    }

    /// Gives each open query an answer. The pattern is read when it is first needed.
    fn decide(&mut self, pattern: &mut Option<Elaboration>, budget: &Budget) {
        self.search_sizes(self.least + EARLY_SIZES - 1, &budget.with_work_limit(FIRST_ROUND_WORK / GROWTH));
        if pattern.is_none() {
            *pattern = self.read_pattern(budget);
        }
        let mut work = FIRST_ROUND_WORK;
        loop {
            if let Some(pattern) = pattern {
                // A proof says nothing of the sizes that lack a member that it names.
                self.search_sizes(
                    GREATEST_SIZE.min(self.least_with_named - 1),
                    &budget.with_work_limit(work),
                );
                self.prove_pattern(pattern, work, budget);
            }
            self.search_sizes(GREATEST_SIZE, &budget.with_work_limit(work));
            if !budget.has_time_limit() || budget.spend(0).is_err() || !self.open.iter().any(Open::can_go_on)
            {
                break;
            }
            work = work.saturating_mul(GROWTH);
        }
        let ending = budget.spend(0).map_or_else(
            |limit| limit.to_string(),
            |()| "give a --time-limit to go on for longer".to_owned(),
        );
        for answer in self.open.iter().map(|open| open.undecided(self.constant, &ending)).collect_vec() {
            self.close(answer);
        }
    }

    fn close(&mut self, answer: Answer) {
        let answer = Answer { size_constant: self.constant.to_owned(), ..answer };
        self.open.retain(|open| open.number != answer.number);
        if !self.is_sanity_check(answer.number) {
            self.reporter.answer(&answer);
        }
        self.answers.push(answer);
    }

    fn is_sanity_check(&self, number: usize) -> bool {
        self.queries.get(number - 1).is_some_and(|query| query.is_sanity_check)
    }

    fn note(&mut self, notes: Vec<String>) {
        for note in notes.into_iter().filter(|note| !self.notes.contains(note)).collect_vec() {
            self.reporter.note(&note);
            self.notes.push(note);
        }
    }

    /// Searches the sizes in order, so that the run of each query is of the least size that has one.
    fn search_sizes(&mut self, greatest: u32, budget: &Budget) {
        loop {
            let waiting =
                self.open.iter().filter(|open| !open.search.has_ended && open.searched.end <= greatest);
            let waiting = waiting.min_set_by_key(|open| open.searched.end);
            let Some(size) = waiting.first().map(|open| open.searched.end) else { return };
            // Only runs are certified here. A refinement is refuted by a relation, which needs `certify`.
            let is_refinement = matches!(self.input.task, Task::Refine { .. });
            let options = Options {
                only: waiting.iter().map(|open| open.number).collect(),
                certify: self.options.certify && is_refinement,
                certifies_runs: self.options.certify,
                ..self.options.clone()
            };
            let outcome = one_size::run(&self.input.at_size(size), &options, budget, &Reporter::new(None));
            let is_cut_short = budget.spend(0).is_err();
            self.take_size(size, outcome, is_cut_short, budget);
            if is_cut_short {
                return;
            }
        }
    }

    fn take_size(&mut self, size: u32, outcome: Outcome, is_cut_short: bool, budget: &Budget) {
        let (instance, mut claims) = (self.instances.len() as u32, 0);
        let xtr_source = Arc::new(XtrSource::new(self.input.at_size(size), budget.start()));
        for mut answer in outcome.answers {
            let Some(open) = self.open.iter_mut().find(|open| open.number == answer.number) else { continue };
            let by_run = if open.is_existential { Verdict::Satisfied } else { Verdict::NotSatisfied };
            match answer.verdict {
                verdict if verdict == by_run => {
                    *if open.is_existential { &mut answer.holds_at } else { &mut answer.fails_at } =
                        Some(size);
                    self.certificate
                        .add_claim(&answer.formula, Statement::AtSize { instance, claim: claims });
                    self.claimed.push(answer.number);
                    claims += 1;
                }
                Verdict::Error if answer.run.is_some() => {
                    answer.reason =
                        answer.reason.map(|reason| format!("at {} = {size}, {reason}", self.constant));
                }
                _ if answer.is_decided() => {
                    (open.searched.end, open.search) =
                        (size + 1, Attempt { has_ended: size == GREATEST_SIZE, reason: None });
                    continue;
                }
                _ => {
                    open.search = Attempt { has_ended: !is_cut_short, reason: answer.reason };
                    open.run = answer.run.filter(|_| !is_cut_short).map(|run| (run, xtr_source.clone()));
                    continue;
                }
            }
            answer.xtr_source = Some(xtr_source.clone());
            self.close(answer);
        }
        if claims > 0 {
            self.instances.extend(outcome.certificate.map(|certificate| Instance { size, certificate }));
            self.note(outcome.notes);
        }
    }

    /// The model with its size as a symbol, if some query is open and it can be read so.
    fn read_pattern(&mut self, budget: &Budget) -> Option<Elaboration> {
        self.open.first()?;
        let reason = match read(self.input, budget).map(with_numbered_checks) {
            Ok(mut model) => {
                let pattern = model.pattern.as_mut()?;
                pattern.least = self.least;
                let questions = model.queries.iter_mut().filter_map(|query| query.meaning.as_mut().ok());
                let properties = questions.flat_map(Question::expressions_mut).collect();
                self.least_with_named = mark_literals(&mut model.network, pattern, properties);
                return Some(model);
            }
            Err(Refusal { exhausted: Some(limit), .. }) => limit.to_string(),
            Err(Refusal { diagnostics, .. }) => outside_fragment(diagnostics.first()?),
        };
        self.open.iter_mut().for_each(|open| open.views = Attempt::ended(reason.clone()));
        None
    }

    /// The queries share their proofs where they can. If that uses up the work, each has as much again to itself.
    fn prove_pattern(&mut self, model: &Elaboration, work: u64, budget: &Budget) {
        for open in &mut self.open {
            if let Some(Err(fault)) = model.queries.get(open.number - 1).map(|query| &query.meaning) {
                open.views = Attempt::ended(outside_fragment(fault));
            }
        }
        let waiting = |this: &Self| {
            this.open.iter().filter(|open| !open.views.has_ended).map(|open| open.number).collect_vec()
        };
        let together = waiting(self);
        if together.len() > 1 {
            self.prove_queries(model, together, &budget.with_work_limit(work));
        }
        for number in waiting(self) {
            self.prove_queries(model, vec![number], &budget.with_work_limit(work));
        }
    }

    fn prove_queries(&mut self, model: &Elaboration, only: Vec<usize>, budget: &Budget) {
        let analysed = &Analysed::new(&model.network, &model.origins).with_pattern(model.pattern.as_ref());
        let (options, silent) =
            (&Options { only, symmetry: false, ..self.options.clone() }, &Reporter::new(None));
        let call = &Call::new(analysed, options, budget, silent);
        let findings = match &model.refinement {
            Some(refinement) => refine::refine(call, self.input, refinement, &mut self.certificate),
            None => queries::prove(call, model, &mut self.certificate),
        };
        let is_cut_short = budget.spend(0).is_err();
        let Ok(findings) = findings else {
            return self
                .open
                .iter_mut()
                .filter(|open| options.asks(open.number))
                .for_each(|open| open.views = Attempt::ended("an integer overflows".to_owned()));
        };
        self.note(findings.notes);
        for mut answer in findings.answers {
            if let Some(sizes) = answer.sizes.filter(|_| answer.is_decided()) {
                answer.for_all = Some(EverySize::new(self.constant, sizes.least));
                answer.error_free_up_to = sizes.error_free_up_to.filter(|_| answer.error_free);
                self.note_smaller_sizes(answer.number, sizes.least);
                self.claimed.push(answer.number);
                self.close(answer);
            } else if answer.verdict == Verdict::Error {
                self.close(answer);
            } else if let Some(open) = self.open.iter_mut().find(|open| open.number == answer.number) {
                open.views = Attempt { has_ended: !is_cut_short, reason: answer.reason };
            }
        }
    }

    fn note_smaller_sizes(&mut self, number: usize, least: u32) {
        let Some(open) = self
            .open
            .iter()
            .find(|open| open.number == number && open.searched.start < least)
            .filter(|_| !self.is_sanity_check(number))
        else {
            return;
        };
        let (constant, found) = (self.constant, open.search_summary(self.constant, least));
        self.note(vec![format!(
            "note: the proof of query {number} starts at {constant} = {least}, which has each member that is named. Below that, \
             a search that is not certified says: {found}"
        )]);
    }

    fn finish(self, model: Option<Elaboration>, model_error: Option<String>) -> Outcome {
        let Self { input, constant, options, mut answers, notes, certificate, claimed, instances, .. } = self;
        answers.sort_by_key(|answer| answer.number);
        let certificate = (options.certify && !claimed.is_empty()).then(|| {
            let (network, family) = match model.filter(|_| certificate.has_state_sets()) {
                Some(model) => (model.network, model.pattern.map(|pattern| pattern.family)),
                None => (Network { clocks: vec!["0".to_owned()], ..Network::default() }, None),
            };
            let mut certificate = certificate.finish(provenance(input, &answers, model_error), network);
            let in_order = claimed.iter().zip_eq(certificate.claims).sorted_by_key(|(number, _)| **number);
            certificate.claims = in_order.map(|(_, claim)| claim).collect();
            certificate.for_all = Some(ForAll { constant: constant.to_owned(), family, instances });
            format::encode(&certificate)
        });
        Outcome { answers, certificate, notes, ..Outcome::default() }
    }
}

fn read(input: &Input, budget: &Budget) -> Result<Elaboration, Refusal> {
    let reading = Reading { adds_sanity_checks: true, ..Reading::default() };
    uppaal::elaborate_within(input, reading, Meter::searching(budget))
}

fn with_numbered_checks(mut model: Elaboration) -> Elaboration {
    model.queries.append(&mut model.sanity_checks);
    model
}

fn outside_fragment(fault: &Diagnostic) -> String {
    let text = fault.to_string();
    format!("{OUTSIDE_FRAGMENT}: {}", text.trim_start_matches(&format!("{}: ", fault.severity)))
}

/// The value that the model gives the constant.
fn own_size(input: &Input, constant: &str, own: &Elaboration) -> Result<u32, Refusal> {
    let message = match own.origins.integer_constant(constant) {
        _ if input.settings.iter().any(|(name, _)| name == constant) => {
            format!("`{constant}` is given to both --for-all and --set")
        }
        Some(value) => return Ok(value.max(1) as u32),
        None => {
            let integers = own
                .origins
                .constants
                .iter()
                .filter(|it| it.owner.is_none() && it.value.parse::<i32>().is_ok());
            let names = integers.map(|it| format!("`{}`", it.name)).take(8).join(", ");
            let hint = if names.is_empty() {
                "declare the number of processes as one".to_owned()
            } else {
                format!("it has {names}")
            };
            format!(
                "--for-all needs a global integer constant, and the model has none called `{constant}`; {hint}"
            )
        }
    };
    let formulas = own.queries.iter().map(|query| query.formula.clone()).collect();
    Err(Refusal {
        diagnostics: vec![Diagnostic::new(Severity::Error, message, None)],
        formulas,
        exhausted: None,
    })
}
