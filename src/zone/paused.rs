//! Zones in which some clocks are stopped.
//!
//! A delay then leads to valuations that are no zone. But let every clock run, and give each stopped one a *pause clock*
//! that starts when it stops. Its value is its difference from that clock, and delays and guards are exact again.
//! Precision is lost only when it resumes, in the way back to the tightest zone around the values.

use super::bound::{Atom, Word};
use super::dbm::Dbm;

/// Which clocks are stopped. Their pause clocks follow all other clocks of a zone, in the same order.
#[derive(Clone, Default)]
pub(crate) struct Pauses {
    /// For each clock, the one from which its value is measured: its pause clock, or zero.
    origins: Vec<u32>,
}

pub(crate) struct PausedZone<W> {
    pub zone: Dbm<W>,
    pub pauses: Pauses,
}

impl Pauses {
    /// `stopped` ascends.
    pub fn new(clocks: usize, stopped: &[u32]) -> Self {
        let mut origins = vec![0; clocks];
        (clocks as u32..).zip(stopped).for_each(|(pause, &clock)| origins[clock as usize] = pause);
        Self { origins }
    }

    pub fn origin(&self, clock: u32) -> u32 {
        self.origins.get(clock as usize).copied().unwrap_or(0)
    }

    /// The atom that says of the zone what this one says of the values. `None` if it compares a stopped clock with another.
    pub fn rebased(&self, atom: Atom) -> Option<Atom> {
        match (atom.left, atom.right) {
            (left, 0) => Some(Atom { right: self.origin(left), ..atom }),
            (0, right) => Some(Atom { left: self.origin(right), ..atom }),
            (left, right) => (self.origin(left) == 0 && self.origin(right) == 0).then_some(atom),
        }
    }

    /// Those of the atoms that can be [`Self::rebased`].
    pub fn all_rebased(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().filter_map(|&atom| self.rebased(atom)).collect()
    }
}

impl<W: Word> PausedZone<W> {
    /// The zone in which these clocks have just stopped.
    pub fn starting(zone: &Dbm<W>, stopped: &[u32]) -> Self {
        let sources = (0..zone.dimension() as u32).chain(stopped.iter().map(|_| 0));
        Self { zone: projected(zone, sources), pauses: Pauses::new(zone.dimension(), stopped) }
    }

    /// The part whose values satisfy the atoms, but for those that compare a stopped clock with another.
    pub fn within(&self, atoms: &[Atom]) -> Option<Self> {
        Some(Self { zone: self.zone.within(&self.pauses.all_rebased(atoms))?, pauses: self.pauses.clone() })
    }

    /// Replaces some stopped clocks by their values, and takes the tightest zone around the result.
    #[must_use]
    pub fn resumed(mut self, resumes: impl Fn(u32) -> bool) -> Self {
        let (zone, dimension) = (&self.zone, self.zone.dimension());
        let origin =
            |clock: u32| Some(self.pauses.origin(clock)).filter(|&origin| origin != 0 && resumes(clock));
        let origins = Vec::from_iter((0..dimension as u32).map(|clock| origin(clock).unwrap_or(0) as usize));
        if origins.iter().any(|&origin| origin != 0) {
            let sum = |a: W, b: W| if a == W::INFINITY { a } else { a.plus(b) };
            // Each value is a difference from its origin, and the four terms can be paired in two ways.
            let bound = |(left, right): (usize, usize)| {
                let crosswise = sum(zone.get(left, right), zone.get(origins[right], origins[left]));
                crosswise.min(sum(zone.get(left, origins[left]), zone.get(origins[right], right)))
            };
            let bounds = Vec::from_iter(itertools::iproduct!(0..dimension, 0..dimension).map(bound));
            self.zone = Dbm::from_flat(&bounds, dimension);
            self.pauses
                .origins
                .iter_mut()
                .zip(origins)
                .filter(|(_, used)| *used != 0)
                .for_each(|(origin, _)| *origin = 0);
        }
        self
    }

    /// The tightest zone around the values, cut by the invariants. `None` if that leaves nothing.
    pub fn values(self, invariants: &[Atom]) -> Option<Dbm<W>> {
        let clocks = self.pauses.origins.len() as u32;
        projected(&self.resumed(|_| true).zone, 0..clocks).within(invariants)
    }

    /// The cost of [`Self::resumed`], in the units of a meter.
    pub fn work(&self) -> u64 {
        8 * self.zone.dimension().pow(2) as u64
    }
}

fn projected<W: Word>(zone: &Dbm<W>, sources: impl Iterator<Item = u32>) -> Dbm<W> {
    let (sources, mut bounds) = (Vec::from_iter(sources.map(|clock| (clock, W::narrow(0)))), Vec::new());
    zone.project(&sources, &mut bounds);
    Dbm::from_flat(&bounds, sources.len())
}
