//! Runs the checker and the work that follows it under one time limit and one memory limit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use ttsb_check::format::Certificate;
use ttsb_check::{CheckError, Options, Report};

use crate::budget::{Budget, Stop};
use crate::threads;

const POLLING_INTERVAL: Duration = Duration::from_millis(5);

/// Why an audit ended with nothing established.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// The checker did not accept the certificate.
    #[error(transparent)]
    Check(#[from] CheckError),
    /// The model has faults, whatever the certificate says.
    #[error("the model has faults{}", hint.as_ref().map_or(String::new(), |hint| format!("; {hint}")))]
    #[non_exhaustive]
    FaultyModel {
        /// The diagnostics. They quote only the model's own files.
        faults: Vec<String>,
        /// The `--with` files that the certificate names, if the model has fewer. Not safe to print.
        hint: Option<String>,
    },
    /// The time limit was reached.
    #[error("over the time limit")]
    TimeLimit,
    /// The memory limit was reached after the checker had finished.
    #[error("over the memory limit")]
    MemoryLimit,
}

/// Checks a certificate, and then runs `work` on it.
///
/// The checker enforces the limits itself, since it has solvers to stop. `work` does not poll them, so
/// it runs on another thread, which is abandoned if a limit is reached.
pub(crate) fn check_then<T: Send + 'static>(
    certificate: &[u8],
    options: &Options,
    work: impl Fn(&Certificate, &Report) -> T + Send + Sync + 'static,
) -> Result<T, AuditError> {
    let budget = Budget::new(options.time_limit, options.memory_limit, Default::default());
    let (certificate, report) = match ttsb_check::check_and_keep(certificate, options) {
        Err(CheckError::Unreadable(_)) if budget.spend(0) == Err(Stop::Time) => {
            return Err(AuditError::TimeLimit);
        }
        checked => checked?,
    };
    let (running, ended) = mpsc::channel::<()>();
    let worker = std::thread::Builder::new().spawn(move || {
        let _until_the_work_ends = running;
        threads::deep(|| work(&certificate, &report))
    });
    let worker = worker.map_err(|cause| CheckError::Undecided(format!("cannot start a thread: {cause}")))?;
    while ended.recv_timeout(POLLING_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        match budget.spend(0) {
            Ok(()) => {}
            Err(Stop::Time) => return Err(AuditError::TimeLimit),
            Err(_) => return Err(AuditError::MemoryLimit),
        }
    }
    Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}
