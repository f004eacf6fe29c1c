//! Queries, and their text in SMT-LIB.

use std::fmt;
use std::ops::Range;

use super::Formula;
use super::premises::signs;
use crate::error::Obligation;
use crate::format::Constraint;
use crate::terminal::printable;

pub(super) const LOGIC: &str = "(set-logic QF_RDL)\n";

/// Asks whether any of the cases has a solution in the zone.
pub(super) struct Query {
    pub zone: Formula,
    pub cases: Vec<(Obligation, Formula)>,
}

pub(super) fn declarations(variables: Range<u32>) -> String {
    variables.map(|variable| format!("(declare-const x{variable} Real)\n")).collect()
}

/// What comes before the queries in a file.
pub(super) fn preamble(names: &[String]) -> String {
    let legend = names
        .iter()
        .enumerate()
        .map(|(variable, name)| format!("; x{variable} is {}\n", printable(name, 200)));
    let variables = names.len() as u32;
    let signs = signs(variables).map(|sign| format!("(assert {})\n", Formula::Atom(sign)));
    format!("{LOGIC}{}{}{}", String::from_iter(legend), declarations(0..variables), String::from_iter(signs))
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "(push 1)\n(assert {})\n(assert (or false", self.zone)?;
        for (obligation, case) in &self.cases {
            writeln!(f, " {case} ; {obligation}")?;
        }
        writeln!(f, "))\n(check-sat)\n(pop 1)")
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Atom(Constraint { left, right, strict, limit }) => {
                let relation = if *strict { "<" } else { "<=" };
                let (open, close) = if *limit < 0 { ("(- ", ")") } else { ("", "") };
                write!(f, "({relation} (- x{left} x{right}) {open}{}{close})", limit.unsigned_abs())
            }
            Self::And(parts) if parts.is_empty() => f.write_str("true"),
            Self::Or(parts) if parts.is_empty() => f.write_str("false"),
            Self::And(parts) | Self::Or(parts) => {
                f.write_str(if matches!(self, Self::And(_)) { "(and" } else { "(or" })?;
                parts.iter().try_for_each(|part| write!(f, " {part}"))?;
                f.write_str(")")
            }
        }
    }
}
