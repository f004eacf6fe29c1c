//! The flags, and their help.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::Options;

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
  ttsb prove model.xml --with abstractions.xta --replace 'Sender, Medium => Link'
  ttsb refine model.xml --group 'Sender, Medium' --by Link --hide frame"
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Answer A[] and E<> queries, on the whole network or by composition
    #[command(after_help = format!("\
Examples:
  ttsb prove model.xml --emit cert.cbor
  ttsb prove model.xta queries.q --set N=5 --time-limit 60
  ttsb prove model.xml --query 'A[] not deadlock' --json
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
    #[command(after_help = "\
Example:
  ttsb audit cert.cbor model.xml

Exit status:
  0  the certificate is valid, and is about this model
  1  it is invalid, or is about another network or other properties
  2  it or the model cannot be read, or the call is wrong
  3  the solver failed or gave up")]
    Audit(Audit),
    /// Check a certificate, and write a page about it for a safety case
    #[command(after_help = "\
Example:
  ttsb report cert.cbor -o report.html

Exit status: 0 valid, 1 invalid, 2 unreadable or a wrong call, 3 the solver failed or gave up.
If the certificate is not accepted, the page says only that the check failed.")]
    Report(Report),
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
    pub search: Search,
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
pub(super) struct Checking {
    /// A certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    /// Who decides the obligations about clocks
    #[arg(long, value_enum, default_value_t)]
    pub solver: ttsb_check::Solver,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    pub threads: Option<NonZeroUsize>,
}

#[derive(Args)]
pub(super) struct Audit {
    #[command(flatten)]
    pub checking: Checking,
    /// Your own copy of the model
    pub model: PathBuf,
    /// Your own copy of a file that the network or the properties need
    #[arg(long, value_name = "FILE")]
    pub with: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub(super) struct Report {
    #[command(flatten)]
    pub checking: Checking,
    /// The page to write
    #[arg(short, long, value_name = "FILE.html")]
    pub output: PathBuf,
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
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=Options::MOST_THREADS as i64))]
    pub threads: Option<u16>,
    /// Do not look for interchangeable processes
    #[arg(long)]
    pub no_symmetry: bool,
    /// Say why instances of one template are not interchangeable
    #[arg(long, conflicts_with = "no_symmetry")]
    pub explain_symmetry: bool,
    /// Stop after this long, and report what was decided
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Stop at this much memory, such as 512M or 8G
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
}

impl Search {
    pub fn options(&self) -> Options {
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

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

/// Bytes, or a number with K, M, G or T for powers of 1024.
fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == unit.trim_end_matches('B').trim_end_matches('I'));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 8G")
}
