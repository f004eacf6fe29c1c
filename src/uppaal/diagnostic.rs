//! Messages that point at a place in the user's files.

use std::fmt;

use crate::network::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Severity {
    Error,
    Unsupported,
    Warning,
    Note,
}

impl Severity {
    /// Whether it keeps a model or a query from being verified.
    pub fn blocks(self) -> bool {
        matches!(self, Severity::Error | Severity::Unsupported)
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Severity::Error => "error",
            Severity::Unsupported => "unsupported",
            Severity::Warning => "warning",
            Severity::Note => "note",
        })
    }
}

/// Displays as the message, the file, the template, the location or edge, and the marked source line.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub place: Option<Place>,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, message: impl Into<String>, place: Option<Place>) -> Diagnostic {
        Diagnostic { severity, message: message.into(), place }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.severity, self.message)?;
        let Some(place) = &self.place else { return Ok(()) };
        let number = place.line().to_string();
        let margin = " ".repeat(number.len());
        write!(f, "\n{margin}--> {place}")?;
        if let Some(context) = place.context() {
            write!(f, ", in {context}")?;
        }
        let (line, marks) = place.excerpt();
        write!(f, "\n{number} | {}\n{margin} | {marks}", line.trim_end())
    }
}
