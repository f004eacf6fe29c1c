//! The order in which zones wait. A zone is expanded in vain if a larger one arrives later by a
//! longer path. So each edge is given a length that makes all of a process's paths between two
//! locations equally long, and zones leave by the length of their path (after Herbreteau and Tran).

use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};

use ttsb_check::format::Process;

use super::NodeId;
use crate::semantics::Machine;

/// The length of one level. A self-loop, which makes no progress, has length 1.
const LEVEL: u32 = 16;

/// For each listed process, the length of each edge.
pub(super) struct Progress(Vec<Vec<u32>>);

impl Progress {
    pub fn new(machine: &Machine) -> Self {
        Self(
            machine
                .processes
                .iter()
                .map(|&process| lengths(&machine.analysed.network.processes[process as usize]))
                .collect(),
        )
    }

    #[inline]
    pub fn of(&self, edges: &[(u32, u32)]) -> u64 {
        edges.iter().map(|&(position, edge)| u64::from(self.0[position as usize][edge as usize])).sum()
    }
}

fn lengths(process: &Process) -> Vec<u32> {
    let mut successors = vec![Vec::new(); process.locations.len()];
    process.edges.iter().for_each(|edge| successors[edge.source as usize].push(edge.target as usize));

    // Depth first: every edge but those that close a cycle leads to a location that finishes earlier.
    let (mut finished, mut seen) = (Vec::new(), vec![false; successors.len()]);
    let mut stack = vec![(process.initial as usize, 0)];
    seen[process.initial as usize] = true;
    while let Some((location, next)) = stack.pop() {
        match successors[location].get(next) {
            None => finished.push(location),
            Some(&target) => {
                stack.push((location, next + 1));
                if !std::mem::replace(&mut seen[target], true) {
                    stack.push((target, 0));
                }
            }
        }
    }
    let mut rank = vec![0; successors.len()];
    finished.iter().enumerate().for_each(|(index, &location)| rank[location] = index);
    let mut level = vec![0; successors.len()];
    for &source in finished.iter().rev() {
        for &target in successors[source].iter().filter(|&&target| rank[target] < rank[source]) {
            level[target] = level[target].max(level[source] + 1);
        }
    }
    let lap = level.iter().max().unwrap_or(&0) + 1;
    let length = |from: u32, to: u32| match to.cmp(&from) {
        Ordering::Greater => LEVEL * (to - from),
        Ordering::Equal => 1,
        Ordering::Less => LEVEL * (lap + to - from),
    };
    process
        .edges
        .iter()
        .map(|edge| length(level[edge.source as usize], level[edge.target as usize]))
        .collect()
}

/// The nodes to be expanded, with the lengths of their paths.
#[derive(Default)]
pub(super) struct Waiting {
    /// Zones whose successors are likely to subsume others: they go first.
    promising: VecDeque<(u64, NodeId)>,
    by_length: BTreeMap<u64, VecDeque<NodeId>>,
    count: usize,
}

impl Waiting {
    #[inline]
    pub fn push(&mut self, length: u64, node: NodeId, is_promising: bool) {
        self.count += 1;
        if is_promising {
            self.promising.push_back((length, node));
        } else {
            self.by_length.entry(length).or_default().push_back(node);
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(u64, NodeId)> {
        self.count = self.count.checked_sub(1)?;
        if let Some(first) = self.promising.pop_front() {
            return Some(first);
        }
        let mut shortest = self.by_length.first_entry()?;
        let next = (*shortest.key(), shortest.get_mut().pop_front()?);
        if shortest.get().is_empty() {
            shortest.remove();
        }
        Some(next)
    }
}
