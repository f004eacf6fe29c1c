//! The command line.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use clap::{CommandFactory, Parser};
use serde_json::json;

use crate::error::{CheckError, Result};
use crate::show::printable;
use crate::{Established, Options, Progress, Report, Solver, check_here, limits, spawn};

const EXAMPLES: &str = "\
Examples:
  ttsb-check cert.cbor                    check with z3
  ttsb-check cert.cbor --solver native    check a large certificate quickly
  ttsb-check cert.cbor --show             read what is claimed, and of which network
  ttsb-check cert.cbor --shard 2/8        check the second of eight shares

Exit status: 0 valid, 1 invalid, 2 unreadable or past a limit, 3 the solver failed or gave up.
z3 is $TTSB_Z3, or else the one on PATH, or else the one that scripts/setup installs.";

/// Check a certificate of ttsb, and print the claims that it establishes.
#[derive(Parser)]
#[command(name = "ttsb-check", version, after_help = EXAMPLES)]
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
    let arguments = Arguments::parse();
    let outcome = run(&arguments);
    let status = match &outcome {
        Ok(_) if arguments.shard.is_some() => "share-valid",
        Ok(_) => "valid",
        Err(CheckError::Invalid { .. }) => "invalid",
        Err(CheckError::Unreadable(_)) => "unreadable",
        Err(CheckError::Undecided(_)) => "undecided",
    };
    // The exit status stands even if nobody reads the output.
    if arguments.json {
        let _ = writeln!(io::stdout(), "{}", as_json(&arguments, status, &outcome));
    }
    match outcome {
        Ok(_) if arguments.json => {}
        Ok(report) => drop(print_report(&arguments, &report)),
        Err(error) => {
            let _ = writeln!(io::stderr(), "{status}: {error}");
            return error.exit_code().into();
        }
    }
    ExitCode::SUCCESS
}

fn run(arguments: &Arguments) -> Result<Report> {
    let Arguments { solver, shard, show, .. } = *arguments;
    let mut options = Options { solver, shard, show, smt2: arguments.smt2.clone(), ..Options::default() };
    options.threads = arguments.threads.unwrap_or(options.threads);
    let (bytes, progress) = (read(&arguments.certificate)?, Progress::default());
    thread::scope(|scope| {
        let (running, finished) = mpsc::channel();
        let join = spawn(scope, || {
            let _running = running;
            check_here(&bytes, &options, &progress)
        })?;
        let _ = watch(&progress, solver, &finished);
        join()
    })
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| CheckError::Unreadable(format!("cannot read {}: {error}", path.display()));
    let (file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    limits::FILE.admit(file.metadata().map_err(unreadable)?.len().try_into().unwrap_or(usize::MAX))?;
    file.take(limits::FILE.most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Shows progress on a terminal until the check ends, and says once if z3 will take long.
fn watch(progress: &Progress, solver: Solver, finished: &Receiver<()>) -> io::Result<()> {
    let (mut out, start, mut may_advise) = (io::stderr(), Instant::now(), solver == Solver::Z3);
    let clear = if out.is_terminal() { "\r\x1b[K" } else { "" };
    while finished.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
        let (done, total) = (progress.done.load(Relaxed), progress.total.load(Relaxed));
        let (spent, left) = (start.elapsed().as_secs_f64(), total.saturating_sub(done) as f64);
        let seconds = spent * left / done.max(1) as f64;
        if may_advise && done > 0 && spent > 3.0 && seconds > 20.0 {
            writeln!(out, "{clear}note: z3 needs about {seconds:.0} s more; --solver native is much faster")?;
            may_advise = false;
        }
        if out.is_terminal() && done > 0 {
            write!(out, "{clear}checking zone {done} of {total}, about {seconds:.0} s left")?;
        }
    }
    write!(out, "{clear}")
}

fn as_json(arguments: &Arguments, status: &str, outcome: &Result<Report>) -> serde_json::Value {
    let (report, error) = (outcome.as_ref().ok(), outcome.as_ref().err());
    json!({
        "status": status,
        "solver": arguments.solver.to_string(),
        "solver_version": report.map(|report| &report.solver_version),
        "digest": report.map(|report| &report.digest),
        "shard": arguments.shard,
        "queries": report.map_or(&[][..], |report| &report.claims),
        "obligation": error.and_then(CheckError::obligation),
        "error": error.map(CheckError::to_string),
    })
}

fn print_report(arguments: &Arguments, report: &Report) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for Established { formula, verdict, statement, compositional, .. } in &report.claims {
        writeln!(out, "{verdict}: {}\n  checked as {statement}", printable(formula, 400))?;
        if *compositional {
            writeln!(out, "  by composition, which does not rule out run-time errors")?;
        }
    }
    match arguments.shard {
        Some((k, n)) => writeln!(out, "share {k}/{n} passes; being only a share, it establishes no claim")?,
        None => writeln!(out, "valid certificate")?,
    }
    writeln!(out, "  solver {} ({})\n  BLAKE3 {}", report.solver, report.solver_version, report.digest)
}
