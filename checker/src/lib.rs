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

mod cli;
mod error;
#[doc(hidden)]
pub mod format;
mod limits;
mod logic;
mod rules;
mod semantics;
mod show;
mod syntax;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::AtomicUsize;
use std::{fmt, io, panic, thread};

#[doc(hidden)]
pub use cli::{command, main};
pub use error::CheckError;

/// Who decides the obligations about clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Solver {
    /// z3, as a child process
    #[default]
    Z3,
    /// The checker's own exact procedure, which is much faster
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
    /// Which share to check, counted from 1, and of how many.
    pub(crate) shard: Option<(usize, usize)>,
    pub(crate) smt2: Option<PathBuf>,
    pub(crate) show: bool,
}

impl Default for Options {
    fn default() -> Self {
        let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self { solver: Solver::default(), threads, shard: None, smt2: None, show: false }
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
    /// Whether it rests on replacements alone, and so does not rule out run-time errors.
    pub compositional: bool,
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
    thread::scope(|scope| spawn(scope, || check_here(bytes, options, &Progress::default()))?())
}

/// How many members there are to check, and how many have been begun.
#[derive(Default)]
struct Progress {
    total: AtomicUsize,
    done: AtomicUsize,
}

/// Checks on this thread, which must come from [`spawn`].
fn check_here(bytes: &[u8], options: &Options, progress: &Progress) -> error::Result<Report> {
    limits::FILE.admit(bytes.len())?;
    let certificate = format::decode(bytes)?;
    let syntax = syntax::well_formed(&certificate)?;
    if options.show {
        // A reader that has gone away does not change the verdict.
        let _ = syntax.show_all(&mut io::BufWriter::new(io::stdout()));
    }
    let (mut claims, solver_version) = rules::check(&syntax, options, progress)?;
    if options.shard.is_some() {
        claims.clear();
    }
    Ok(Report { solver: options.solver, solver_version, digest: format::digest(bytes), claims })
}

/// Starts a thread whose stack holds the deepest expression, and returns a function that joins it.
fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> error::Result<impl FnOnce() -> T + 'scope> {
    let thread = thread::Builder::new().stack_size(limits::STACK).spawn_scoped(scope, work);
    let thread = thread.map_err(|error| CheckError::Undecided(format!("cannot start a thread: {error}")))?;
    Ok(|| thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
}
