//! From syntax trees to the network: names are resolved, types checked, and everything static is expanded.
//!
//! Only what is used gets elaborated: a template once for each process, and a function once for each
//! combination of its constant and reference arguments.

mod access;
mod assignment;
mod built_in;
mod call;
mod chains;
mod clocks;
mod compact;
mod constant;
mod declaration;
mod doubles;
mod dropped;
mod edge;
mod expression;
mod facts;
mod family;
mod hooks;
mod leniency;
mod maths;
pub(super) mod messages;
mod meta;
mod names;
mod nodes;
mod process;
mod query;
mod rates;
mod record;
mod reference;
mod resolve;
mod scope;
mod state;
mod statement;
mod storage;
mod symbol;
mod system;
mod tables;
mod types;
mod unset;
mod value;
mod valueless;
mod written;

pub(super) use state::{Job, Request};

use fixedbitset::FixedBitSet;
use ttsb_check::format::Node;

use super::diagnostic::Severity;
use super::halt;
use super::interface::{Elaboration, Query, Reading, Refinement, Rule};
use super::problem::{Outcome, Problems, Sources, Span, error};
use crate::network::{Pattern, descendants};
use state::Elaborator;

/// `problems` are those that parsing found.
pub(super) fn run(
    job: &Job,
    sources: &Sources,
    reading: Reading,
    problems: Problems,
) -> Outcome<Elaboration> {
    if job.documents.iter().any(|document| document.unreadable) {
        return Err(problems);
    }
    let mut read = Read::new(job, sources, reading, &problems, None);
    if reading.keeps_stopwatches == Some(true) || read.elaborator.dropped.needs_second_reading {
        let tested = std::mem::take(&mut read.elaborator.dropped.tested);
        let second = Read::new(job, sources, reading, &problems, Some(&tested));
        if reading.keeps_stopwatches != Some(false) || read.queries.is_none() || !second.stops_clocks() {
            read = second;
        }
    }
    let Read { mut elaborator, parts: (rules, refinement), queries } = read;
    let Some(mut queries) = queries else { return Err(elaborator.problems) };
    elaborator.eliminate_meta(&mut queries);
    let sanity_checks = queries.split_off(job.queries.len());
    let pattern = elaborator.pattern()?;
    if halt::requested() {
        return Err(Problems::default());
    }

    let Elaborator { nodes, origins, problems, .. } = elaborator;
    let remarks = sources.diagnostics(problems);
    let mut elaboration = Elaboration {
        network: nodes.network,
        origins,
        pattern,
        queries,
        sanity_checks,
        rules,
        refinement,
        remarks,
    };
    compact::compact(&mut elaboration);
    if let Some(Pattern { family, .. }) = &mut elaboration.pattern {
        family.growing_variables = family::take_growth(&mut elaboration.network.variables);
        family.growing_temporaries = family::take_growth(&mut elaboration.network.temporaries);
    }
    Ok(elaboration)
}

/// One reading of the model and its queries.
struct Read<'a> {
    elaborator: Elaborator<'a>,
    parts: (Vec<Rule>, Option<Refinement>),
    /// The sanity checks come last. Absent if the model is refused.
    queries: Option<Vec<Query>>,
}

impl<'a> Read<'a> {
    /// It is the second reading if it is given the clocks that the model tests.
    fn new(
        job: &'a Job,
        sources: &'a Sources,
        reading: Reading,
        problems: &Problems,
        tested: Option<&FixedBitSet>,
    ) -> Self {
        let start = |reading| {
            let mut elaborator = Elaborator::new(job, sources, reading, problems.clone());
            elaborator.dropped.is_second_reading = tested.is_some();
            elaborator.dropped.tested_earlier = tested.cloned().unwrap_or_default();
            elaborator
        };
        let mut elaborator = start(reading);
        let mut parts = elaborator.model();
        if let Some(span) = elaborator.overflow.filter(|_| !reading.is_version_1()) {
            elaborator = start(Reading { wraps: true, ..reading });
            let message =
                "this does not fit in 32 bits, so all the model's arithmetic wraps around, as in UPPAAL";
            elaborator.remark(Severity::Warning, span, message);
            parts = elaborator.model();
        } else if reading.wraps {
            let message = "arithmetic wraps around at 32 bits, as in UPPAAL";
            elaborator.remark(Severity::Note, Span { end: 0, ..job.documents[0].span }, message);
        }
        let queries = (!elaborator.problems.block()).then(|| {
            let mut queries: Vec<Query> = job.queries.iter().map(|query| elaborator.query(query)).collect();
            queries.extend(job.sanity_checks.iter().map(|check| elaborator.sanity_check(check)));
            queries
        });
        Self { elaborator, parts, queries }
    }

    fn stops_clocks(&self) -> bool {
        let network = &self.elaborator.nodes.network;
        let invariants = network.processes.iter().flat_map(|it| &it.locations).map(|it| it.invariant);
        descendants(network, invariants)
            .iter()
            .any(|&it| matches!(network.nodes[it as usize], Node::Stopped(_)))
    }
}

impl Elaborator<'_> {
    /// Elaborates everything except the queries.
    fn model(&mut self) -> (Vec<Rule>, Option<Refinement>) {
        self.declare_globals();
        let parts = match &self.job.request {
            Request::Prove { rules } => {
                self.system();
                self.add_last_receiver();
                self.records.system_is_complete = true;
                (self.rules(rules), None)
            }
            Request::Refine { group, abstraction, hidden } => {
                let refinement = self.refinement(group, abstraction, hidden);
                self.add_last_receiver();
                (Vec::new(), Some(refinement))
            }
        };
        self.add_hooks();
        self.check_untracked_clocks();
        if self.failed && !self.problems.block() {
            self.report(error(self.job.documents[0].span, "this model cannot be read"), &None);
        }
        self.prioritise_channels();
        parts
    }
}
