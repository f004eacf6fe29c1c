//! Standard output and standard error.
//!
//! Everything that a command prints passes through here, where each character that could control a
//! terminal or change the direction of text is escaped. A failure to write fails the call.

use std::fmt::{self, Display, Formatter, Write as _};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::OnceLock;

use ttsb_check::terminal::{Rows, printable};

static FIRST_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// Prints lines of the result. Like the functions below, it does not build the text in memory first.
pub(super) fn print(text: impl Display) {
    write_line(BufWriter::new(io::stdout().lock()), escaped(text, Escapes::Lines));
}

/// Prints JSON. The escapes leave its value as it is.
pub(super) fn print_json(json: impl Display) {
    write_line(BufWriter::new(io::stdout().lock()), escaped(json, Escapes::Json));
}

/// Prints lines for people on standard error.
pub(super) fn eprint(text: impl Display) {
    write_line(BufWriter::new(io::stderr().lock()), escaped(text, Escapes::Lines));
}

/// Passes whole lines on to [`eprint`], many at a time.
#[derive(Default)]
pub(super) struct StderrLines(Vec<u8>);

impl Write for StderrLines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes);
        if self.0.len() >= 1 << 16 && bytes.contains(&b'\n') {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Some(end) = self.0.iter().rposition(|&byte| byte == b'\n') {
            eprint(String::from_utf8_lossy(&self.0[..end]));
            self.0.drain(..=end);
        }
        Ok(())
    }
}

/// What messages call a file. It is always one line.
pub(super) fn name(path: &Path) -> String {
    escaped(path.display(), Escapes::OneLine).to_string()
}

/// A text as [`print`] shows it.
pub(super) fn escaped_lines(text: &str) -> String {
    escaped(text, Escapes::Lines).to_string()
}

/// Where `audit` and `report` print. Text from a certificate must not pass for the tool's own, so it
/// only follows the tool's words, and callers end with a line that quotes nothing.
#[derive(Clone, Copy)]
pub(super) enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    /// Prints one line of the tool's words, and of names that the user gave.
    pub fn line(self, line: impl Display) {
        match self {
            Self::Stdout => print(escaped(line, Escapes::OneLine)),
            Self::Stderr => eprint(escaped(line, Escapes::OneLine)),
        }
    }

    /// Prints the tool's words and then untrusted text, under the stricter guards of the checker.
    pub fn quote(self, lead: &str, untrusted: &str) {
        let line = format!("{lead}{}", printable(untrusted, usize::MAX).trim_start());
        match self {
            Self::Stdout => write_line(Rows::stdout(), line),
            Self::Stderr => write_line(Rows::stderr(), line),
        }
    }
}

fn write_line(mut out: impl Write, line: impl Display) {
    record(writeln!(out, "{line}").and_then(|()| out.flush()));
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

#[derive(Clone, Copy, PartialEq)]
enum Escapes {
    /// As in Rust, such as `\u{202e}`. Line breaks and tabs stay.
    Lines,
    /// The same, and for line breaks and tabs too.
    OneLine,
    /// As in JSON, such as `\u202e`.
    Json,
}

fn escaped(text: impl Display, escapes: Escapes) -> impl Display {
    fmt::from_fn(move |out| write!(Escaper { out, escapes }, "{text}"))
}

struct Escaper<'a, 'f> {
    out: &'a mut Formatter<'f>,
    escapes: Escapes,
}

impl fmt::Write for Escaper<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let stays = |c: char| is_printable(c) || (self.escapes == Escapes::Lines && matches!(c, '\n' | '\t'));
        let mut written = 0;
        for (at, character) in text.char_indices().filter(|&(_, c)| !stays(c)) {
            self.out.write_str(&text[written..at])?;
            if self.escapes == Escapes::Json {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    write!(self.out, "\\u{unit:04x}")?;
                }
            } else {
                write!(self.out, "{}", character.escape_debug())?;
            }
            written = at + character.len_utf8();
        }
        self.out.write_str(&text[written..])
    }
}

/// False for control, format and unassigned characters, and for every separator but the space.
fn is_printable(character: char) -> bool {
    // After a first character, `str::escape_debug` escapes just those, and leaves combining marks alone.
    matches!(character, ' '..='~') || format!(" {character}").escape_debug().count() == 2
}
