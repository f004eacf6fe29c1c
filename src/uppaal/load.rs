//! Decodes, parses and elaborates the input, and chooses between the current syntax and that of UPPAAL
//! 3.x.

use itertools::Itertools;

use super::decode::decode;
use super::diagnostic::{Diagnostic, Severity};
use super::elaborator::{self, Job, Request};
use super::halt;
use super::interface::{
    ERROR_FREEDOM, Elaboration, File, Input, Reading, Refusal, Task, WrittenQuery, reachability_query,
};
use super::problem::{Outcome, Problems, Sources, Span, problem};
use super::syntax::ast::{Base, Declaration, Document, Parameter, Query};
use super::syntax::{self, Dialect};
use crate::budget::Meter;

/// Equal inputs give equal results.
pub(crate) fn elaborate(input: &Input) -> Result<Elaboration, Refusal> {
    elaborate_as(input, Reading::default())
}

pub(crate) fn elaborate_as(input: &Input, reading: Reading) -> Result<Elaboration, Refusal> {
    elaborate_within(input, reading, Meter::free())
}

/// Stops when the meter runs out.
pub(crate) fn elaborate_within(
    input: &Input,
    reading: Reading,
    meter: Meter,
) -> Result<Elaboration, Refusal> {
    match halt::watched(meter, || load(input, reading)) {
        Ok((outcome, None)) => outcome,
        Ok((outcome, exhausted)) => {
            let formulas = match outcome {
                Ok(elaboration) => elaboration.queries.into_iter().map(|query| query.formula).collect(),
                Err(refusal) => refusal.formulas,
            };
            Err(Refusal { diagnostics: Vec::new(), formulas, exhausted })
        }
        Err(failure) => Err(Refusal { diagnostics: vec![failure], formulas: Vec::new(), exhausted: None }),
    }
}

/// The queries of the file, or else the model's own. Only a file that cannot be read at all is a failure.
pub(crate) fn written_queries(
    model: &File,
    query_file: Option<&File>,
) -> Result<Vec<WrittenQuery>, Vec<Diagnostic>> {
    let read = || {
        let (mut sources, file) = (Sources::default(), query_file.unwrap_or(model));
        let span = sources.add(&file.path, decode(file).map_err(|failure| vec![failure])?);
        let queries = match query_file {
            Some(_) => syntax::query_file(&sources, span, Dialect::Current),
            None => match in_best_syntax(&sources, span) {
                Document { unreadable: true, problems, .. } => return Err(sources.diagnostics(problems)),
                document => document.queries,
            },
        };
        let written = |Query { formula, comment, index, span, .. }| WrittenQuery {
            formula,
            comment,
            line: sources.place(span, &None).line(),
            index,
        };
        Ok(queries.into_iter().map(written).collect())
    };
    halt::watched(Meter::free(), read).map_err(|failure| vec![failure])?.0
}

fn load(input: &Input, reading: Reading) -> Result<Elaboration, Refusal> {
    let (mut sources, mut undecodable) = (Sources::default(), Vec::new());
    let mut add = |file: &File| {
        let text = decode(file).map_err(|diagnostic| undecodable.push(diagnostic));
        sources.add(&file.path, text.unwrap_or_default())
    };
    let model = add(&input.model);
    let with = Vec::from_iter(input.with.iter().map(&mut add));
    let query_file = match &input.task {
        Task::Prove { query_file, .. } => query_file.as_ref().map(add),
        Task::Refine { .. } => None,
    };
    let mut model =
        if undecodable.is_empty() { in_its_dialect(&sources, model) } else { Document::default() };
    let queries = queries(&input.task, query_file, &mut model, &mut sources);
    let formulas = queries.iter().map(|query| query.formula.clone()).collect();
    if !undecodable.is_empty() {
        return Err(Refusal { diagnostics: undecodable, formulas, exhausted: None });
    }

    let sanity_checks = match reading.adds_sanity_checks && !queries.is_empty() {
        true => sanity_checks(&queries, model.dialect, &mut sources),
        false => Vec::new(),
    };
    let mut documents = vec![model];
    documents.extend(with.into_iter().map(|file| in_best_syntax(&sources, file)));
    let mut problems = take_problems(&mut documents);
    let mut arguments = Arguments { sources: &mut sources, problems: &mut problems };
    let setting = |(name, value): &_| arguments.parse("--set", &format!("{name}={value}"), syntax::setting);
    let settings = input.settings.iter().filter_map(setting).collect();
    let job = Job {
        documents,
        settings,
        for_all: input.for_all.clone(),
        request: arguments.request(&input.task),
        queries,
        sanity_checks,
    };
    elaborator::run(&job, &sources, reading, problems).map_err(|problems| {
        let mut diagnostics = sources.diagnostics(problems);
        // Errors come before warnings and notes.
        diagnostics.sort_by_key(|diagnostic| !diagnostic.severity.blocks());
        Refusal { diagnostics, formulas, exhausted: None }
    })
}

