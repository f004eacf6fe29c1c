//! The command line. It is public only for the binary's sake.

mod arguments;
mod audit;
mod files;
mod lint;
mod manual;
mod prove;
mod report;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};

/// A call that cannot be carried out.
#[derive(Debug, thiserror::Error)]
enum CallError {
    #[error("error: cannot read {path}: {cause}")]
    Read { path: String, cause: std::io::Error },
    #[error("error: cannot write {path}: {cause}")]
    Write { path: String, cause: std::io::Error },
    #[error("error: {0} is an input of this call, and will not be overwritten")]
    WouldOverwrite(String),
    #[error("error: {0} has no queries; give one with --query, or a query file")]
    NoQueries(String),
    #[error("{0}")]
    Diagnostics(String),
}

const WRONG_CALL: u8 = 2;

pub fn main() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Prove(arguments) => prove::prove(&arguments),
        Command::Refine(arguments) => prove::refine(&arguments),
        Command::Lint(arguments) => lint::lint(&arguments),
        Command::Audit(arguments) => Ok(audit::audit(&arguments)),
        Command::Report(arguments) => report::report(&arguments),
        Command::Completions(arguments) => Ok(manual::completions(&arguments)),
        Command::Man(arguments) => manual::man(&arguments),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        eprintln!("{error}");
        WRONG_CALL
    }))
}

/// Prints a line of the result. A reader that has gone away is no error.
fn print(text: impl std::fmt::Display) {
    writeln!(std::io::stdout(), "{text}").ok();
}
