//! What `audit` and `report` share: the checker's flags, the limits, and how a failure is shown.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Args;
use ttsb::audit::AuditError;
use ttsb_check::{CheckError, Options};

use super::arguments::warn_if_tiny;
use super::error::WRONG_CALL;
use super::files;
use super::terminal::Stream;

#[derive(Args)]
pub(super) struct Checking {
    /// A certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    #[command(flatten)]
    pub solving: Solving,
    /// Refuse the certificate if all the work takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = ttsb_check::parse_seconds)]
    pub time_limit: Option<Duration>,
    /// Refuse it if the work takes more memory than this, such as 512M or 8G
    #[arg(long, value_name = "SIZE", value_parser = ttsb_check::parse_size)]
    pub memory_limit: Option<u64>,
}

/// The checker's flags that `verify` has too.
#[derive(Args)]
pub(super) struct Solving {
    /// The solver for the proof obligations about clocks
    #[arg(long, value_enum, default_value_t)]
    pub solver: ttsb_check::Solver,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    pub threads: Option<NonZeroUsize>,
}

impl Solving {
    /// With no limits but the system's.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.solver = self.solver;
        options.threads = self.threads.unwrap_or(options.threads);
        options
    }
}

/// A call that ends with nothing established.
pub(super) struct Failure {
    /// `invalid`, `unreadable` or `undecided`, as in `ttsb-check`.
    pub status: &'static str,
    pub exit_code: u8,
    /// Not safe to print.
    pub message: String,
    /// Lines that quote only the user's own files and arguments.
    pub details: Vec<String>,
}

impl Failure {
    fn unreadable(message: String) -> Self {
        Self { status: "unreadable", exit_code: WRONG_CALL, message, details: Vec::new() }
    }

    pub fn show(&self) {
        Stream::Stderr.quote(&format!("{}: ", self.status), &self.message);
        self.details.iter().for_each(|line| Stream::Stderr.line(line));
    }
}

impl From<CheckError> for Failure {
    fn from(error: CheckError) -> Self {
        let status = match error {
            CheckError::Invalid { .. } => "invalid",
            CheckError::Undecided(_) => "undecided",
            _ => "unreadable",
        };
        Self { status, exit_code: error.exit_code(), message: error.to_string(), details: Vec::new() }
    }
}

/// The limits of one call. Reading the files counts against them too.
pub(super) struct Limits<'a> {
    checking: &'a Checking,
    start: Instant,
}

impl<'a> Limits<'a> {
    pub fn start(checking: &'a Checking) -> Self {
        warn_if_tiny(checking.memory_limit);
        Self { checking, start: Instant::now() }
    }

    /// Reads a file on another thread, since a pipe may block for longer than the time limit.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Failure> {
        let memory_limit = self.checking.memory_limit.unwrap_or(u64::MAX);
        let ((sender, receiver), path) = (mpsc::channel(), path.to_owned());
        let read = move || sender.send(files::read_start(&path, memory_limit.min(files::MOST_BYTES))).ok();
        let reader = std::thread::Builder::new().spawn(read);
        let reader =
            reader.map_err(|cause| CheckError::Undecided(format!("cannot start a thread: {cause}")))?;
        let Ok(bytes) = receiver.recv_timeout(self.time_left().unwrap_or(Duration::MAX)) else {
            return Err(self.failure(AuditError::TimeLimit));
        };
        reader.join().ok();
        match bytes {
            Ok(bytes) if bytes.len() as u64 >= memory_limit => Err(self.failure(AuditError::MemoryLimit)),
            Ok(bytes) => Ok(bytes),
            Err(error) => Err(Failure::unreadable(error.message())),
        }
    }

    /// The checker's options, with the time that is left.
    pub fn options(&self) -> Options {
        let mut options = self.checking.solving.options();
        options.time_limit = self.time_left();
        options.memory_limit = self.checking.memory_limit.or(options.memory_limit);
        options
    }

    pub fn failure(&self, error: AuditError) -> Failure {
        let message = error.to_string();
        match (error, self.checking.time_limit, self.checking.memory_limit) {
            (AuditError::Check(error), ..) => error.into(),
            (AuditError::FaultyModel { faults, .. }, ..) => {
                let details = faults.iter().flat_map(|fault| fault.lines()).map(str::to_owned).collect();
                Failure { details, ..Failure::unreadable(message) }
            }
            (AuditError::TimeLimit, Some(limit), _) => {
                Failure::unreadable(format!("{message} of {} s", limit.as_secs_f64()))
            }
            (AuditError::MemoryLimit, _, Some(limit)) => {
                Failure::unreadable(format!("{message} of {} MiB", limit >> 20))
            }
            (AuditError::MemoryLimit, _, None) => {
                Failure::unreadable(format!("{message} that the system sets"))
            }
            _ => Failure::unreadable(message),
        }
    }

    fn time_left(&self) -> Option<Duration> {
        self.checking.time_limit.map(|limit| limit.saturating_sub(self.start.elapsed()))
    }
}
