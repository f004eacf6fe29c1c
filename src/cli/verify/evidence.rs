//! The folder `evidence/`: which files it has, and which of them may be replaced or removed.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use ttsb_check::format::digest;

use super::inputs::Inputs;
use super::project::{Case, Project};
use super::{digests, sweep};
use crate::cli::error::CallError;
use crate::cli::files;
use crate::cli::output::{Output, is_among};
use crate::cli::terminal::{eprint, name};

const FOLDER: &str = "evidence";

/// The last line of each page that `verify` writes starts with this.
const MARK: &str = "<!-- ttsb verify ";

#[derive(Clone, Copy)]
pub(super) enum File<'a> {
    /// Of the case with this name.
    Certificate(&'a str),
    Report(&'a str),
    Index,
    Digests,
}

impl File<'_> {
    pub fn name(self) -> String {
        match self {
            Self::Certificate(case) => format!("{case}.cbor"),
            Self::Report(case) => format!("{case}.html"),
            Self::Index => "index.html".to_owned(),
            Self::Digests => "B3SUMS".to_owned(),
        }
    }

    /// Its path in the project's folder.
    pub fn listed(self) -> String {
        format!("{FOLDER}/{}", self.name())
    }

    /// Whether these bytes are such a file, and so no work of the user's.
    fn recognises(self, bytes: &[u8]) -> bool {
        match self {
            Self::Certificate(_) => files::is_certificate(bytes),
            Self::Report(_) | Self::Index => marked(bytes)
                .is_some_and(|(body, [_, _, body_digest, _])| body_digest == digest(body.as_bytes())),
            Self::Digests => digests::is_list(bytes),
        }
    }
}

pub(super) struct Evidence {
    folder: PathBuf,
    /// The project file's name as one word.
    project: String,
    inputs: Vec<PathBuf>,
}

impl Evidence {
    pub fn new(project: &Project, inputs: &Inputs) -> Self {
        Self {
            folder: project.folder.join(FOLDER),
            project: sweep::word(&project.file),
            inputs: inputs.iter().map(|(path, _)| project.folder.join(path)).collect(),
        }
    }

    pub fn path(&self, file: File) -> PathBuf {
        self.folder.join(file.name())
    }

    /// `None` unless it is an ordinary file.
    pub fn read(&self, file: File) -> Result<Option<Vec<u8>>, CallError> {
        let path = self.path(file);
        path.is_file().then(|| files::read_start(&path, files::MOST_BYTES)).transpose()
    }

    /// Makes the folder, and fails if the file could not be written there.
    pub fn prepare(&self, file: File) -> Result<(), CallError> {
        fs::create_dir_all(&self.folder)
            .map_err(|cause| CallError::Write { path: name(&self.folder), cause })?;
        Output::new(&self.path(file), &self.inputs.iter().collect_vec()).map(drop)
    }

    /// Leaves a file alone that has these bytes already. A symbolic link, or a file that is not as ttsb wrote
    /// it, is renamed first.
    pub fn write(&self, file: File, bytes: &[u8]) -> Result<(), CallError> {
        let (path, old) = (self.path(file), self.read(file)?);
        if old.as_deref() == Some(bytes) {
            return Ok(());
        }
        self.prepare(file)?;
        let is_own = old.is_some_and(|old| old.is_empty() || file.recognises(&old));
        if path.symlink_metadata().is_ok_and(|existing| existing.is_symlink() || !is_own) {
            set_aside(&path)?;
        }
        Output::new(&path, &[])?.write(|out| out.write_all(bytes))
    }

    /// Writes a page with a last line that says whose it is, and gives its digest. `certificate` is the digest of
    /// the certificate that `verify` keeps beside it.
    pub fn write_page(&self, file: File, html: &str, certificate: Option<&str>) -> Result<String, CallError> {
        let (body, certificate) = (digest(html.as_bytes()), certificate.unwrap_or("none"));
        let page = format!("{html}\n{MARK}{} {} {body} {certificate} -->\n", self.project, file.name());
        self.write(file, page.as_bytes()).map(|()| digest(page.as_bytes()))
    }

