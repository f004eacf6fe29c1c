//! Errors and warnings as the parser and the elaborator pass them around, and their conversion to
//! diagnostics.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::diagnostic::{Diagnostic, Severity};
use crate::network::{Place, Source};

/// How many diagnostics of one severity are reported.
pub(super) const MOST_DIAGNOSTICS: usize = 100;

/// A range of bytes in one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

/// The template and the location or edge that something stands in, in words.
pub(super) type Context = Option<Arc<str>>;

#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    pub context: Context,
}

/// As an error, it is empty if the cause has been reported already.
#[derive(Clone, Debug, Default)]
pub(super) struct Problems(pub Vec<Problem>);

pub(super) type Outcome<T> = Result<T, Problems>;

pub(super) fn problem(severity: Severity, span: Span, message: impl Into<String>) -> Problems {
    Problems(vec![Problem { severity, message: message.into(), span, context: None }])
}

pub(super) fn error(span: Span, message: impl Into<String>) -> Problems {
    problem(Severity::Error, span, message)
}

pub(super) fn unsupported(span: Span, message: impl Into<String>) -> Problems {
    problem(Severity::Unsupported, span, message)
}

/// A warning about a construct that ttsb accepts and UPPAAL refuses.
pub(super) fn leniency(span: Span, what: &str) -> Problems {
    problem(Severity::Warning, span, format!("UPPAAL refuses {what}"))
}

impl Problems {
    /// Adds the problems that are new, up to the limit for their severity. A note is given only once.
    pub fn add(&mut self, more: Problems, context: &Context) {
        for problem in more.0 {
            let alike = || self.0.iter().filter(|old| old.severity == problem.severity);
            let repeats = |old: &Problem| match problem.severity {
                Severity::Note => old.message == problem.message,
                Severity::Warning => old.span == problem.span && old.message == problem.message,
                _ => old.span == problem.span,
            };
            if alike().count() <= MOST_DIAGNOSTICS && !alike().any(repeats) {
                self.0.push(Problem { context: problem.context.or_else(|| context.clone()), ..problem });
            }
        }
    }

    pub fn count(&self, severity: Severity) -> usize {
        self.0.iter().filter(|problem| problem.severity == severity).count()
    }

    pub fn block(&self) -> bool {
        self.0.iter().any(|problem| problem.severity.blocks())
    }

    pub fn only_unsupported(&self) -> bool {
        !self.0.is_empty() && self.count(Severity::Unsupported) == self.0.len()
    }

    pub fn is_full(&self) -> bool {
        self.count(Severity::Error).max(self.count(Severity::Unsupported)) > MOST_DIAGNOSTICS
    }
}

/// Every value, or the problems of all that failed.
pub(super) fn gather<T>(outcomes: impl IntoIterator<Item = Outcome<T>>) -> Outcome<Vec<T>> {
    let mut values = Vec::new();
    let mut failure: Option<Problems> = None;
    for outcome in outcomes {
        match outcome {
            Ok(value) => values.push(value),
            Err(problems) => failure.get_or_insert_default().add(problems, &None),
        }
        if failure.as_ref().is_some_and(Problems::is_full) {
            break;
        }
    }
    failure.map_or(Ok(values), Err)
}

/// Both values, or the problems of all that failed.
pub(super) fn both<A, B>(first: Outcome<A>, second: Outcome<B>) -> Outcome<(A, B)> {
    match (first, second) {
        (Ok(first), Ok(second)) => Ok((first, second)),
        (Err(mut problems), Err(more)) => {
            problems.add(more, &None);
            Err(problems)
        }
        (Err(problems), _) | (_, Err(problems)) => Err(problems),
    }
}

/// The end of a message that suggests the candidate closest to `name`, if one is close.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST: usize = 100;
    let tolerated = (name.len() + 1) / 3;
    let lowered = name.to_lowercase();
    let closest = candidates
        .into_iter()
        .filter(|&other| {
            other != name && other.len() <= LONGEST && other.len().abs_diff(name.len()) <= tolerated
        })
        .map(|other| (strsim::osa_distance(&lowered, &other.to_lowercase()), other))
        .min();
    match closest {
        Some((distance, other)) if distance <= tolerated => format!("; did you mean `{other}`?"),
        _ => String::new(),
    }
}

/// Every text that spans point into.
#[derive(Default)]
pub(super) struct Sources(Vec<Arc<Source>>);

impl Sources {
    /// Returns the span of the whole text.
    pub fn add(&mut self, path: &str, text: String) -> Span {
        self.add_excerpt(path, 0, text)
    }

    /// Adds a text that starts further down in its file.
    pub fn add_excerpt(&mut self, path: &str, lines_before: usize, text: String) -> Span {
        let span = Span { source: self.0.len() as u32, start: 0, end: text.len() as u32 };
        self.0.push(Source::new(path, lines_before, text));
        span
    }

    pub fn text(&self, span: Span) -> &str {
        &self.0[span.source as usize].text[span.start as usize..span.end as usize]
    }

    pub fn place(&self, span: Span, context: &Context) -> Place {
        Place::new(&self.0[span.source as usize], span.start as usize, span.end as usize, context.clone())
    }

    pub fn diagnostic(&self, problem: Problem) -> Diagnostic {
        Diagnostic::new(problem.severity, problem.message, Some(self.place(problem.span, &problem.context)))
    }

    /// In the order of the files.
    pub fn diagnostics(&self, mut problems: Problems) -> Vec<Diagnostic> {
        problems.0.sort_by_key(|problem| (problem.span.source, problem.span.start));
        let mut counts = FxHashMap::<Severity, usize>::default();
        let mut diagnostics = Vec::new();
        for problem in problems.0 {
            let count = counts.entry(problem.severity).or_default();
            *count += 1;
            diagnostics.push(if *count <= MOST_DIAGNOSTICS {
                self.diagnostic(problem)
            } else {
                let message = format!("only {} `{}` messages are shown", MOST_DIAGNOSTICS, problem.severity);
                Diagnostic::new(Severity::Note, message, None)
            });
        }
        diagnostics
    }
}
