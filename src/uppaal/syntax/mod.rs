//! From text to syntax trees: XML and XTA models, queries, rules and settings.

pub(super) mod ast;
mod declaration;
mod expression;
mod implications;
mod lexer;
mod nta;
mod parser;
mod reprint;
mod request;
mod xml;
mod xpath;
mod xta;

use super::problem::{Sources, Span};
pub(super) use ast::Dialect;
pub(crate) use reprint::reprinted;
pub(super) use request::{formula, hidden_names, processes, query_file, rule, setting};
pub(crate) use xpath::xpath;

/// Text without its comments, which could make a label seem to say something else.
pub(crate) fn uncommented(text: &str) -> String {
    lexer::folded(&lexer::tokens(&lexer::Snippet::verbatim(text, Span::default())))
}

/// Reads a model in either format. What cannot be read is left out, and listed in its `problems`.
pub(super) fn document(sources: &Sources, file: Span, dialect: Dialect) -> ast::Document {
    let text = sources.text(file);
    let mut document = ast::Document { span: file, dialect, ..Default::default() };
    if text.trim_start_matches(lexer::is_blank).starts_with('<') {
        nta::read(text, file, &mut document);
    } else {
        xta::read(&lexer::Snippet::verbatim(text, file), &mut document);
    }
    document
}
