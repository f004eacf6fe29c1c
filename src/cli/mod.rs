//! The command line.

mod answers;
mod arguments;
mod audit;
mod checking;
mod error;
mod files;
mod hints;
mod manual;
mod output;
mod progress;
mod prove;
mod report;
mod signals;
mod terminal;
mod verify;
mod verifyta;
mod xtr;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use arguments::{Lint, Prove, Refine};
use audit::AuditFlags;
use error::{CallError, WRONG_CALL};
use manual::{Completions, Man};
use report::Report;
use terminal::{eprint, print, print_json};
use verify::Verify;
use verifyta::Verifyta;

const EXIT_STATUS: &str = "\
Exit status:
  0  every query is satisfied
  1  some query is not satisfied
  2  some verdict is `error`, or the call is wrong
  3  some verdict is `unknown` or `unsupported`, and none is worse";

/// A certifying model checker for networks of timed automata
#[derive(Parser)]
#[command(
    name = "ttsb",
    version,
    after_help = "\
Examples:
  ttsb prove model.xml --emit cert.cbor && ttsb-check cert.cbor
  ttsb audit cert.cbor model.xml && ttsb report cert.cbor -o report.html
  ttsb verify && ttsb verify --check-only
  ttsb prove model.xml --with abstractions.xta --replace 'Sender, Medium => Link'
  ttsb refine model.xml --group 'Sender, Medium' --by Link --hide frame"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Answer a model's queries: A[], E<>, A<>, E[], -->, sup and inf
    #[command(after_help = format!("\
Examples:
  ttsb prove model.xml --emit cert.cbor
  ttsb prove model.xta queries.q --set N=5 --time-limit 60
  ttsb prove model.xml --query 'A[] not deadlock' --json
  ttsb prove model.xml --engine search,random
  ttsb prove model.xml --only 2 --trace shortest --xtr trace
  ttsb prove model.xml --with nodes.xta --replace 'for (k : id_t) Clock(k), Node(k) => Slot(k)'

{EXIT_STATUS}"))]
    Prove(Prove),
    /// Decide whether an abstraction simulates a group of processes
    #[command(after_help = format!("\
Example:
  ttsb refine model.xml --group 'Sender, Medium' --by 'Link(4)' --hide 'frame, buffer'

{EXIT_STATUS}"))]
    Refine(Refine),
    /// List likely mistakes in a model, and where it departs from the axioms of composition
    #[command(
        after_help = "The mistakes are a channel with no sender or no receiver, and a receiver's guard that reads what the\nsender writes in the same step.\n\nExample:\n  ttsb lint model.xml\n\nExit status: 0 whatever is found; 2 if the model cannot be read."
    )]
    Lint(Lint),
    /// Check a certificate, and that it is about your copy of the model
    Audit(AuditFlags),
    /// Check a certificate, and write a page about it for a safety case
    Report(Report),
    /// Verify the cases of a project file, and keep their evidence up to date
    Verify(Verify),
    /// Stand in for UPPAAL's verifyta, with its flags and its verdict lines
    Verifyta(Verifyta),
    /// Print a script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(ttsb completions bash; ttsb completions bash --checker)")]
    Completions(Completions),
    /// Write the man pages of both programs
    #[command(hide = true)]
    Man(Man),
}

pub fn main() -> ExitCode {
    let mut words = Vec::from_iter(std::env::args_os());
    if words.first().is_some_and(|program| Path::new(program).file_stem().is_some_and(|it| it == "verifyta"))
    {
        words.splice(..1, ["ttsb", "verifyta"].map(OsString::from));
    }
    let is_verifyta = words.get(1).is_some_and(|command| command == "verifyta");
    let fail = |error: String| {
        eprint(if is_verifyta { verifyta::as_failure(&error) } else { error });
        WRONG_CALL
    };
    let status = match Arguments::try_parse_from(&words) {
        Ok(arguments) => run(&arguments.command).unwrap_or_else(|error| fail(error.to_string())),
        Err(help) if !help.use_stderr() => {
            terminal::record(help.print().and_then(|()| std::io::stdout().flush()));
            0
        }
        Err(error) => fail(error.to_string().trim_end().to_owned()),
    };
    if status == WRONG_CALL {
        hints::show(hints::for_arguments(words.get(1..).unwrap_or_default()));
    }
    if let Some(cause) = terminal::failure() {
        eprint(format_args!("error: cannot write the output: {cause}"));
        return WRONG_CALL.into();
    }
    status.into()
}

fn run(command: &Command) -> Result<u8, CallError> {
    match command {
        Command::Prove(arguments) => prove::prove(arguments),
        Command::Refine(arguments) => prove::refine(arguments),
        Command::Lint(arguments) => lint(arguments),
        Command::Audit(arguments) => Ok(audit::audit(arguments)),
        Command::Report(arguments) => report::report(arguments),
        Command::Verify(arguments) => verify::verify(arguments),
        Command::Verifyta(arguments) => verifyta::verifyta(arguments),
        Command::Completions(arguments) => Ok(manual::completions(arguments, Arguments::command())),
        Command::Man(arguments) => manual::man(arguments, Arguments::command()),
    }
}

fn lint(arguments: &Lint) -> Result<u8, CallError> {
    let report = ttsb::unstable::lint(&arguments.files.read(None)?)?;
    report.remarks.iter().for_each(eprint);
    match arguments.json {
        true => print_json(report.json),
        false => print(report.text),
    }
    Ok(0)
}
