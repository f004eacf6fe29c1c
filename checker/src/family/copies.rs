//! Which things of an instance are the copies of which thing of the pattern.
//!
//! Members are numbered from 0, in the order of their identities.

use std::ops::Range;

/// Where the copies of each thing of the pattern are in the instance.
#[derive(Default)]
pub(crate) struct Copies {
    pub variables: Places,
    pub clocks: Places,
    pub channels: Places,
    pub processes: Places,
    /// For each process and edge of the instance, the edge of the pattern that it is a copy of.
    pub(super) edges: Vec<Vec<u32>>,
}

/// For each thing of one kind, its copies. Something shared has one.
#[derive(Default)]
pub(crate) struct Places(Vec<Range<u32>>);

impl Places {
    /// Adds the next thing.
    pub(super) fn push(&mut self, copies: u32) {
        self.0.push(self.total()..self.total() + copies);
    }

    pub fn all(&self, index: u32) -> Range<u32> {
        self.0[index as usize].clone()
    }

    /// This member's copy, or the shared one.
    pub fn of(&self, index: u32, member: usize) -> u32 {
        let copies = self.all(index);
        if copies.len() == 1 { copies.start } else { copies.start + member as u32 }
    }

    pub fn shared(&self, index: u32) -> u32 {
        self.all(index).start
    }

    pub fn original(&self, copy: u32) -> u32 {
        self.0.partition_point(|copies| copies.end <= copy) as u32
    }

    pub fn expand(&self, list: &[u32]) -> Vec<u32> {
        list.iter().flat_map(|&index| self.all(index)).collect()
    }

    /// How many copies there are in all.
    pub fn total(&self) -> u32 {
        self.0.last().map_or(0, |last| last.end)
    }
}

impl Copies {
    /// The process and the edge of the pattern that an edge of the instance is a copy of.
    pub fn original_edge(&self, (process, edge): (u32, u32)) -> (u32, u32) {
        (self.processes.original(process), self.edges[process as usize][edge as usize])
    }
}
