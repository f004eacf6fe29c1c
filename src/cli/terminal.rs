//! Standard output and standard error. What cannot be written there fails the call.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

static FIRST_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// Prints a line of the result.
pub(super) fn print(text: impl Display) {
    let (text, mut out) = (format!("{text}\n"), io::stdout().lock());
    record(out.write_all(text.as_bytes()).and_then(|()| out.flush()));
}

/// Prints a result as one line of JSON, without building it in memory first.
pub(super) fn print_json(result: &impl serde::Serialize) {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let written = serde_json::to_writer(&mut out, result).map_err(io::Error::from);
    record(written.and_then(|()| out.write_all(b"\n")).and_then(|()| out.flush()));
}

/// Prints a line for people on standard error, with nothing in it that a terminal would obey.
pub(super) fn tell(text: impl Display) {
    let lines = text.to_string().split('\n').map(|line| as_text(line) + "\n").collect::<String>();
    record(io::stderr().write_all(lines.as_bytes()));
}

/// Keeps a failure to write for the exit status. A reader that has gone away is no failure.
pub(super) fn record(written: io::Result<()>) {
    if let Some(cause) = written.err().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe) {
        FIRST_FAILURE.get_or_init(|| cause);
    }
}

pub(super) fn failure() -> Option<&'static io::Error> {
    FIRST_FAILURE.get()
}

/// What messages call a file.
pub(super) fn name(path: &Path) -> String {
    as_text(&path.to_string_lossy())
}

/// The text with an escape for whatever does not print. Unlike a character's, a string's escaping
/// leaves combining marks alone.
fn as_text(text: &str) -> String {
    const PLAIN: [char; 3] = ['\\', '\'', '"'];
    let escaped = |piece: &str| {
        let (start, end) = piece.split_at(piece.trim_end_matches(PLAIN).len());
        format!("{}{end}", start.escape_debug())
    };
    text.split_inclusive(PLAIN).map(escaped).collect()
}
