//! Unions of zones, as plain lists.

use itertools::Itertools;

use super::{Atom, Dbm, Word, Zone};
use crate::budget::Exhausted;
use crate::network::Meter;

/// What is left of `zones` outside the conjunction of `atoms`. Each subtraction may multiply the zones,
/// so it gives none once the meter has run out.
pub(crate) fn subtract<W: Word>(zones: Vec<Dbm<W>>, atoms: &[Atom], meter: &mut Meter) -> Vec<Dbm<W>> {
    let mut outside = Vec::new();
    for mut zone in zones {
        if meter.charge(zone.work() * atoms.len() as u64).is_err() {
            return Vec::new();
        }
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

/// What is left of a zone outside all the conjunctions.
pub(crate) fn remainder<'a, W: Word>(
    zone: Dbm<W>,
    conjunctions: impl Iterator<Item = &'a [Atom]>,
    mut meter: Meter,
) -> Result<Vec<Dbm<W>>, Exhausted> {
    let rest = conjunctions.fold(vec![zone], |rest, atoms| subtract(rest, atoms, &mut meter));
    meter.check().map(|()| rest)
}

/// Whether `zone` lies in the union of the conjunctions. Stops at the first part that does not.
pub(crate) fn covers<'a, W: Word>(conjunctions: impl Iterator<Item = &'a [Atom]>, zone: &Dbm<W>) -> bool {
    is_covered(&Vec::from_iter(conjunctions), zone)
}

fn is_covered<W: Word>(conjunctions: &[&[Atom]], zone: &Dbm<W>) -> bool {
    let open = |atoms: &[Atom]| atoms.iter().filter(|&&atom| !zone.entails(atom)).count();
    let mut overlapping = Vec::from_iter(
        conjunctions.iter().copied().filter(|atoms| atoms.iter().all(|&atom| zone.meets(atom))),
    );
    // The one that cuts the zone least is taken off first.
    let Some(best) = overlapping.iter().position_min_by_key(|atoms| open(atoms)) else { return false };
    let atoms = overlapping.swap_remove(best);
    subtract(vec![zone.clone()], atoms, &mut Meter::free()).iter().all(|rest| is_covered(&overlapping, rest))
}

/// A union that is kept as few and as large zones as it cheaply can be.
#[derive(Default)]
pub(crate) struct Federation(Vec<(Zone, Vec<Atom>)>);

impl Federation {
    pub fn conjunctions(&self) -> impl ExactSizeIterator<Item = &[Atom]> {
        self.0.iter().map(|(_, atoms)| atoms.as_slice())
    }

    pub fn covers(&self, zone: &Zone) -> bool {
        covers(self.conjunctions(), zone)
    }

    pub fn insert(&mut self, mut zone: Zone) {
        self.0.push((zone.clone(), zone.constraints()));
        for (other, _) in &self.0 {
            let mut hull = zone.clone();
            hull.hull(other);
            if hull != zone && self.covers(&hull) {
                zone = hull;
            }
        }
        self.0.retain(|(other, _)| !zone.includes(other));
        let atoms = zone.constraints();
        self.0.push((zone, atoms));
    }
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
