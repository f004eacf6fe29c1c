//! What a certificate says about its inputs.

use itertools::Itertools;
use ttsb_check::format::{self, Provenance, Role, Source};

use crate::answer::{Answer, Verdict};
use crate::uppaal::{self, ERROR_FREEDOM, File, Input, Task};

/// What stands for the query in `refine`; else nothing.
pub(crate) fn refinement_formula(input: &Input) -> String {
    let Task::Refine { group, by, hide } = &input.task else { return String::new() };
    let [group, by, hide] = [group, by, hide].map(|text| uppaal::uncommented(text));
    format!("{group} => {by}{}{hide}", if hide.is_empty() { "" } else { " hiding " })
}

/// `model_error` is a fault of the model that no answer reports.
pub(super) fn provenance(input: &Input, answers: &[Answer], model_error: Option<String>) -> Provenance {
    let source = |role, file: &File| Source {
        role,
        name: std::path::Path::new(&file.path).file_name().unwrap_or_default().to_string_lossy().into_owned(),
        bytes: file.bytes.clone(),
        digest: format::digest(&file.bytes),
    };
    let mut provenance = Provenance {
        producer: concat!("ttsb ", env!("CARGO_PKG_VERSION")).to_owned(),
        sources: [source(Role::Model, &input.model)]
            .into_iter()
            .chain(input.with.iter().map(|file| source(Role::With, file)))
            .collect(),
        settings: input.settings.clone(),
        undecided: Vec::from_iter(answers.iter().filter(|answer| !answer.is_decided()).map(|answer| {
            (answer.formula.clone(), answer.verdict.to_string(), answer.reason.clone().unwrap_or_default())
        })),
        ..Provenance::default()
    };
    let numbers =
        answers.iter().sorted_by_key(|answer| !answer.is_decided()).map(|answer| answer.number as u32);
    if !provenance.undecided.is_empty() || !numbers.clone().eq(1..=answers.len() as u32) {
        provenance.numbers = numbers.collect();
    }
    provenance
        .undecided
        .extend(model_error.map(|error| (ERROR_FREEDOM.to_owned(), Verdict::Error.to_string(), error)));
    match &input.task {
        Task::Prove { query_file, formulas, rules } => {
            provenance.sources.extend(query_file.iter().map(|file| source(Role::Queries, file)));
            provenance.rules = rules.iter().map(|rule| rule.text.clone()).collect();
            provenance.own_queries = query_file.is_none() && formulas.is_empty();
        }
        Task::Refine { group, by, hide } => {
            provenance.refinement = Some((group.clone(), by.clone(), hide.clone()))
        }
    }
    provenance
}
