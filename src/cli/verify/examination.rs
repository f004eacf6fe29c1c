//! Checks a certificate, and that it is about one case as that stands.

use itertools::Itertools;
use ttsb::audit::{Audit, AuditError};
use ttsb::unstable::{ERROR_FREEDOM, audit_with_page};
use ttsb::{Model, Verdict};
use ttsb_check::format::{Provenance, decode};
use ttsb_check::{CheckError, Options};

use super::evidence::File;
use super::project::Case;

/// A certificate that is valid, about the model, and in the case's configuration.
pub(super) struct Examined {
    pub audit: Audit,
    /// The report, if it was asked for.
    pub page: Option<String>,
    /// Whether the case asks for coverage, and the certificate has none that is complete.
    pub lacks_coverage: bool,
    /// The run-time error that the prover says it has met in a sanity check. It is not safe to print.
    pub recorded_error: Option<String>,
}

/// Why there is no such certificate. The texts may quote one, and are not safe to print.
#[derive(thiserror::Error, Debug)]
pub(super) enum Unusable {
    #[error("there is no certificate")]
    Missing,
    #[error("the checker refuses the certificate: {0}")]
    Invalid(CheckError),
    #[error("the certificate is out of date: {0}")]
    Outdated(String),
    #[error("the check of the certificate did not finish: {0}")]
    Limit(String),
    /// The checker's own words.
    #[error("the certificate could not be checked")]
    SolverFailed(String),
    /// The diagnostics quote only the model's own files.
    #[error("the model cannot be read")]
    FaultyModel(String),
}

impl Unusable {
    /// Whether the certificate may yet turn out to be good.
    pub fn is_unchecked(&self) -> bool {
        matches!(self, Self::Limit(_) | Self::SolverFailed(_))
    }
}

impl From<AuditError> for Unusable {
    fn from(error: AuditError) -> Self {
        match error {
            AuditError::Check(CheckError::Undecided(cause)) => Self::SolverFailed(cause),
            // The checker has one kind of error for a damaged file and for its memory limit.
            AuditError::Check(CheckError::Unreadable(cause))
                if cause.starts_with("over the memory limit") =>
            {
                Self::Limit(cause)
            }
            AuditError::Check(error) => Self::Invalid(error),
            // It is the copy of the model inside the certificate that does not take the case's settings.
            AuditError::FaultyModel { faults, hint, .. } if faults.is_empty() => {
                Self::Outdated(hint.unwrap_or_default())
            }
            AuditError::FaultyModel { faults, .. } => Self::FaultyModel(faults.join("\n")),
            limit => Self::Limit(limit.to_string()),
        }
    }
}

pub(super) fn examine(
    case: &Case,
    model: &Model,
    certificate: &[u8],
    options: &Options,
    with_page: bool,
) -> Result<Examined, Unusable> {
    let (audit, page) = match with_page {
        true => audit_with_page(model, &File::Certificate(&case.name).name(), certificate, options)
            .map(|(audit, page)| (audit, Some(page.html)))?,
        false => (model.audit(certificate, options)?, None),
    };
    if let Some(difference) = difference(case, &audit) {
        return Err(Unusable::Outdated(difference));
    }
    // Nothing checks the prover's own account, so it can only keep a case from passing.
    let Provenance { coverage, undecided, .. } =
        decode(certificate).map(|it| it.provenance).unwrap_or_default();
    let lacks_coverage = case.definition.coverage && !coverage.is_some_and(|coverage| coverage.is_complete);
    let is_error = |(formula, verdict, _): &(String, String, _)| {
        formula == ERROR_FREEDOM && *verdict == Verdict::Error.to_string()
    };
    let recorded_error =
        undecided.into_iter().find(is_error).map(|(.., reason)| reason).filter(|_| !audit.is_error_free());
    Ok(Examined { audit, page, lacks_coverage, recorded_error })
}

fn difference(case: &Case, audit: &Audit) -> Option<String> {
    let departures = audit.departures().join(", ");
    let for_all = case.definition.for_all.as_ref().map(|constant| &constant.value);
    if !departures.is_empty() {
        Some(format!("it was made with {departures}"))
    } else if !audit.passed() {
        audit.differences.first().cloned()
    } else if audit.size_constant.as_ref() != for_all {
        let sizes = |constant| format!("it is about every {constant}");
        Some(audit.size_constant.as_ref().map_or("it is about one size only".to_owned(), sizes))
    } else {
        let causes = audit.report.beyond_core().filter(|_| case.definition.core)?;
        Some(format!("the case asks for `core`, and ttsb-check-proved does not cover {causes}"))
    }
}
