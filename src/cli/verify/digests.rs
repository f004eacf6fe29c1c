//! The list of digests, in the format of `b3sum`.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use ttsb_check::format::digest;

/// The digests of files, by their paths in the project's folder.
#[derive(Default)]
pub(super) struct Digests(BTreeMap<String, String>);

impl Digests {
    pub fn add(&mut self, path: &str, bytes: &[u8]) {
        self.insert(path, &digest(bytes));
    }

    pub fn insert(&mut self, path: &str, digest: &str) {
        self.0.insert(path.to_owned(), digest.to_owned());
    }

    /// Each path with its digest.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(path, digest)| (path.as_str(), digest.as_str()))
    }

    /// How the text of a list differs from these digests. The texts may quote the list.
    pub fn differences(&self, list: &str) -> Vec<String> {
        let (mut differences, mut unlisted) = (Vec::new(), self.0.clone());
        for (number, line) in (1..).zip(list.lines()) {
            let Some((listed, path)) = line.split_once("  ") else {
                differences.push(format!("line {number} is not a digest and a path"));
                continue;
            };
            match unlisted.remove(path) {
                Some(digest) if digest == listed => {}
                Some(_) => differences.push(format!("{path} has changed")),
                None if self.0.contains_key(path) => differences.push(format!("{path} is listed twice")),
                None => differences.push(format!("{path} is listed, but is missing or is no evidence")),
            }
        }
        differences.extend(unlisted.keys().map(|path| format!("{path} is not listed")));
        differences
    }
}

impl Display for Digests {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.iter().try_for_each(|(path, digest)| writeln!(f, "{digest}  {path}"))
    }
}

/// Whether a file starts as a list does.
pub(super) fn is_list(bytes: &[u8]) -> bool {
    bytes
        .split_at_checked(64)
        .is_some_and(|(digest, rest)| digest.iter().all(u8::is_ascii_hexdigit) && rest.starts_with(b"  "))
}
