//! The exit statuses, and the errors that end a call.

use ttsb::{Outcome, Verdict};

pub(super) const NOT_SATISFIED: u8 = 1;
pub(super) const WRONG_CALL: u8 = 2;
pub(super) const UNDECIDED: u8 = 3;

/// The exit status of the gravest verdict.
pub(super) fn exit_status(outcome: &Outcome) -> u8 {
    let any = |verdict| outcome.answers.iter().any(|answer| answer.verdict == verdict);
    if any(Verdict::Error) {
        WRONG_CALL
    } else if any(Verdict::NotSatisfied) {
        NOT_SATISFIED
    } else if outcome.answers.iter().all(|answer| answer.is_decided()) {
        0
    } else {
        UNDECIDED
    }
}

/// A call that cannot be carried out.
#[derive(Debug, thiserror::Error)]
pub(super) enum CallError {
    #[error("error: cannot read {path}: {cause}")]
    Read { path: String, cause: std::io::Error },
    #[error("error: cannot write {path}: {cause}")]
    Write { path: String, cause: std::io::Error },
    #[error("error: {0} is an input of this call, and will not be overwritten")]
    WouldOverwrite(String),
    #[error("error: {path} is not {expected}, and will not be overwritten")]
    OtherKind { path: String, expected: &'static str },
    #[error("error: {0} has no queries; give one with --query, or a query file")]
    NoQueries(String),
    #[error("error: --only asks for query {asked}, and the last is number {count}")]
    NoSuchQuery { asked: usize, count: usize },
    #[error("error: --query-index asks for index {asked}; it counts from 0, and the last is {last}")]
    NoSuchIndex { asked: usize, last: usize },
    #[error("error: {0} is not a project file")]
    NoProject(String),
    #[error("error: there is no case `{name}`, as --list shows{hint}")]
    NoSuchCase { name: String, hint: String },
    #[error("error: ttsb does not support the flag {flag}: {why}")]
    UnsupportedFlag { flag: String, why: &'static str },
    #[error("error: {0}")]
    Conflict(&'static str),
    #[error("{0}")]
    Diagnostics(String),
    #[error(transparent)]
    Library(#[from] ttsb::Error),
}

impl CallError {
    /// Its text without the leading `error:`, for use inside another message.
    pub fn message(&self) -> String {
        self.to_string().trim_start_matches("error: ").to_owned()
    }

    pub fn with_hint(self, hint: Option<String>) -> Self {
        hint.map(|hint| Self::Diagnostics(format!("{self}\nhint: {hint}"))).unwrap_or(self)
    }
}
