//! The folder of `--smt2`, which holds the obligations of one certificate only.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::{CheckError, Result};
use crate::terminal::printable;

/// How the first line of each file begins. The certificate's digest follows.
const MARK: &str = "; ttsb-check: obligations of ";

#[derive(Clone, Debug)]
pub(crate) struct SmtFolder {
    path: PathBuf,
    /// The same for all shares of one check, so that they can share the folder.
    first_line: String,
    /// How the names of this share's files end.
    ending: String,
}

pub(crate) struct SmtFile {
    path: PathBuf,
    file: File,
}

impl SmtFolder {
    /// Makes the folder, and removes what earlier checks wrote there, but for other shares of this one.
    pub fn prepare(path: &Path, digest: &str, shard: Option<(usize, usize)>) -> Result<Self> {
        let (shares, ending) = match shard {
            Some((share, shares)) => {
                (format!(", in {shares} shares"), format!("-share-{share}-of-{shares}.smt2"))
            }
            None => (String::new(), ".smt2".into()),
        };
        let folder = Self { path: path.into(), first_line: format!("{MARK}{digest}{shares}\n"), ending };
        fs::create_dir_all(path)
            .and_then(|()| folder.remove_stale_files())
            .map_err(|e| cannot_write(path, &e))?;
        Ok(folder)
    }

    /// Begins the file of the state set with this title.
    pub fn create(&self, title: &str, preamble: &str) -> Result<SmtFile> {
        let path = self.path.join(title.replace(' ', "-") + &self.ending);
        let mut file =
            SmtFile { file: File::create(&path).map_err(|error| cannot_write(&path, &error))?, path };
        file.append(&[&self.first_line, preamble].concat())?;
        Ok(file)
    }

    fn remove_stale_files(&self) -> io::Result<()> {
        for entry in fs::read_dir(&self.path)? {
            let path = entry?.path();
            if self.is_stale(&path)
                && let Err(error) = fs::remove_file(&path)
                // Another share may have been quicker.
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(error);
            }
        }
        Ok(())
    }

    fn is_stale(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_titled =
            |kind| name.strip_prefix(kind).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        if !name.ends_with(".smt2")
            || !["invariant-", "simulation-", "ranked-set-"].into_iter().any(is_titled)
            || !path.is_file()
        {
            return false;
        }
        let mut start = Vec::new();
        let _ = File::open(path).and_then(|file| file.take(200).read_to_end(&mut start));
        // Release 0.1 wrote no mark.
        let is_ours = start.starts_with(MARK.as_bytes())
            || start.starts_with(b"(set-logic QF_RDL)\n(declare-const x0 ");
        let is_of_another_share =
            start.starts_with(self.first_line.as_bytes()) && !name.ends_with(&self.ending);
        is_ours && !is_of_another_share
    }
}

impl SmtFile {
    pub fn append(&mut self, text: &str) -> Result<()> {
        self.file.write_all(text.as_bytes()).map_err(|error| cannot_write(&self.path, &error))
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> CheckError {
    CheckError::Undecided(format!("cannot write to {}: {error}", printable(&path.to_string_lossy(), 400)))
}
