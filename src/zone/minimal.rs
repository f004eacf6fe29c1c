//! The fewest constraints that define a zone (Larsen, Larsson, Pettersson and Yi).

use smallvec::SmallVec;

use super::bound::{Atom, Word};
use super::dbm::Dbm;

impl<W: Word> Dbm<W> {
    /// A minimal set of constraints, given that clocks are not negative.
    pub fn constraints(&self) -> Vec<Atom> {
        let mut atoms = Vec::new();
        let mut keep = |left: usize, right: usize| {
            let bound = self.get(left, right);
            if left != 0 || bound != W::ZERO {
                atoms.push(Atom { left: left as u32, right: right as u32, bound: bound.widen() });
            }
        };
        // Clocks at fixed distances form a class, which one cycle of constraints ties together.
        let mut classes = SmallVec::<[(usize, usize); 32]>::new();
        for clock in 0..self.dimension() {
            let is_fixed_to = |other| {
                let there = self.get(other, clock);
                there != W::INFINITY && there.plus(self.get(clock, other)) == W::ZERO
            };
            match classes.iter_mut().find(|(first, _)| is_fixed_to(*first)) {
                Some((_, last)) => keep(std::mem::replace(last, clock), clock),
                None => classes.push((clock, clock)),
            }
        }
        for &(left, last) in &classes {
            if last != left {
                keep(last, left);
            }
            let row = self.row(left);
            for &(right, _) in
                classes.iter().filter(|&&(right, _)| right != left && row[right] != W::INFINITY)
            {
                let implies = |via: usize| {
                    via != left
                        && via != right
                        && row[via] != W::INFINITY
                        && row[via].plus(self.get(via, right)) <= row[right]
                };
                if !classes.iter().any(|&(via, _)| implies(via)) {
                    keep(left, right);
                }
            }
        }
        atoms
    }

    /// The bound between two clocks, if it is finite.
    pub fn atom(&self, left: u32, right: u32) -> Option<Atom> {
        let bound = self.get(left as usize, right as usize);
        (bound != W::INFINITY).then(|| Atom { left, right, bound: bound.widen() })
    }

    /// Every finite bound between two clocks, however redundant.
    pub fn atoms(&self) -> Vec<Atom> {
        let pairs = itertools::iproduct!(0..self.dimension() as u32, 0..self.dimension() as u32);
        pairs
            .filter(|(left, right)| left != right)
            .filter_map(|(left, right)| self.atom(left, right))
            .collect()
    }

    /// Constraints that define this zone as a part of `outer`.
    pub fn constraints_within(&self, outer: &Self) -> Vec<Atom> {
        let mut atoms = self.constraints();
        atoms.retain(|&atom| !outer.entails(atom));
        atoms
    }
}
