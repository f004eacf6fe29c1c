//! The choice among UPPAAL's notations for a trace.

use std::io;

use super::names::XtrVersion;
use super::write::{self, Obstacle};
use super::{text, xml};
use crate::budget::Meter;
use crate::trace::concrete::Trace;
use crate::uppaal::Elaboration;

/// One of the ways in which UPPAAL writes a trace.
#[derive(Clone, Copy, Debug)]
pub enum Notation {
    /// The file for the simulator.
    Xtr(XtrVersion),
    /// What `verifyta -t0` prints.
    Text,
    /// The file of `verifyta -X`.
    Xml,
}

impl Notation {
    /// After an error, what has been written is no valid trace.
    pub(crate) fn write(
        self,
        model: &Elaboration,
        trace: &Trace,
        meter: Meter,
        out: &mut dyn io::Write,
    ) -> Result<(), Obstacle> {
        match self {
            Self::Xtr(version) => write::write(model, trace, version, meter, out),
            Self::Text => text::write(model, trace, meter, out),
            Self::Xml => xml::write(model, trace, meter, out),
        }
    }
}
