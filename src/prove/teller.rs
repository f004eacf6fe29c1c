//! Passes a call's results to its listener, each once, even if the call starts again.

use std::sync::Mutex;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Answer, Listener, Verdict};
use crate::threads::lock;

pub(super) struct Teller<'a> {
    listener: Option<&'a dyn Listener>,
    notes: Mutex<FxHashSet<String>>,
    /// By the number of the query.
    answers: Mutex<FxHashMap<usize, (Verdict, Vec<String>)>>,
}

impl<'a> Teller<'a> {
    pub fn new(listener: Option<&'a dyn Listener>) -> Self {
        Self { listener, notes: Mutex::default(), answers: Mutex::default() }
    }

    pub fn note(&self, note: &str) {
        if lock(&self.notes).insert(note.to_owned()) {
            self.listener.inspect(|listener| listener.note(note));
        }
    }

    pub fn answer(&self, answer: &Answer) {
        let gist = (answer.verdict, answer.bounds.clone());
        if lock(&self.answers).insert(answer.number, gist.clone()) != Some(gist) {
            self.listener.inspect(|listener| listener.answer(answer));
        }
    }

    pub fn provisional(&self, answer: &Answer) {
        self.listener.inspect(|listener| listener.provisional(answer));
    }
}