    /// A file for another purpose than evidence, which may be no input and none of these cases' files.
    pub fn other_output(&self, path: &Path, cases: &[Case]) -> Result<Output, CallError> {
        let absolute = |path: &Path| std::path::absolute(path).ok();
        let of_cases =
            cases.iter().flat_map(|case| [File::Certificate(&case.name), File::Report(&case.name)]);
        if of_cases.chain([File::Index, File::Digests]).any(|it| absolute(&self.path(it)) == absolute(path)) {
            return Err(CallError::Conflict("--junit names a file of the evidence"));
        }
        Output::new(path, &self.inputs.iter().collect_vec())
    }

    /// Removes the files of cases that no longer exist, if they are just as `verify` wrote them for this project.
    pub fn remove_obsolete(&self, cases: &[Case]) -> Result<(), CallError> {
        let inputs = self.inputs.iter().collect_vec();
        for stem in self.strays(cases).iter().filter_map(|file| file.strip_suffix(".html")) {
            let (report, certificate) = (File::Report(stem), File::Certificate(stem));
            let page = self.read(report).ok().flatten().unwrap_or_default();
            let Some((body, [project, file, body_digest, certificate_digest])) = marked(&page) else {
                continue;
            };
            if project != self.project || file != report.name() || body_digest != digest(body.as_bytes()) {
                continue;
            }
            let is_own =
                self.read(certificate).ok().flatten().is_some_and(|it| digest(&it) == certificate_digest);
            let own = is_own.then_some(certificate).into_iter().chain([report]).map(|file| self.path(file));
            for path in own.filter(|path| !is_among(path, &inputs)) {
                fs::remove_file(&path).map_err(|cause| CallError::Write { path: name(&path), cause })?;
            }
            eprint(format_args!("note: removed the evidence of {stem}, which is no longer a case"));
        }
        Ok(())
    }

    /// Warns of the files that could be taken for the evidence of a case, and belong to none.
    pub fn warn_of_strays(&self, cases: &[Case]) {
        for file in self.strays(cases) {
            let path = name(&self.folder.join(file));
            eprint(format_args!("warning: {path} belongs to no case, and is no part of the evidence"));
        }
    }

    fn strays(&self, cases: &[Case]) -> Vec<String> {
        // Where capitals make no difference, a file keeps its spelling when only that of its case changes.
        let stems = cases.iter().map(|case| case.name.as_str()).chain(["index"]);
        let stems: HashSet<_> = stems.map(str::to_lowercase).collect();
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let is_stray = |file: &String| {
            let stem = file.strip_suffix(".html").or(file.strip_suffix(".cbor"));
            stem.is_some_and(|stem| !stems.contains(&stem.to_lowercase()))
        };
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_stray).sorted().collect()
    }
}

/// A page of [`Evidence::write_page`], as its HTML and the words of its last line.
fn marked(page: &[u8]) -> Option<(&str, [&str; 4])> {
    let (body, line) = str::from_utf8(page).ok()?.trim_end().rsplit_once('\n')?;
    Some((body, line.strip_prefix(MARK)?.strip_suffix(" -->")?.split(' ').collect_array()?))
}

/// Renames a file to the first free one of `FILE.1.bak`, `FILE.2.bak` and so on.
fn set_aside(path: &Path) -> Result<(), CallError> {
    let mut names = (1..).map(|number: u64| path.with_added_extension(format!("{number}.bak")));
    let aside = names.find(|aside| aside.symlink_metadata().is_err()).expect("there are endless names");
    fs::rename(path, &aside).map_err(|cause| CallError::Write { path: name(&aside), cause })?;
    eprint(format_args!("warning: {} was not as ttsb writes it, and is now {}", name(path), name(&aside)));
    Ok(())
}
