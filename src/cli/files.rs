//! Reads the input files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ttsb::Model;

use super::error::CallError;
use super::terminal::name;

/// More than any certificate, so that an endless file is refused too.
pub(super) const MOST_BYTES: u64 = 1 << 30;

/// Reads a model, a query file or a plan, up to where the front end is sure to refuse it as too large.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, CallError> {
    read_start(path, ttsb::unstable::MOST_FILE_BYTES as u64 + 1)
}

/// Reads at most `length` bytes.
pub(super) fn read_start(path: &Path, length: u64) -> Result<Vec<u8>, CallError> {
    let read = || -> io::Result<_> {
        let mut bytes = Vec::new();
        File::open(path)?.take(length).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    read().map_err(|cause| CallError::Read { path: name(path), cause })
}

/// A model with its `--with` files and its query file, each of which `read` reads.
pub(super) fn read_model<E>(
    model: &Path,
    with: &[PathBuf],
    query_file: Option<&Path>,
    read: impl Fn(&Path) -> Result<Vec<u8>, E>,
) -> Result<Model, E> {
    let mut model = Model::from_bytes(&name(model), read(model)?);
    for path in with {
        model = model.with(&name(path), read(path)?);
    }
    if let Some(path) = query_file {
        model = model.query_file(&name(path), read(path)?);
    }
    Ok(model)
}

/// Whether a file that starts with these bytes is a certificate, even a damaged one.
pub(super) fn is_certificate(start: &[u8]) -> bool {
    const FORMAT_NAME: &[u8] = b"ttsb-certificate";
    let is_cbor_map = matches!(start.first(), Some(0xa0..=0xbf));
    is_cbor_map && start.windows(FORMAT_NAME.len()).take(16).any(|bytes| bytes == FORMAT_NAME)
}
