//! The way from the input's bytes to its network, and the choice between today's syntax and that of 3.x.

use super::elaborator::{self, Job, Request};
use super::problem::{Outcome, Problems, Sources, Span, problem};
use super::syntax::ast::{Base, Declaration, Document, Parameter, Query};
use super::syntax::{self, Dialect};
use super::{
    Diagnostic, Elaboration, File, Input, Reading, Refusal, Severity, Task, WrittenQuery, decode, halt,
};
use crate::budget::Budget;

/// Equal inputs give equal results.
pub(crate) fn elaborate(input: &Input) -> Result<Elaboration, Refusal> {
    elaborate_as(input, Reading::default())
}

pub(crate) fn elaborate_as(input: &Input, reading: Reading) -> Result<Elaboration, Refusal> {
    elaborate_within(input, reading, None)
}

/// Stops when the budget runs out.
pub(crate) fn elaborate_within(
    input: &Input,
    reading: Reading,
    budget: Option<&Budget>,
) -> Result<Elaboration, Refusal> {
    match halt::watched(budget, || load(input, reading)) {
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
    halt::watched(None, read).map_err(|failure| vec![failure])?.0
}

/// The input, decoded.
struct Texts<'i> {
    input: &'i Input,
    sources: Sources,
    model: Span,
    with: Vec<Span>,
    query_file: Option<Span>,
}

fn load(input: &Input, reading: Reading) -> Result<Elaboration, Refusal> {
    let texts = Texts::decode(input)?;
    texts.elaborate(in_its_dialect(&texts.sources, texts.model), reading)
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
    let job = Job { documents: vec![model], settings: Vec::new(), request, queries: Vec::new() };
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

impl Texts<'_> {
    fn decode(input: &Input) -> Result<Texts<'_>, Refusal> {
        let mut sources = Sources::default();
        let mut diagnostics = Vec::new();
        let mut add = |file: &File| {
            let text = decode(file).map_err(|diagnostic| diagnostics.push(diagnostic));
            sources.add(&file.path, text.unwrap_or_default())
        };
        let model = add(&input.model);
        let with = input.with.iter().map(&mut add).collect();
        let query_file = match &input.task {
            Task::Prove { query_file, .. } => query_file.as_ref().map(add),
            Task::Refine { .. } => None,
        };
        let mut texts = Texts { input, sources, model, with, query_file };
        if diagnostics.is_empty() {
            return Ok(texts);
        }
        let mut sources = std::mem::take(&mut texts.sources);
        let queries = texts.queries(&mut sources, &mut Document::new(model, Dialect::Current));
        Err(Refusal { diagnostics, formulas: formulas(&queries), exhausted: None })
    }

    fn elaborate(&self, mut model: Document, reading: Reading) -> Result<Elaboration, Refusal> {
        let mut sources = self.sources.clone();
        let queries = self.queries(&mut sources, &mut model);
        let mut documents = vec![model];
        documents.extend(self.with.iter().map(|&file| in_best_syntax(&self.sources, file)));

        let mut problems = Problems::default();
        for document in &mut documents {
            problems.add(std::mem::take(&mut document.problems), &None);
            if document.dialect == Dialect::Old {
                let note = "read in the syntax of UPPAAL 3.x: parameters that are not `const` are references, \
                            and `not`, `and`, `or` and `imply` bind more loosely than all symbols";
                problems.add(problem(Severity::Note, Span { end: 0, ..document.span }, note), &None);
            }
        }
        let mut arguments = Arguments { sources: &mut sources, problems: &mut problems };
        let settings = self.input.settings.iter();
        let settings = settings.filter_map(|(name, value)| {
            arguments.parse("--set", &format!("{name}={value}"), syntax::setting)
        });
        let settings = settings.collect();
        let request = arguments.request(&self.input.task);

        let formulas = formulas(&queries);
        let job = Job { documents, settings, request, queries };
        elaborator::run(&job, &sources, reading, problems).map_err(|problems| {
            let mut diagnostics = sources.diagnostics(problems);
            // The cause comes first.
            diagnostics.sort_by_key(|diagnostic| !diagnostic.severity.blocks());
            Refusal { diagnostics, formulas, exhausted: None }
        })
    }

    fn queries(&self, sources: &mut Sources, model: &mut Document) -> Vec<Query> {
        let Task::Prove { formulas, .. } = &self.input.task else { return Vec::new() };
        let mut queries = match self.query_file {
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
}

fn formulas(queries: &[Query]) -> Vec<String> {
    queries.iter().map(|query| query.formula.clone()).collect()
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
