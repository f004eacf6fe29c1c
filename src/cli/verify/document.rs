//! The project file as TOML: values that know their place, and faults that show it.

use std::fmt::Display;
use std::ops::Range;

use itertools::Itertools;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use ttsb::unstable::suggestion;

use crate::cli::error::CallError;

/// A range of bytes of the project file.
pub(super) type Span = Range<usize>;

/// A fault in the project file.
pub(super) struct Fault {
    span: Span,
    message: String,
}

impl Fault {
    pub fn new(span: &Span, message: impl Display) -> Self {
        Self { span: span.clone(), message: message.to_string() }
    }
}

pub(super) struct Document {
    /// What messages call the file.
    name: String,
    /// Without a byte order mark.
    text: String,
}

impl Document {
    pub fn new(name: String, bytes: &[u8]) -> Result<Self, CallError> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let document = Self { name, text: String::from_utf8_lossy(bytes).into_owned() };
        match str::from_utf8(bytes).map_err(|error| error.valid_up_to()) {
            Ok(_) => Ok(document),
            Err(at) => Err(document.locate(Fault::new(&(at..at), "a project file must be saved as UTF-8"))),
        }
    }

    pub fn parse(&self) -> Result<Spanned<DeValue<'_>>, Fault> {
        let table = DeTable::parse(&self.text)
            .map_err(|error| Fault::new(&error.span().unwrap_or_default(), error.message()))?;
        Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
    }

    /// Counted from 1.
    pub fn line(&self, span: &Span) -> usize {
        self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1
    }

    /// The fault with its line, as the front end shows those of a model.
    pub fn locate(&self, Fault { span, message }: Fault) -> CallError {
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(span.start));
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split(['\r', '\n']).next().unwrap_or_default();
        let (line, indent) = (self.line(&span).to_string(), before.chars().count());
        let marked = after.char_indices().take_while(|&(at, _)| at < span.len()).count();
        let margin = " ".repeat(line.len());
        CallError::Diagnostics(format!(
            "error: {message}\n{margin}--> {}:{line}:{}\n{line} | {}\n{margin} | {}{}",
            self.name,
            indent + 1,
            format!("{before}{after}").replace('\t', " "),
            " ".repeat(indent),
            "^".repeat(marked.max(1)),
        ))
    }
}

/// A value of the document, with the key that it stands under.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub key: &'a str,
    pub key_span: Span,
    pub value: &'a DeValue<'a>,
    pub span: Span,
}

impl<'a> Entry<'a> {
    pub fn root(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: "", key_span: value.span(), value: value.get_ref(), span: value.span() }
    }

    pub fn fault(&self, message: impl Display) -> Fault {
        Fault::new(&self.span, message)
    }

    pub fn wrong_type(&self, expected: &str) -> Fault {
        let found = self.value.type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.fault(format_args!("`{}` takes {expected}, and this is {article} {found}", self.key))
    }

    pub fn string(&self, expected: &str) -> Result<&'a str, Fault> {
        self.value.as_str().ok_or_else(|| self.wrong_type(expected))
    }

    /// A string as it is, an integer in decimal, or any other number or boolean as it is written.
    pub fn scalar(&self, expected: &str) -> Result<String, Fault> {
        match self.value {
            DeValue::String(text) => Ok(text.trim().to_owned()),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .map(|number| number.to_string())
                .map_err(|_| self.fault("this number is too large")),
            DeValue::Float(number) => Ok(number.as_str().to_owned()),
            DeValue::Boolean(truth) => Ok(truth.to_string()),
            _ => Err(self.wrong_type(expected)),
        }
    }

    /// The elements of an array, or else this value alone.
    pub fn elements(&self) -> Vec<Self> {
        let Some(array) = self.value.as_array() else { return vec![self.clone()] };
        array.iter().map(|it| Self { value: it.get_ref(), span: it.span(), ..self.clone() }).collect()
    }

    /// The entries of a table, in the order of the file.
    pub fn entries(&self, expected: &str) -> Result<Vec<Self>, Fault> {
        let table = self.value.as_table().ok_or_else(|| self.wrong_type(expected))?;
        let entries = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            key_span: key.span(),
            value: value.get_ref(),
            span: value.span(),
        });
        Ok(entries.sorted_by_key(|entry| entry.key_span.start).collect())
    }

    /// A table that may have only these keys, which messages call `what`. Gives the entry of each key.
    pub fn fields<const N: usize>(&self, what: &str, keys: [&str; N]) -> Result<[Option<Self>; N], Fault> {
        let entries = self.entries("a table")?;
        if let Some(unknown) = entries.iter().find(|entry| !keys.contains(&entry.key)) {
            let message =
                format!("{what} has no key `{}`{}", unknown.key, probably_meant(unknown.key, &keys));
            return Err(Fault::new(&unknown.key_span, message));
        }
        Ok(keys.map(|key| entries.iter().find(|entry| entry.key == key).cloned()))
    }
}

/// The end of a message about an unknown word: the choice that is nearest or starts alike, or else all of them.
pub(super) fn probably_meant(word: &str, choices: &[&str]) -> String {
    let nearest = suggestion(word, choices.iter().copied());
    let alike = choices.iter().filter(|choice| word.get(..4).is_some_and(|start| choice.starts_with(start)));
    match alike.exactly_one() {
        _ if !nearest.is_empty() => nearest,
        Ok(choice) => format!("; did you mean `{choice}`?"),
        Err(_) if choices.is_empty() => String::new(),
        Err(_) => format!("; expected {}", choices.iter().map(|choice| format!("`{choice}`")).join(", ")),
    }
}
