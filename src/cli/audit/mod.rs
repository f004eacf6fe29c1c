//! `ttsb audit`.

mod checking;
mod json;
mod screen;

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use itertools::Itertools;
use ttsb_check::format::{Certificate, Role};

pub(super) use checking::{Checked, Checking, Failure, Work};
pub(super) use screen::Screen;

use super::terminal::print;
use crate::audit::{self, Files, Findings, Origin, Setting, Standing, caveat};
use crate::story::notation::{counted, shortened, whereabouts};

const MISMATCH: u8 = 1;
const SHOWN_DIFFERENCES: usize = 20;
/// The most characters of `--set` values that stand in the closing lines.
const BRIEF_SETTINGS: usize = 160;

#[derive(Args)]
#[command(after_help = "\
Examples:
  ttsb audit cert.cbor model.xml
  ttsb audit cert.cbor model.xta queries.q --time-limit 600

Exit status:
  0  the certificate is valid, and is about this model, whichever verdicts it proves
  1  it is invalid, or is about another network or other properties
  2  it or the model cannot be read, a limit is reached, or the call is wrong
  3  the solver failed or gave up")]
pub(super) struct Audit {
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
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

struct Examined {
    checked: Arc<Checked>,
    findings: Findings,
}

pub(super) fn audit(arguments: &Audit) -> u8 {
    let outcome = examine(arguments);
    if arguments.json {
        print(json::outcome(arguments, &outcome));
    }
    let status = match &outcome {
        Ok(examined) if examined.findings.differences.is_empty() => {
            examined.findings.notes.iter().for_each(|note| Screen::Errors.quote("note: ", note));
            if !arguments.json {
                show_queries(Screen::Output, examined);
                show_conclusion(Screen::Output, arguments, examined);
            }
            return 0;
        }
        Ok(examined) => {
            show_mismatch(Screen::Errors, arguments, examined);
            MISMATCH
        }
        Err(failure) => {
            failure.show(Screen::Errors);
            failure.exit_code
        }
    };
    Screen::Errors.say("the audit has NOT passed");
    status
}

fn examine(arguments: &Audit) -> Result<Examined, Failure> {
    let work = Work::start(&arguments.checking);
    let files = Files {
        model: work.read(&arguments.model)?,
        queries: arguments.queries.as_ref().map(|path| work.read(path)).transpose()?,
        with: arguments.with.iter().map(|path| work.read(path)).try_collect()?,
    };
    let certificate = work.read(&arguments.checking.certificate)?;
    let checked = Arc::new(work.check(certificate)?);
    let shared = checked.clone();
    match work.watch(move || audit::audit(&shared.certificate, &files))? {
        Ok(findings) => Ok(Examined { checked, findings }),
        Err(faults) => {
            let hint = missing_files(arguments, &checked.certificate).map(|hint| format!("; {hint}"));
            let message = format!("the model has faults{}", hint.unwrap_or_default());
            let details = faults.iter().join("\n").lines().map(str::to_owned).collect();
            Err(Failure { details, ..Failure::unreadable(message) })
        }
    }
}

impl Audit {
    /// A remark, if a query file lies beside the model and none was given.
    fn unread_query_file(&self) -> Option<String> {
        let beside = self.model.with_extension("q");
        (self.queries.is_none() && beside.is_file())
            .then(|| format!("{} was not read; name it after the model to use it", beside.display()))
    }
}

fn missing_files(arguments: &Audit, certificate: &Certificate) -> Option<String> {
    let with = certificate.provenance.sources.iter().filter(|source| source.role == Role::With);
    let flags = with.map(|source| format!("--with {}", source.name)).collect_vec();
    (flags.len() > arguments.with.len())
        .then(|| format!("the certificate was made with {}", shortened(&flags.join(" "), 400)))
}

fn show_mismatch(screen: Screen, arguments: &Audit, Examined { checked, findings }: &Examined) {
    let differences = &findings.differences;
    screen.say(format_args!(
        "mismatch: the certificate is not about {} as it stands",
        arguments.model.display()
    ));
    for difference in differences.iter().take(SHOWN_DIFFERENCES) {
        screen.quote("  - ", &shortened(difference, 2000));
    }
    if differences.len() > SHOWN_DIFFERENCES {
        screen.say(format_args!("  and {} more, which --json lists", differences.len() - SHOWN_DIFFERENCES));
    }
    let settings = &checked.certificate.provenance.settings;
    if !settings.is_empty() {
        let flags = settings.iter().map(|(name, value)| format!("--set {name}={value}")).join(" ");
        screen.quote("note: the certificate was made with ", &shortened(&flags, 2000));
    }
    if let Some(hint) = missing_files(arguments, &checked.certificate) {
        screen.quote("note: ", &hint);
    }
}

/// Formulas and settings stand in full, since the end of one can change its meaning.
fn show_queries(screen: Screen, Examined { checked, findings }: &Examined) {
    let standing = Standing::new(&checked.report, findings);
    for (claim, answers) in checked.report.claims.iter().zip(&findings.coverage.answers) {
        screen.quote(&format!("{}: ", claim.verdict), &claim.formula);
        if let Some(bounds) = &claim.bounds {
            screen.say(format_args!("  bounds: {}", bounds.join(", ")));
        }
        screen.say(match answers.as_ref().map(|query| query.origin) {
            Some(Origin::Model) => "  one of the model's own queries",
            Some(Origin::QueryFile) => "  one of the queries of the query file",
            _ => "  not one of the model's own queries",
        });
        if let Some(caveat) = caveat(claim, &standing) {
            screen.say(format_args!("  {caveat}"));
        }
    }
    for query in &findings.coverage.unclaimed {
        screen.quote("no claim: ", &query.formula);
        screen.quote("  ", &query.explanation());
    }
    for reading in &findings.readings {
        let place =
            reading.place.as_ref().map_or(String::new(), |place| format!(" ({})", whereabouts(place)));
        screen.quote(&format!("{}: ", reading.severity), &format!("{}{place}", reading.message));
    }
    if brief_flags(&findings.settings).is_none() {
        findings.settings.iter().for_each(|setting| screen.quote("setting: ", &setting.to_string()));
    }
}

/// The settings as flags, if they are so short and plain that they can pass for nothing else.
fn brief_flags(settings: &[Setting]) -> Option<String> {
    let is_plain = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "_-,{}".contains(c));
    let flags =
        settings.iter().map(|Setting { name, written, .. }| format!("--set {name}={written}")).join(" ");
    let are_plain = settings.iter().all(|setting| is_plain(&setting.name) && is_plain(&setting.written));
    Some(flags).filter(|flags| are_plain && flags.len() <= BRIEF_SETTINGS)
}

