//! The waiting lists, which decide the order in which nodes are expanded.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use ttsb_check::format::Process;

use super::store::NodeId;
use crate::semantics::Machine;
use crate::zone::{Word, is_everything};

/// A node of lesser rank is expanded earlier.
#[derive(Clone, Copy)]
pub(crate) struct Priority {
    pub rank: u64,
    /// Whether its successors are likely to subsume other nodes.
    pub is_promising: bool,
}

impl Priority {
    pub fn ranked(rank: u64) -> Self {
        Self { rank, is_promising: false }
    }

    /// For [`ByProgress`]. A zone is promising if it subsumes an expanded one, or has no constraint.
    #[inline]
    pub(super) fn by_progress<W: Word>(length: u64, bounds: &[W], supersedes: bool) -> Self {
        Self { rank: length, is_promising: supersedes || is_everything(bounds) }
    }
}

pub(crate) trait WaitingList: Default {
    fn push(&mut self, priority: Priority, node: NodeId, parent: NodeId);

    /// The next node, with its rank.
    fn pop(&mut self) -> Option<(u64, NodeId)>;
}

/// A priority queue for a search on one thread: by rank, then the promising nodes, then the oldest.
#[derive(Default)]
pub(crate) struct BestFirst {
    heap: BinaryHeap<Reverse<(u64, bool, NodeId)>>,
    /// For each node, the number of steps that led to it.
    depths: Vec<u32>,
}

impl BestFirst {
    pub(super) fn depth(&self, node: NodeId) -> u32 {
        self.depths[node.split(1).1]
    }
}

impl WaitingList for BestFirst {
    fn push(&mut self, priority: Priority, node: NodeId, parent: NodeId) {
        self.heap.push(Reverse((priority.rank, !priority.is_promising, node)));
        self.depths.push(if parent == NodeId::NONE { 0 } else { self.depth(parent) + 1 });
    }

    fn pop(&mut self) -> Option<(u64, NodeId)> {
        self.heap.pop().map(|Reverse((rank, _, node))| (rank, node))
    }
}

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
    let cycle = level.iter().max().unwrap_or(&0) + 1;
    let length = |from: u32, to: u32| match to.cmp(&from) {
        Ordering::Greater => LEVEL * (to - from),
        Ordering::Equal => 1,
        Ordering::Less => LEVEL * (cycle + to - from),
    };
    process
        .edges
        .iter()
        .map(|edge| length(level[edge.source as usize], level[edge.target as usize]))
        .collect()
}

/// The order of a complete search: the promising nodes, then the others by the length of their path.
///
/// A zone is expanded in vain if a larger one arrives later by a longer path. So [`Progress`] gives
/// each edge a length that makes all of a process's paths between two locations equally long (after
/// Herbreteau and Tran).
#[derive(Default)]
pub(super) struct ByProgress {
    promising: VecDeque<(u64, NodeId)>,
    by_length: BTreeMap<u64, VecDeque<NodeId>>,
    count: usize,
}

impl ByProgress {
    pub fn len(&self) -> usize {
        self.count
    }
}

impl WaitingList for ByProgress {
    #[inline]
    fn push(&mut self, Priority { rank: length, is_promising }: Priority, node: NodeId, _: NodeId) {
        self.count += 1;
        if is_promising {
            self.promising.push_back((length, node));
        } else {
            self.by_length.entry(length).or_default().push_back(node);
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<(u64, NodeId)> {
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
