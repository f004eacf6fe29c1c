//! A step of an abstract state.

use smallvec::SmallVec;

use super::evaluate::{Atoms, Value};
use crate::zone::Zone;

/// Positions in the list of processes, each with an edge; the sender first.
pub(crate) type Edges = SmallVec<[(u32, u32); 2]>;

/// What a step does, without its participants. Receivers' choices that agree in it are merged.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Effect {
    pub atoms: Atoms,
    /// The cells that change, ascending.
    pub writes: SmallVec<[(u32, Value); 4]>,
    /// The places of the clocks that are set, ascending. One that is set to an unknown is free.
    pub resets: SmallVec<[(u32, Value); 2]>,
    /// What it may assign to the watched variables: each, and a least and a greatest value.
    pub stored: Vec<(u32, i64, i64)>,
    pub sure: bool,
    pub(super) committed: bool,
    /// The priority of its channel, and the highest of its processes'.
    pub(super) priority: (u32, u32),
    pub(super) may_fault: bool,
    pub(super) surely_faults: bool,
    pub(super) receiver_may_fault: bool,
    /// Whether an offer or the sender's update surely faults, so that no more updates are run.
    pub(super) is_halted: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Step {
    pub edges: Edges,
    pub effect: Effect,
    /// The positions of the processes that may be at fault. A step with suspects has no successor.
    pub suspects: Vec<u32>,
}

impl Step {
    pub fn is_faulty(&self) -> bool {
        !self.suspects.is_empty()
    }

    /// The places of the clocks that it sets to unknown values.
    pub fn free_clocks(&self) -> impl Iterator<Item = u32> {
        self.effect.resets.iter().filter(|reset| reset.1.is_none()).map(|reset| reset.0)
    }

    /// The zone in which it enters its target, if it can be taken from this one.
    pub fn after(&self, zone: &Zone) -> Option<Zone> {
        let mut zone = zone.within(&self.effect.atoms)?;
        for &(place, value) in &self.effect.resets {
            match value {
                Some(value) => zone.reset(place, value),
                None => zone.free(place),
            }
        }
        Some(zone)
    }
}
