//! Pieces of text that several parts of the page share.

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::{Report, Solver};

use crate::trace::notation::{counted, printable, shortened};

pub(super) const SHOWN_NAMES: usize = 40;

pub(super) fn solver(report: &Report) -> &'static str {
    match report.solver {
        Solver::Z3 => "z3",
        Solver::Native => "the checker's native solver",
        _ => "both z3 and the checker's native solver",
    }
}

/// A list of things from the certificate, which is cut short if it is long.
pub(super) fn names(all: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    names_up_to(SHOWN_NAMES, all)
}

pub(super) fn names_up_to(most: usize, all: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    let mut all = all.into_iter();
    let shown = all.by_ref().take(most).collect_vec();
    let more = all.count();
    html! {
        @for (position, name) in shown.iter().enumerate() {
            @if position > 0 { ", " }
            code.item { (printable(&shortened(name.as_ref(), 200))) }
        }
        @if more > 0 { " and " (more) " more" }
    }
}

/// Shows the first `open` items, and folds the rest. `more` is a noun for one of those, such as "more part".
pub(super) fn folded<T>(items: &[T], open: usize, more: &str, show: impl Fn(&[T]) -> Markup) -> Markup {
    let (first, rest) = items.split_at(open.min(items.len()));
    html! {
        @if !first.is_empty() { (show(first)) }
        @if !rest.is_empty() {
            details { summary { (counted(rest.len(), more)) " (not printed unless opened)" } (show(rest)) }
        }
    }
}

/// Text of several lines from the certificate. A lone carriage return ends a line too, as it ends a comment.
pub(super) fn lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\t', "    ").split(['\n', '\r']).map(printable).join("\n")
}
