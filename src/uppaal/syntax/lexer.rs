//! Splits text into tokens that know their place in the user's file.

use std::borrow::Cow;

use crate::uppaal::halt;
use crate::uppaal::problem::Span;

/// Text to be parsed, which may have been unescaped and pieced together from parts of a file.
pub struct Snippet<'t> {
    text: Cow<'t, str>,
    source: u32,
    /// Pairs of an offset in `text` and its offset in the file, at each point where their difference
    /// changes.
    anchors: Vec<(u32, u32)>,
}

impl<'t> Snippet<'t> {
    pub fn verbatim(text: &'t str, span: Span) -> Snippet<'t> {
        Snippet { text: Cow::Borrowed(text), source: span.source, anchors: vec![(0, span.start)] }
    }

    /// Appends a piece that stands at `offset` in the file.
    pub fn push(&mut self, piece: &str, offset: usize) {
        self.anchors.push((self.text.len() as u32, offset as u32));
        self.text.to_mut().push_str(piece);
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        let in_file = |offset: u32| {
            let (anchor, in_file) =
                self.anchors[self.anchors.partition_point(|anchor| anchor.0 <= offset) - 1];
            in_file + (offset - anchor)
        };
        Span { source: self.source, start: in_file(start as u32), end: in_file(end as u32) }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Word,
    Integer,
    Real,
    String,
    Symbol,
    /// A character that starts no token, or a comment that never ends.
    Invalid,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'t> {
    pub class: Class,
    pub text: &'t str,
    pub span: Span,
    /// The blanks and comments before it.
    pub gap: &'t str,
    /// Whether a line has ended before it, outside block comments and with no backslash.
    pub starts_line: bool,
}

const LONG_SYMBOLS: [&str; 28] = [
    "-u->", "-->", "<<=", ">>=", "->", "++", "--", "**", "<<", ">>", "<?", ">?", "<=", ">=", "==", "!=",
    "&&", "||", ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "=>",
];

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// The last token is of class `End`.
pub fn tokens<'t>(snippet: &'t Snippet) -> Vec<Token<'t>> {
    let text = snippet.text();
    let mut tokens = Vec::new();
    let mut end = 0;
    loop {
        let (gap, starts_line) = gap(&text[end..]);
        let start = end + gap.len();
        let (class, length) = token(if halt::requested_at(tokens.len()) { "" } else { &text[start..] });
        let span =
            if class == Class::End { snippet.span(end, end) } else { snippet.span(start, start + length) };
        end = start + length;
        tokens.push(Token { class, text: &text[start..end], span, gap, starts_line });
        if class == Class::End {
            return tokens;
        }
        if class == Class::Invalid && text[start..].starts_with("/*") {
            end = text.len();
        }
    }
}

/// The tokens' text, with one blank in place of each run of white space and comments.
pub fn folded(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens.iter().filter(|token| token.class != Class::End) {
        if !token.gap.is_empty() && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(token.text);
    }
    text
}

/// The tokens' text, with all that stands between them.
pub fn as_written(tokens: &[Token]) -> String {
    tokens.iter().flat_map(|token| [token.gap, token.text]).skip(1).collect()
}

/// The text of the last block comment before a token, or of the `//` lines right above it.
pub fn comment_before(token: &Token, is_first: bool) -> String {
    let mut rest = token.gap;
    let mut lines = Vec::new();
    // A comment on the line of the token before belongs to that one.
    let mut is_own_line = is_first;
    let mut line_ends = 0;
    let mut in_line_comments = false;
    while let Some(first) = rest.chars().next() {
        if let Some((inside, after)) = rest.strip_prefix("/*").and_then(|inside| inside.split_once("*/")) {
            lines = inside.trim().lines().flat_map(|line| line.split('\r')).map(str::trim).collect();
            (rest, in_line_comments) = (after, false);
        } else if let Some(inside) = rest.strip_prefix("//") {
            let (line, after) = inside.split_at(inside.find(['\n', '\r']).unwrap_or(inside.len()));
            if !in_line_comments || line_ends > 1 {
                lines.clear();
            }
            lines.extend(is_own_line.then_some(line.trim()));
            (rest, in_line_comments, line_ends) = (after, true, 0);
        } else {
            let ends_line = first == '\n' || (first == '\r' && !rest.starts_with("\r\n"));
            line_ends += usize::from(ends_line);
            is_own_line |= ends_line;
            rest = &rest[first.len_utf8()..];
        }
    }
    if in_line_comments && line_ends > 1 { String::new() } else { lines.join("\n") }
}

/// The leading blanks and comments, and whether a line ends in them.
fn gap(text: &str) -> (&str, bool) {
    let mut rest = text;
    let mut ends_line = false;
    loop {
        if let Some(after) = rest.strip_prefix(is_blank) {
            ends_line |= rest.starts_with(['\n', '\r']);
            rest = after;
        } else if rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r');
        } else if let Some((_, after)) = rest.strip_prefix("/*").and_then(|inside| inside.split_once("*/")) {
            rest = after;
        } else if let Some(after) = after_continuation(rest) {
            rest = after;
        } else {
            return (&text[..text.len() - rest.len()], ends_line);
        }
    }
}

fn after_continuation(text: &str) -> Option<&str> {
    let rest = text.strip_prefix('\\')?.trim_start_matches([' ', '\t']);
    rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix(['\n', '\r'])).or(rest.is_empty().then_some(rest))
}

fn token(text: &str) -> (Class, usize) {
    let Some(first) = text.chars().next() else { return (Class::End, 0) };
    match first {
        'a'..='z' | 'A'..='Z' | '_' => (
            Class::Word,
            text.bytes().take_while(|c| c.is_ascii_alphanumeric() || b"_$#".contains(c)).count(),
        ),
        '0'..='9' => number(text.as_bytes()),
        '"' => match text[1..].find(['"', '\n', '\r']) {
            Some(length) if text.as_bytes()[length + 1] == b'"' => (Class::String, length + 2),
            _ => (Class::Invalid, 1),
        },
        '/' if text.starts_with("/*") => (Class::Invalid, 2),
        '=' if text.starts_with("=<") => (Class::Symbol, 2),
        '(' | ')' | '[' | ']' | '{' | '}' | ',' | ';' | '.' | '?' | '\'' | '#' => (Class::Symbol, 1),
        '+' | '-' | '*' | '/' | '%' | '<' | '>' | '=' | '!' | '&' | '|' | '^' | ':' => {
            let long = LONG_SYMBOLS.iter().find(|&symbol| text.starts_with(symbol));
            (Class::Symbol, long.map_or(1, |symbol| symbol.len()))
        }
        _ => (Class::Invalid, first.len_utf8()),
    }
}

fn number(text: &[u8]) -> (Class, usize) {
    let after_digits = |from: usize| from + text[from..].iter().take_while(|c| c.is_ascii_digit()).count();
    let whole = after_digits(0);
    let mut end = whole;
    if let [b'.', b'0'..=b'9', ..] = text[end..] {
        end = after_digits(end + 1);
    }
    if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = text[end..] {
        end = after_digits(end + 2);
    }
    (if end == whole { Class::Integer } else { Class::Real }, end)
}
