//! The command line.

mod output;
mod progress;

use std::fs::File;
use std::io::{self, Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};
use std::time::Duration;

use clap::{CommandFactory, Parser};

use self::progress::Meter;
use crate::error::{CheckError, Result, written};
use crate::smt_folder::SmtFolder;
use crate::terminal::{Rows, printable};
use crate::{
    Options, Progress, Report, Solver, budget, check_here, format, limits, parse_seconds, parse_size,
};

const EXAMPLES: &str = "\
Examples:
  ttsb-check cert.cbor                    check with z3
  ttsb-check cert.cbor --solver native    check without z3
  ttsb-check cert.cbor --show             read what is claimed, and of which network
  ttsb-check cert.cbor --shard 2/8        check the second of eight shares

Exit status: 0 valid, 1 invalid, 2 unreadable, unwritable or past a limit, 3 the solver failed or gave up.";

#[cfg(feature = "z3-library")]
const WHICH_Z3: &str =
    "z3 is the program that $TTSB_Z3 names, or else the library that this build is linked to.";
#[cfg(not(feature = "z3-library"))]
const WHICH_Z3: &str = "z3 is $TTSB_Z3, or else the one on PATH, or else ~/.local/share/ttsb/bin/z3.";

/// Check a certificate of ttsb, and print the claims that it establishes.
#[derive(Parser)]
#[command(name = "ttsb-check", version, after_help = format!("{EXAMPLES}\n{WHICH_Z3}"))]
struct Arguments {
    /// The certificate
    #[arg(value_name = "CERT")]
    certificate: PathBuf,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long)]
    json: bool,
    /// Who decides the obligations about clocks
    #[arg(long, value_enum, default_value_t)]
    solver: Solver,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<NonZeroUsize>,
    /// Refuse the certificate if its check takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Refuse it if the check, z3 included, needs more memory, such as 512M or 8G [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,
    /// Check only share K of N. The claims hold once all N shares have passed
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// Also write the obligations about clocks to this folder, as SMT-LIB
    #[arg(long, value_name = "DIR")]
    smt2: Option<PathBuf>,
    /// First print the network and the claims in full
    #[arg(long, conflicts_with = "json")]
    show: bool,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
    numbers.filter(|(k, n)| (1..=*n).contains(k)).ok_or("expected K/N, with K from 1 to N")
}

/// The definition of the command line, for completions and man pages.
pub fn command() -> clap::Command {
    Arguments::command()
}

pub fn main() -> ExitCode {
    match Arguments::try_parse() {
        Ok(arguments) => conclude(&arguments, &run(&arguments)).into(),
        Err(usage) => explain(&usage),
    }
}

/// Prints the outcome, and returns the exit code.
fn conclude(arguments: &Arguments, outcome: &Result<Report>) -> u8 {
    let printed = match outcome {
        _ if arguments.json => output::print_json(arguments, outcome),
        Ok(report) => output::print_report(arguments, report),
        Err(_) => Ok(()),
    };
    let mut code = 0;
    if let Err(error) = outcome {
        code = complain(output::status(arguments, outcome), error);
    }
    if let Err(error) = written(printed) {
        code = complain("error", &error);
    }
    code
}

/// Prints the help or the version, or else what is wrong with the call.
fn explain(usage: &clap::Error) -> ExitCode {
    if usage.use_stderr() {
        // It quotes arguments, which may be the names of files.
        for line in usage.to_string().lines() {
            let indent = line.len() - line.trim_start_matches(' ').len();
            let _ = writeln!(io::stderr(), "{}{}", &line[..indent], printable(&line[indent..], 400));
        }
        return ExitCode::from(2);
    }
    written(usage.print()).map_or_else(|error| complain("error", &error).into(), |()| ExitCode::SUCCESS)
}

/// Returns the exit code.
fn complain(status: &str, error: &CheckError) -> u8 {
    let _ = writeln!(Rows::stderr(), "{status}: {error}");
    error.exit_code()
}

fn run(arguments: &Arguments) -> Result<Report> {
    let Arguments { solver, time_limit, memory_limit, shard, show, .. } = *arguments;
    let mut options = Options { solver, time_limit, memory_limit, shard, show, ..Options::default() };
    options.threads = arguments.threads.unwrap_or(options.threads);
    let progress = Progress::default();
    let work = || {
        let bytes = read(&arguments.certificate)?;
        let smt2 =
            arguments.smt2.as_ref().map(|path| SmtFolder::prepare(path, &format::digest(&bytes), shard));
        let options = Options { smt2: smt2.transpose()?, ..options.clone() };
        check_here(&bytes, &options, &progress).map(|(_, report)| report)
    };
    let mut meter = Meter::new(&progress);
    budget::within(&options, work, |overdue| match overdue {
        None => _ = meter.update(),
        Some(refusal) => {
            meter.erase();
            process::exit(conclude(arguments, &Err(refusal.clone())).into())
        }
    })
}

fn read(path: &Path) -> Result<Vec<u8>> {
    const CHUNK: u64 = 1 << 20;
    let name = printable(&path.to_string_lossy(), 400);
    let unreadable = |error| CheckError::Unreadable(format!("cannot read {name}: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len().try_into().unwrap_or(usize::MAX);
    limits::FILE.admit(size)?;
    budget::reserve::<u8>(size)?;
    // A pipe has no size, and may have no end.
    let mut bytes = Vec::with_capacity(size);
    while (&file).take(CHUNK).read_to_end(&mut bytes).map_err(unreadable)? > 0 {
        limits::FILE.admit(bytes.len())?;
        budget::check()?;
    }
    Ok(bytes)
}
