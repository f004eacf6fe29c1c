//! Writes an output file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf, Prefix};

use tempfile::NamedTempFile;

use super::error::CallError;
use super::terminal::name;
use super::{files, signals};

/// A path that is known to be writable, and to be none of the inputs.
pub(super) struct Output(PathBuf);

impl Output {
    pub fn new(path: &Path, inputs: &[&PathBuf]) -> Result<Self, CallError> {
        if is_among(path, inputs) {
            return Err(CallError::WouldOverwrite(name(path)));
        }
        let output = Self(path.canonicalize().unwrap_or(path.to_owned()));
        let writable = match output.0.metadata() {
            Ok(existing) if existing.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            _ if output.is_device() => Ok(()),
            _ => signals::uninterrupted(|| output.temporary_file().map(drop)),
        };
        writable.map_err(|cause| output.error(cause))?;
        Ok(output)
    }

    /// Whether writing would destroy a file of another kind: one that is not empty, and whose first
    /// bytes `is_same_kind` does not accept.
    pub fn holds_other_than(&self, is_same_kind: fn(&[u8]) -> bool) -> Result<bool, CallError> {
        let start = if self.0.is_file() { files::read_start(&self.0, 256)? } else { Vec::new() };
        Ok(!start.is_empty() && !is_same_kind(&start))
    }

    /// Replaces the file with what `fill` writes, and keeps its permissions.
    pub fn write(&self, fill: impl Fn(&mut (dyn Write + Send)) -> io::Result<()>) -> Result<(), CallError> {
        let write_to = |file: &File| {
            let mut out = BufWriter::new(file);
            fill(&mut out).and_then(|()| out.flush())
        };
        let replace = || {
            let temporary = self.temporary_file()?;
            if let Ok(old) = self.0.metadata() {
                // Some file systems have no permissions to set.
                fs::set_permissions(temporary.path(), old.permissions()).ok();
            }
            write_to(temporary.as_file())?;
            temporary.as_file().sync_all()?;
            temporary.persist(&self.0).map(drop).map_err(|failure| failure.error)
        };
        let written = match self.is_device() {
            true => File::create(&self.0).and_then(|device| write_to(&device)),
            false => signals::uninterrupted(replace),
        };
        written.map_err(|cause| self.error(cause))
    }

    /// Whether it is a device or a pipe, such as `/dev/null` or `NUL`, which is written to and not replaced.
    fn is_device(&self) -> bool {
        // On Windows a device need not have metadata, but its absolute path starts with `\\.\`.
        let absolute = std::path::absolute(&self.0).unwrap_or_default();
        matches!(absolute.components().next(), Some(Component::Prefix(it)) if matches!(it.kind(), Prefix::DeviceNS(_)))
            || self.0.metadata().is_ok_and(|existing| !existing.is_file())
    }

    fn temporary_file(&self) -> io::Result<NamedTempFile> {
        tempfile::Builder::new().prefix(".ttsb").make_in(folder(&self.0), |path| File::create_new(path))
    }

    fn error(&self, cause: io::Error) -> CallError {
        CallError::Write { path: name(&self.0), cause }
    }
}

/// The folder that holds a file.
pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is one of these files, under any name.
pub(super) fn is_among(path: &Path, files: &[&PathBuf]) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == path))
}
