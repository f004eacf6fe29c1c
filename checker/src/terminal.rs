//! Shows untrusted text so that it can neither steer a terminal nor pass for the tool's own lines.
//!
//! A terminal breaks a long line wherever its width says, so padding could put any words at the start
//! of a row. There are two guards. [`Rows`] breaks lines itself, and marks each further row. And for
//! output that is saved, and read at a width unknown here, [`printable`] leaves no padding, no letters
//! that look like others, and none of the phrases that begin the tool's lines.

use std::io::{self, Write};

/// How the lines of `ttsb-check` and `ttsb audit` that state an outcome begin, in lower case.
const OWN_PHRASES: &[&str] = &[
    "satisfied:",
    "valid:",
    "valid certificate",
    "unreadable:",
    "undecided:",
    "checked as",
    "bounds:",
    "blake3 ",
    "solver z3",
    "solver native",
    "solver both",
    "rules used:",
    "covered by ttsb",
    "the requirements",
    "the claims hold",
    "the audit has",
    "no claim:",
    "mismatch:",
    "setting:",
    "warning:",
    "note:",
    "one of the model",
    "one of the queries",
];

/// The text on one line, in ASCII with single spaces, and with dots for all after `most` characters.
pub fn printable(text: &str, most: usize) -> String {
    escaped(text, most, |character, out| match character {
        ' ' | '\n' | '\r' | '\t' if out.ends_with(' ') => {}
        ' ' | '\n' | '\r' | '\t' => out.push(' '),
        '!'..='~' => out.push(character),
        _ => out.extend(character.escape_unicode()),
    })
}

/// Like [`printable`], for what should be one word, such as a name. Unless they are cut short,
/// different words stay different.
pub fn word(text: &str, most: usize) -> String {
    escaped(text, most, |character, out| match character {
        '!'..='~' if character != '\\' => out.push(character),
        _ => out.extend(character.escape_unicode()),
    })
}

fn escaped(text: &str, most: usize, push: impl Fn(char, &mut String)) -> String {
    let (mut out, mut characters) = (String::new(), text.chars());
    characters.by_ref().take(most).for_each(|character| push(character, &mut out));
    if characters.next().is_some() {
        out.push_str("...");
    }
    OWN_PHRASES.iter().copied().fold(out, break_up)
}

/// Escapes the space or the colon of a phrase, wherever it occurs.
fn break_up(text: String, phrase: &str) -> String {
    let separator = phrase.find([' ', ':']).expect("each phrase has one");
    let (mut out, mut copied) = (String::new(), 0);
    for (start, _) in text.to_ascii_lowercase().match_indices(phrase) {
        out.push_str(&text[copied..start + separator]);
        out.extend(char::from(phrase.as_bytes()[separator]).escape_unicode());
        copied = start + separator + 1;
    }
    out + &text[copied..]
}

/// What stands before each row of a line but the first.
const GUTTER: &[u8] = b"  | ";

/// Breaks lines of ASCII into rows that fit a terminal.
pub struct Rows<W> {
    out: W,
    width: usize,
    column: usize,
}

impl Rows<io::BufWriter<io::Stdout>> {
    pub fn stdout() -> Self {
        Self::new(io::BufWriter::new(io::stdout()), terminal_size::terminal_size_of(io::stdout()))
    }
}

impl Rows<io::BufWriter<io::Stderr>> {
    pub fn stderr() -> Self {
        Self::new(io::BufWriter::new(io::stderr()), terminal_size::terminal_size_of(io::stderr()))
    }
}

impl<W> Rows<W> {
    /// Without a size, which is so unless `out` is a terminal, lines stay whole.
    fn new(out: W, size: Option<(terminal_size::Width, terminal_size::Height)>) -> Self {
        let width = size.map_or(usize::MAX, |(width, _)| usize::from(width.0).max(GUTTER.len() + 1));
        Self { out, width, column: 0 }
    }
}

impl<W: Write> Write for Rows<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            if byte != b'\n' && self.column == self.width {
                self.out.write_all(b"\n")?;
                self.out.write_all(GUTTER)?;
                self.column = GUTTER.len();
            }
            self.out.write_all(&[byte])?;
            self.column = if byte == b'\n' { 0 } else { self.column + 1 };
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use terminal_size::{Height, Width};

    use super::*;

    #[test]
    fn each_further_row_of_a_line_is_marked_and_fits() {
        let text = format!("satisfied: {}\nvalid certificate\n\n", "padding ".repeat(30));
        for width in 5..100 {
            let mut rows = Rows::new(Vec::new(), Some((Width(width), Height(24))));
            rows.write_all(text.as_bytes()).unwrap();
            let shown = String::from_utf8(rows.out).unwrap();
            assert!(shown.lines().all(|row| row.len() <= width.into()), "{shown}");
            assert_eq!(shown.replace("\n  | ", ""), text);
        }
    }

    #[test]
    fn different_words_stay_different() {
        let words = ["a b", "a  b", "a\tb", r"a\u{20}b", "a\u{a0}b"].map(|name| word(name, 20));
        assert_eq!(std::collections::BTreeSet::from(words.clone()).len(), words.len(), "{words:?}");
    }
}
