//! Places in the user's files.

use std::fmt;
use std::sync::Arc;

/// A decoded file, or the text of a command-line argument.
pub(crate) struct Source {
    path: String,
    pub text: String,
    /// For each block of the text, how many lines of the file end before it.
    ended: Vec<usize>,
}

const BLOCK: usize = 512;

fn line_ends(text: &str, from: usize, to: usize) -> usize {
    let bytes = text.as_bytes();
    (from..to)
        .filter(|&at| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')))
        .count()
}

impl Source {
    pub fn new(path: &str, lines_before: usize, text: String) -> Arc<Source> {
        let mut ended = vec![lines_before];
        for block in 0..text.len() / BLOCK {
            ended.push(ended[block] + line_ends(&text, block * BLOCK, (block + 1) * BLOCK));
        }
        Arc::new(Source { path: path.to_owned(), text, ended })
    }
}

/// A stretch of source text, with the template and the location or edge that it belongs to.
#[derive(Clone)]
pub(crate) struct Place {
    source: Arc<Source>,
    start: u32,
    end: u32,
    context: Option<Arc<str>>,
}

/// How many characters of a long line are shown on either side of the spot.
const SHOWN: usize = 80;

impl Place {
    pub(crate) fn new(source: &Arc<Source>, start: usize, end: usize, context: Option<Arc<str>>) -> Place {
        let start = source.text.floor_char_boundary(start);
        let end = source.text.floor_char_boundary(end).max(start);
        Place { source: source.clone(), start: start as u32, end: end as u32, context }
    }

    pub(crate) fn path(&self) -> &str {
        &self.source.path
    }

    /// The template and the location or edge, in words.
    pub(crate) fn context(&self) -> Option<&str> {
        self.context.as_deref()
    }

    /// Counted from 1.
    pub(crate) fn line(&self) -> usize {
        let (start, block) = (self.start as usize, self.start as usize / BLOCK);
        self.source.ended[block] + line_ends(&self.source.text, block * BLOCK, start) + 1
    }

    /// Counted from 1, in characters.
    pub(crate) fn column(&self) -> usize {
        self.before().chars().count() + 1
    }

    fn before<'a>(&'a self) -> &'a str {
        // A search for one character is far quicker than one for either, and a file may be one long line.
        let after = |text: &'a str, end: char| text.rfind(end).map_or(text, |at| &text[at + 1..]);
        after(after(&self.source.text[..self.start as usize], '\n'), '\r')
    }

    /// The source line, shortened if long, and a line of marks to print under it.
    pub(crate) fn excerpt(&self) -> (String, String) {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let before = self.before().trim_start();
        let skipped = before.chars().count().saturating_sub(SHOWN);
        let mut line = String::from(if skipped > 0 { "..." } else { "" });
        line.extend(before.chars().skip(skipped).map(printable));
        let indent = line.chars().count();

        let from_spot = &self.source.text[self.start as usize..];
        let mut rest = from_spot.char_indices().take_while(|&(_, c)| c != '\n' && c != '\r');
        let mut marked = 0;
        for (at, c) in rest.by_ref().take(SHOWN) {
            line.push(printable(c));
            marked += usize::from(at < (self.end - self.start) as usize);
        }
        if rest.next().is_some() {
            line.push_str("...");
        }
        (line, " ".repeat(indent) + &"^".repeat(marked.max(1)))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path(), self.line(), self.column())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
