//! Pieces of text that several parts of the page share.

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::{Report, Solver};

use crate::grouping::grouped;
use crate::trace::notation::{counted, printable, shortened, stem};

pub(super) const SHOWN_NAMES: usize = 100;
const LONG_LIST: usize = 12;
pub(super) const LARGE_FAMILY: usize = 5;

pub(super) fn solver(report: &Report) -> &'static str {
    match report.solver {
        Solver::Z3 => "z3",
        Solver::Native => "the checker's native solver",
        _ => "both z3 and the checker's native solver",
    }
}

/// In a long list, each large family becomes one entry, such as `P(0) … P(99) (100 in all)`.
pub(super) fn folded_families(all: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let all = all.into_iter().map(|name| shortened(name.as_ref(), 200)).collect_vec();
    if all.len() <= LONG_LIST {
        return all;
    }
    let entries = |family: Vec<String>| match &family[..] {
        [first, .., last] if family.len() >= LARGE_FAMILY => {
            vec![format!("{first} … {last} ({} in all)", family.len())]
        }
        _ => family,
    };
    grouped(all, |name| stem(name)).into_iter().flat_map(entries).collect()
}

/// A list of things from the certificate, which is cut short if it is long even with its families folded.
pub(super) fn names(all: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    names_up_to(SHOWN_NAMES, all)
}

pub(super) fn names_up_to(most: usize, all: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    let entries = folded_families(all);
    html! {
        @for (position, entry) in entries.iter().take(most).enumerate() {
            @if position > 0 { ", " }
            code.item { (printable(entry)) }
        }
        @if entries.len() > most { " and " (entries.len() - most) " more" }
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
