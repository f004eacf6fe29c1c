//! The flags, and their help.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use ttsb_check::{parse_seconds, parse_size};

use super::audit::Audit;
use super::report::Report;
use super::terminal::tell;
use super::verifyta::Verifyta;
use crate::Options;
use crate::xtr::Version;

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
  ttsb prove model.xml --with abstractions.xta --replace 'Sender, Medium => Link'
  ttsb refine model.xml --group 'Sender, Medium' --by Link --hide frame"
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Answer a model's queries: A[], E<>, A<>, E[], -->, sup and inf
    #[command(after_help = format!("\
Examples:
  ttsb prove model.xml --emit cert.cbor
  ttsb prove model.xta queries.q --set N=5 --time-limit 60
  ttsb prove model.xml --query 'A[] not deadlock' --json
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
    /// List where each process departs from the axioms of composition
    #[command(
        after_help = "Example:\n  ttsb lint model.xml\n\nExit status: 0 whatever is found; 2 if the model cannot be read."
    )]
    Lint(Lint),
    /// Check a certificate, and that it is about your copy of the model
    Audit(Audit),
    /// Check a certificate, and write a page about it for a safety case
    Report(Report),
    /// Stand in for UPPAAL's verifyta, with its flags and its verdict lines
    Verifyta(Verifyta),
    /// Print a script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(ttsb completions bash; ttsb completions bash --checker)")]
    Completions(Completions),
    /// Write the man pages of both programs
    #[command(hide = true)]
    Man(Man),
}

#[derive(Args)]
pub(super) struct ModelFiles {
    /// An UPPAAL model, in XML or XTA
    pub model: PathBuf,
    /// Replace the initialiser of a global constant
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
    /// Read more declarations and templates after the model's global ones
    #[arg(long, value_name = "FILE")]
    pub with: Vec<PathBuf>,
}

#[derive(Args)]
pub(super) struct Prove {
    #[command(flatten)]
    pub files: ModelFiles,
    /// A query file; with no queries given, the model's own run
    #[arg(value_name = "QUERIES.q")]
    pub queries: Option<PathBuf>,
    /// A query, such as 'A[] not P.error'
    #[arg(long, value_name = "FORMULA")]
    pub query: Vec<String>,
    /// Let an abstraction stand in for a group: '[for (k : TYPE)] PROCESSES => PROCESSES'
    #[arg(long, value_name = "RULE")]
    pub replace: Vec<String>,
    /// A file with one rule a line; these apply after those of --replace
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub choice: Choice,
    /// Which run to show for A[] and E<>
    #[arg(long, value_enum, default_value_t)]
    pub trace: Trace,
    /// Write the run of query N to PREFIX-N.xtr, for UPPAAL's simulator
    #[arg(long, value_name = "PREFIX")]
    pub xtr: Option<PathBuf>,
    /// The version of UPPAAL that is to read those traces
    #[arg(long, value_enum, value_name = "VERSION", default_value = "5", requires = "xtr")]
    pub xtr_version: Version,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub showing: Showing,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(super) enum Trace {
    /// The first that is found
    #[default]
    Some,
    /// One with the fewest steps
    Shortest,
    /// One that takes the least time
    Fastest,
}

/// Which queries are answered, and by what means.
#[derive(Args)]
pub(super) struct Choice {
    /// Answer only the queries with these numbers, such as 1,4-6
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = stretch)]
    pub only: Vec<RangeInclusive<usize>>,
    /// Look for an abstraction first, and stop at the first proof
    #[arg(long = "abstract", conflicts_with = "no_abstraction")]
    pub abstract_first: bool,
    /// Search the whole network only
    #[arg(long)]
    pub no_abstraction: bool,
}

#[derive(Args)]
pub(super) struct Refine {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The group, written like a system line: 'Clock(2), Node(2)'
    #[arg(long, value_name = "PROCESSES")]
    pub group: String,
    /// Its abstraction
    #[arg(long, value_name = "PROCESSES")]
    pub by: String,
    /// Global channels, variables and clocks that the environment does not use
    #[arg(long, value_name = "NAMES")]
    pub hide: Vec<String>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub showing: Showing,
}

#[derive(Args)]
pub(super) struct Lint {
    #[command(flatten)]
    pub files: ModelFiles,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub(super) struct Completions {
    /// The shell
    pub shell: clap_complete::Shell,
    /// Complete ttsb-check instead of ttsb
    #[arg(long)]
    pub checker: bool,
}

#[derive(Args)]
pub(super) struct Man {
    /// Where to write them
    pub folder: PathBuf,
}

#[derive(Args)]
pub(super) struct Search {
    /// Write a certificate of the decided queries
    #[arg(long, value_name = "CERT")]
    pub emit: Option<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=Options::MOST_THREADS as i64))]
    pub threads: Option<u16>,
    /// Do not look for interchangeable processes
    #[arg(long)]
    pub no_symmetry: bool,
    /// Stop after this long, and report what was decided
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub time_limit: Option<Duration>,
    /// Stop at this much memory, such as 512M or 8G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<u64>,
}

#[derive(Args)]
pub(super) struct Showing {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Print the verdicts alone: no runs, notes or progress
    #[arg(short, long, conflicts_with = "full_runs")]
    pub quiet: bool,
    /// Print every step and value of each run
    #[arg(long)]
    pub full_runs: bool,
    /// Say why instances of one template are not interchangeable
    #[arg(long, conflicts_with = "no_symmetry")]
    pub explain_symmetry: bool,
}

impl Search {
    pub fn options(&self) -> Options {
        warn_of_tiny(self.memory_limit);
        let defaults = Options::default();
        Options {
            threads: self.threads.map_or(defaults.threads, usize::from),
            symmetry: !self.no_symmetry,
            certify: self.emit.is_some(),
            time_limit: self.time_limit,
            memory_limit: self.memory_limit,
            ..defaults
        }
    }
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn stretch(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match [first, last].map(|number| number.trim().parse()) {
        [Ok(first @ 1..), Ok(last)] if first <= last => Ok(first..=last),
        _ => Err("expected the number of a query, counted from 1, or a range such as 4-6"),
    }
}

/// A size without a unit is in bytes, which is rarely what a small one means.
pub(super) fn warn_of_tiny(memory_limit: Option<u64>) {
    if let Some(bytes) = memory_limit.filter(|&bytes| bytes < 1 << 20) {
        tell(format_args!(
            "warning: the memory limit is {bytes} bytes; for megabytes, write a size such as 512M"
        ));
    }
}
