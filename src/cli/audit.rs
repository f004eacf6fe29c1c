//! `ttsb audit`.

use std::path::PathBuf;

use clap::Args;
use itertools::Itertools;
use serde_json::{Value, json};
use ttsb::audit::{Audit, Claim, Origin, Remark, Setting, Vacuity};

use super::arguments::setting;
use super::checking::{Checking, Failure, Limits};
use super::files;
use super::terminal::Stream::{Stderr, Stdout};
use super::terminal::print_json;

const MISMATCH: u8 = 1;
const SHOWN_DIFFERENCES: usize = 20;
/// In characters.
const LONGEST_DIFFERENCE: usize = 2000;
/// The most characters of `--set` values that the conclusion repeats.
const BRIEF_SETTINGS: usize = 160;

#[derive(Args)]
#[command(after_help = "\
Examples:
  ttsb audit cert.cbor model.xml
  ttsb audit cert.cbor model.xta queries.q --set N=4 --time-limit 600

Exit status:
  0  the certificate is valid, and is about this model, whichever verdicts it proves
  1  it is invalid, or is about another network or other properties
  2  it or the model cannot be read, a limit is reached, or the call is wrong
  3  the solver failed or gave up")]
pub(super) struct AuditFlags {
    #[command(flatten)]
    pub checking: Checking,
    /// Your own copy of the model
    pub model: PathBuf,
    /// Your own copy of its query file; each query without a claim is listed
    #[arg(value_name = "QUERIES.q")]
    pub queries: Option<PathBuf>,
    /// Your own copy of a file that the network or the properties need
    #[arg(long, value_name = "FILE")]
    pub with: Vec<PathBuf>,
    /// The value that you expect of a constant; a certificate of other values is refused
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

pub(super) fn audit(flags: &AuditFlags) -> u8 {
    let result = run(flags);
    if flags.json {
        print_json(to_json(flags, &result));
    }
    let status = match &result {
        Ok(audit) if audit.passed() => {
            show_notes(audit);
            if !flags.json {
                show_queries(audit);
                show_conclusion(flags, audit);
            }
            return 0;
        }
        Ok(audit) => {
            show_mismatch(flags, audit);
            show_notes(audit);
            MISMATCH
        }
        Err(failure) => {
            failure.show();
            failure.exit_code
        }
    };
    Stderr.line("the audit has NOT passed");
    status
}

fn run(flags: &AuditFlags) -> Result<Audit, Failure> {
    let limits = Limits::start(&flags.checking);
    let model =
        files::read_model(&flags.model, &flags.with, flags.queries.as_deref(), |path| limits.read(path))?;
    let model = flags.set.iter().fold(model, |model, (name, value)| model.set(name, value));
    let certificate = limits.read(&flags.checking.certificate)?;
    model.audit(&certificate, &limits.options()).map_err(|error| limits.failure(error))
}

impl AuditFlags {
    /// A remark, if a query file lies beside the model and none was given.
    fn unread_query_file(&self) -> Option<String> {
        let beside = self.model.with_extension("q");
        (self.queries.is_none() && beside.is_file())
            .then(|| format!("{} was not read; name it after the model to use it", beside.display()))
    }
}

fn show_notes(audit: &Audit) {
    audit.notes.iter().for_each(|note| Stderr.quote("note: ", note));
}

fn show_mismatch(flags: &AuditFlags, audit: &Audit) {
    let differences = &audit.differences;
    Stderr
        .line(format_args!("mismatch: the certificate is not about {} as it stands", flags.model.display()));
    for difference in differences.iter().take(SHOWN_DIFFERENCES) {
        let dots = if difference.chars().count() > LONGEST_DIFFERENCE { "..." } else { "" };
        Stderr.quote("  - ", &format!("{difference:.LONGEST_DIFFERENCE$}{dots}"));
    }
    if differences.len() > SHOWN_DIFFERENCES {
        Stderr.line(format_args!("  and {} more, which --json lists", differences.len() - SHOWN_DIFFERENCES));
    }
}

/// Formulas and settings are never cut short, since the end of one can change its meaning.
fn show_queries(audit: &Audit) {
    for Claim { established, origin, sizes, caveat, vacuity, .. } in audit.claims() {
        let mark = if vacuity.reason().is_some() { ", but VACUOUS" } else { "" };
        Stdout.quote(&format!("{}{mark}: ", established.verdict), &established.formula);
        if vacuity != Vacuity::NotVacuous {
            Stdout.quote("  ", &vacuity.to_string());
        }
        if let Some(sizes) = sizes {
            Stdout.quote("  ", &sizes);
        }
        if let Some(bounds) = &established.bounds {
            Stdout.line(format_args!("  bounds: {}", bounds.join(", ")));
        }
        Stdout.line(match origin {
            Some(Origin::Model) => "  one of the model's own queries",
            Some(Origin::QueryFile) => "  one of the queries of the query file",
            _ => "  not one of the model's own queries",
        });
        if let Some(caveat) = caveat {
            Stdout.line(format_args!("  {caveat}"));
        }
    }
    for query in audit.unclaimed() {
        Stdout.quote("no claim: ", &query.formula);
        Stdout.quote("  ", &query.explanation);
    }
    for remark in audit.remarks() {
        let place = remark.whereabouts().map_or(String::new(), |place| format!(" ({place})"));
        Stdout.quote(&format!("{}: ", remark.severity()), &format!("{}{place}", remark.message()));
    }
    if brief_flags(&audit.settings).is_none() {
        audit.settings.iter().for_each(|setting| Stdout.quote("setting: ", &setting.to_string()));
    }
}

/// The settings as flags, if they are too short and plain to be mistaken for the tool's own words.
fn brief_flags(settings: &[Setting]) -> Option<String> {
    let is_plain = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "_-,{}".contains(c));
    let flags =
        settings.iter().map(|Setting { name, written, .. }| format!("--set {name}={written}")).join(" ");
    let are_plain = settings.iter().all(|setting| is_plain(&setting.name) && is_plain(&setting.written));
    Some(flags).filter(|flags| are_plain && flags.len() <= BRIEF_SETTINGS)
}

