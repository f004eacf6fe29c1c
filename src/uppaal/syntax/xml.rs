//! XML as a tree whose text knows its place in the file. No DTD or entity is ever loaded.

use rustc_hash::FxHashSet;
use xmlparser::{ElementEnd, StrSpan, Token, Tokenizer};

use super::lexer::{Snippet, is_blank};
use crate::uppaal::problem::{Outcome, Span, error};
use crate::uppaal::{halt, limits};

pub struct Element<'t> {
    pub name: &'t str,
    /// That of the start tag.
    pub span: Span,
    attributes: Vec<(&'t str, &'t str)>,
    pub children: Vec<Element<'t>>,
    /// All its own text and CDATA.
    pub text: Snippet<'t>,
}

impl<'t> Element<'t> {
    fn new(name: &'t str, span: Span) -> Element<'t> {
        Element {
            name,
            span,
            attributes: Vec::new(),
            children: Vec::new(),
            text: Snippet::verbatim("", span),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&'t str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.trim())
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Element<'t>> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

struct Reader<'t> {
    /// The part of the file that the tokenizer sees.
    file: Span,
    open: Vec<Element<'t>>,
    root: Option<Element<'t>>,
    declared_entities: FxHashSet<&'t str>,
}

/// Returns the root element.
pub fn parse(text: &str, file: Span) -> Outcome<Element<'_>> {
    let xml = text.trim_start_matches(is_blank);
    let file = Span { start: (text.len() - xml.len()) as u32, ..file };
    let mut reader = Reader { file, open: Vec::new(), root: None, declared_entities: FxHashSet::default() };
    let mut tokenizer = Tokenizer::from(xml);
    for count in 0.. {
        if halt::requested_at(count) {
            return Err(Default::default());
        }
        let start = tokenizer.stream().pos();
        match tokenizer.next() {
            Some(Ok(token)) => reader.take(token)?,
            Some(Err(fault)) => {
                let rest = xml[start..].trim_start();
                let start = file.end - rest.len() as u32;
                let in_text = reader.open.last().is_some_and(|open| !open.text.text().trim().is_empty());
                let hint = if in_text { "; in a label or declaration, `<` is written `&lt;`" } else { "" };
                let message = format!("the XML is malformed: {}{hint}", describe(&fault));
                return Err(error(Span { start, end: start + 1, ..file }, message));
            }
            None => break,
        }
    }
    match (reader.open.pop(), reader.root) {
        (Some(open), _) => {
            Err(error(open.span, format!("the file ends before this `<{}>` is closed", open.name)))
        }
        (None, Some(root)) => Ok(root),
        (None, None) => Err(error(file, "the XML has no root element")),
    }
}

fn describe(fault: &xmlparser::Error) -> &'static str {
    use xmlparser::Error::*;
    match fault {
        InvalidDeclaration(..) => "invalid `<?xml` declaration",
        InvalidComment(..) => "invalid comment",
        InvalidPI(..) => "invalid processing instruction",
        InvalidDoctype(..) | InvalidEntity(..) => "invalid DOCTYPE",
        InvalidElement(..) => "invalid tag",
        InvalidAttribute(..) => "invalid attribute, or a tag that is not closed",
        InvalidCdata(..) => "invalid CDATA section",
        InvalidCharData(..) => "this text contains `]]>` or a character that XML forbids",
        UnknownToken(..) => "this cannot stand here",
    }
}

impl<'t> Reader<'t> {
    fn span(&self, part: StrSpan) -> Span {
        Span {
            start: self.file.start + part.start() as u32,
            end: self.file.start + part.end() as u32,
            ..self.file
        }
    }

    fn take(&mut self, token: Token<'t>) -> Outcome<()> {
        let span = self.span(token.span());
        match (token, self.open.last_mut()) {
            (Token::ElementStart { local, .. }, _) => {
                limits::NESTING.check(self.open.len(), span)?;
                self.open.push(Element::new(local.as_str(), span));
            }
            (Token::EntityDeclaration { name, .. }, _) => {
                self.declared_entities.insert(name.as_str());
            }
            (Token::Attribute { local, value, .. }, Some(element)) => {
                element.attributes.push((local.as_str(), value.as_str()));
            }
            (Token::ElementEnd { end: ElementEnd::Close(_, name), .. }, Some(element)) => {
                if name.as_str() != element.name {
                    let message =
                        format!("the XML is malformed: expected `</{}>`, found `</{name}>`", element.name);
                    return Err(error(span, message));
                }
                self.close();
            }
            (Token::ElementEnd { end, .. }, Some(element)) => {
                element.span.end = span.end;
                if end == ElementEnd::Empty {
                    self.close();
                }
            }
            (Token::Cdata { text, .. }, Some(element)) => {
                element.text.push(text.as_str(), self.file.start as usize + text.start());
            }
            (Token::Text { text }, Some(element)) => {
                unescape(text.as_str(), span, &self.declared_entities, &mut element.text)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) {
        let element = self.open.pop();
        match self.open.last_mut() {
            Some(parent) => parent.children.extend(element),
            None => self.root = element,
        }
    }
}

/// An `&` that starts no reference stands for itself.
fn unescape(text: &str, span: Span, declared: &FxHashSet<&str>, into: &mut Snippet) -> Outcome<()> {
    let offset = span.start as usize;
    let mut done = 0;
    for (at, _) in text.match_indices('&') {
        let rest = &text[at + 1..];
        let length = rest.find(|c: char| !c.is_alphanumeric() && !"#_-.".contains(c)).unwrap_or(rest.len());
        let (name, after) = rest.split_at(length);
        if !after.starts_with(';') {
            continue;
        }
        let end = at + length + 2;
        if let Some(character) = referenced(name) {
            into.push(&text[done..at], offset + done);
            into.push(character.encode_utf8(&mut [0; 4]), offset + at);
            done = end;
        } else if declared.contains(name) {
            let span = Span { start: (offset + at) as u32, end: (offset + end) as u32, ..span };
            return Err(error(
                span,
                format!("the entity `&{name};` is not expanded; write its text in its place"),
            ));
        }
    }
    into.push(&text[done..], offset + done);
    Ok(())
}

fn referenced(name: &str) -> Option<char> {
    match name {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        }),
    }
}
