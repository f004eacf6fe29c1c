//! The searches that an answer rests on, as the proof tree and the JSON show them.

use serde::Serialize;

use crate::budget::Effort;

/// One search.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Lemma {
    pub kind: LemmaKind,
    pub about: String,
    #[serde(flatten)]
    pub effort: Effort,
    /// The lines that are shown under it, such as what an abstraction keeps.
    pub details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LemmaKind {
    Simulation,
    Exploration,
    Abstraction,
    Views,
    RankedSet,
    #[serde(rename = "hunt")]
    RandomSearch,
}

impl Lemma {
    pub fn new(kind: LemmaKind, about: impl Into<String>, effort: Effort) -> Self {
        Self { kind, about: about.into(), effort, details: Vec::new() }
    }
}
