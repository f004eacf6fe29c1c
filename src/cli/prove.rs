//! `ttsb prove` and `ttsb refine`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::arguments::{self, Choice, Prove, Refine, Search, Showing};
use super::files::{self, Output};
use super::search::{self, Voice};
use super::terminal::{name, tell};
use super::traces::Traces;
use super::verdicts::{Form, Verdicts};
use super::{CallError, WRONG_CALL, slips};
use crate::prove::{Abstracting, Trace};
use crate::uppaal::{self, Input, RuleText, Task};
use crate::{Options, Outcome, Verdict};

const NOT_SATISFIED: u8 = 1;
pub(super) const UNDECIDED: u8 = 3;

pub(super) fn prove(arguments: &Prove) -> Result<u8, CallError> {
    let Prove { files, queries, query, replace, plan, choice, trace, xtr, xtr_version, search, showing } =
        arguments;
    let slip = || slips::in_files("prove", &files.model, queries.as_deref());
    let verdicts = showing.verdicts(true);
    let mut rules = Vec::from_iter(
        replace.iter().map(|text| RuleText { text: text.clone(), origin: "--replace".to_owned() }),
    );
    let planned = plan.as_deref().map(read_plan).transpose()?;
    let empty_plan = plan.as_deref().filter(|_| planned.as_ref().is_some_and(Vec::is_empty));
    let notes = Vec::from_iter(empty_plan.map(|path| format!("note: the plan {} has no rule", name(path))));
    rules.extend(planned.into_iter().flatten());
    let query_file = queries.as_deref().map(files::read).transpose().map_err(|error| error.hinted(slip()))?;
    let input = files.input(Task::Prove { query_file, formulas: query.clone(), rules })?;

    let inputs = files.paths().chain(queries).chain(plan).collect_vec();
    let certificate = search.certificate(&inputs)?;
    let traces = xtr.as_deref().map(|prefix| Traces::new(prefix, *xtr_version, &inputs)).transpose()?;
    let options = choice.applied_to(Options { trace: (*trace).into(), ..search.options() }, &input)?;
    let outcome = showing.run(&input, options, &verdicts, notes);

    let slip = if status(&outcome) == WRONG_CALL { slip() } else { None };
    // What the parser makes of the wrong kind of file helps nobody.
    if outcome.is_refusal && (slip.is_none() || showing.json) {
        verdicts.refusal(&outcome);
    }
    let emitted = emit(search, certificate, &outcome, &*verdicts);
    let saved = traces.map(|traces| traces.save(&input, &outcome, &*verdicts)).transpose();
    if let Some(guess) = slip.as_ref().filter(|_| outcome.is_refusal && !showing.json) {
        return Err(CallError::Diagnostics(format!("error: {guess}")));
    }
    for (answer, path) in saved.iter().flatten().flatten() {
        verdicts.note(&format!("note: the run of query {} is in {path}", answer.number));
    }
    verdicts.close(&outcome);
    if outcome.answers.is_empty() {
        return Err(CallError::NoQueries(input.model.path.clone()));
    }
    super::hint(slip);
    emitted.and(saved).map(|_| status(&outcome))
}

pub(super) fn refine(arguments: &Refine) -> Result<u8, CallError> {
    let Refine { files, group, by, hide, search, showing } = arguments;
    let input = files.input(Task::Refine { group: group.clone(), by: by.clone(), hide: hide.join(", ") })?;
    let certificate = search.certificate(&files.paths().collect_vec())?;
    let verdicts = showing.verdicts(false);
    let outcome = showing.run(&input, search.options(), &verdicts, Vec::new());
    if outcome.is_refusal {
        verdicts.refusal(&outcome);
        super::hint(slips::in_files("refine", &files.model, None));
    }
    let emitted = emit(search, certificate, &outcome, &*verdicts);
    verdicts.close(&outcome);
    emitted.map(|()| status(&outcome))
}

/// One rule a line; a comment starts with `//`, or with `#` at the start of a line.
fn read_plan(path: &Path) -> Result<Vec<RuleText>, CallError> {
    let file = files::read(path)?;
    let lines = uppaal::lines(&file).map_err(|diagnostic| CallError::Diagnostics(diagnostic.to_string()))?;
    let lines =
        (1..).zip(&lines).map(|(number, line)| (number, line.split("//").next().unwrap_or("").trim()));
    let rules = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    Ok(rules
        .map(|(number, line)| RuleText { text: line.to_owned(), origin: format!("{}:{number}", file.path) })
        .collect())
}