/// The last lines repeat everything that qualifies the verdicts, since the rest may have scrolled away.
fn show_conclusion(flags: &AuditFlags, audit: &Audit) {
    let counted = |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let (report, remarks) = (&audit.report, audit.remarks().count());
    let (with, as_expected) = match (audit.departures().next(), flags.set.is_empty()) {
        (Some(_), _) => ("ONLY WITH", ""),
        (None, true) => ("with", ", as in the model"),
        (None, false) => ("with", ", as you expect"),
    };
    let settings = match brief_flags(&audit.settings) {
        Some(flags) if flags.is_empty() => "with no --set values".to_owned(),
        Some(flags) => format!("{with} {flags}{as_expected}"),
        None => format!("{with} the {} above{as_expected}", counted(audit.settings.len(), "setting")),
    };
    Stdout.line("");
    Stdout.line(format_args!("valid certificate of {}, {settings}", flags.model.display()));
    for path in &audit.needed_files {
        Stdout.line(format_args!("  the claims depend on --with {path}"));
    }
    if let Some(remark) = flags.unread_query_file() {
        Stdout.line(format_args!("  {remark}"));
    }
    if audit.wraps {
        Stdout.line("  integers WRAP at 32 bits: an overflow is no error");
    }
    if remarks > 0 {
        Stdout.line(format_args!("  the model was read with the {} above", counted(remarks, "remark")));
    }
    Stdout.line(format_args!("  solver {} ({})", report.solver, report.solver_version));
    Stdout.line(format_args!("  BLAKE3 {}", report.digest));
    Stdout.line(audit.conclusion());
}

fn to_json(flags: &AuditFlags, result: &Result<Audit, Failure>) -> Value {
    let (audit, failure) = (result.as_ref().ok(), result.as_ref().err());
    let passed = audit.is_some_and(Audit::passed);
    let claims = audit.into_iter().flat_map(Audit::claims).collect_vec();
    let remarks = audit.into_iter().flat_map(Audit::remarks).collect_vec();
    let unclaimed = audit.map_or(&[][..], Audit::unclaimed);
    let claim = |Claim { established: claim, origin, number, vacuity, .. }: &Claim| {
        json!({
            "formula": claim.formula, "verdict": claim.verdict, "zones": claim.zones,
            "own_query": origin.is_some(), "compositional": claim.compositional,
            "error_free": claim.error_free, "bounds": claim.bounds,
            "error_free_up_to": claim.error_free_up_to, "for_all": claim.for_all,
            "fails_at": claim.fails_at, "holds_at": claim.holds_at, "number": number,
            "vacuous": vacuity.reason(), "vacuity_checked": *vacuity != Vacuity::Unchecked,
        })
    };
    let remark =
        |it: &Remark| json!({ "severity": it.severity(), "message": it.message(), "place": it.place() });
    let setting = |setting: &Setting| json!({ "name": setting.name, "value": setting.written });
    let mut notes = remarks.iter().map(ToString::to_string).collect_vec();
    notes.extend_from_slice(audit.map_or(&[], |audit| &audit.notes));
    notes.extend(flags.unread_query_file().filter(|_| passed));
    json!({
        "status": failure.map_or(if passed { "valid" } else { "mismatch" }, |failure| failure.status),
        "error": failure.map(|failure| [&failure.message].into_iter().chain(&failure.details).join("\n")),
        "differences": audit.map_or(&[][..], |audit| &audit.differences),
        "queries": claims.iter().map(claim).collect_vec(),
        "unclaimed": unclaimed.iter().map(|query| &query.formula).collect_vec(),
        "unclaimed_reasons": unclaimed.iter().map(|query| &query.explanation).collect_vec(),
        "requirements_hold": audit.is_some_and(Audit::requirements_hold),
        "error_free": audit.is_some_and(Audit::is_error_free),
        "vacuity_checked": passed && claims.iter().all(|claim| claim.vacuity != Vacuity::Unchecked),
        "settings": audit.into_iter().flat_map(|audit| &audit.settings).map(setting).collect_vec(),
        "departures": audit.into_iter().flat_map(Audit::departures).map(setting).collect_vec(),
        "with": audit.map_or(&[][..], |audit| &audit.needed_files),
        "wraps": audit.map(|audit| audit.wraps),
        "readings": remarks.iter().map(remark).collect_vec(),
        "notes": notes,
        "solver": flags.checking.solving.solver.to_string(),
        "solver_version": audit.map(|audit| &audit.report.solver_version),
        "digest": audit.map(|audit| &audit.report.digest),
    })
}
