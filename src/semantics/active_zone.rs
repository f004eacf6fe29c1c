//! The source zone of a state's steps, over its active clocks.

use crate::budget::Stop;
use crate::zone::{Atom, Dbm, PausedZone, Word};

/// A zone over some of a machine's clocks: at least those that are active.
pub(crate) struct ActiveZone<W> {
    pub zone: Dbm<W>,
    /// For each of the machine's clocks, its place in the zone.
    pub places: Vec<u32>,
    /// Present if clocks are stopped. `zone` is then only the one around its values.
    pub paused: Option<PausedZone<W>>,
    scratch: Dbm<W>,
}

impl<W: Word> ActiveZone<W> {
    /// For a zone over all the machine's clocks.
    pub fn new(zone: Dbm<W>) -> Self {
        Self { places: (0..zone.dimension() as u32).collect(), zone, paused: None, scratch: Dbm::origin(1) }
    }

    /// For zones, yet to be given, of a machine with so many clocks.
    pub fn over(dimension: usize) -> Self {
        Self { places: vec![0; dimension], zone: Dbm::origin(1), paused: None, scratch: Dbm::origin(1) }
    }

    /// Constraints over the machine's clocks that define a part of the zone.
    pub fn constraints_of(&self, part: &Dbm<W>) -> Vec<Atom> {
        let mut clocks = vec![0; self.zone.dimension()];
        (0..)
            .zip(&self.places)
            .filter(|(_, place)| **place > 0)
            .for_each(|(clock, &place)| clocks[place as usize] = clock);
        part.constraints_within(&self.zone)
            .iter()
            .map(|atom| atom.renamed(|place| clocks[place as usize]))
            .collect()
    }

    /// The work of copying the zone, or of adding a constraint to it.
    #[inline(always)]
    pub fn work(&self) -> u64 {
        self.zone.work()
    }

    #[inline(always)]
    pub fn placed(&self, atom: Atom) -> Atom {
        atom.renamed(|clock| self.places[clock as usize])
    }

    #[inline(always)]
    pub fn meets_each(&self, atoms: &[Atom]) -> bool {
        atoms.iter().all(|&atom| self.zone.meets(self.placed(atom)))
    }

    /// The part that satisfies all the atoms.
    #[inline]
    pub fn within(&mut self, atoms: &[Atom]) -> Option<&Dbm<W>> {
        self.placed_within(atoms).map(|(part, _)| part)
    }

    /// Like [`Self::within`], with the places of the clocks.
    #[inline]
    pub fn placed_within(&mut self, atoms: &[Atom]) -> Option<(&Dbm<W>, &[u32])> {
        let Some(first) = atoms.iter().position(|&atom| !self.zone.entails(self.placed(atom))) else {
            return Some((&self.zone, &self.places));
        };
        self.meets_each(&atoms[first..]).then_some(())?;
        self.scratch.clone_from(&self.zone);
        let placed = atoms[first..].iter().map(|atom| atom.renamed(|clock| self.places[clock as usize]));
        self.scratch.constrain_all(placed).then_some((&self.scratch, &self.places))
    }

    /// Cuts the part that satisfies `given` and none of the conjunctions into disjoint convex
    /// pieces, each of which is `given` with more atoms. There may be exponentially many, so the work is
    /// passed to `charge`.
    pub fn outside<'c>(
        &mut self,
        given: &[Atom],
        conjunctions: impl Iterator<Item = &'c [Atom]>,
        mut charge: impl FnMut(u64) -> Result<(), Stop>,
    ) -> Result<Vec<Vec<Atom>>, Stop> {
        let mut pieces = vec![given.to_vec()];
        for conjunction in conjunctions {
            for mut piece in std::mem::take(&mut pieces) {
                for &atom in conjunction {
                    piece.push(atom.negated());
                    if self.meets_each(&[atom.negated()]) {
                        charge(self.work() * piece.len() as u64)?;
                        pieces.extend(self.within(&piece).map(|_| piece.clone()));
                    }
                    piece.pop();
                    piece.push(atom);
                }
            }
        }
        Ok(pieces)
    }
}
