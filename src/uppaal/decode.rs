//! From a file's bytes to its text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::diagnostic::{Diagnostic, Severity};
use super::interface::File;
use super::{halt, limits};

/// Goes by the byte-order mark, the zero bytes of UTF-16 or the XML declaration, and else takes UTF-8.
///
/// Stray bytes in UTF-8 are read as Latin-1. No guess can change a model's meaning, since the
/// language is ASCII outside its comments. Control characters become blanks.
pub(crate) fn decode(file: &File) -> Result<String, Diagnostic> {
    let refuse = |severity, cause: &str| Diagnostic::new(severity, format!("{}: {cause}", file.path), None);
    if file.bytes.len() > limits::FILE_BYTES.most {
        return Err(refuse(Severity::Unsupported, &limits::FILE_BYTES.message()));
    }
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] = file.bytes[..] {
        return Err(refuse(Severity::Error, "the file is in UTF-32; save it as UTF-8"));
    }
    let (encoding, mark) =
        Encoding::for_bom(&file.bytes).unwrap_or_else(|| (unmarked_encoding(&file.bytes), 0));
    let bytes = &file.bytes[mark..];
    let text = if encoding == UTF_8 {
        utf8_or_latin1(bytes)
    } else {
        encoding.decode_without_bom_handling(bytes).0.into_owned()
    };
    if text.contains('\0') {
        return Err(refuse(Severity::Error, "this is not a text file: it contains zero bytes"));
    }
    let is_stray = |c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r');
    Ok(if text.contains(is_stray) { text.replace(is_stray, " ") } else { text })
}

/// The lines of a file, whether they end in LF, CRLF or CR.
pub(crate) fn lines(file: &File) -> Result<Vec<String>, Diagnostic> {
    let text = decode(file)?.replace("\r\n", "\n").replace('\r', "\n");
    Ok(text.lines().map(|line| line.trim_start_matches('\u{feff}').to_owned()).collect())
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => declared_encoding(bytes).unwrap_or(UTF_8),
    }
}

/// A declaration that can be read as ASCII is wrong if it claims UTF-16.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    let latin1 =
        Vec::from_iter(WINDOWS_1252.decode_without_bom_handling(&Vec::from_iter(0..=u8::MAX)).0.chars());
    for (_, chunk) in bytes.utf8_chunks().enumerate().take_while(|&(count, _)| !halt::requested_at(count)) {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| latin1[usize::from(byte)]));
    }
    text
}
