//! The files of `-X`.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use ttsb::Trace;
use ttsb::unstable::{Notation, TraceWriter};

use crate::cli::error::CallError;
use crate::cli::output::Output;
use crate::cli::terminal::name;

/// `PREFIX1.xml`, `PREFIX2.xml` and so on. As in UPPAAL 5.0, the number counts the traces and not the queries.
pub(super) struct XmlFiles {
    prefix: PathBuf,
    inputs: Vec<PathBuf>,
    written: usize,
}

impl XmlFiles {
    /// Fails before the search if the first file cannot be written.
    pub fn new(prefix: &Path, inputs: &[&PathBuf]) -> Result<Self, CallError> {
        let files =
            Self { prefix: prefix.to_owned(), inputs: inputs.iter().copied().cloned().collect(), written: 0 };
        Output::new(&files.next_path(), inputs).map(|_| files)
    }

    /// Writes the next file, and returns its name.
    pub fn save(&mut self, trace: Trace, writer: &TraceWriter) -> Result<String, CallError> {
        let path = self.next_path();
        Output::new(&path, &self.inputs.iter().collect_vec())?
            .write(|out| writer.write(trace, Notation::Xml, out))?;
        self.written += 1;
        Ok(name(&path))
    }

    fn next_path(&self) -> PathBuf {
        let mut path = self.prefix.clone();
        path.as_mut_os_string().push(format!("{}.xml", self.written + 1));
        path
    }
}
