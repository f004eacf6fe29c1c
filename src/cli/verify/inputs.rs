//! The files that the cases name. Each is read once, so that its digest is of what was verified.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ttsb::Model;

use super::document::Fault;
use super::project::{Case, Located, Project};
use crate::cli::error::CallError;
use crate::cli::files;
use crate::cli::terminal::name;

pub(super) struct Inputs {
    folder: PathBuf,
    /// By their paths in the project's folder. The project file is one of them.
    files: BTreeMap<String, Vec<u8>>,
}

impl Inputs {
    pub fn read(project: &Project, cases: &[&Case]) -> Result<Self, Fault> {
        let mut files = BTreeMap::from([(project.file.clone(), project.bytes.clone())]);
        for Located { value: path, span } in cases.iter().flat_map(|case| case.definition.paths()) {
            if !files.contains_key(path) {
                let bytes = files::read(&project.folder.join(path));
                files.insert(path.clone(), bytes.map_err(|error| Fault::new(span, error.message()))?);
            }
        }
        Ok(Self { folder: project.folder.clone(), files })
    }

    /// Each file's path in the project's folder, with its content.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter().map(|(path, bytes)| (path.as_str(), bytes.as_slice()))
    }

    /// The model in the case's configuration. The case is one of those that were read.
    pub fn model(&self, case: &Case) -> Result<Model, Fault> {
        let definition = &case.definition;
        let called = |path: &Located<String>| name(&self.folder.join(&path.value));
        let bytes = |path: &Located<String>| self.files[&path.value].as_slice();
        let mut model = Model::from_bytes(&called(&definition.model), bytes(&definition.model));
        model = definition.with.iter().fold(model, |model, path| model.with(&called(path), bytes(path)));
        model =
            case.settings().fold(model, |model, (constant, value)| model.set(&constant.name, &value.text));
        if let Some(path) = &definition.queries {
            model = model.query_file(&called(path), bytes(path));
        }
        if let Some(constant) = &definition.for_all {
            model = model.for_all(&constant.value);
        }
        let Some(path) = &definition.plan else { return Ok(model) };
        let fault = |error: ttsb::Error| Fault::new(&path.span, CallError::from(error).message());
        model.plan(&called(path), bytes(path)).map_err(fault)
    }
}
