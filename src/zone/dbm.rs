//! The difference bound matrix.

use super::bound::{Atom, Word};
use super::kernels::{self, LANES, Lanes};

/// Stands for the bound of a clock that is compared with nothing.
pub(crate) const NO_BOUND: i64 = -1;

/// A zone that is not empty, in canonical form: entry `(i, j)` is the tightest bound on clock `i`
/// minus clock `j`. An operation that would empty it returns `false`, and leaves it unspecified.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Dbm<W> {
    dimension: usize,
    /// Groups of lanes in a row. Columns past the dimension hold infinity.
    stride: usize,
    rows: Vec<Lanes<W>>,
}

/// A zone with bounds that are wide enough for any model.
pub(crate) type Zone = Dbm<i64>;

impl<W: Word> Clone for Dbm<W> {
    fn clone(&self) -> Self {
        Self { rows: self.rows.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        (self.dimension, self.stride) = (source.dimension, source.stride);
        self.rows.clone_from(&source.rows);
    }
}

impl<W: Word> Dbm<W> {
    /// The valuation in which every clock is 0. The dimension counts the zero clock.
    pub fn origin(dimension: usize) -> Self {
        Self::from_flat(&vec![W::ZERO; dimension * dimension], dimension)
    }

    pub fn from_flat(bounds: &[W], dimension: usize) -> Self {
        let mut zone = Self { dimension: 0, stride: 0, rows: Vec::new() };
        zone.load(bounds, dimension);
        zone
    }

    /// Becomes the zone with these bounds, which are canonical and unpadded.
    pub fn load(&mut self, bounds: &[W], dimension: usize) {
        (self.dimension, self.stride) = (dimension, dimension.div_ceil(LANES));
        self.rows.clear();
        self.rows.resize(dimension * self.stride, [W::INFINITY; LANES]);
        for i in 0..dimension {
            self.row_mut(i).copy_from_slice(&bounds[i * dimension..][..dimension]);
        }
    }

    /// Writes the bounds without their padding.
    pub fn store(&self, bounds: &mut Vec<W>) {
        bounds.clear();
        (0..self.dimension).for_each(|i| bounds.extend_from_slice(self.row(i)));
    }

    /// Like [`Self::store`], for the zone whose clocks are each a clock of this one plus an offset.
    /// This assigns, renames and forgets clocks in one pass.
    pub fn project(&self, clocks: &[(u32, W)], bounds: &mut Vec<W>) {
        let dimension = clocks.len();
        let moved = (0..).zip(clocks).filter(|&(place, &(source, _))| source != place);
        bounds.clear();
        if dimension == self.dimension && 4 * moved.clone().count() < dimension {
            // Rows are copied whole, and the few columns that differ are then corrected.
            clocks.iter().for_each(|&(source, _)| bounds.extend_from_slice(self.row(source as usize)));
            for (place, &(column, _)) in moved {
                for (row, &(source, _)) in bounds.chunks_exact_mut(dimension).zip(clocks) {
                    row[place as usize] = self.get(source as usize, column as usize);
                }
            }
        } else {
            for &(source, _) in clocks {
                let row = self.row(source as usize);
                bounds.extend(clocks.iter().map(|&(column, _)| row[column as usize]));
            }
        }
        for (i, &(_, offset)) in clocks.iter().enumerate().filter(|(_, (_, offset))| offset.widen() != 0) {
            for j in (0..dimension).filter(|&j| j != i) {
                bounds[i * dimension + j] = bounds[i * dimension + j].shifted(offset);
                bounds[j * dimension + i] = bounds[j * dimension + i].shifted(W::narrow(-offset.widen()));
            }
        }
    }

    /// The zone whose clock `i` is clock `places[i]` of this one. Where that is 0 and `i` is not, the
    /// clock is unconstrained.
    pub fn spread(&self, places: &[u32]) -> Self {
        let mut bounds = Vec::new();
        self.project(&Vec::from_iter(places.iter().map(|&place| (place, W::narrow(0)))), &mut bounds);
        let mut zone = Self::from_flat(&bounds, places.len());
        (1..places.len()).filter(|&clock| places[clock] == 0).for_each(|clock| zone.free(clock as u32));
        zone
    }

    /// The cost of copying the zone or of adding a constraint to it, in the units of a meter.
    #[inline(always)]
    pub fn work(&self) -> u64 {
        (self.dimension.pow(2) * size_of::<W>() / 8) as u64
    }

