//! The library's error for an input that it cannot use.

use std::fmt::Display;

/// Why a file could not be read or made. It displays as a message for people.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// Puts each message on lines of its own.
    pub(crate) fn new(messages: impl IntoIterator<Item = impl Display>) -> Self {
        Self(itertools::join(messages, "\n"))
    }
}
