//! The values that a case gives its constants, their combinations, and the name of each combination.

use itertools::Itertools;
use ttsb_check::format::digest;

use super::document::{Entry, Fault, Span};

/// The most characters of a value that a name repeats.
const LONGEST_WORD: usize = 24;

/// One constant of `set` or `when`.
pub(super) struct Constant {
    pub name: String,
    pub span: Span,
    pub values: Vec<Value>,
    /// Whether its values are written as a list, even of one.
    pub is_swept: bool,
}

pub(super) struct Value {
    /// An initialiser, as `--set` takes it.
    pub text: String,
    pub span: Span,
    /// What stands for it in a name. Values that differ only in spaces have the same.
    pub word: String,
}

/// The constants are sorted by name, so that the order of the keys changes no case's name.
pub(super) fn read_constants(table: &Entry) -> Result<Vec<Constant>, Fault> {
    let entries = table.entries("a table such as { N = [3, 4] }")?;
    entries.iter().sorted_by_key(|entry| entry.key).map(read_constant).collect()
}

fn read_constant(entry: &Entry) -> Result<Constant, Fault> {
    if entry.key.is_empty() || !entry.key.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c)) {
        return Err(Fault::new(
            &entry.key_span,
            format_args!("`{}` is not the name of a constant", entry.key),
        ));
    }
    let mut values: Vec<Value> = Vec::new();
    for element in entry.elements() {
        let text = element.scalar(r#"a number, or a string such as "{0,1}" for an array"#)?;
        let word = word(&text);
        if values.iter().any(|value| value.word == word) {
            return Err(element.fault(format_args!("`{}` has the value {text} twice", entry.key)));
        }
        values.push(Value { text, span: element.span, word });
    }
    if values.is_empty() {
        return Err(entry.fault(format_args!("`{}` needs at least one value", entry.key)));
    }
    let is_swept = entry.value.is_array();
    Ok(Constant { name: entry.key.to_owned(), span: entry.key_span.clone(), values, is_swept })
}

/// Each way to give the constants one value each, as the indices of the values. The last constant changes fastest.
pub(super) fn combinations(constants: &[Constant]) -> impl Iterator<Item = Vec<usize>> {
    constants.iter().map(|constant| 0..constant.values.len()).multi_cartesian_product()
}

/// Such as `can-N=3-PERIOD=40`.
pub(super) fn name(stem: &str, constants: &[Constant], choice: &[usize]) -> String {
    let swept = constants.iter().zip(choice).filter(|(constant, _)| constant.is_swept);
    let parts =
        swept.map(|(constant, &at)| format!("-{}={}", word(&constant.name), constant.values[at].word));
    format!("{stem}{}", parts.format(""))
}

/// A text that is safe in a file name and in a shell word. A number or a plain name stays as it is. Anything
/// else keeps its letters and digits, and gets a digest that tells it from other texts.
pub(super) fn word(text: &str) -> String {
    let text = text.split_whitespace().join("");
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    if text.strip_prefix('-').unwrap_or(&text).chars().all(is_plain) && text.len() <= LONGEST_WORD {
        return text;
    }
    let legible = text.split(|c| !is_plain(c)).filter(|part| !part.is_empty()).join("_");
    format!("{legible:.LONGEST_WORD$}.{:.8}", digest(text.as_bytes()))
}