    /// The cost of a cubic operation, such as closure or finding the minimal constraints.
    pub fn closure_work(&self) -> u64 {
        100 + self.dimension.pow(3) as u64 / 4
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[W] {
        &self.rows.as_flattened()[i * self.stride * LANES..][..self.dimension]
    }

    #[inline(always)]
    fn row_mut(&mut self, i: usize) -> &mut [W] {
        &mut self.rows.as_flattened_mut()[i * self.stride * LANES..][..self.dimension]
    }

    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> W {
        self.rows.as_flattened()[i * self.stride * LANES + j]
    }

    #[inline(always)]
    fn set(&mut self, i: usize, j: usize, bound: W) {
        self.rows.as_flattened_mut()[i * self.stride * LANES + j] = bound;
    }

    #[inline(always)]
    pub fn entails(&self, atom: Atom) -> bool {
        self.get(atom.left as usize, atom.right as usize).widen() <= atom.bound
    }

    #[inline(always)]
    pub fn meets(&self, atom: Atom) -> bool {
        !self.entails(atom.negated())
    }

    pub fn includes(&self, inner: &Self) -> bool {
        kernels::included(inner.rows.as_flattened(), self.rows.as_flattened())
    }

    #[must_use]
    #[inline]
    pub fn constrain(&mut self, atom: Atom) -> bool {
        if !self.meets(atom) {
            return false;
        }
        if !self.entails(atom) {
            let (left, right) = (atom.left as usize, atom.right as usize);
            kernels::tighten(&mut self.rows, self.stride, left, right, W::narrow(atom.bound));
        }
        true
    }

    #[must_use]
    pub fn constrain_all(&mut self, atoms: impl IntoIterator<Item = Atom>) -> bool {
        atoms.into_iter().all(|atom| self.constrain(atom))
    }

    /// The part that satisfies these atoms.
    pub fn within(&self, atoms: &[Atom]) -> Option<Self> {
        let mut part = atoms.iter().all(|&atom| self.meets(atom)).then(|| self.clone())?;
        part.constrain_all(atoms.iter().copied()).then_some(part)
    }

    /// The future (up) operation: lets time pass within an invariant, which the zone must already satisfy.
    pub fn delay(&mut self, invariant: &[Atom]) {
        (1..self.dimension).for_each(|i| self.set(i, 0, W::INFINITY));
        for atom in invariant.iter().filter(|atom| atom.is_upper_bound()) {
            for i in 1..self.dimension {
                let through = W::narrow(atom.bound).plus(self.get(i, atom.left as usize));
                self.set(i, 0, through.min(self.get(i, 0)));
            }
        }
    }

    /// The past (down) operation: adds every valuation from which a delay leads into the zone.
    pub fn rewind(&mut self) {
        for j in 1..self.dimension {
            let lowest = (1..self.dimension).map(|i| self.get(i, j)).fold(W::ZERO, W::min);
            self.set(0, j, lowest);
        }
    }

    pub fn reset(&mut self, clock: u32, value: i32) {
        let (clock, value) = (clock as usize, i64::from(value));
        for other in (0..self.dimension).filter(|&other| other != clock) {
            self.set(clock, other, self.get(0, other).shifted(W::narrow(value)));
            self.set(other, clock, self.get(other, 0).shifted(W::narrow(-value)));
        }
    }

    /// Lets a clock take any value.
    pub fn free(&mut self, clock: u32) {
        let clock = clock as usize;
        for other in (0..self.dimension).filter(|&other| other != clock) {
            self.set(clock, other, W::INFINITY);
            self.set(other, clock, self.get(other, 0));
        }
    }

    /// Becomes the convex hull: the smallest zone that includes both.
    pub fn hull(&mut self, other: &Self) {
        for (mine, theirs) in self.rows.as_flattened_mut().iter_mut().zip(other.rows.as_flattened()) {
            *mine = (*mine).max(*theirs);
        }
    }

    /// The standard widening: drops each bound that `other` exceeds, so that the result includes both.
    pub fn widen_to(&mut self, other: &Self) {
        for (i, j) in itertools::iproduct!(0..self.dimension, 0..self.dimension) {
            if other.get(i, j) > self.get(i, j) {
                self.set(i, j, if i == 0 { W::ZERO } else { W::INFINITY });
            }
        }
        kernels::close(&mut self.rows, self.stride, self.dimension);
    }

    /// The extrapolation Extra⁺ of Behrmann, Bouyer, Larsen and Pelánek. `bounds` has, for each
    /// clock, the greatest constant in a lower bound and in an upper bound, or [`NO_BOUND`].
    ///
    /// It goes one step further. A valuation that breaks `x - y <= c`, in a zone with `y >= b`, has
    /// `x > b + c`. If that is past the lower bounds of `x`, one with a lesser `x` simulates it, so
    /// the constraint is dropped. Extra⁺ does so only for `b = 0`.
    ///
    /// That step is left out if no clock gets past its bounds. It would then add little that the
    /// invariants allow, and keep zones from subsuming each other.
    pub fn extrapolate(&mut self, bounds: &[(i64, i64)]) {
        let overruns = (bounds.iter().enumerate().skip(1))
            .any(|(clock, &(lower, upper))| self.get(clock, 0).widen() > 2 * lower.max(upper) + 1);
        let below_all = W::narrow(-W::INFINITY.widen() / 2);
        let mut ceilings = smallvec::SmallVec::<[W; 64]>::new();
        let mut columns = smallvec::SmallVec::<[Lanes<W>; 8]>::from_elem([W::narrow(0); LANES], self.stride);
        let mut changed = false;
        for (clock, &(lower, upper)) in bounds.iter().enumerate().skip(1) {
            let least = self.get(0, clock).widen();
            let exceeds = |limit: i64| least <= -2 * limit;
            ceilings.push(if exceeds(lower) { below_all } else { W::narrow(2 * lower + 1) });
            if exceeds(upper) {
                columns.as_flattened_mut()[clock] = W::INFINITY;
                let relaxed = (-2 * upper).min(W::ZERO.widen());
                changed |= relaxed != least;
                self.set(0, clock, W::narrow(relaxed));
            } else if overruns {
                columns.as_flattened_mut()[clock] = W::narrow(2 - ((least + 1) & !1));
            }
        }
        (1..self.dimension).for_each(|i| self.set(i, i, W::INFINITY));
        changed |= kernels::drop_bounds(&mut self.rows[self.stride..], &ceilings, &columns);
        (1..self.dimension).for_each(|i| self.set(i, i, W::ZERO));
        if changed {
            kernels::close(&mut self.rows, self.stride, self.dimension);
        }
    }
}
