//! Unions of zones, as plain lists.

use super::{Atom, Dbm, Word};

/// What is left of `zones` outside the conjunction of `atoms`.
pub(crate) fn subtract<W: Word>(zones: Vec<Dbm<W>>, atoms: &[Atom]) -> Vec<Dbm<W>> {
    let mut outside = Vec::new();
    for mut zone in zones {
        if atoms.iter().all(|&atom| zone.entails(atom)) {
            continue;
        }
        if zone.within(atoms).is_none() {
            outside.push(zone);
            continue;
        }
        for &atom in atoms {
            outside.extend(zone.within(&[atom.negated()]));
            let overlaps = zone.constrain(atom);
            debug_assert!(overlaps);
        }
    }
    outside
}

/// Whether `zone` lies in the union of the conjunctions.
pub(crate) fn covers<'a, W: Word>(
    conjunctions: impl Iterator<Item = &'a [Atom]> + Clone,
    zone: &Dbm<W>,
) -> bool {
    conjunctions.clone().any(|atoms| atoms.iter().all(|&atom| zone.entails(atom)))
        || conjunctions.fold(vec![zone.clone()], subtract).is_empty()
}

/// How many later zones each zone is tried with, which keeps merging linear.
const PARTNERS: usize = 32;

/// Replaces pairs of zones whose union is a zone by that zone. `absorb` joins their labels.
pub(crate) fn merge<W: Word, T>(zones: &mut Vec<(Dbm<W>, T)>, absorb: impl Fn(&mut T, T)) {
    let mut first = 0;
    while first < zones.len() {
        let mut partners = (first + 1..zones.len()).take(PARTNERS).chain((0..first).rev().take(PARTNERS));
        match partners.find(|&second| union_is_convex(&zones[first].0, &zones[second].0)) {
            Some(second) => {
                let (zone, label) = zones.remove(first.max(second));
                first = first.min(second);
                zones[first].0.hull(&zone);
                absorb(&mut zones[first].1, label);
            }
            None => first += 1,
        }
    }
}

/// The test of Bagnara, Hill and Zaffanella: the hull is too large exactly if it has a point that
/// breaks one bound of each zone.
fn union_is_convex<W: Word>(a: &Dbm<W>, b: &Dbm<W>) -> bool {
    let hull = |i, j| a.get(i, j).max(b.get(i, j));
    let broken = |bound: W| W::narrow(1 - bound.widen());
    tighter(a, b).all(|(i, j)| {
        tighter(b, a).all(|(k, l)| {
            let (there, back) = (hull(i, l), hull(k, j));
            let sum = |x: i64, y: W| x.plus(y.widen());
            there != W::INFINITY
                && back != W::INFINITY
                && [there, broken(b.get(k, l)), back].into_iter().fold(broken(a.get(i, j)).widen(), sum)
                    < i64::ZERO
        })
    })
}

/// The entries in which `zone` is tighter than `other`.
fn tighter<'a, W: Word>(zone: &'a Dbm<W>, other: &'a Dbm<W>) -> impl Iterator<Item = (usize, usize)> + 'a {
    (0..zone.dimension()).flat_map(move |i| {
        let pairs = zone.row(i).iter().zip(other.row(i)).enumerate();
        pairs.filter(|(_, (mine, theirs))| mine < theirs).map(move |(j, _)| (i, j))
    })
}
