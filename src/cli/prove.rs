//! `ttsb prove` and `ttsb refine`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use ttsb::Outcome;

use super::answers::{AnswerPrinter, advice};
use super::arguments::{Printing, Prove, Refine, Search};
use super::error::{CallError, WRONG_CALL, exit_status};
use super::output::Output;
use super::progress::{self, Printer};
use super::terminal::{eprint, name};
use super::xtr::XtrFiles;
use super::{files, hints};

pub(super) fn prove(arguments: &Prove) -> Result<u8, CallError> {
    let Prove {
        files, queries, query, replace, plan, choice, trace, xtr, xtr_version, search, printing, ..
    } = arguments;
    let hint = || hints::for_files("prove", &files.model, queries.as_deref());
    let model = arguments.read().map_err(|error| error.with_hint(hint()))?;
    let mut inputs = files.paths().chain(queries).chain(plan).collect_vec();
    let certificate = CertificateFile::new(search, &inputs)?;
    // No trace may replace the certificate either.
    inputs.extend(&search.emit);
    let mut options = search.options();
    let xtr_files =
        xtr.as_deref().map(|prefix| XtrFiles::new(prefix, *xtr_version, &inputs, &options)).transpose()?;
    options.trace = *trace;
    options.coverage = arguments.coverage;
    choice.apply(&mut options, || match queries.is_none() && !query.is_empty() {
        true => Some(query.len()),
        false => Some(model.queries().ok()?.len() + query.len()),
    })?;

    let printer = Arc::new(AnswerPrinter::new(*printing, true));
    let [formulas, rules] = [query, replace].map(|texts| texts.iter().map(String::as_str).collect_vec());
    let mut outcome = progress::run(options, printer.clone(), !printing.quiet, |options| {
        model.prove(&formulas, &rules, options)
    });
    explain_symmetry(printing, &mut outcome);

    let hint = if exit_status(&outcome) == WRONG_CALL { hint() } else { None };
    match (outcome.refusal(), &hint) {
        // The syntax errors of the wrong kind of file would only hide the mistake.
        (Some(_), Some(hint)) if !printing.json => {
            return Err(CallError::Diagnostics(format!("error: {hint}")));
        }
        (Some(reason), _) => printer.refusal(reason, &outcome),
        (None, _) => {}
    }
    advise(&mut outcome, &*printer);
    let emitted = certificate.write(&outcome, &*printer);
    let saved = xtr_files.map(|files| files.save(&outcome, &*printer)).transpose();
    for (answer, path) in saved.iter().flatten().flatten() {
        printer.note(&format!("note: the run of query {} is in {path}", answer.number));
    }
    printer.finish(&outcome);
    if outcome.answers.is_empty() && outcome.coverage.is_none() {
        return Err(CallError::NoQueries(name(&files.model)));
    }
    hints::show(hint);
    emitted.and(saved).map(|_| exit_status(&outcome))
}

pub(super) fn refine(arguments: &Refine) -> Result<u8, CallError> {
    let Refine { files, group, by, hide, sizes, search, printing } = arguments;
    let model = sizes.apply(files.read(None)?);
    let certificate = CertificateFile::new(search, &files.paths().collect_vec())?;
    let printer = Arc::new(AnswerPrinter::new(*printing, false));
    let mut outcome = progress::run(search.options(), printer.clone(), !printing.quiet, |options| {
        model.refine(group, by, &hide.join(", "), options)
    });
    explain_symmetry(printing, &mut outcome);
    if let Some(reason) = outcome.refusal() {
        printer.refusal(reason, &outcome);
        hints::show(hints::for_files("refine", &files.model, None));
    }
    advise(&mut outcome, &*printer);
    let emitted = certificate.write(&outcome, &*printer);
    printer.finish(&outcome);
    emitted.map(|()| exit_status(&outcome))
}

fn advise(outcome: &mut Outcome, printer: &dyn Printer) {
    outcome.notes.extend(advice(&outcome.answers).inspect(|note| printer.note(note)));
}

fn explain_symmetry(printing: &Printing, outcome: &mut Outcome) {
    let obstacles = outcome.symmetry_obstacles.iter().filter(|_| printing.explain_symmetry);
    let notes = obstacles.map(|obstacle| format!("note: no symmetry between {obstacle}")).collect_vec();
    notes.iter().for_each(eprint);
    outcome.notes.extend(notes);
}

/// The file of `--emit`, if there is one.
pub(super) struct CertificateFile<'a>(Option<(&'a Path, Output)>);

impl<'a> CertificateFile<'a> {
    /// Fails before the search if the file cannot be written, or holds anything but a certificate.
    pub fn new(search: &'a Search, inputs: &[&PathBuf]) -> Result<Self, CallError> {
        let Some(path) = &search.emit else { return Ok(Self(None)) };
        let output = Output::new(path, inputs)?;
        if output.holds_other_than(files::is_certificate)? {
            return Err(CallError::OtherKind { path: name(path), expected: "a certificate" });
        }
        Ok(Self(Some((path, output))))
    }

    pub fn write(&self, outcome: &Outcome, printer: &dyn Printer) -> Result<(), CallError> {
        let Some((path, output)) = &self.0 else { return Ok(()) };
        match &outcome.certificate {
            Some(certificate) => output.write(|out| out.write_all(certificate))?,
            None => printer.note(&format!("warning: nothing was decided, so {} was not written", name(path))),
        }
        Ok(())
    }
}
