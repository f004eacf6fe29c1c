//! A family as text for people. Its nodes start with `#`, as no name does.

use std::io::{self, Write};

use crate::format::{Aggregate, Family, FamilyNode};
use crate::syntax::{Symbol, Syntax, label};

fn size_plus(offset: i32) -> String {
    match offset {
        0 => "#N".into(),
        1.. => format!("(#N + {offset})"),
        _ => format!("(#N - {})", offset.unsigned_abs()),
    }
}

impl FamilyNode {
    /// All of a leaf, or what comes before the body of a quantifier.
    pub(crate) fn opening(self) -> String {
        match self {
            Self::Size(offset) => size_plus(offset),
            Self::Me => "#me".into(),
            Self::Binder(binder) => format!("#i{binder}"),
            Self::Literal(identity) => format!("#id({identity})"),
            Self::Quantified { aggregate: Aggregate::Forall, binder, .. } => format!("(forall #i{binder}: "),
            Self::Quantified { aggregate: Aggregate::Exists, binder, .. } => format!("(exists #i{binder}: "),
            Self::Quantified { aggregate: Aggregate::Count, binder, .. } => format!("(count #i{binder}: "),
        }
    }
}

impl Syntax<'_> {
    pub(crate) fn show_family(&self, family: &Family, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "family of #N members, with the identities from {}", family.first)?;
        for (what, kind, list) in [
            ("processes", Symbol::Process as fn(u32) -> Symbol, &family.processes),
            ("variables", Symbol::Variable, &family.variables),
            ("clocks", Symbol::Clock, &family.clocks),
            ("channels", Symbol::Channel, &family.channels),
        ] {
            writeln!(out, "  each has the {what} {}", self.names(kind, list))?;
        }
        for &(array, dimension) in &family.arrays {
            let name = label(&self.array(array).name);
            writeln!(out, "  dimension {dimension} of {name}@{array} has all the identities")?;
        }
        for (what, kind, list) in [
            ("greatest", Symbol::Variable as fn(u32) -> Symbol, &family.growing_variables),
            ("greatest", Symbol::Temporary, &family.growing_temporaries),
            ("initial", Symbol::Variable, &family.starting_at_size),
        ] {
            for &(cell, offset) in list {
                writeln!(out, "  the {what} value of {} is {}", self.name(kind(cell)), size_plus(offset))?;
            }
        }
        Ok(())
    }
}
