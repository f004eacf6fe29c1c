//! One audit, from the bytes of a certificate to the public result.

use itertools::Itertools;
use ttsb_check::format::{Certificate, Provenance, Role};
use ttsb_check::{Options, Report};

use super::claims::sources;
use super::examine::{Files, examine};
use super::findings::Audit;
use super::limits::{AuditError, check_then};
use crate::trace::notation::shortened;

pub(crate) fn run(certificate: &[u8], files: Files, options: &Options) -> Result<Audit, AuditError> {
    check_then(certificate, options, move |certificate, report| against(certificate, report, &files))?
}

/// Compares a certificate that the checker has accepted with the auditor's files.
pub(crate) fn against(
    certificate: &Certificate,
    report: &Report,
    files: &Files,
) -> Result<Audit, AuditError> {
    let provenance = &certificate.provenance;
    let hint = missing_files(provenance, files);
    let (mut audit, _) = examine(certificate, report, files).map_err(|faults| AuditError::FaultyModel {
        faults: faults.iter().map(ToString::to_string).collect(),
        hint: hint.clone(),
    })?;
    if !files.expected.is_empty() && !audit.departures.is_empty() {
        let (expected, found) = (set_flags(&files.expected), audit.departures.iter().join("; "));
        audit.differences.push(format!("its settings are not {expected}: it is about {found}"));
    }
    if !audit.passed() {
        let settings = Some(&provenance.settings).filter(|settings| !settings.is_empty());
        audit.notes.extend(settings.map(|settings| made_with(&set_flags(settings), 2000)));
        audit.notes.extend(hint);
        audit.wraps = certificate.network.wraps;
    }
    Ok(audit)
}

fn set_flags(settings: &[(String, String)]) -> String {
    settings.iter().map(|(name, value)| format!("--set {name}={value}")).join(" ")
}

fn made_with(flags: &str, most_characters: usize) -> String {
    format!("the certificate was made with {}", shortened(flags, most_characters))
}

fn missing_files(provenance: &Provenance, files: &Files) -> Option<String> {
    let flags = sources(provenance, Role::With).map(|source| format!("--with {}", source.name)).collect_vec();
    (flags.len() > files.with.len()).then(|| made_with(&flags.join(" "), 400))
}
