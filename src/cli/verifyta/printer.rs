//! Prints the answers in the order of the queries, each as soon as those before it are known.

use std::collections::BTreeMap;
use std::io::{self, Seek, Write};
use std::sync::Mutex;

use tempfile::SpooledTempFile;
use ttsb::unstable::{Notation, TraceWriter};
use ttsb::{Answer, Event, Query, Trace};

use super::block;
use super::messages::Messages;
use super::xml_files::XmlFiles;
use crate::cli::error::CallError;
use crate::cli::progress::{Printer, lock};
use crate::cli::terminal::{StderrLines, eprint, print};
use crate::cli::xtr::is_about_the_run;

/// A trace that must wait goes to a temporary file if it is longer than this.
const MOST_BYTES_HELD: usize = 1 << 20;

pub(super) struct VerifytaPrinter {
    pub messages: Messages,
    pub queries: Vec<Query>,
    /// The numbers of the queries that are asked, if not all are.
    pub only: Vec<usize>,
    pub writer: TraceWriter,
    /// Whether traces go to standard error.
    pub shows_traces: bool,
    pub shows_statistics: bool,
    pub shows_warnings: bool,
    pub queue: Mutex<Queue>,
}

#[derive(Default)]
pub(super) struct Queue {
    /// How many answers have been printed.
    printed: usize,
    /// The answers that came before their turn, by number.
    waiting: BTreeMap<usize, Answer>,
    /// The text of their traces. It is made at once, since an earlier query may use up the time.
    texts: BTreeMap<usize, (SpooledTempFile, io::Result<()>)>,
    /// The corrections that wait for the end of the call.
    corrections: Vec<Answer>,
    has_call_ended: bool,
    xml_files: Option<XmlFiles>,
    /// The first failure to write one of those.
    failure: Option<CallError>,
}

impl Queue {
    pub fn new(xml_files: Option<XmlFiles>) -> Self {
        Self { xml_files, ..Self::default() }
    }
}

impl VerifytaPrinter {
    /// Prints the answers that have waited for the end of the call.
    pub fn finish(&self) -> Result<(), CallError> {
        let queue = &mut *lock(&self.queue);
        queue.has_call_ended = true;
        for answer in std::mem::take(&mut queue.corrections) {
            self.print(&answer, true, queue);
        }
        self.print_those_in_turn(queue);
        queue.failure.take().map_or(Ok(()), Err)
    }

    fn next_number(&self, queue: &Queue) -> usize {
        match self.only.is_empty() {
            true => queue.printed + 1,
            false => self.only.get(queue.printed).copied().unwrap_or(usize::MAX),
        }
    }

    /// A file is written only when no search runs. And no warning may follow the last verdict with a trace, since Gamma
    /// seeks that in the last two lines.
    fn must_wait(&self, answer: &Answer, queue: &Queue) -> bool {
        let is_last = answer.number == self.only.last().copied().unwrap_or(self.queries.len());
        let waits_with_trace = queue.xml_files.is_some() || (self.shows_traces && is_last);
        !queue.has_call_ended && waits_with_trace && answer.traces().next().is_some()
    }

    fn print_those_in_turn(&self, queue: &mut Queue) {
        while queue.waiting.get(&self.next_number(queue)).is_some_and(|next| !self.must_wait(next, queue))
            && let Some(next) = queue.waiting.remove(&self.next_number(queue))
        {
            self.print(&next, false, queue);
            queue.printed += 1;
        }
    }

    fn print(&self, answer: &Answer, is_correction: bool, queue: &mut Queue) {
        let (number, query) = (answer.number, self.queries.get(answer.number - 1));
        let place = query.map_or(&self.messages.name, |query| &query.place);
        let trace = answer.traces().next().map(|(_, trace)| trace);
        let shown = trace.filter(|_| self.shows_traces);
        let saved = trace.and_then(|trace| self.save(number, trace, queue));
        let mut lines = vec![format!("\nVerifying formula {number} at {place}")];
        lines.extend(block::verdict(answer));
        lines.extend(shown.map(|trace| block::showing(answer, trace)));
        if self.shows_statistics {
            lines.extend(block::statistics(answer));
        }
        lines.extend(block::open_errors(answer).filter(|_| shown.is_none()).map(str::to_owned));
        lines.extend(saved.map(|path| format!("XMLTrace outputted to: {path}")));
        if is_correction {
            lines.push(format!(" -- Correction: this replaces the result for formula {number} above."));
            // UPPAAL has no corrections. A client that keeps the first verdict must see a failure.
            eprint(format_args!("{place}: [warning] the first result for formula {number} is withdrawn"));
        }
        print(lines.join("\n"));
        // Clients take a silent standard error for the absence of a counterexample.
        if !answer.is_decided() {
            eprint(self.messages.rewrite(answer.reason.as_deref().unwrap_or("there is no verdict"), query));
        }
        if let Some(trace) = shown {
            let mut out = StderrLines::default();
            let written = match queue.texts.remove(&number) {
                Some((mut text, made)) => {
                    text.rewind().and_then(|()| io::copy(&mut text, &mut out)).and(made)
                }
                None => self.writer.write(trace, Notation::Text, &mut out),
            };
            if let Err(cause) = written.and_then(|()| out.flush()) {
                eprint(self.messages.rewrite(&format!("the trace is cut short: {cause}"), query));
            }
        }
    }

    /// Writes the file of `-X`, if there is one to write, and returns its name.
    fn save(&self, number: usize, trace: Trace, queue: &mut Queue) -> Option<String> {
        match queue.xml_files.as_mut()?.save(trace, &self.writer) {
            Ok(path) => return Some(path),
            Err(CallError::Write { cause, .. }) if is_about_the_run(&cause) => {
                self.note(&format!("warning: query {number} gets no trace: {cause}"));
            }
            Err(failure) => drop(queue.failure.get_or_insert(failure)),
        }
        None
    }
}

impl Printer for VerifytaPrinter {
    fn show(&self, event: Event<'_>) {
        let answer = match event {
            // On standard output, since clients take whatever is on standard error for a failure.
            Event::Note(note) if self.shows_warnings => return print(self.messages.rewrite(note, None)),
            Event::Answer(answer) | Event::Correction { answer, .. } => answer,
            _ => return,
        };
        let queue = &mut *lock(&self.queue);
        if answer.number >= self.next_number(queue) {
            // A correction of an answer that is still waiting replaces it unseen.
            queue.waiting.insert(answer.number, answer.clone());
            queue.texts.remove(&answer.number);
            self.print_those_in_turn(queue);
            if let Some((_, trace)) = answer
                .traces()
                .next()
                .filter(|_| self.shows_traces && queue.waiting.contains_key(&answer.number))
            {
                let mut text = io::BufWriter::new(SpooledTempFile::new(MOST_BYTES_HELD));
                let made = self.writer.write(trace, Notation::Text, &mut text);
                queue.texts.extend(text.into_inner().map(|text| (answer.number, (text, made))));
            }
        } else if queue.xml_files.is_some() {
            queue.corrections.push(answer.clone());
        } else {
            self.print(answer, true, queue);
        }
    }
}
