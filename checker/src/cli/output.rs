//! The outcome of a check, for people and as JSON.

use std::io::{self, Write};

use serde_json::json;

use super::Arguments;
use crate::error::{CheckError, Result};
use crate::syntax::label;
use crate::terminal::{Rows, printable};
use crate::{Established, EverySize, Report, Rule};

pub(super) fn status(arguments: &Arguments, outcome: &Result<Report>) -> &'static str {
    match outcome {
        Ok(_) if arguments.shard.is_some() => "share-valid",
        Ok(_) => "valid",
        Err(CheckError::Invalid { .. }) => "invalid",
        Err(CheckError::Unreadable(_)) => "unreadable",
        Err(CheckError::Undecided(_)) => "undecided",
    }
}

pub(super) fn print_json(arguments: &Arguments, outcome: &Result<Report>) -> io::Result<()> {
    let (report, error) = (outcome.as_ref().ok(), outcome.as_ref().err());
    let object = json!({
        "status": status(arguments, outcome),
        "solver": arguments.solver.to_string(),
        "solver_version": report.map(|report| &report.solver_version),
        "digest": report.map(|report| &report.digest),
        "shard": arguments.shard,
        "queries": report.map_or(&[][..], |report| &report.claims),
        "sanity_checks": report.map_or(&[][..], |report| &report.sanity_checks),
        "format_version": report.map(|report| report.format_version),
        "rules": report.map(|report| names(report.rules.iter())),
        "uncovered_rules": report.map(|report| names(report.uncovered_rules())),
        "core": report.map(Report::is_core),
        "obligation": error.and_then(CheckError::obligation),
        "error": error.map(CheckError::to_string),
    });
    // All but plain ASCII is escaped, since a terminal may be what reads this.
    let mut text = String::new();
    for unit in object.to_string().encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            _ => text.push_str(&format!("\\u{unit:04x}")),
        }
    }
    writeln!(io::stdout(), "{text}")
}

pub(super) fn print_report(arguments: &Arguments, report: &Report) -> io::Result<()> {
    let mut out = Rows::stdout();
    let constant = printable(&label(report.constant.as_deref().unwrap_or_default()), usize::MAX);
    for claim in &report.claims {
        print_claim(&mut out, claim, &constant)?;
    }
    for claim in &report.sanity_checks {
        write!(out, "sanity check, ")?;
        print_claim(&mut out, claim, &constant)?;
    }
    match arguments.shard {
        Some((k, n)) => writeln!(out, "share {k}/{n} passes; being only a share, it establishes no claim")?,
        None => writeln!(out, "valid certificate")?,
    }
    writeln!(out, "  solver {} ({})", report.solver, report.solver_version)?;
    let rules =
        if report.rules.is_empty() { "none".to_owned() } else { names(report.rules.iter()).join(", ") };
    writeln!(out, "  rules used: {rules}")?;
    match report.beyond_core() {
        Some(causes) => writeln!(out, "  not covered by ttsb-check-proved: {causes}")?,
        None => writeln!(out, "  covered by ttsb-check-proved")?,
    }
    writeln!(out, "  BLAKE3 {}", report.digest)?;
    out.flush()
}

fn names<'r>(rules: impl Iterator<Item = &'r Rule>) -> Vec<String> {
    rules.map(Rule::to_string).collect()
}

fn print_claim(out: &mut impl Write, claim: &Established, constant: &str) -> io::Result<()> {
    writeln!(out, "{}: {}", claim.verdict, printable(&claim.formula, 400))?;
    writeln!(out, "  checked as {}", printable(&claim.statement, usize::MAX))?;
    if let Some(bounds) = &claim.bounds {
        writeln!(out, "  bounds: {}", bounds.join(", "))?;
    }
    if let Some(sizes) = &claim.for_all {
        writeln!(out, "  {}", EverySize::new(constant, sizes.from))?;
    }
    if let Some(size) = claim.fails_at.or(claim.holds_at) {
        writeln!(out, "  at {constant} = {size}, as the certificate labels it")?;
    }
    if let Some(size) = claim.error_free_up_to {
        writeln!(out, "  its proof rules out run-time errors for {constant} up to {size}")?;
    }
    match (claim.compositional, claim.error_free) {
        (true, true) => writeln!(out, "  by composition"),
        (true, false) => writeln!(out, "  by composition, which does not rule out run-time errors"),
        (false, true) => Ok(()),
        (false, false) => writeln!(out, "  its proof does not rule out run-time errors"),
    }
}
