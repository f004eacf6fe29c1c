//! Usage hints: for a wrong call, the call that was probably meant.

use std::ffi::OsString;
use std::path::Path;

use super::files;
use super::terminal::{eprint, name};

/// What a file seems to be, by its content. `audit` takes them in this order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Kind {
    Certificate,
    Model,
    Queries,
    Project,
}

/// How many bytes of a file are read to guess its kind.
const SAMPLE: u64 = 1 << 20;

fn kind(path: &Path) -> Option<Kind> {
    // A pipe cannot be read twice.
    let mut bytes = files::read_start(Some(path).filter(|path| path.is_file())?, SAMPLE).ok()?;
    if files::is_certificate(&bytes) {
        return Some(Kind::Certificate);
    }
    // Only ASCII matters here, and this keeps it in every encoding that the front end reads.
    bytes.retain(|byte| (1..128).contains(byte));
    let text = String::from_utf8_lossy(&bytes);
    if text.lines().any(|line| line.trim_start().starts_with("[[case]]")) {
        Some(Kind::Project)
    } else if text.contains("<nta")
        || ["process ", "state ", "init ", "{", ";"].iter().all(|word| text.contains(word))
    {
        Some(Kind::Model)
    } else {
        text.lines().any(is_formula).then_some(Kind::Queries)
    }
}

/// Whether a file seems to be one that another command than `verify` takes.
pub(super) fn is_for_another_command(path: &Path) -> bool {
    kind(path).is_some_and(|kind| kind != Kind::Project)
}

fn is_formula(text: &str) -> bool {
    let starts = ["A[]", "E<>", "A<>", "E[]", "sup:", "sup{", "inf:", "inf{", "bounds:", "bounds{"];
    starts.iter().any(|start| text.trim_start().starts_with(start)) || text.contains(" --> ")
}

/// For a call of `command` with a model and perhaps a query file, one of which could not be read.
pub(super) fn for_files(command: &str, model: &Path, queries: Option<&Path>) -> Option<String> {
    let (first, second) = (name(model), queries.map(name).unwrap_or_default());
    Some(match (kind(model), queries.and_then(kind)) {
        (Some(Kind::Project), _) => {
            format!("{first} is a project file; to run its cases: ttsb verify {first}")
        }
        (Some(Kind::Queries), Some(Kind::Model)) => {
            format!("{first} holds queries, and the model comes first: ttsb {command} {second} {first}")
        }
        (Some(Kind::Queries), _) => {
            format!("{first} holds queries, and the model is missing: ttsb {command} MODEL {first}")
        }
        (Some(Kind::Certificate), Some(Kind::Model)) => {
            format!("{first} is a certificate; to check it against the model: ttsb audit {first} {second}")
        }
        (Some(Kind::Certificate), _) => format!("{first} is a certificate; to check it: ttsb-check {first}"),
        (_, Some(Kind::Model)) => {
            format!("{second} is a model, not a query file; to add its templates: --with {second}")
        }
        (_, second_kind) if second_kind == Some(Kind::Certificate) || second.ends_with(".cbor") => {
            format!("the second file is for queries; to write a certificate: --emit {second}")
        }
        (_, None) if is_formula(&second) => {
            format!("the second argument is a file; for a query: --query '{second}'")
        }
        _ => return None,
    })
}

/// For a command line that was refused, by its words after the program's name.
pub(super) fn for_arguments(words: &[OsString]) -> Option<String> {
    let (first, rest) = words.split_first()?;
    let files = Vec::from_iter(rest.iter().map(Path::new).filter_map(|path| Some((kind(path)?, name(path)))));
    let file = |wanted: Kind| files.iter().find(|(kind, _)| *kind == wanted).map(|(_, name)| name.as_str());
    let rest = String::from_iter(rest.iter().map(|word| format!(" {}", name(Path::new(word)))));
    let first_name = name(Path::new(first));
    Some(match (first_name.as_str(), file(Kind::Certificate), file(Kind::Model)) {
        ("check" | "verify", Some(certificate), Some(model)) => {
            format!("to check a certificate against a model: ttsb audit {certificate} {model}")
        }
        ("check" | "verify", None, Some(_)) => format!("to answer a model's queries: ttsb prove{rest}"),
        ("verify", None, None) => return None,
        ("check" | "verify", ..) => format!("the checker is a program of its own: ttsb-check{rest}"),
        ("audit", Some(certificate), Some(model)) if !files.is_sorted_by_key(|(kind, _)| *kind) => {
            let queries = file(Kind::Queries).map_or(String::new(), |queries| format!(" {queries}"));
            format!("the order is certificate, model, queries: ttsb audit {certificate} {model}{queries}")
        }
        ("audit" | "report", None, Some(model)) if files[0].0 == Kind::Model => {
            format!(
                "{first_name} needs a certificate, which this writes: ttsb prove {model} --emit cert.cbor"
            )
        }
        _ => match kind(Path::new(first))? {
            Kind::Certificate => format!("to check a certificate: ttsb-check {first_name}"),
            Kind::Model => format!("to answer a model's queries: ttsb prove {first_name}{rest}"),
            Kind::Project => format!("to run a project's cases: ttsb verify {first_name}{rest}"),
            Kind::Queries => format!("the command and the model are missing: ttsb prove MODEL {first_name}"),
        },
    })
}

pub(super) fn show(hint: Option<String>) {
    if let Some(hint) = hint {
        eprint(format_args!("hint: {hint}"));
    }
}
