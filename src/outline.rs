//! What a configuration of a model has and asks, as `ttsb verify` needs it to find the faults of a project file.

use std::time::Instant;

use ttsb_check::format::{Extremum, Question};

use crate::budget::Meter;
use crate::model::Model;
use crate::options::Options;
use crate::threads;
use crate::uppaal::{self, Diagnostic, Input, Reading, Task};

/// A model that can be read.
pub struct Outline {
    /// The names of its global integer constants.
    pub integer_constants: Vec<String>,
    /// One for each of [`Model::queries`]. That of a faulty or unsupported query is `None`.
    pub queries: Vec<Option<QueryKind>>,
    /// Why its plan cannot be read, with the place.
    pub plan_fault: Option<String>,
}

/// What kind of result a query has.
#[derive(Clone, Copy, PartialEq)]
pub enum QueryKind {
    /// It is satisfied or not.
    Verdict,
    /// An upper bound for each of so many items.
    Sup(usize),
    /// A lower bound for each of so many items.
    Inf(usize),
    /// Intervals for each of so many items.
    Values(usize),
}

/// Why a model has no outline.
pub enum NoOutline {
    /// A value of [`Model::set`] is faulty, or names no constant.
    Setting {
        /// The setting's name, if that is known.
        name: Option<String>,
        /// What is wrong with it.
        message: String,
    },
    /// The model's own files have a fault.
    FaultyModel,
    /// A limit was reached.
    Limit,
}

/// Reads a model at one size, within the limits of `options`.
pub fn outline(model: &Model, options: &Options) -> Result<Outline, NoOutline> {
    let planned = Input { for_all: None, ..model.input(&[], &[]) };
    let mut unplanned = planned.clone();
    let has_plan = match &mut unplanned.task {
        Task::Prove { rules, .. } => !std::mem::take(rules).is_empty(),
        Task::Refine { .. } => false,
    };
    let budget = options.budget(Instant::now());
    let read = |input| uppaal::elaborate_within(input, Reading::default(), Meter::searching(&budget));
    let plan_fault = || {
        let fault = read(&planned).err()?.diagnostics.into_iter().find(|fault| fault.severity.blocks())?;
        Some(fault.place.map_or(fault.message.clone(), |place| format!("{} ({place})", fault.message)))
    };
    threads::deep(|| match read(&unplanned) {
        Ok(read) => {
            let constants = read.origins.constants.iter();
            let integers = constants.filter(|it| it.owner.is_none() && it.value.parse::<i32>().is_ok());
            Ok(Outline {
                integer_constants: integers.map(|constant| constant.name.clone()).collect(),
                queries: read.queries.iter().map(|query| query.meaning.as_ref().ok().map(kind)).collect(),
                plan_fault: has_plan.then(plan_fault).flatten(),
            })
        }
        Err(refusal) if refusal.exhausted.is_some() => Err(NoOutline::Limit),
        Err(refusal) => {
            Err(refusal.diagnostics.iter().find_map(faulty_setting).unwrap_or(NoOutline::FaultyModel))
        }
    })
}

fn kind(question: &Question) -> QueryKind {
    match question {
        Question::Bounds { extremum: Extremum::Sup, items, .. } => QueryKind::Sup(items.len()),
        Question::Bounds { extremum: Extremum::Inf, items, .. } => QueryKind::Inf(items.len()),
        Question::Values { items, .. } => QueryKind::Values(items.len()),
        _ => QueryKind::Verdict,
    }
}

/// The front end reads each setting as a text of its own, `NAME=VALUE`.
fn faulty_setting(fault: &Diagnostic) -> Option<NoOutline> {
    let place = fault.place.as_ref().filter(|place| fault.severity.blocks() && place.path() == "--set")?;
    let name = place.excerpt().0.split_once('=').map(|(name, _)| name.to_owned());
    Some(NoOutline::Setting { name, message: fault.message.clone() })
}
