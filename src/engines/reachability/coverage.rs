//! The observer that records which edges are taken.
//!
//! Extrapolation adds only valuations that a reachable one simulates, so a step from a stored zone is one of some run.
//! If the symmetry keeps the initial state, so is each image of that step.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::budget::Stop;
use crate::closure::closure;
use crate::engines::taken_edges::TakenEdges;
use crate::semantics::exact::{Expander, Request};
use crate::symmetry::{EdgeImages, edge_images};
use crate::zone::Word;

pub(super) struct CoverageObserver<'a> {
    pub taken: &'a TakenEdges,
    /// For each process and each of its edges, whether it and its images have been recorded.
    is_recorded: Vec<Vec<AtomicBool>>,
    images: EdgeImages,
}

impl<'a> CoverageObserver<'a> {
    pub fn new(taken: &'a TakenEdges, request: &Request) -> Result<Self, Stop> {
        let processes = request.analysed.network.processes.iter();
        let is_recorded =
            processes.map(|it| it.edges.iter().map(|_| AtomicBool::new(false)).collect()).collect();
        Ok(Self {
            taken,
            is_recorded,
            images: edge_images(request.analysed, request.symmetry, request.budget)?,
        })
    }

    /// Says whether this zone has the last edge that was missing.
    pub fn visit<W: Word>(&self, Expander { problem, stepper, source, .. }: &mut Expander<W>) -> bool {
        let flag = |(process, edge): (u32, u32)| &self.is_recorded[process as usize][edge as usize];
        for step in &stepper.steps.list {
            let edges = stepper.steps.edges(step).iter();
            let edges = edges.map(|&(position, edge)| (problem.machine.processes[position as usize], edge));
            // Past a lazy bound, the zone may have valuations that no reachable one simulates.
            if edges.clone().all(|edge| flag(edge).load(Relaxed))
                || step.fault.is_some()
                || source.within(stepper.steps.atoms(step)).is_none()
                || problem.exceeds_lazy_bounds()
            {
                continue;
            }
            let new = edges.filter(|&edge| !flag(edge).load(Relaxed));
            for edge in closure(new, |edge| self.images.get(&edge).into_iter().flatten().copied()) {
                self.taken.insert(edge);
                flag(edge).store(true, Relaxed);
            }
        }
        self.taken.are_all()
    }
}
