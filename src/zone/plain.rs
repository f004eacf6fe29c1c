//! The textbook matrix operations, as the reference for the tuned ones.

use super::bound::{Atom, Word};
use super::dbm::{Dbm, NO_BOUND};

/// A limit and whether it may be reached; `None` is infinity.
type Bound = Option<(i64, bool)>;

#[derive(Clone, Debug, PartialEq)]
pub struct Plain(Vec<Vec<Bound>>);

fn below(a: Bound, b: Bound) -> bool {
    a.is_some() && (b.is_none() || a < b)
}

impl Plain {
    pub fn of<W: Word>(zone: &Dbm<W>) -> Self {
        let bound = |b: &W| (*b != W::INFINITY).then(|| (b.widen() >> 1, b.widen() & 1 == 1));
        Self((0..zone.dimension()).map(|i| zone.row(i).iter().map(bound).collect()).collect())
    }

    fn closed(mut self) -> Option<Self> {
        let n = self.0.len();
        for (k, i, j) in itertools::iproduct!(0..n, 0..n, 0..n) {
            let path = self.0[i][k].zip(self.0[k][j]).map(|(a, b)| (a.0 + b.0, a.1 && b.1));
            if below(path, self.0[i][j]) {
                self.0[i][j] = path;
            }
            if below(self.0[i][i], Some((0, true))) {
                return None;
            }
        }
        Some(self)
    }

    pub fn constrained(mut self, atoms: &[Atom]) -> Option<Self> {
        for atom in atoms {
            let (entry, bound) = (
                &mut self.0[atom.left as usize][atom.right as usize],
                Some((atom.limit(), !atom.is_strict())),
            );
            if below(bound, *entry) {
                *entry = bound;
            }
        }
        self.closed()
    }

    pub fn delayed(mut self) -> Self {
        self.0.iter_mut().skip(1).for_each(|row| row[0] = None);
        self
    }

    pub fn rewound(mut self) -> Self {
        self.0[0].fill(Some((0, true)));
        self.closed().unwrap()
    }

    pub fn freed(mut self, clock: usize) -> Self {
        for other in (0..self.0.len()).filter(|&other| other != clock) {
            (self.0[clock][other], self.0[other][clock]) = (None, None);
        }
        self.constrained(&[Atom::new(0, clock as u32, false, 0)]).unwrap()
    }

    pub fn extrapolated(&self, bounds: &[(i64, i64)]) -> Self {
        let n = self.0.len();
        let past = |clock: usize, limit: i64| {
            clock != 0 && (limit == NO_BOUND || below(self.0[0][clock], Some((-limit, true))))
        };
        let overruns = (1..n).any(|i| below(Some((bounds[i].0.max(bounds[i].1), true)), self.0[i][0]));
        let mut wider = self.clone();
        for (i, j) in itertools::iproduct!(0..n, 0..n).filter(|(i, j)| i != j) {
            let (lower, upper) = (bounds[i].0, bounds[j].1);
            // Whether a valuation that breaks the bound has clock `i` above `lower`.
            let is_idle = self.0[i][j]
                .zip(if overruns { self.0[0][j] } else { Some((0, true)) })
                .is_some_and(|((c, _), (b, closed))| c - b + i64::from(!closed) > lower);
            if i != 0 && (is_idle || past(i, lower) || past(j, upper)) {
                wider.0[i][j] = None;
            } else if past(j, upper) {
                wider.0[i][j] = Some(if upper == NO_BOUND { (0, true) } else { (-upper, false) });
            }
        }
        wider.closed().unwrap()
    }

    pub fn includes(&self, inner: &Self) -> bool {
        self.0.concat().into_iter().zip(inner.0.concat()).all(|(outer, inner)| !below(outer, inner))
    }

    /// Whether it has the valuation whose clocks are these multiples of `1 / scale`.
    pub fn contains(&self, point: &[i64], scale: i64) -> bool {
        itertools::iproduct!(0..point.len(), 0..point.len()).all(|(i, j)| {
            self.0[i][j].is_none_or(|(limit, closed)| point[i] - point[j] < limit * scale + i64::from(closed))
        })
    }
}
