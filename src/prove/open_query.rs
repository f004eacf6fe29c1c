//! How far `--for-all` has come with a query that has no answer yet.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use crate::answer::{Answer, Verdict, XtrSource};
use crate::trace::Trace;

pub(super) struct Open {
    pub number: usize,
    pub formula: String,
    /// Whether a run satisfies it, as for `E<>`, or else refutes it.
    pub is_existential: bool,
    /// The sizes from the first at which it can be read, up to the next to search.
    pub searched: Range<u32>,
    pub search: Attempt,
    pub views: Attempt,
    /// The run that the search's reason is about, such as one that a rule's abstraction cannot follow.
    pub run: Option<(Trace, Arc<XtrSource>)>,
}

#[derive(Default)]
pub(super) struct Attempt {
    /// Whether more work would be of no use.
    pub has_ended: bool,
    /// Why it has not decided the query.
    pub reason: Option<String>,
}

impl Attempt {
    pub fn ended(reason: String) -> Self {
        Self { has_ended: true, reason: Some(reason) }
    }
}

impl Open {
    pub fn new(number: usize, formula: String, is_existential: bool, first_size: u32) -> Self {
        let (search, views) = Default::default();
        Self { number, formula, is_existential, searched: first_size..first_size, search, views, run: None }
    }

    pub fn can_go_on(&self) -> bool {
        !(self.search.has_ended && self.views.has_ended)
    }

    /// What the search has found at the sizes below `end`, and why it has not gone further.
    pub fn search_summary(&self, constant: &str, end: u32) -> String {
        let finding = if self.is_existential { "no run satisfies it" } else { "it holds" };
        let searched = match (self.searched.start, self.searched.end.min(end) - 1) {
            (first, last) if first > last => None,
            (first, last) if first == last => Some(format!("{finding} for {constant} = {first}")),
            (first, last) => Some(format!("{finding} for {constant} = {first} to {last}")),
        };
        let reason = self.search.reason.as_ref().filter(|_| self.searched.end < end);
        let next = reason.map(|reason| format!("at {constant} = {}, {reason}", self.searched.end));
        searched.into_iter().chain(next).join("; ")
    }

    /// `ending` says why the call ends, if more work might have decided the query.
    pub fn undecided(&self, constant: &str, ending: &str) -> Answer {
        let is_said = |reason: &String| self.search.reason.as_ref().is_some_and(|it| it.starts_with(reason));
        let views = self.views.reason.as_ref().filter(|reason| !is_said(reason));
        let views = views.map(|reason| format!("no proof for every {constant}: {reason}"));
        let mut lines = [self.search_summary(constant, u32::MAX)].into_iter().chain(views).collect_vec();
        if self.can_go_on() && !lines.iter().any(|line| line.contains(ending)) {
            lines.push(ending.to_owned());
        }
        let reason = lines.into_iter().filter(|line| !line.is_empty()).join("\n");
        let (run, xtr_source) = self.run.clone().unzip();
        Answer { number: self.number, run, xtr_source, ..Answer::new(&self.formula, Verdict::Unknown) }
            .because(reason)
    }
}
