//! The files of `--xtr`.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::CallError;
use super::files::Output;
use super::search::Voice;
use super::terminal::name;
use crate::uppaal::{self, Input, Reading};
use crate::xtr::{self, Obstacle, Version};
use crate::{Answer, Outcome, threads};

pub(super) struct Traces<'a> {
    prefix: &'a Path,
    version: Version,
    inputs: &'a [&'a PathBuf],
}

impl<'a> Traces<'a> {
    /// Fails before the search if the place cannot be written.
    pub fn new(prefix: &'a Path, version: Version, inputs: &'a [&'a PathBuf]) -> Result<Self, CallError> {
        let traces = Self { prefix, version, inputs };
        Output::new(&traces.path(1, 0), []).map(|_| traces)
    }

    /// `PREFIX-3.xtr` for query 3, and `PREFIX-3-2.xtr` for the second item of its `sup` or `inf`.
    fn path(&self, number: usize, item: usize) -> PathBuf {
        let mut path = self.prefix.as_os_str().to_owned();
        path.push(if item == 0 { format!("-{number}.xtr") } else { format!("-{number}-{}.xtr", item + 1) });
        path.into()
    }

    /// Writes each run, and returns the name of each file with its answer.
    pub fn save<'o>(
        &self,
        input: &Input,
        outcome: &'o Outcome,
        voice: &dyn Voice,
    ) -> Result<Vec<(&'o Answer, String)>, CallError> {
        let (mut saved, models) = (Vec::new(), [OnceLock::new(), OnceLock::new()]);
        for answer in &outcome.answers {
            let items =
                answer.bound_runs.iter().enumerate().filter_map(|(item, run)| Some((item, run.as_ref()?)));
            for (item, story) in answer.run.iter().map(|run| (0, run)).chain(items) {
                let wraps = story.told.as_ref().is_some_and(|told| told.wraps);
                let read = || uppaal::elaborate_as(input, Reading { wraps, ..Reading::default() }).ok();
                let trace = threads::deep(|| {
                    let model = models[usize::from(wraps)].get_or_init(read).as_ref();
                    xtr::trace(model.ok_or(Obstacle::Spurious)?, story, self.version)
                });
                match trace {
                    Ok(trace) => {
                        let path = self.path(answer.number, item);
                        Output::new(&path, self.inputs.iter().copied())?
                            .write(trace.to_string().as_bytes())?;
                        saved.push((answer, name(&path)));
                    }
                    Err(why) => voice.note(&format!("warning: query {} gets no trace: {why}", answer.number)),
                }
            }
        }
        Ok(saved)
    }
}
