//! What `audit` and `report` share: the check of the certificate, and the limits on all their work.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use clap::Args;
use ttsb_check::format::Certificate;
use ttsb_check::{CheckError, Report};

use super::screen::Screen;
use crate::budget::{Budget, Exhausted};
use crate::cli::arguments::warn_of_tiny;
use crate::cli::{WRONG_CALL, files};
use crate::threads;
use crate::uppaal::File;

/// How often the limits are looked at.
const INTERVAL: Duration = Duration::from_millis(5);

#[derive(Args)]
pub(crate) struct Checking {
    /// A certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    /// Who decides the obligations about clocks
    #[arg(long, value_enum, default_value_t)]
    pub solver: ttsb_check::Solver,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    pub threads: Option<NonZeroUsize>,
    /// Refuse the certificate if all the work takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = ttsb_check::parse_seconds)]
    pub time_limit: Option<Duration>,
    /// Refuse it if the work takes more memory than this, such as 512M or 8G
    #[arg(long, value_name = "SIZE", value_parser = ttsb_check::parse_size)]
    pub memory_limit: Option<u64>,
}

/// A certificate that the checker has accepted.
pub(crate) struct Checked {
    pub certificate: Certificate,
    pub report: Report,
}

/// A call that ends with nothing established.
pub(crate) struct Failure {
    /// The word that `ttsb-check` has for it.
    pub status: &'static str,
    pub exit_code: u8,
    /// Not safe to print.
    pub message: String,
    /// Lines that quote only the user's own files and arguments.
    pub details: Vec<String>,
}

impl Failure {
    pub fn unreadable(message: String) -> Self {
        Self { status: "unreadable", exit_code: WRONG_CALL, message, details: Vec::new() }
    }

    pub fn show(&self, screen: Screen) {
        screen.quote(&format!("{}: ", self.status), &self.message);
        self.details.iter().for_each(|line| screen.say(line));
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

/// One call's work, all of which counts against the same limits.
pub(crate) struct Work<'a> {
    checking: &'a Checking,
    start: Instant,
    budget: Budget,
}

impl<'a> Work<'a> {
    pub fn start(checking: &'a Checking) -> Self {
        warn_of_tiny(checking.memory_limit);
        let budget = Budget::new(checking.time_limit, checking.memory_limit, Default::default());
        Self { checking, start: Instant::now(), budget }
    }

    pub fn read(&self, path: &Path) -> Result<File, Failure> {
        let path = path.to_owned();
        self.watch(move || files::read(&path))?
            .map_err(|error| Failure::unreadable(error.to_string().trim_start_matches("error: ").to_owned()))
    }

    /// The checker keeps the limits itself, since it has solvers to stop.
    pub fn check(&self, file: File) -> Result<Checked, Failure> {
        let Checking { solver, threads, time_limit, memory_limit, .. } = *self.checking;
        let mut options = ttsb_check::Options::default();
        options.solver = solver;
        options.threads = threads.unwrap_or(options.threads);
        options.time_limit = time_limit.map(|limit| limit.saturating_sub(self.start.elapsed()));
        options.memory_limit = memory_limit.or(options.memory_limit);
        match ttsb_check::check_and_keep(&file.bytes, &options) {
            Ok((certificate, report)) => Ok(Checked { certificate, report }),
            Err(CheckError::Unreadable(_)) if self.budget.spend(0) == Err(Exhausted::Time) => {
                Err(self.refusal(Exhausted::Time))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Does work that does not look at the limits. If one is reached, the work is left running, and
    /// the caller must end the process.
    pub fn watch<T: Send + 'static>(
        &self,
        work: impl Fn() -> T + Send + Sync + 'static,
    ) -> Result<T, Failure> {
        let (running, ended) = mpsc::channel::<()>();
        let worker = std::thread::Builder::new().spawn(move || {
            let _until_the_work_ends = running;
            threads::deep(work)
        });
        let worker =
            worker.map_err(|cause| CheckError::Undecided(format!("cannot start a thread: {cause}")))?;
        while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            self.budget.spend(0).map_err(|exhausted| self.refusal(exhausted))?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    fn refusal(&self, exhausted: Exhausted) -> Failure {
        Failure::unreadable(match (exhausted, self.checking.time_limit, self.checking.memory_limit) {
            (Exhausted::Time, Some(limit), _) => format!("over the time limit of {} s", limit.as_secs_f64()),
            (Exhausted::Memory, _, Some(limit)) => format!("over the memory limit of {} MiB", limit >> 20),
            (Exhausted::Memory, _, None) => "over the memory limit that the system sets".to_owned(),
            _ => exhausted.to_string(),
        })
    }
}
