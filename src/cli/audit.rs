//! `ttsb audit`.

use itertools::Itertools;
use serde_json::json;
use ttsb_check::format::{self, Certificate, Role};
use ttsb_check::{CheckError, Report};

use super::arguments::{Audit, Checking};
use super::{CallError, WRONG_CALL, files, print};
use crate::audit::text::{printable, shortened};
use crate::audit::{self, Findings, is_compositional};
use crate::threads;

const MISMATCH: u8 = 1;
const SHOWN_DIFFERENCES: usize = 20;

impl Checking {
    /// Reads the certificate once, so that what is decoded is what was checked.
    pub fn check(&self) -> Result<(Certificate, Report), CheckError> {
        let file = files::read(&self.certificate).map_err(|error| CheckError::Unreadable(plain(&error)))?;
        let mut options = ttsb_check::Options::default();
        (options.solver, options.threads) = (self.solver, self.threads.unwrap_or(options.threads));
        let report = ttsb_check::check(&file.bytes, &options)?;
        Ok((format::decode(&file.bytes)?, report))
    }
}

/// The word that `ttsb-check` has for the failure.
pub(super) fn status(error: &CheckError) -> &'static str {
    match error {
        CheckError::Invalid { .. } => "invalid",
        CheckError::Undecided(_) => "undecided",
        _ => "unreadable",
    }
}

fn plain(error: &CallError) -> String {
    error.to_string().trim_start_matches("error: ").to_owned()
}

/// An audit that ends before anything is compared.
struct Failure {
    status: &'static str,
    exit_code: u8,
    message: String,
}

pub(super) fn audit(arguments: &Audit) -> u8 {
    let outcome = examine(arguments);
    if arguments.json {
        print(to_json(arguments, &outcome));
    }
    let (certificate, report, findings) = match outcome {
        Ok(examined) => examined,
        Err(Failure { status, exit_code, message }) => {
            eprintln!("{status}: {}", printable_lines(&message));
            return exit_code;
        }
    };
    findings.notes.iter().for_each(|note| eprintln!("{}", printable_lines(note)));
    if !findings.differences.is_empty() {
        show_mismatch(arguments, &certificate, &findings);
        return MISMATCH;
    }
    if !arguments.json {
        show_match(arguments, &certificate, &report, &findings);
    }
    0
}

fn examine(arguments: &Audit) -> Result<(Certificate, Report, Findings), Failure> {
    let unreadable = |message| Failure { status: "unreadable", exit_code: WRONG_CALL, message };
    let read = |path: &std::path::PathBuf| files::read(path).map_err(|error| unreadable(plain(&error)));
    let (model, with) =
        (read(&arguments.model)?, arguments.with.iter().map(read).collect::<Result<Vec<_>, _>>()?);
    let (certificate, report) = arguments.checking.check().map_err(|error| Failure {
        status: status(&error),
        exit_code: error.exit_code(),
        message: error.to_string(),
    })?;
    let findings = threads::deep(|| audit::audit(&certificate, &model, &with)).map_err(|diagnostics| {
        let lines = diagnostics.iter().map(ToString::to_string).chain(missing_files(arguments, &certificate));
        unreadable(format!("the model has faults\n{}", lines.format("\n")))
    })?;
    Ok((certificate, report, findings))
}

fn missing_files(arguments: &Audit, certificate: &Certificate) -> Option<String> {
    let with = certificate.provenance.sources.iter().filter(|source| source.role == Role::With);
    let flags = with.map(|source| format!("--with {}", printable(&source.name))).collect_vec();
    (flags.len() > arguments.with.len())
        .then(|| format!("note: the certificate was made with {}", flags.join(" ")))
}

fn printable_lines(text: &str) -> String {
    text.lines().map(printable).join("\n")
}

/// In full: the end of a value can change its meaning.
fn flags(settings: &[(String, String)]) -> String {
    settings
        .iter()
        .map(|(name, value)| printable(&format!("--set {name}={}", crate::uppaal::uncommented(value))))
        .join(" ")
}

fn show_mismatch(arguments: &Audit, certificate: &Certificate, Findings { differences, .. }: &Findings) {
    eprintln!("mismatch: the certificate is not about {} as it stands", arguments.model.display());
    for difference in differences.iter().take(SHOWN_DIFFERENCES) {
        eprintln!("  - {}", printable(&shortened(difference, 2000)));
    }
    if differences.len() > SHOWN_DIFFERENCES {
        eprintln!("  and {} more, which --json lists", differences.len() - SHOWN_DIFFERENCES);
    }
    if !certificate.provenance.settings.is_empty() {
        eprintln!("note: the certificate was made with {}", flags(&certificate.provenance.settings));
    }
    missing_files(arguments, certificate).inspect(|note| eprintln!("{note}"));
}

fn show_match(arguments: &Audit, certificate: &Certificate, report: &Report, findings: &Findings) {
    for ((claim, established), is_own) in
        certificate.claims.iter().zip(&report.claims).zip(&findings.is_own_query)
    {
        print(format_args!("{}: {}", established.verdict, printable(&claim.formula)));
        print(if *is_own {
            "  one of the model's own queries"
        } else {
            "  not one of the model's own queries"
        });
        if is_compositional(claim) {
            print("  proved by composition, which does not show freedom from run-time errors");
        }
    }
    findings.unclaimed.iter().for_each(|formula| print(format_args!("no claim: {}", printable(formula))));
    let model = arguments.model.display();
    match findings.settings.is_empty() {
        true => print(format_args!("\nvalid certificate of {model}, with no --set values")),
        false => {
            print(format_args!("\nvalid certificate of {model}, ONLY WITH {}", flags(&findings.settings)))
        }
    }
    findings.needed_files.iter().for_each(|path| print(format_args!("  the claims depend on --with {path}")));
    print(format_args!("  solver {} ({})\n  BLAKE3 {}", report.solver, report.solver_version, report.digest));
}

fn to_json(
    arguments: &Audit,
    outcome: &Result<(Certificate, Report, Findings), Failure>,
) -> serde_json::Value {
    let (examined, failure) = (outcome.as_ref().ok(), outcome.as_ref().err());
    let (report, none) = (examined.map(|(_, report, _)| report), Findings::default());
    let findings = examined.map_or(&none, |(_, _, findings)| findings);
    let passed = examined.filter(|_| findings.differences.is_empty());
    let queries = passed.into_iter().flat_map(|(certificate, report, _)| {
        itertools::izip!(&certificate.claims, &report.claims, &findings.is_own_query).map(
            |(claim, established, is_own)| {
                json!({
                    "formula": claim.formula, "verdict": established.verdict, "zones": established.zones,
                    "own_query": is_own, "compositional": is_compositional(claim),
                })
            },
        )
    });
    let status = if passed.is_some() { "valid" } else { "mismatch" };
    let settings = findings.settings.iter().map(|(name, value)| json!({ "name": name, "value": value }));
    json!({
        "status": failure.map_or(status, |failure| failure.status),
        "error": failure.map(|failure| &failure.message),
        "differences": findings.differences,
        "queries": queries.collect_vec(),
        "unclaimed": findings.unclaimed,
        "settings": settings.collect_vec(),
        "with": findings.needed_files,
        "notes": findings.notes,
        "solver": arguments.checking.solver.to_string(),
        "solver_version": report.map(|report| &report.solver_version),
        "digest": report.map(|report| &report.digest),
    })
}
