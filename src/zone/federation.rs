//! Federations: unions of zones, as plain lists.
//!
//! Each subtraction may multiply the number of zones, so every operation here is metered.

use std::rc::Rc;

use itertools::Itertools;

use super::bound::{Atom, Word};
use super::dbm::{Dbm, Zone};
use crate::budget::{Meter, Stop};

/// What is left of `zones` outside the conjunction of `atoms`.
pub(crate) fn subtract<W: Word>(
    zones: Vec<Dbm<W>>,
    atoms: &[Atom],
    meter: &mut Meter,
) -> Result<Vec<Dbm<W>>, Stop> {
    let mut outside = Vec::new();
    for mut zone in zones {
        meter.charge(zone.work() * atoms.len() as u64)?;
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
    Ok(outside)
}

/// What is left of `zones` outside all the conjunctions.
pub(crate) fn subtract_all<W: Word>(
    zones: Vec<Dbm<W>>,
    conjunctions: impl IntoIterator<Item = impl AsRef<[Atom]>>,
    meter: &mut Meter,
) -> Result<Vec<Dbm<W>>, Stop> {
    conjunctions.into_iter().try_fold(zones, |rest, atoms| subtract(rest, atoms.as_ref(), meter))
}

/// Whether `zone` lies in the union of the conjunctions. Returns at the first part that does not.
pub(crate) fn covers<'a, W: Word>(
    conjunctions: impl Iterator<Item = &'a [Atom]>,
    zone: &Dbm<W>,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    // Parts of the zone, each with the conjunctions that may still cover it.
    let mut parts = vec![(zone.clone(), Rc::new(Vec::from_iter(conjunctions)))];
    while let Some((part, candidates)) = parts.pop() {
        meter.charge((4 * part.dimension() * candidates.len()) as u64)?;
        let mut overlapping = Rc::unwrap_or_clone(candidates);
        overlapping.retain(|atoms| atoms.iter().all(|&atom| part.meets(atom)));
        // The conjunction that cuts the part into the fewest pieces is subtracted first.
        let cuts = |atoms: &&[Atom]| atoms.iter().filter(|&&atom| !part.entails(atom)).count();
        let Some(best) = overlapping.iter().position_min_by_key(cuts) else { return Ok(false) };
        let pieces = subtract(vec![part], overlapping.swap_remove(best), meter)?;
        if !pieces.is_empty() {
            let others = Rc::new(overlapping);
            parts.extend(pieces.into_iter().rev().map(|piece| (piece, others.clone())));
        }
    }
    Ok(true)
}

/// A union of zones. A new zone is joined with the others wherever their convex hull adds no valuation.
#[derive(Default)]
pub(crate) struct Federation(Vec<(Zone, Vec<Atom>)>);

impl Federation {
    pub fn conjunctions(&self) -> impl ExactSizeIterator<Item = &[Atom]> {
        self.0.iter().map(|(_, atoms)| atoms.as_slice())
    }

    pub fn covers(&self, zone: &Zone, meter: &mut Meter) -> Result<bool, Stop> {
        Ok(!self.0.is_empty() && covers(self.conjunctions(), zone, meter)?)
    }

    pub fn insert(&mut self, mut zone: Zone, meter: &mut Meter) -> Result<(), Stop> {
        self.0.push((zone.clone(), zone.constraints()));
        for (other, _) in &self.0 {
            meter.charge(2 * zone.work())?;
            let mut hull = zone.clone();
            hull.hull(other);
            if hull != zone && self.covers(&hull, meter)? {
                zone = hull;
            }
        }
        self.0.retain(|(other, _)| !zone.includes(other));
        let atoms = zone.constraints();
        self.0.push((zone, atoms));
        Ok(())
    }
}

/// A zone is tried with this many neighbours on each side, which keeps the number of tests linear.
const NEIGHBOURS: usize = 32;

/// Replaces pairs of zones whose union is convex by that union. `absorb` joins their labels.
pub(crate) fn merge<W: Word, T>(
    zones: &mut Vec<(Dbm<W>, T)>,
    absorb: impl Fn(&mut T, T),
    meter: &mut Meter,
) -> Result<(), Stop> {
    let mut first = 0;
    while first < zones.len() {
        meter.charge(zones[first].0.work() * (zones.len() - 1).min(2 * NEIGHBOURS) as u64)?;
        let mut others = (first + 1..zones.len()).take(NEIGHBOURS).chain((0..first).rev().take(NEIGHBOURS));
        match others.find(|&second| union_is_convex(&zones[first].0, &zones[second].0)) {
            Some(second) => {
                meter.note(zones.len() as u64);
                let (zone, label) = zones.remove(first.max(second));
                first = first.min(second);
                zones[first].0.hull(&zone);
                absorb(&mut zones[first].1, label);
            }
            None => first += 1,
        }
    }
    Ok(())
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
