//! Diagonal constraints, on the difference of two clocks. Extrapolation is exact for them only if a
//! zone is first split so that each piece decides them all (Bengtsson and Yi).

use std::collections::{BTreeMap, BTreeSet};

use crate::budget::Stop;
use crate::network::Interval;
use crate::zone::{Atom, Dbm, Word};

/// For each pair of clocks, the lesser first, the bounds on their difference that may be tested:
/// each run `(least, greatest)` stands for the bounds of one strictness between its two ends.
#[derive(Clone, Default)]
pub(crate) struct Diagonals(BTreeMap<(u32, u32), BTreeSet<(i64, i64)>>);

impl Diagonals {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Says whether the constraint is new.
    pub(super) fn insert(&mut self, left: u32, right: u32, strict: bool, limits: Interval) -> bool {
        let [least, greatest] =
            [limits.least, limits.greatest].map(|limit| Atom::new(left, right, strict, limit));
        let (least, greatest) =
            if left < right { (least, greatest) } else { (greatest.negated(), least.negated()) };
        left != right
            && self.0.entry((least.left, least.right)).or_default().insert((least.bound, greatest.bound))
    }

    /// Each clock in a diagonal, the other one, and the greatest magnitude of their limits.
    pub(super) fn clocks(&self) -> impl Iterator<Item = (u32, u32, i64)> {
        self.0.iter().flat_map(|(&(left, right), runs)| {
            let magnitude =
                runs.iter().map(|run| (run.0 >> 1).abs().max((run.1 >> 1).abs())).max().unwrap_or(0);
            [(left, right, magnitude), (right, left, magnitude)]
        })
    }

    /// Splits a zone, extrapolates each piece, and cuts it back to the side of every diagonal that it
    /// was on. `places` has each clock's place in the zone, or 0 for one that is forgotten.
    ///
    /// A limit of a wide range makes very many pieces, so `charge` is called before each is cut, and
    /// again before it is delivered.
    pub fn widen<W: Word>(
        &self,
        zone: &Dbm<W>,
        places: &[u32],
        limits: &[(i64, i64)],
        mut charge: impl FnMut() -> Result<(), Stop>,
        mut deliver: impl FnMut(Dbm<W>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut pieces = vec![(zone.clone(), Vec::new())];
        for (&(left, right), runs) in &self.0 {
            let (left, right) = (places[left as usize], places[right as usize]);
            if left == 0 || right == 0 {
                continue;
            }
            for (mut rest, sides) in std::mem::take(&mut pieces) {
                loop {
                    charge()?;
                    let lowest = rest.get(right as usize, left as usize);
                    let lowest = if lowest == W::INFINITY { i64::MIN / 2 } else { 2 - lowest.widen() };
                    let above = runs.iter().filter_map(|&(least, greatest)| {
                        Some(least.max(lowest + ((lowest ^ least) & 1))).filter(|&bound| bound <= greatest)
                    });
                    let below = runs.iter().filter_map(|&(least, greatest)| {
                        Some(greatest.min(lowest - 1 - (((lowest - 1) ^ least) & 1)))
                            .filter(|&bound| bound >= least)
                    });
                    let ceiling = above.min().map(|bound| Atom { left, right, bound });
                    let floor = below.max().map(|bound| Atom { left, right, bound }.negated());
                    let sides = Vec::from_iter(sides.iter().copied().chain(floor).chain(ceiling));
                    pieces.extend(rest.within(&sides).map(|piece| (piece, sides)));
                    if !ceiling.is_some_and(|ceiling| rest.constrain(ceiling.negated())) {
                        break;
                    }
                }
            }
        }
        for (mut piece, sides) in pieces {
            charge()?;
            piece.extrapolate(limits);
            if piece.constrain_all(sides) {
                deliver(piece)?;
            }
        }
        Ok(())
    }
}
