//! A delay during which some clocks are stopped.
//!
//! The valuations that it leads to are no zone. But let every clock run, and add a *timer* that starts with the delay.
//! A stopped clock's value is then its difference from the timer, and the valuations are a zone of one more dimension.
//! Precision is lost only in the way back, to the tightest zone around them.

use super::bound::{Atom, Word};
use super::dbm::Dbm;

pub(crate) struct PartialDelay<W> {
    /// Its last clock is the timer.
    extended: Dbm<W>,
    is_stopped: Vec<bool>,
    invariants: Vec<Atom>,
}

impl<W: Word> PartialDelay<W> {
    /// The delays from a zone within the invariants, which it must already satisfy.
    pub fn new(entry: &Dbm<W>, stopped: &[u32], invariants: &[Atom]) -> Self {
        let (dimension, mut bounds) = (entry.dimension(), Vec::new());
        let sources = (0..dimension as u32).chain([0]).map(|clock| (clock, W::narrow(0)));
        entry.project(&Vec::from_iter(sources), &mut bounds);
        let mut extended = Dbm::from_flat(&bounds, dimension + 1);
        extended.delay(&[]);
        let is_stopped = (0..dimension as u32).map(|clock| stopped.contains(&clock)).collect();
        let mut this = Self { extended, is_stopped, invariants: invariants.to_vec() };
        this.extended = this.extended_within(invariants).expect("a delay of 0 is allowed");
        this
    }

    /// The zone around all the valuations that a delay leads to.
    pub fn zone(&self) -> Dbm<W> {
        self.zone_around(&[]).expect("a delay of 0 is allowed")
    }

    /// The zone around those that satisfy the atoms. It is the tightest, unless an atom or an invariant compares a
    /// running clock with a stopped one.
    pub fn zone_around(&self, atoms: &[Atom]) -> Option<Dbm<W>> {
        let (extended, dimension) = (self.extended_within(atoms)?, self.is_stopped.len());
        let sum = |a: W, b: W| if a == W::INFINITY { a } else { a.plus(b) };
        let bound = |(left, right): (usize, usize)| match self.sides(left, right) {
            Some((left, right)) => extended.get(left, right),
            None => {
                // Each value is a difference from its origin, and the four terms can be paired in two ways.
                let [left_origin, right_origin] = [left, right].map(|clock| self.origin(clock));
                let crosswise = sum(extended.get(left, right), extended.get(right_origin, left_origin));
                crosswise.min(sum(extended.get(left, left_origin), extended.get(right_origin, right)))
            }
        };
        let bounds = Vec::from_iter(itertools::iproduct!(0..dimension, 0..dimension).map(bound));
        let mut zone = Dbm::from_flat(&bounds, dimension);
        zone.constrain_all(self.invariants.iter().chain(atoms).copied()).then_some(zone)
    }

    /// The cost of [`Self::zone_around`], in the units of a meter.
    pub fn work(&self) -> u64 {
        8 * self.extended.dimension().pow(2) as u64
    }

    /// The extended clock from which this one is measured.
    fn origin(&self, clock: usize) -> usize {
        if self.is_stopped[clock] { self.is_stopped.len() } else { 0 }
    }

    /// The extended clocks with the same difference. `None` for a running and a stopped clock.
    fn sides(&self, left: usize, right: usize) -> Option<(usize, usize)> {
        match (left, right) {
            (_, 0) => Some((left, self.origin(left))),
            (0, _) => Some((self.origin(right), right)),
            _ => (self.is_stopped[left] == self.is_stopped[right]).then_some((left, right)),
        }
    }

    /// Leaves out each atom between a running and a stopped clock.
    fn extended_within(&self, atoms: &[Atom]) -> Option<Dbm<W>> {
        let extend = |atom: &Atom| {
            let (left, right) = self.sides(atom.left as usize, atom.right as usize)?;
            Some(Atom { left: left as u32, right: right as u32, ..*atom })
        };
        self.extended.within(&Vec::from_iter(atoms.iter().filter_map(extend)))
    }
}
