//! The files of `--xtr`.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use ttsb::{Answer, Options, Outcome, Trace, XtrVersion};

use super::error::CallError;
use super::output::{Output, folder, is_among};
use super::progress::Printer;
use super::terminal::name;

pub(super) struct XtrFiles<'a> {
    prefix: &'a Path,
    version: XtrVersion,
    inputs: &'a [&'a PathBuf],
    options: Options,
}

impl<'a> XtrFiles<'a> {
    /// Fails before the search if the folder cannot be written.
    pub fn new(
        prefix: &'a Path,
        version: XtrVersion,
        inputs: &'a [&'a PathBuf],
        options: &Options,
    ) -> Result<Self, CallError> {
        let files = Self { prefix, version, inputs, options: options.clone() };
        Output::new(&files.path(1, 0), &[]).map(|_| files)
    }

    /// Writes each run, and returns the name of each file with its answer.
    pub fn save<'o>(
        &self,
        outcome: &'o Outcome,
        printer: &dyn Printer,
    ) -> Result<Vec<(&'o Answer, String)>, CallError> {
        let (mut saved, mut stale) = (Vec::new(), self.existing());
        // Once time is up the other traces are not tried, since even that makes temporary files.
        let mut timeout: Option<io::Error> = None;
        for answer in &outcome.answers {
            let number = answer.number;
            let warn =
                |cause: &io::Error| printer.note(&format!("warning: query {number} gets no trace: {cause}"));
            for (item, trace) in answer.traces() {
                if let Some(cause) = &timeout {
                    warn(cause);
                    continue;
                }
                let path = self.path(number, item);
                match self.write(&path, trace) {
                    Ok(()) => {
                        stale.remove(&path);
                        saved.push((answer, name(&path)));
                    }
                    Err(CallError::Write { cause, .. }) if is_about_the_run(&cause) => {
                        warn(&cause);
                        timeout = Some(cause).filter(|cause| cause.kind() == io::ErrorKind::TimedOut);
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        if !stale.is_empty() {
            let names = stale.iter().sorted().map(|path| name(path)).join(", ");
            printer.note(&format!("warning: left over from an earlier call, and not rewritten: {names}"));
        }
        Ok(saved)
    }

    fn write(&self, path: &Path, trace: Trace<'_>) -> Result<(), CallError> {
        Output::new(path, self.inputs)?.write(|out| trace.write_xtr(self.version, &self.options, out))
    }

    /// `PREFIX-3.xtr` for query 3, and `PREFIX-3-2.xtr` for the second item of its `sup` or `inf`.
    fn path(&self, number: usize, item: usize) -> PathBuf {
        self.with_suffix(&if item == 0 {
            format!("-{number}.xtr")
        } else {
            format!("-{number}-{}.xtr", item + 1)
        })
    }

    fn with_suffix(&self, suffix: &str) -> PathBuf {
        [self.prefix.as_os_str(), OsStr::new(suffix)].join(OsStr::new("")).into()
    }

    /// The files that already have names of that form, except for the inputs.
    fn existing(&self) -> HashSet<PathBuf> {
        let stem = self.with_suffix("-");
        let start = stem.file_name().unwrap_or_default().to_string_lossy();
        let entries = folder(&stem).read_dir().into_iter().flatten().flatten();
        let paths = entries.filter_map(|entry| {
            let file = entry.file_name();
            let file = file.to_string_lossy();
            let numbers = file.strip_prefix(&*start)?.strip_suffix(".xtr")?;
            let is_trace = numbers.splitn(2, '-').all(|number| number.parse::<usize>().is_ok());
            is_trace.then(|| self.with_suffix(&format!("-{numbers}.xtr")))
        });
        paths.filter(|path| path.is_file() && !is_among(path, self.inputs)).collect()
    }
}

/// Whether the run has no `.xtr` form or is too long for the limits. Neither fails the call.
pub(super) fn is_about_the_run(cause: &io::Error) -> bool {
    cause.get_ref().is_some_and(|inner| inner.is::<ttsb::Error>())
}
