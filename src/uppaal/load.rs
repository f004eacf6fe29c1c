//! The way from the input's bytes to its network, and the choice between today's syntax and that of 3.x.

use super::elaborator::{self, Job, Request};
use super::problem::{Outcome, Problems, Sources, Span, problem};
use super::syntax::ast::{Document, Query};
use super::syntax::{self, Dialect};
use super::{Diagnostic, Elaboration, File, Input, Refusal, Severity, Task, decode, limits};

/// Equal inputs give equal results. It runs on a stack of its own.
pub(crate) fn elaborate(input: &Input) -> Result<Elaboration, Refusal> {
    let failure = |message: String| Refusal {
        diagnostics: vec![Diagnostic::new(Severity::Error, message, None)],
        formulas: Vec::new(),
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("front end".into()).stack_size(limits::STACK_BYTES);
        match builder.spawn_scoped(scope, || load(input)) {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|_| Err(failure("a bug in ttsb stopped it reading the model".into()))),
            Err(cause) => Err(failure(format!("cannot start a thread to read the model: {cause}"))),
        }
    })
}

/// The input, decoded.
struct Texts<'i> {
    input: &'i Input,
    sources: Sources,
    model: Span,
    with: Vec<Span>,
    query_file: Option<Span>,
}

fn load(input: &Input) -> Result<Elaboration, Refusal> {
    let texts = Texts::decode(input)?;
    let current = syntax::document(&texts.sources, texts.model, Dialect::Current);
    let (current_errors, may_be_old) = (syntax_errors(&current), !current.has_current_syntax);
    let refusal = match texts.elaborate(current) {
        Err(refusal)
            if may_be_old && refusal.diagnostics.iter().any(|fault| fault.severity == Severity::Error) =>
        {
            refusal
        }
        outcome => return outcome,
    };
    // A 3.x file can be well-formed today, and fail only because its parameters lack their `&`.
    let old = syntax::document(&texts.sources, texts.model, Dialect::Old);
    match syntax_errors(&old) {
        errors if errors < current_errors => texts.elaborate(old),
        0 => texts.elaborate(old).or(Err(refusal)),
        _ => Err(refusal),
    }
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
        Err(Refusal { diagnostics, formulas: formulas(&queries) })
    }

    fn elaborate(&self, mut model: Document) -> Result<Elaboration, Refusal> {
        let mut sources = self.sources.clone();
        let queries = self.queries(&mut sources, &mut model);
        let mut documents = vec![model];
        documents.extend(self.with.iter().map(|&file| self.in_best_dialect(file)));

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
        elaborator::run(&job, &sources, problems)
            .map_err(|problems| Refusal { diagnostics: sources.diagnostics(problems), formulas })
    }

    fn in_best_dialect(&self, file: Span) -> Document {
        let current = syntax::document(&self.sources, file, Dialect::Current);
        if syntax_errors(&current) == 0 || current.has_current_syntax {
            return current;
        }
        std::cmp::min_by_key(current, syntax::document(&self.sources, file, Dialect::Old), syntax_errors)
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
