//! Changes to what an invariant forgets and vouches for, and to what is proved once for several.

use std::collections::BTreeMap;

use fastrand::Rng;
use ttsb_check::format::{Abstraction, Certificate, Invariant, Network, Proof, Statement, Unpacked};

use super::proof::{change_generator, statement};
use super::{disturb, nudged, redirect, reindex, some};

/// Changes an abstraction, and leaves its states as they are.
pub fn lists(rng: &mut Rng, Certificate { network, invariants, .. }: &mut Certificate) -> Option<()> {
    let invariant = some(rng, invariants)?;
    let Abstraction { variables, clocks, classes, dead } = invariant.abstraction.as_mut()?;
    match rng.u32(..8) {
        0 | 1 => reindex(rng, variables, network.variables.len())?,
        2 | 3 => reindex(rng, clocks, network.clocks.len())?,
        4 | 5 => {
            let firsts = some(rng, classes)?;
            let count = firsts.len();
            let first = some(rng, firsts)?;
            redirect(rng, first, count);
        }
        6 if !dead.is_empty() => {
            let (process, location, open) = some(rng, dead)?;
            match rng.u32(..3) {
                0 => redirect(rng, process, network.processes.len()),
                1 => redirect(rng, location, 3),
                _ => reindex(rng, open, network.variables.len())?,
            }
        }
        _ => invariant.abstraction = None,
    }
    Some(())
}

/// Forgets one more thing, and projects the states to suit. They then stand for more than is reachable.
pub fn forget(rng: &mut Rng, Certificate { network, invariants, .. }: &mut Certificate) -> Option<()> {
    let invariant = some(rng, invariants)?;
    let variables = network.variables.len();
    let mut set = invariant.states.unpack(variables + invariant.processes.len()).ok()?;
    let mut abstraction = invariant.abstraction.clone().or_else(|| forgetting_nothing(network, invariant))?;
    let (variable, position) = (rng.choice(0..variables)?, rng.choice(0..invariant.processes.len())?);
    let (least, location_cell) = (network.variables[variable].min, variables + position);
    let firsts = abstraction.classes.get_mut(position)?;
    let (one, other) = (*some(rng, firsts)?, *some(rng, firsts)?);
    let states = set.states.iter_mut().map(|(cells, _)| cells);
    match rng.u32(..4) {
        0 => {
            insert(&mut abstraction.variables, variable as u32);
            states.for_each(|cells| cells[variable] = least);
        }
        1 => {
            insert(&mut abstraction.dead, (invariant.processes[position], one, vec![variable as u32]));
            states
                .filter(|cells| cells[location_cell] == one as i32)
                .for_each(|cells| cells[variable] = least);
        }
        2 => {
            let (kept, merged) = (one.min(other), one.max(other));
            firsts.iter_mut().filter(|first| **first == merged).for_each(|first| *first = kept);
            let moved = states.filter(|cells| cells[location_cell] == merged as i32);
            moved.for_each(|cells| cells[location_cell] = kept as i32);
        }
        _ => {
            let clock = rng.choice(1..network.clocks.len() as u32)?;
            insert(&mut abstraction.clocks, clock);
            set.zones.iter_mut().for_each(|zone| zone.retain(|c| c.left != clock && c.right != clock));
        }
    }
    (invariant.abstraction, invariant.states) = (Some(abstraction), without_repeats(set).pack());
    Some(())
}

fn forgetting_nothing(network: &Network, invariant: &Invariant) -> Option<Abstraction> {
    let singletons = |&process: &u32| {
        Some(Vec::from_iter(0..network.processes.get(process as usize)?.locations.len() as u32))
    };
    Some(Abstraction {
        classes: invariant.processes.iter().map(singletons).collect::<Option<_>>()?,
        ..Abstraction::default()
    })
}

fn insert<T: Ord>(ascending: &mut Vec<T>, item: T) {
    if let Err(position) = ascending.binary_search(&item) {
        ascending.insert(position, item);
    }
}

fn without_repeats(set: Unpacked) -> Unpacked {
    let mut states = BTreeMap::<_, Vec<_>>::new();
    set.states.into_iter().for_each(|(cells, members)| states.entry(cells).or_default().extend(members));
    Unpacked { states: states.into_iter().collect(), zones: set.zones }
}

/// Vouches for more, or for less, as to run-time errors.
pub fn errors(
    rng: &mut Rng,
    Certificate { network, claims, invariants, .. }: &mut Certificate,
) -> Option<()> {
    let (claim, count) = (claims.first_mut()?, invariants.len());
    match rng.u32(..6) {
        0 => reindex(rng, claim.error_free.get_or_insert_default(), count)?,
        1 | 2 => {
            invariants.iter_mut().for_each(|invariant| invariant.faultless = invariant.processes.clone());
            claim.error_free = Some(Vec::from_iter(0..count as u32));
        }
        choice => {
            let invariant = some(rng, invariants)?;
            reindex(rng, &mut invariant.faultless, network.processes.len())?;
            claim.error_free.take_if(|_| choice == 3);
        }
    }
    Some(())
}

pub fn stores(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let (count, variables) = (certificate.invariants.len(), certificate.network.variables.len());
    if rng.u32(..4) == 0 {
        let Statement::Query { proof: Proof::Split(parts), .. } = statement(certificate)? else {
            return None;
        };
        let index = some(rng, parts)?.stores.get_or_insert(0);
        redirect(rng, index, count);
        return Some(());
    }
    let stores = &mut some(rng, &mut certificate.invariants)?.stores;
    match rng.u32(..5) {
        0 => insert(stores, (rng.u32(..=variables as u32), vec![(0, rng.i32(0..=2))])),
        1 => disturb(rng, stores)?,
        2 => some(rng, stores)?.1.pop().map(drop)?,
        _ => {
            let (least, greatest) = some(rng, stores)?.1.first_mut()?;
            let end = if rng.bool() { least } else { greatest };
            *end = nudged(rng, *end);
        }
    }
    Some(())
}

pub fn automorphisms(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let Certificate { network, claims, invariants, .. } = certificate;
    let automorphisms = &mut claims.first_mut()?.automorphisms;
    match rng.u32(..4) {
        0 => automorphisms.extend(some(rng, invariants)?.symmetry.generators.clone()),
        1 => disturb(rng, automorphisms)?,
        _ => {
            let generator = some(rng, automorphisms)?;
            change_generator(rng, generator, network.variables.len())?;
        }
    }
    Some(())
}

pub fn image(rng: &mut Rng, Certificate { network, simulations, .. }: &mut Certificate) -> Option<()> {
    let count = simulations.len();
    let image_of = &mut some(rng, simulations)?.image_of;
    match rng.u32(..6) {
        0 => *image_of = None,
        1 | 2 => redirect(rng, &mut image_of.get_or_insert_default().0, count),
        _ => change_generator(rng, &mut image_of.as_mut()?.1, network.variables.len())?,
    }
    Some(())
}
