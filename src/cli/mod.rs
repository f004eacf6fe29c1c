//! The command line. It is public only for the binary's sake.

mod arguments;
mod audit;
mod files;
mod lint;
mod manual;
mod prove;
mod report;
mod search;
mod slips;
mod terminal;
mod traces;
mod verdicts;
mod verifyta;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use terminal::{print, tell};

/// A call that cannot be carried out.
#[derive(Debug, thiserror::Error)]
enum CallError {
    #[error("error: cannot read {path}: {cause}")]
    Read { path: String, cause: std::io::Error },
    #[error("error: cannot write {path}: {cause}")]
    Write { path: String, cause: std::io::Error },
    #[error("error: {0} is an input of this call, and will not be overwritten")]
    WouldOverwrite(String),
    #[error("error: {0} holds a model or queries, and will not be overwritten by a certificate")]
    WouldDestroy(String),
    #[error("error: {0} has no queries; give one with --query, or a query file")]
    NoQueries(String),
    #[error("error: --only asks for query {asked}, and the last is number {count}")]
    NoSuchQuery { asked: usize, count: usize },
    #[error("error: ttsb does not support the flag {flag}: {why}")]
    UnsupportedFlag { flag: &'static str, why: &'static str },
    #[error("{0}")]
    Diagnostics(String),
}

impl CallError {
    fn hinted(self, guess: Option<String>) -> Self {
        guess.map(|guess| Self::Diagnostics(format!("{self}\nhint: {guess}"))).unwrap_or(self)
    }
}

const WRONG_CALL: u8 = 2;

pub fn main() -> ExitCode {
    let mut words = Vec::from_iter(std::env::args_os());
    if words.first().is_some_and(|program| Path::new(program).file_stem().is_some_and(|it| it == "verifyta"))
    {
        words.splice(..1, ["ttsb", "verifyta"].map(OsString::from));
    }
    let status = match Arguments::try_parse_from(&words) {
        Ok(arguments) => carry_out(&arguments.command).unwrap_or_else(|error| {
            tell(error);
            WRONG_CALL
        }),
        Err(help) if !help.use_stderr() => {
            terminal::record(help.print().and_then(|()| std::io::stdout().flush()));
            0
        }
        Err(error) => {
            tell(error.to_string().trim_end());
            WRONG_CALL
        }
    };
    if status == WRONG_CALL {
        hint(slips::in_words(words.get(1..).unwrap_or_default()));
    }
    if let Some(cause) = terminal::failure() {
        tell(format_args!("error: cannot write the output: {cause}"));
        return WRONG_CALL.into();
    }
    status.into()
}

fn carry_out(command: &Command) -> Result<u8, CallError> {
    match command {
        Command::Prove(arguments) => prove::prove(arguments),
        Command::Refine(arguments) => prove::refine(arguments),
        Command::Lint(arguments) => lint::lint(arguments),
        Command::Audit(arguments) => Ok(audit::audit(arguments)),
        Command::Report(arguments) => report::report(arguments),
        Command::Verifyta(arguments) => verifyta::verifyta(arguments),
        Command::Completions(arguments) => Ok(manual::completions(arguments)),
        Command::Man(arguments) => manual::man(arguments),
    }
}

fn hint(guess: Option<String>) {
    guess.into_iter().for_each(|guess| tell(format_args!("hint: {guess}")));
}
