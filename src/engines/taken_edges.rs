//! The edges of the system that some search has seen taken.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use ttsb_check::format;

use crate::network::Analysed;

/// The searches of a call share it. The edges that `select` makes of one written edge count as one.
pub(crate) struct TakenEdges {
    /// For each process and each of its edges, an index into `is_taken`. Empty for a process outside the system.
    written: Vec<Vec<usize>>,
    is_taken: Vec<AtomicBool>,
    untaken: AtomicUsize,
}

impl TakenEdges {
    pub fn new(Analysed { network, origins, .. }: &Analysed) -> Self {
        let (mut written, mut indices) = (vec![Vec::new(); network.processes.len()], FxHashMap::default());
        for process in network.system.iter().map(|&process| process as usize) {
            for (edge, origin) in
                network.processes[process].edges.iter().zip(&origins.processes[process].edges)
            {
                let next = indices.len();
                written[process].push(*indices.entry((process, origin.written, edge.target)).or_insert(next));
            }
        }
        let is_taken = indices.keys().map(|_| AtomicBool::new(false)).collect();
        Self { written, is_taken, untaken: indices.len().into() }
    }

    pub fn insert(&self, (process, edge): (u32, u32)) {
        if !self.is_taken[self.written[process as usize][edge as usize]].swap(true, Relaxed) {
            self.untaken.fetch_sub(1, Relaxed);
        }
    }

    pub fn are_all(&self) -> bool {
        self.untaken.load(Relaxed) == 0
    }

    /// `is_complete` says whether no other edge can be taken.
    pub fn coverage(&self, is_complete: bool) -> format::Coverage {
        let edges = (0..).zip(&self.written).flat_map(|(process, edges)| {
            (0..)
                .zip(edges)
                .filter(|(_, index)| !self.is_taken[**index].load(Relaxed))
                .map(move |(edge, _)| (process, edge))
        });
        format::Coverage { is_complete: is_complete || self.are_all(), untaken: edges.collect() }
    }
}
