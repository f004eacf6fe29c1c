//! The independent checker of ttsb's certificates. `docs/certificate.md` is its specification.
//!
//! ```
//! use ttsb_check::{Options, Solver, check};
//!
//! let mut options = Options::default();
//! options.solver = Solver::Native;
//! match check(b"the bytes of a certificate", &options) {
//!     Ok(report) => report.claims.iter().for_each(|claim| println!("{}: {}", claim.verdict, claim.statement)),
//!     Err(error) => assert_eq!(error.exit_code(), 2),
//! }
//! ```

mod budget;
mod cli;
mod error;
mod family;
#[doc(hidden)]
pub mod format;
mod limits;
mod logic;
mod quantities;
mod rule_names;
mod rules;
mod semantics;
mod sets;
mod show;
mod smt_folder;
mod syntax;
#[doc(hidden)]
pub mod terminal;

use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;
use std::{fmt, thread};

#[doc(hidden)]
pub use budget::system;
#[doc(hidden)]
pub use cli::{command, main};
pub use error::CheckError;
use format::Certificate;
#[doc(hidden)]
pub use quantities::{parse_seconds, parse_size};
pub use rule_names::Rule;

/// Who decides the obligations about clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Solver {
    /// z3: the program, or in some builds the library
    #[default]
    Z3,
    /// The checker's own exact procedure, which needs no z3
    Native,
    /// Both, and they must agree
    Both,
}

/// How to check. Start from [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// By default, z3.
    pub solver: Solver,
    /// By default, one for each core.
    pub threads: NonZeroUsize,
    /// For the whole check. By default, there is none.
    pub time_limit: Option<Duration>,
    /// For the resident memory of the whole process and its solvers, in bytes. By default, and at
    /// most, it is most of what the system allows.
    pub memory_limit: Option<u64>,
    /// Which share to check, counted from 1, and of how many.
    pub(crate) shard: Option<(usize, usize)>,
    pub(crate) smt2: Option<smt_folder::SmtFolder>,
    pub(crate) show: bool,
}

impl Default for Options {
    fn default() -> Self {
        let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self {
            solver: Solver::default(),
            threads,
            time_limit: None,
            memory_limit: None,
            shard: None,
            smt2: None,
            show: false,
        }
    }
}

/// What a valid certificate establishes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The solver that decided the obligations. Its `Display` is its name.
    pub solver: Solver,
    /// The solver's version, or those of both.
    pub solver_version: String,
    /// The BLAKE3 digest of the whole file, in hexadecimal.
    pub digest: String,
    /// In the order of the certificate.
    pub claims: Vec<Established>,
    /// Further claims, which answer no query. They show whether an antecedent is ever true, or rule out run-time errors.
    pub sanity_checks: Vec<Established>,
    /// The name of the constant that `fails_at` and `holds_at` give. It is unchecked, and not safe to print.
    pub constant: Option<String>,
    /// The proof rules that the file relies on, each once.
    pub rules: Vec<Rule>,
    /// The version of the file's format.
    pub format_version: u32,
}

/// The only version of the format that `ttsb-check-proved` reads.
const PROVED_VERSION: u32 = 3;

impl Report {
    /// Whether `ttsb-check-proved` covers the certificate.
    pub fn is_core(&self) -> bool {
        self.format_version == PROVED_VERSION && self.uncovered_rules().next().is_none()
    }

    fn uncovered_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| !rule.is_core())
    }

    /// For people: why `ttsb-check-proved` does not cover the certificate. It is `None` if it does.
    pub fn beyond_core(&self) -> Option<String> {
        let others = Vec::from_iter(self.uncovered_rules().map(Rule::to_string));
        let version = (self.format_version != PROVED_VERSION)
            .then(|| format!("format version {} (it reads only {PROVED_VERSION})", self.format_version));
        let causes = Vec::from_iter(others.into_iter().chain(version));
        (!causes.is_empty()).then(|| causes.join(", "))
    }
}