/// The closing lines, which have all that qualifies the verdicts, however much has scrolled by.
fn show_conclusion(screen: Screen, arguments: &Audit, Examined { checked, findings }: &Examined) {
    let report = &checked.report;
    let settings = match brief_flags(&findings.settings) {
        Some(flags) if flags.is_empty() => "with no --set values".to_owned(),
        Some(flags) => format!("ONLY WITH {flags}"),
        None => format!("ONLY WITH the {} above", counted(findings.settings.len(), "setting")),
    };
    screen.say("");
    screen.say(format_args!("valid certificate of {}, {settings}", arguments.model.display()));
    for path in &findings.needed_files {
        screen.say(format_args!("  the claims depend on --with {path}"));
    }
    if let Some(remark) = arguments.unread_query_file() {
        screen.say(format_args!("  {remark}"));
    }
    if findings.wraps {
        screen.say("  integers WRAP at 32 bits: an overflow is no error");
    }
    if !findings.readings.is_empty() {
        screen.say(format_args!(
            "  the model was read with the {} above",
            counted(findings.readings.len(), "remark")
        ));
    }
    screen.say(format_args!("  solver {} ({})", report.solver, report.solver_version));
    screen.say(format_args!("  BLAKE3 {}", report.digest));
    screen.say(Standing::new(report, findings));
}
