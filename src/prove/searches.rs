//! Shares explorations among objectives, and runs them.

use std::time::Instant;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use ttsb_check::format::Interface;

use super::Call;
use crate::explore::{Exploration, Finding, Objective, Request, explore};
use crate::network::Footprint;
use crate::semantics::Precision;
use crate::symmetry::{Subject, Symmetry};
use crate::threads;

/// Goals that are to hold in a network.
pub(super) struct Wanted<'a> {
    pub processes: &'a [u32],
    pub goals: &'a Objective,
    /// Whether the query hopes for a run, which is likely to end the search early.
    pub hopes_for_run: bool,
}

pub(super) struct Search {
    pub symmetry: Symmetry,
    pub exploration: Exploration,
    pub seconds: f64,
}

pub(super) struct Searches {
    pub list: Vec<Search>,
    /// For each that was wanted, its search and its place among that one's findings.
    pub places: Vec<(usize, usize)>,
    pub symmetry_obstacles: Vec<String>,
}

/// Objectives share a search if none would make it larger for the others.
struct Batch<'a> {
    processes: &'a [u32],
    symmetry: Symmetry,
    clocks: FixedBitSet,
    members: Vec<usize>,
}

impl Searches {
    pub fn run(call: &Call, wanted: &[Wanted]) -> Self {
        let mut this =
            Self { list: Vec::new(), places: vec![(0, 0); wanted.len()], symmetry_obstacles: Vec::new() };
        let mut batches = this.batches(call, wanted);
        batches.sort_by_key(|batch| batch.members.iter().any(|&member| !wanted[member].hopes_for_run));
        // Separate bounds are far cheaper, and settle most questions about deadlock too.
        this.run_batches(call, wanted, &batches, Precision::Reachability);
        for batch in &mut batches {
            batch.members.retain(|&member| matches!(this.finding(member), Finding::Spurious));
        }
        batches.retain(|batch| !batch.members.is_empty());
        this.run_batches(call, wanted, &batches, Precision::Bisimulation);
        this
    }

    pub fn finding(&self, wanted: usize) -> &Finding {
        let (search, place) = self.places[wanted];
        &self.list[search].exploration.findings[place]
    }

    fn batches<'a>(&mut self, call: &Call, wanted: &[Wanted<'a>]) -> Vec<Batch<'a>> {
        let Call { analysed, options, budget } = *call;
        let detect = |wanted: &Wanted| {
            let subject = Subject {
                analysed,
                lists: &[wanted.processes],
                goals: wanted.goals,
                interface: &Interface::default(),
                budget,
            };
            if options.symmetry { Symmetry::detect(&subject) } else { Symmetry::default() }
        };
        let symmetries = threads::map(wanted, options.thread_count(), detect);
        let mut batches = Vec::<Batch>::new();
        for (member, (&Wanted { processes, goals, .. }, mut symmetry)) in
            wanted.iter().zip(symmetries).enumerate()
        {
            self.symmetry_obstacles.append(&mut symmetry.obstacles);
            let clocks =
                Footprint::of(analysed.network, goals.iter().map(|goal| goal.property)).touches.clocks;
            let is_alike = |batch: &&mut Batch| {
                batch.processes == processes
                    && batch.symmetry.families == symmetry.families
                    && batch.clocks.ones().eq(clocks.ones())
            };
            match batches.iter_mut().find(is_alike) {
                Some(batch) => batch.members.push(member),
                None => batches.push(Batch { processes, symmetry, clocks, members: vec![member] }),
            }
        }
        batches
    }

    /// The parts of a compositional proof run side by side; searches of one network, which may
    /// differ vastly in size, run in turn with all the threads.
    fn run_batches(&mut self, call: &Call, wanted: &[Wanted], batches: &[Batch], precision: Precision) {
        let Call { analysed, options, budget } = *call;
        let abreast =
            batches.iter().map(|batch| batch.processes).unique().count().clamp(1, options.thread_count());
        let searches = threads::map(batches, abreast, |Batch { processes, symmetry, members, .. }| {
            let (start, threads, certify) =
                (Instant::now(), options.thread_count() / abreast, options.certify);
            let objectives = &members.iter().map(|&member| wanted[member].goals.clone()).collect_vec();
            let exploration = explore(&Request {
                analysed,
                processes,
                objectives,
                symmetry,
                precision,
                threads,
                certify,
                budget,
            });
            Search { symmetry: symmetry.clone(), exploration, seconds: start.elapsed().as_secs_f64() }
        });
        for (batch, search) in batches.iter().zip(searches) {
            batch
                .members
                .iter()
                .enumerate()
                .for_each(|(place, &member)| self.places[member] = (self.list.len(), place));
            self.list.push(search);
        }
    }
}
