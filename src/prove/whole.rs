//! The searches of whole networks: which errands share one, and when one is run again.

use std::sync::Mutex;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Interface, Node};

use super::answer::LemmaKind;
use super::docket::{Docket, Resolution, Role, Settled};
use super::jobs::{Job, request, settle, support};
use super::plans::Errand;
use super::{Call, verdicts};
use crate::budget::{Budget, Exhausted, Pace, Terms};
use crate::explore::{Finding, Request};
use crate::network::Footprint;
use crate::semantics::Precision;
use crate::symmetry::{Subject, Symmetry};
use crate::temporal::{self, Conclusion, Duty, Effort, Ledger, Response};
use crate::threads;

/// One search of a whole list of processes.
#[derive(Clone)]
pub(super) struct Whole {
    pub errands: Vec<usize>,
    duties: Vec<Duty>,
    symmetry: Symmetry,
    precision: Precision,
    pace: Pace,
}

pub(super) fn symmetry(call: &Call, Errand { processes, duty, .. }: &Errand) -> Symmetry {
    let Call { analysed, options, budget, .. } = *call;
    let subject =
        Subject { analysed, lists: &[processes], goals: &[], interface: &Interface::default(), budget };
    match duty {
        _ if !options.symmetry => Symmetry::default(),
        Duty::Goals(goals) => Symmetry::detect(&Subject { goals, ..subject }),
        // A pump is about one clock, which no generator may move.
        Duty::Measure(measure) if !matches!(analysed.node(measure.item.clock), Node::Clock(_)) => {
            Symmetry::default()
        }
        _ => Symmetry::fixing(&subject, &duty.expressions()),
    }
}

/// Errands share a search if none would make it larger for the others. Those that hope for a run
/// come first.
pub(super) fn batches(docket: &Docket, symmetries: Vec<Symmetry>) -> Vec<Whole> {
    let (mut batches, mut numbers) = (Vec::<Whole>::new(), FxHashMap::default());
    for (index, (errand, symmetry)) in docket.errands.iter().zip(symmetries).enumerate() {
        let clocks = Footprint::of(docket.call.analysed.network, errand.duty.expressions()).touches.clocks;
        let families = symmetry.families.iter().map(|family| family.members.clone()).collect_vec();
        let alone = matches!(errand.duty, Duty::Response(Response { trigger: None, .. })).then_some(index);
        let key = (errand.processes, families, clocks.ones().collect_vec(), alone);
        let number = *numbers.entry(key).or_insert(batches.len());
        if number == batches.len() {
            let (errands, duties) = Default::default();
            // Separate bounds are far cheaper, and settle most questions about getting stuck too.
            batches.push(Whole {
                errands,
                duties,
                symmetry,
                precision: Precision::Reachability,
                pace: Pace::Main,
            });
        }
        batches[number].errands.push(index);
        batches[number].duties.push(errand.duty.clone());
    }
    batches.sort_by_key(|batch| batch.errands.iter().any(|&errand| !docket.errands[errand].hopes_for_run));
    batches
}

impl Whole {
    /// It begins after so many zones of the other main jobs.
    pub fn engage(self, docket: &Docket, after: u64) {
        let terms = Terms { pace: self.pace, after, width: docket.call.options.thread_count() };
        let errands = self.errands.clone();
        docket.engage(Job::Whole(self), Role::Search, terms, &errands);
    }

    /// If some of its duties keep every variable exact for the others, adds a search for those alone.
    pub fn engage_lean(&self, docket: &Docket, after: u64) {
        let pairs = self.errands.iter().copied().zip(self.duties.iter().cloned());
        let (errands, duties): (Vec<_>, _) =
            pairs.filter(|(_, duty)| duty.is_plain(docket.call.analysed)).unzip();
        if !errands.is_empty() && errands.len() < self.errands.len() {
            let terms = Terms { pace: self.pace, after, width: docket.call.options.thread_count() };
            let lean = Self { errands: errands.clone(), duties, ..self.clone() };
            docket.engage(Job::Lean(lean), Role::Search, terms, &errands);
        }
    }