/// A model's dialect depends on its own text alone, so that it means the same whatever is asked of it.
fn in_its_dialect(sources: &Sources, file: Span) -> Document {
    let best = in_best_syntax(sources, file);
    if best.dialect == Dialect::Old || best.has_current_syntax || syntax_errors(&best) > 0 {
        return best;
    }
    // A 3.x file can be well-formed today, and fail only because its parameters lack their `&`.
    let old = syntax::document(sources, file, Dialect::Old);
    let is_old = syntax_errors(&old) == 0
        && !works_alone(sources, syntax::document(sources, file, Dialect::Current))
        && (lacks_ampersand(&best) || works_alone(sources, syntax::document(sources, file, Dialect::Old)));
    if is_old { old } else { best }
}

fn in_best_syntax(sources: &Sources, file: Span) -> Document {
    let current = syntax::document(sources, file, Dialect::Current);
    if syntax_errors(&current) == 0 || current.has_current_syntax {
        return current;
    }
    std::cmp::min_by_key(current, syntax::document(sources, file, Dialect::Old), syntax_errors)
}

/// Whether its `system` line elaborates without an error.
fn works_alone(sources: &Sources, model: Document) -> bool {
    let request = Request::Prove { rules: Vec::new() };
    let (settings, for_all, queries, sanity_checks) = Default::default();
    let job = Job { documents: vec![model], settings, for_all, request, queries, sanity_checks };
    let outcome = elaborator::run(&job, sources, Reading::default(), Problems::default());
    outcome.err().is_none_or(|problems| problems.count(Severity::Error) == 0)
}

/// Whether a template takes a clock or a channel by value.
fn lacks_ampersand(model: &Document) -> bool {
    let by_value = |parameter: &Parameter| {
        !parameter.by_reference && matches!(parameter.base.base, Base::Clock | Base::Channel)
    };
    model.declarations.iter().any(
        |declaration| matches!(declaration, Declaration::Template(template) if template.parameters.iter().any(by_value)),
    )
}

fn syntax_errors(document: &Document) -> usize {
    document.problems.count(Severity::Error)
}

/// What parsing found, and a note on each document that is in the old syntax.
fn take_problems(documents: &mut [Document]) -> Problems {
    let mut problems = Problems::default();
    for document in documents {
        problems.add(std::mem::take(&mut document.problems), &None);
        if document.dialect == Dialect::Old {
            let note = "read in the syntax of UPPAAL 3.x: parameters that are not `const` are references, \
                        and `not`, `and`, `or` and `imply` bind more loosely than all symbols";
            problems.add(problem(Severity::Note, Span { end: 0, ..document.span }, note), &None);
        }
    }
    problems
}

fn queries(task: &Task, query_file: Option<Span>, model: &mut Document, sources: &mut Sources) -> Vec<Query> {
    let Task::Prove { formulas, .. } = task else { return Vec::new() };
    let mut queries = match query_file {
        Some(file) => syntax::query_file(sources, file, model.dialect),
        None if formulas.is_empty() => std::mem::take(&mut model.queries),
        None => Vec::new(),
    };
    for formula in formulas {
        let span = sources.add("--query", formula.clone());
        queries.push(syntax::formula(sources, span, model.dialect));
    }
    queries
}

fn sanity_checks(queries: &[Query], dialect: Dialect, sources: &mut Sources) -> Vec<Query> {
    let antecedents = queries.iter().flat_map(|query| query.antecedents.iter().flatten()).unique();
    let formulas =
        antecedents.map(|antecedent| reachability_query(antecedent)).chain([ERROR_FREEDOM.to_owned()]);
    let parse = |formula| {
        let span = sources.add("a sanity check", formula);
        syntax::formula(sources, span, dialect)
    };
    formulas.map(parse).collect()
}

/// Parses texts from the command line.
struct Arguments<'a> {
    sources: &'a mut Sources,
    problems: &'a mut Problems,
}

impl Arguments<'_> {
    fn parse<T>(&mut self, origin: &str, text: &str, rule: fn(&Sources, Span) -> Outcome<T>) -> Option<T> {
        let numbered = origin
            .rsplit_once(':')
            .and_then(|(path, line)| Some((path, line.parse::<u32>().ok()?.checked_sub(1)?)));
        let (path, lines_before) = numbered.unwrap_or((origin, 0));
        let span = self.sources.add_excerpt(path, lines_before as usize, text.to_owned());
        rule(self.sources, span).map_err(|problems| self.problems.add(problems, &None)).ok()
    }

    fn request(&mut self, task: &Task) -> Request {
        match task {
            Task::Prove { rules, .. } => Request::Prove {
                rules: rules
                    .iter()
                    .filter_map(|rule| self.parse(&rule.origin, &rule.text, syntax::rule))
                    .collect(),
            },
            Task::Refine { group, by, hide } => Request::Refine {
                group: self.parse("--group", group, syntax::processes).unwrap_or_default(),
                abstraction: self.parse("--by", by, syntax::processes).unwrap_or_default(),
                hidden: self.parse("--hide", hide, syntax::hidden_names).unwrap_or_default(),
            },
        }
    }
}
