//! Lines for a terminal, in which a certificate's text cannot pass for the tool's own.
//!
//! Such text follows the tool's words, under the guards of [`ttsb_check::terminal`]. Callers end
//! with a line that quotes nothing.

use std::fmt::Display;
use std::io::{self, Write};

use ttsb_check::terminal::{Rows, printable};

use crate::cli::terminal::{print, record, tell};
use crate::story::notation;

#[derive(Clone, Copy)]
pub(crate) enum Screen {
    Output,
    Errors,
}

impl Screen {
    /// A line of the tool's words, and of names that the user gave.
    pub fn say(self, line: impl Display) {
        let line = notation::printable(&line.to_string());
        match self {
            Self::Output => print(line),
            Self::Errors => tell(line),
        }
    }

    /// The tool's words, followed by all of a text that a certificate has a hand in.
    pub fn quote(self, lead: &str, text: &str) {
        fn write(mut rows: impl Write, line: &str) -> io::Result<()> {
            writeln!(rows, "{line}").and_then(|()| rows.flush())
        }
        let line = format!("{lead}{}", printable(text, usize::MAX).trim_start());
        record(match self {
            Self::Output => write(Rows::stdout(), &line),
            Self::Errors => write(Rows::stderr(), &line),
        });
    }
}