    /// Runs it, unless it would be no smaller than the search that its duties already share.
    pub fn run_if_lean(&self, docket: &Docket, budget: &Budget) {
        if temporal::leaves_open(&request(docket, budget, self.errands[0], &self.symmetry), &self.duties) {
            self.run(docket, budget);
        }
    }

    pub fn run(&self, docket: &Docket, budget: &Budget) {
        let request =
            Request { precision: self.precision, ..request(docket, budget, self.errands[0], &self.symmetry) };
        let clerk = Clerk { docket, budget, whole: self, again: Default::default() };
        if let Err(limit) = budget.spend(0) {
            // Even a search that cannot begin gives up, so that the hunts beside it end.
            (0..self.duties.len()).for_each(|duty| clerk.record(duty, limit.into(), None, None));
        } else if let [Duty::Response(response @ Response { trigger: None, .. })] = self.duties[..] {
            let (conclusion, effort) = temporal::inevitable(&request, response);
            clerk.record(0, conclusion, None, Some(effort));
        } else {
            temporal::examine(&request, &self.duties, &clerk);
        }
        let (errands, duties): (Vec<_>, _) = threads::lock(&clerk.again).drain(..).unzip();
        if !errands.is_empty() {
            Self { errands, duties, pace: Pace::Last, ..self.clone() }.engage(docket, 0);
        }
    }
}

/// Takes the conclusions of one search to the docket, or has them sought again.
struct Clerk<'a> {
    docket: &'a Docket<'a>,
    budget: &'a Budget,
    whole: &'a Whole,
    /// What is to be tried again when this search can have all the memory.
    again: Mutex<Vec<(usize, Duty)>>,
}

impl Ledger for Clerk<'_> {
    fn is_open(&self, duty: usize) -> bool {
        self.docket.is_open(self.whole.errands[duty], Role::Search)
    }

    fn record(&self, index: usize, conclusion: Conclusion, search: Option<Effort>, sets: Option<Effort>) {
        let Self { docket, whole, .. } = *self;
        let (errand, duty) = (whole.errands[index], &whole.duties[index]);
        let retry = |duty, precision| {
            let (errands, duties, symmetry) = (vec![errand], vec![duty], whole.symmetry.clone());
            Whole { errands, duties, symmetry, precision, pace: whole.pace }.engage(docket, 0);
        };
        let conclusion = match (conclusion, duty) {
            // A run that was not followed to its end may be real all the same.
            (Conclusion::Found(Finding::Spurious) | Conclusion::Beyond, _)
                if let Err(limit) = self.budget.spend(0) =>
            {
                limit.into()
            }
            (Conclusion::Found(Finding::Spurious), _) if whole.precision == Precision::Reachability => {
                return retry(duty.clone(), Precision::Bisimulation);
            }
            (Conclusion::Beyond, Duty::Measure(measure)) => match measure.raised() {
                Some(raised) => return retry(Duty::Measure(raised), whole.precision),
                None => Exhausted::Ceiling.into(),
            },
            (conclusion, _) => conclusion,
        };
        let analysed = docket.call.analysed;
        let [searched, ranked] = verdicts::describe(analysed, &docket.errands[errand]);
        let lemmas = [(LemmaKind::Exploration, searched, search), (LemmaKind::RankedSet, ranked, sets)]
            .into_iter()
            .filter_map(|(kind, about, effort)| Some(support(kind, about, effort?)));
        let (resolution, families) = (Resolution::Exact(conclusion), whole.symmetry.names(analysed));
        let settled = Settled { resolution, proof: lemmas.collect(), families };
        match settled.resolution.finding() {
            Some(Finding::Exhausted(Exhausted::Needless)) => {}
            Some(&Finding::Exhausted(limit)) => {
                if limit == Exhausted::Memory && whole.pace == Pace::Main && self.budget.was_crowded() {
                    threads::lock(&self.again).push((errand, duty.clone()));
                }
                docket.abandon(errand, settled);
            }
            _ => settle(docket, self.budget, errand, settled),
        }
    }
}
