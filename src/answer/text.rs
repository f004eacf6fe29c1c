//! An answer as text for people.

use std::fmt::{self, Display, Formatter, Write};

use itertools::Itertools;

use super::outcome::Answer;
use super::trace::Trace;
use crate::engines::lemma::Lemma;
use crate::trace::notation::abridged;

/// How many lemmas of one kind are printed one by one.
const LEMMAS_SHOWN: usize = 8;

fn size(lemmas: &[Lemma]) -> String {
    let zones: u64 = lemmas.iter().map(|lemma| lemma.effort.stored).sum();
    let seconds: f64 = lemmas.iter().map(|lemma| lemma.effort.seconds).sum();
    format!("{zones} zone{}, {seconds:.2} s", if zones == 1 { "" } else { "s" })
}

/// The lemmas as the branches of a tree.
fn tree(proof: &[Lemma]) -> Vec<String> {
    let mut branches: Vec<(String, &[String])> = Vec::new();
    for alike in proof.chunk_by(|a, b| a.kind == b.kind) {
        let (shown, rest) =
            alike.split_at(if alike.len() > LEMMAS_SHOWN { LEMMAS_SHOWN / 2 } else { alike.len() });
        branches.extend(
            shown.chunks(1).map(|one| (format!("{} ({})", one[0].about, size(one)), &one[0].details[..])),
        );
        if !rest.is_empty() {
            branches.push((format!("{} more like these ({})", rest.len(), size(rest)), &[]));
        }
    }
    let mut lines = Vec::new();
    for (index, (title, details)) in branches.iter().enumerate() {
        let (fork, stem) = if index + 1 == branches.len() { ('└', ' ') } else { ('├', '│') };
        lines.push(format!("{fork}─ {title}"));
        lines.extend(details.iter().map(|detail| format!("{stem}    {detail}")));
    }
    lines
}

impl Answer {
    /// The first line of its text: the query, the verdict, the size of the proof, and a caveat if
    /// run-time errors are not ruled out.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let size = (!self.proof.is_empty()).then(|| size(&self.proof));
        let caveat = match self.error_free_up_to {
            Some(most) => Some(format!("no run-time error for {} up to {most}", self.size_constant)),
            None => {
                (self.is_decided() && !self.error_free).then(|| "run-time errors not ruled out".to_owned())
            }
        };
        let sizes = match (&self.for_all, self.fails_at.or(self.holds_at)) {
            (Some(every), _) => format!(" {every}"),
            (_, Some(size)) => format!(" at {} = {size}", self.size_constant),
            _ => String::new(),
        };
        let vacuity = if self.vacuous.is_some() { ", but VACUOUS" } else { "" };
        match size.into_iter().chain(caveat).join("; ").as_str() {
            "" => format!("{}: {}{sizes}{vacuity}", self.formula, self.verdict),
            aside => format!("{}: {}{sizes}{vacuity} ({aside})", self.formula, self.verdict),
        }
    }

    /// Displays like the answer, except that a trace for which `replace` returns a text is shown as
    /// that text. The command line uses it to refer to a run that it has already printed.
    #[doc(hidden)]
    pub fn display_with(&self, replace: impl Fn(Trace<'_>) -> Option<String>) -> impl Display {
        fmt::from_fn(move |f| {
            let is_full = f.alternate();
            f.write_str(&self.headline())?;
            let mut body = Indented(f);
            for line in self.details().iter().flat_map(|text| text.lines()) {
                write!(body, "\n{line}")?;
            }
            let items = self.items();
            for (index, trace) in self.traces() {
                if let Some(item) = items.get(index).filter(|_| self.bounds.len() > 1) {
                    write!(body, "\nthe run for {item}:")?;
                }
                match replace(trace) {
                    Some(text) => write!(body, "\n{text}")?,
                    None if is_full => write!(body, "\n{trace:#}")?,
                    None => write!(body, "\n{trace}")?,
                }
            }
            Ok(())
        })
    }

    /// The texts between the headline and the runs, with the cause first.
    fn details(&self) -> Vec<String> {
        let mut texts = Vec::from_iter(self.vacuous.iter().chain(&self.reason).cloned());
        texts.extend(self.item_bounds().map(|bound| bound.to_string()));
        if self.proof.len() > 1 || self.proof.iter().any(|lemma| !lemma.details.is_empty()) {
            texts.extend(tree(&self.proof));
        }
        texts.extend(self.symmetry.iter().map(|family| format!("interchangeable: {}", abridged(family))));
        texts
    }
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.display_with(|_| None).fmt(f)
    }
}

/// Indents what follows each line break.
struct Indented<W>(W);

impl<W: Write> Write for Indented<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        Itertools::intersperse(text.split('\n'), "\n  ").try_for_each(|piece| self.0.write_str(piece))
    }
}
