//! The ways in which a check ends without establishing anything.

use std::io;

use self::CheckError::Invalid;
use crate::format::ReadError;
use crate::terminal::printable;

pub(crate) type Result<T, E = CheckError> = std::result::Result<T, E>;

/// The name of an obligation in `docs/certificate.md`.
pub(crate) type Obligation = &'static str;

/// Why a certificate was not accepted. The texts are free of control characters.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// An obligation does not hold.
    #[error("{obligation}: {detail}")]
    Invalid {
        /// Its name in `docs/certificate.md`.
        obligation: &'static str,
        /// Where and how it fails.
        detail: String,
    },
    /// The file is damaged, has another format or version, or its check is past a limit.
    #[error("{0}")]
    Unreadable(String),
    /// The solver is missing, failed or gave up.
    #[error("{0}")]
    Undecided(String),
}

impl CheckError {
    /// The exit code of `ttsb-check`: 1 if invalid, 2 if unreadable, 3 if undecided.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Invalid { .. } => 1,
            Self::Unreadable(_) => 2,
            Self::Undecided(_) => 3,
        }
    }

    pub(crate) fn no_thread(cause: io::Error) -> Self {
        Self::Undecided(format!("cannot start a thread: {cause}"))
    }

    /// The name of the obligation that does not hold, if the certificate is invalid.
    pub fn obligation(&self) -> Option<&'static str> {
        match self {
            Self::Invalid { obligation, .. } => Some(obligation),
            _ => None,
        }
    }
}

pub(crate) trait Within {
    /// Puts the place of a rejection before its detail.
    fn within<P: std::fmt::Display>(self, place: impl FnOnce() -> P) -> Self;
}

impl<T> Within for Result<T> {
    fn within<P: std::fmt::Display>(self, place: impl FnOnce() -> P) -> Self {
        self.map_err(|error| match error {
            Invalid { obligation, detail } => invalid(obligation, format!("{}: {detail}", place())),
            other => other,
        })
    }
}

impl From<ReadError> for CheckError {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::StateSet(_) => invalid("well-formed", error.to_string()),
            _ => Self::Unreadable(printable(&error.to_string(), 400)),
        }
    }
}

/// Output that cannot be written is a failure, but a reader that has gone away changes nothing.
pub(crate) fn written(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(CheckError::Unreadable(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn invalid(obligation: Obligation, detail: impl AsRef<str>) -> CheckError {
    Invalid { obligation, detail: printable(detail.as_ref(), 20_000) }
}

/// Rejects the certificate under this obligation, unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $obligation:expr, $($detail:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::invalid($obligation, format!($($detail)+)));
        }
    };
}
pub(crate) use ensure;
