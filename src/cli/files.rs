//! Reading the inputs, and writing an output whole or not at all.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::arguments::ModelFiles;
use super::{CallError, terminal};
use crate::uppaal::{File, Input, Task};

/// More than any file that the front end takes, so that an endless one is refused too.
const MOST_BYTES: u64 = 1 << 30;

/// Held while an output is being written; whoever ends the process early takes it first.
pub(super) static WRITING: Mutex<()> = Mutex::new(());

pub(super) fn read(path: &Path) -> Result<File, CallError> {
    let (name, mut bytes) = (terminal::name(path), Vec::new());
    match std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes)) {
        Ok(_) => Ok(File { path: name, bytes }),
        Err(cause) => Err(CallError::Read { path: name, cause }),
    }
}

impl ModelFiles {
    pub fn input(&self, task: Task) -> Result<Input, CallError> {
        let with = self.with.iter().map(|path| read(path)).collect::<Result<_, _>>()?;
        Ok(Input { model: read(&self.model)?, with, settings: self.set.clone(), task })
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.model].into_iter().chain(&self.with)
    }
}

/// A place that is known to be writable, and to be none of the inputs.
pub(super) struct Output(PathBuf);

impl Output {
    pub fn new<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self, CallError> {
        let output = Self(path.canonicalize().unwrap_or(path.to_owned()));
        if inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == output.0)) {
            return Err(CallError::WouldOverwrite(terminal::name(path)));
        }
        let writable = match output.0.metadata() {
            Ok(existing) if existing.is_dir() => Err(std::io::ErrorKind::IsADirectory.into()),
            _ if output.is_device() => Ok(()),
            _ => output.draft().map(drop),
        };
        writable.map_err(|cause| output.error(cause))?;
        Ok(output)
    }

    /// Whether it is something like `/dev/null`, which must not be replaced.
    fn is_device(&self) -> bool {
        self.0.metadata().is_ok_and(|existing| !existing.is_file())
    }

    fn draft(&self) -> std::io::Result<tempfile::NamedTempFile> {
        let folder =
            self.0.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        tempfile::Builder::new().prefix(".ttsb").make_in(folder, |path| std::fs::File::create_new(path))
    }

    fn error(&self, cause: std::io::Error) -> CallError {
        CallError::Write { path: terminal::name(&self.0), cause }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), CallError> {
        let _writing = WRITING.lock().unwrap_or_else(PoisonError::into_inner);
        let replace = || {
            let mut draft = self.draft()?;
            draft.write_all(bytes)?;
            draft.as_file().sync_all()?;
            draft.persist(&self.0).map(drop).map_err(|failure| failure.error)
        };
        if self.is_device() { std::fs::write(&self.0, bytes) } else { replace() }
            .map_err(|cause| self.error(cause))
    }
}
