//! Compares `ttsb-check` with `ttsb-check-proved`, if `TTSB_CHECK_PROVED` names that program.
//! The tests of the prover use this file too.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use ttsb_check::format::{self, Certificate, Statement};
use ttsb_check::{CheckError, Report, Rule};

pub const VARIABLE: &str = "TTSB_CHECK_PROVED";

pub type Outcome = Result<Report, CheckError>;

/// What the proved checker answers.
#[derive(Debug)]
pub struct Answer {
    /// None if a signal ended it.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

/// Two answers that do not contradict each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Agreement {
    Accepted,
    /// Where several obligations fail, each checker may name another.
    Rejected {
        by_rust: &'static str,
        by_proved: String,
    },
    Unreadable,
    NotCovered,
    /// One of the two has reached a limit of its own.
    PastALimit,
}

impl Agreement {
    /// For counts. That of a rejection is the obligation which the proved checker names.
    pub fn name(&self) -> &str {
        match self {
            Self::Accepted => "accepted",
            Self::Rejected { by_proved, .. } => by_proved,
            Self::Unreadable => "unreadable",
            Self::NotCovered => "not covered",
            Self::PastALimit => "past a limit",
        }
    }
}

pub fn is_wanted() -> bool {
    env::var_os(VARIABLE).is_some()
}

pub fn ask(certificate: &[u8], flags: &[&str]) -> Answer {
    let program = env::var_os(VARIABLE).unwrap_or_else(|| panic!("set {VARIABLE} to the program's path"));
    let mut command = Command::new(&program);
    command.arg("/dev/stdin").args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap_or_else(|cause| panic!("cannot start {program:?}: {cause}"));
    // It reads all or nothing before it writes. If nothing, its answer says why.
    let _ = child.stdin.take().unwrap().write_all(certificate);
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Answer { code: output.status.code(), out, err }
}

/// Gives the proved checker a certificate on which `ttsb-check` had this outcome. A disagreement is an error,
/// and its certificate is saved.
pub fn compare(bytes: &[u8], outcome: &Outcome) -> Result<Agreement, String> {
    match outcome {
        Err(CheckError::Undecided(_)) => return Ok(Agreement::PastALimit),
        Err(CheckError::Unreadable(why)) if why.contains("over the limit") => {
            return Ok(Agreement::PastALimit);
        }
        _ => (),
    }
    let answer = ask(bytes, &["--time-limit", "60", "--memory-limit", "2G"]);
    agreement(format::decode(bytes).ok(), outcome, &answer).ok_or_else(|| {
        let name = format!("disagreement-{}.cbor", &format::digest(bytes)[..12]);
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::write(&path, bytes).unwrap();
        format!("the checkers disagree on {}:\n  {outcome:?}\n  {answer:?}", path.display())
    })
}

/// Does nothing unless the comparison is wanted.
#[track_caller]
pub fn assert_agrees(bytes: &[u8], outcome: &Outcome) -> Option<Agreement> {
    is_wanted().then(|| compare(bytes, outcome).unwrap_or_else(|disagreement| panic!("{disagreement}")))
}

fn agreement(certificate: Option<Certificate>, outcome: &Outcome, answer: &Answer) -> Option<Agreement> {
    // OCaml also exits with 2 on an exception that nothing catches.
    if answer.code == Some(2) && !answer.err.starts_with("unreadable: ") {
        return None;
    }
    if certificate.as_ref().is_some_and(|certificate| !is_covered(certificate)) {
        return (answer.code == Some(2)).then_some(Agreement::NotCovered);
    }
    match (outcome, answer.code?) {
        (_, 2) if answer.err.starts_with("unreadable: over the limit") => Some(Agreement::PastALimit),
        (Ok(report), 0) => {
            let lines = Vec::from_iter(answer.out.lines());
            let starts = expected_lines(&certificate?, report);
            let is_same = lines.len() == starts.len()
                && lines.iter().zip(starts).all(|(line, start)| line.starts_with(&start));
            is_same.then_some(Agreement::Accepted)
        }
        (Err(CheckError::Invalid { obligation, .. }), 1) => {
            let named = answer.err.strip_prefix("invalid: ")?.split([':', '\n']).next()?;
            Some(Agreement::Rejected { by_rust: obligation, by_proved: named.into() })
        }
        (Err(CheckError::Unreadable(_)), 2) => Some(Agreement::Unreadable),
        _ => None,
    }
}

fn is_covered(certificate: &Certificate) -> bool {
    certificate.version.0 == 3 && Rule::all_of(certificate).into_iter().all(Rule::is_core)
}

/// How each line of the proved checker starts, if it establishes what this report does.
fn expected_lines(certificate: &Certificate, report: &Report) -> Vec<String> {
    let answers = report.claims.iter().map(|claim| ("", claim));
    let all = answers.chain(report.sanity_checks.iter().map(|claim| ("sanity check, ", claim)));
    let mut lines = Vec::new();
    for ((mark, established), claim) in all.zip(&certificate.claims) {
        // Of a refinement, the report speaks of the group's errors, and the proved checker of the system's.
        let error_free = match claim.statement {
            Statement::Refinement(_) => claim.error_free.is_some(),
            _ => established.error_free,
        };
        lines.push(format!("{mark}{}: ", established.verdict));
        lines.push(format!("  its proof {} out", if error_free { "rules" } else { "does not rule" }));
    }
    lines.extend(["valid certificate".into(), "  network ".into(), format!("  BLAKE3 {}", report.digest)]);
    lines
}