impl From<arguments::Trace> for Trace {
    fn from(trace: arguments::Trace) -> Self {
        match trace {
            arguments::Trace::Some => Self::Some,
            arguments::Trace::Shortest => Self::Shortest,
            arguments::Trace::Fastest => Self::Fastest,
        }
    }
}

impl Choice {
    pub fn applied_to(&self, options: Options, input: &Input) -> Result<Options, CallError> {
        let abstraction = match (self.abstract_first, self.no_abstraction) {
            (true, _) => Abstracting::First,
            (_, true) => Abstracting::Never,
            _ => Abstracting::Beside,
        };
        let mut only = Vec::new();
        // If the queries cannot be counted, the model is about to be refused.
        if let Some(asked) = self.only.iter().map(|stretch| *stretch.end()).max()
            && let Some(count @ 1..) = query_count(input)
        {
            if asked > count {
                return Err(CallError::NoSuchQuery { asked, count });
            }
            only.extend(self.only.iter().cloned().flatten().sorted().dedup());
        }
        Ok(Options { abstraction, only, ..options })
    }
}

fn query_count(input: &Input) -> Option<usize> {
    let Task::Prove { query_file, formulas, .. } = &input.task else { return None };
    if query_file.is_none() && !formulas.is_empty() {
        return Some(formulas.len());
    }
    Some(uppaal::written_queries(&input.model, query_file.as_ref()).ok()?.len() + formulas.len())
}

impl Showing {
    fn verdicts(&self, are_numbered: bool) -> Arc<Verdicts> {
        let form = match (self.json, self.full_runs) {
            (true, _) => Form::Json,
            (_, true) => Form::FullRuns,
            _ => Form::Text,
        };
        Arc::new(Verdicts { form, are_numbered, is_quiet: self.quiet, ..Verdicts::default() })
    }

    /// `notes` are those of the call so far.
    fn run(&self, input: &Input, options: Options, verdicts: &Arc<Verdicts>, notes: Vec<String>) -> Outcome {
        notes.iter().for_each(|note| verdicts.note(note));
        let mut outcome = search::run(input, options, verdicts.clone(), !self.quiet);
        outcome.notes.splice(..0, notes);
        for obstacle in outcome.symmetry_obstacles.iter().filter(|_| self.explain_symmetry) {
            let note = format!("note: no symmetry between {obstacle}");
            tell(&note);
            outcome.notes.push(note);
        }
        outcome
    }
}

impl Search {
    /// Where the certificate is to go.
    pub fn certificate(&self, inputs: &[&PathBuf]) -> Result<Option<Output>, CallError> {
        let Some(path) = &self.emit else { return Ok(None) };
        let output = Output::new(path, inputs.iter().copied())?;
        if slips::is_source(path) { Err(CallError::WouldDestroy(name(path))) } else { Ok(Some(output)) }
    }
}

pub(super) fn emit(
    search: &Search,
    output: Option<Output>,
    outcome: &Outcome,
    voice: &dyn Voice,
) -> Result<(), CallError> {
    let Some((path, output)) = search.emit.as_deref().zip(output) else { return Ok(()) };
    match &outcome.certificate {
        Some(certificate) => output.write(certificate)?,
        None => voice.note(&format!("warning: nothing was decided, so {} was not written", name(path))),
    }
    Ok(())
}

/// That of the gravest verdict.
pub(super) fn status(outcome: &Outcome) -> u8 {
    let any = |verdicts: &[Verdict]| outcome.answers.iter().any(|answer| verdicts.contains(&answer.verdict));
    let statuses = [
        (&[Verdict::Error][..], WRONG_CALL),
        (&[Verdict::NotSatisfied], NOT_SATISFIED),
        (&[Verdict::Unknown, Verdict::Unsupported], UNDECIDED),
    ];
    statuses.into_iter().find(|(verdicts, _)| any(verdicts)).map_or(0, |(_, status)| status)
}