/// A claim about the network in the certificate.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Established {
    /// The certificate's label for the claim, as it stands: unchecked, and not safe to print.
    pub formula: String,
    /// Whether the statement is true.
    pub verdict: Verdict,
    /// What was checked, on one line, and cut short if it is long.
    pub statement: String,
    /// How many zones its proof has.
    pub zones: usize,
    /// Whether each part of its proof rests on replacements.
    pub compositional: bool,
    /// Whether its proof also rules out run-time errors.
    pub error_free: bool,
    /// For `sup` and `inf`, one text for each item: `<= 5`, `< 5`, `>= 2`, `> 2`, `unbounded` or `none`.
    /// For `bounds`, its maximal intervals, as in `[1,2] (4,inf)`, or `none`.
    pub bounds: Option<Vec<String>>,
    /// Present if the claim is about every size of the model.
    pub for_all: Option<EverySize>,
    /// The size at which a run or a lost game refutes what was asked of every size.
    pub fails_at: Option<u32>,
    /// The size at which a run satisfies an `E<>` that was asked with `--for-all`.
    pub holds_at: Option<u32>,
    /// Present if run-time errors are ruled out only up to this size. Past it, an identity or a count need not
    /// fit its variable.
    pub error_free_up_to: Option<u32>,
}

/// The sizes that a claim is about. It displays as `for every N from 1`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct EverySize {
    /// The name of the constant that gives the size. Like `formula`, it is unchecked and not safe to print.
    pub constant: String,
    /// The least size.
    pub from: u32,
}

impl EverySize {
    #[doc(hidden)]
    pub fn new(constant: &str, from: u32) -> Self {
        Self { constant: constant.to_owned(), from }
    }
}

impl fmt::Display for EverySize {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "for every {} from {}", self.constant, self.from)
    }
}

/// Whether a statement is true. Its `Display` is `satisfied` or `not-satisfied`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// It is true.
    Satisfied,
    /// It is false.
    NotSatisfied,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(if *self == Self::Satisfied { "satisfied" } else { "not-satisfied" })
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Checks the bytes of a certificate, which may be hostile.
pub fn check(bytes: &[u8], options: &Options) -> Result<Report, CheckError> {
    check_and_keep(bytes, options).map(|(_, report)| report)
}

/// Like [`check`], and also returns what the bytes decode to.
#[doc(hidden)]
pub fn check_and_keep(bytes: &[u8], options: &Options) -> Result<(Certificate, Report), CheckError> {
    budget::within(options, || check_here(bytes, options, &Progress::default()), |_| ())
}

/// The instance of one size of a certificate's family.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Instantiated {
    pub network: format::Network,
    /// For each process of the pattern, its copies in `network`.
    pub processes: Vec<Vec<u32>>,
    /// For each claim, its property in `network` if it is a `query`.
    pub properties: Vec<Option<format::Expr>>,
}

/// The plain instance of a certificate that has been accepted, made as its obligations make it.
#[doc(hidden)]
pub fn instantiate(certificate: &Certificate, size: u32) -> Result<Instantiated, CheckError> {
    budget::within(&Options::default(), || family::instantiate(certificate, size), |_| ())
}

/// How many members there are to check, and how many have been begun.
#[derive(Default)]
struct Progress {
    total: AtomicUsize,
    done: AtomicUsize,
}

/// Checks on this thread, which must come from [`budget::within`].
fn check_here(bytes: &[u8], options: &Options, progress: &Progress) -> error::Result<(Certificate, Report)> {
    limits::FILE.admit(bytes.len())?;
    let certificate = format::decode(bytes)?;
    let syntax = syntax::well_formed(&certificate)?;
    show_if_asked(&syntax, "", options)?;
    let rules::Findings { mut claims, solver_version, rules } =
        rules::check(&syntax, None, options, progress)?;
    let mut sanity_checks = claims.split_off(claims.len() - certificate.sanity_checks as usize);
    if options.shard.is_some() {
        claims.clear();
        sanity_checks.clear();
    }
    let constant = certificate.for_all.as_ref().map(|for_all| for_all.constant.clone());
    let (solver, digest) = (options.solver, format::digest(bytes));
    let (rules, format_version) = (Vec::from_iter(rules), certificate.version.0);
    let report =
        Report { solver, solver_version, digest, claims, sanity_checks, constant, rules, format_version };
    Ok((certificate, report))
}

/// Prints the network and the claims under this heading, for `--show`.
fn show_if_asked(syntax: &syntax::Syntax, heading: &str, options: &Options) -> error::Result<()> {
    if !options.show {
        return Ok(());
    }
    let mut out = terminal::Rows::stdout();
    error::written(
        write!(out, "{heading}").and_then(|()| syntax.show_all(&mut out)).and_then(|()| out.flush()),
    )
}
