//! Changes to what views rely on: their joins, their witnesses and their images.

use fastrand::Rng;
use ttsb_check::format::{Certificate, Invariant, Join, Unpacked, View};

use super::proof::change_generator;
use super::{disturb, redirect, reindex, some};

pub fn joins(rng: &mut Rng, Certificate { network, invariants, .. }: &mut Certificate) -> Option<()> {
    let count = invariants.len();
    let view = &mut some(rng, invariants)?.view;
    let joins = &mut view.as_mut()?.joins;
    match rng.u32(..10) {
        0 => *view = None,
        1 => disturb(rng, joins)?,
        2 => {
            let Join { processes, views } = joins.pop()?;
            let merged = some(rng, joins)?;
            merged.processes.extend(processes);
            merged.views.extend(views);
        }
        choice => {
            let Join { processes, views } = some(rng, joins)?;
            match choice {
                3 | 4 => reindex(rng, processes, network.processes.len())?,
                5 | 6 => disturb(rng, views)?,
                7 => views.push((rng.u32(..count as u32), Vec::new())),
                _ => {
                    let (index, _) = some(rng, views)?;
                    redirect(rng, index, count);
                }
            }
        }
    }
    Some(())
}

pub fn witnesses(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    change_states(rng, certificate, |rng, view, set| {
        let members = set.states.iter_mut().flat_map(|(_, members)| members);
        let only_witnessed = rng.u32(..4) > 0;
        let members = Vec::from_iter(members.filter(|member| !(only_witnessed && member.hints.is_empty())));
        let member = rng.choice(members)?;
        if rng.bool() {
            member.hints.pop().map(drop)
        } else {
            reindex(rng, &mut member.hints, view.joins.len())
        }
    })
}

/// Takes all the states with one value of one cell out of a view, or of every view. What is left may well be
/// closed under the view's own steps, and makes the joins of the others smaller.
pub fn members(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let mut chosen = None;
    change_states(rng, certificate, |rng, _, set| {
        let (cells, _) = some(rng, &mut set.states)?;
        let cell = rng.choice(Vec::from_iter((0..cells.len()).filter(|&cell| cells[cell] != 0)))?;
        let value = chosen.insert((cell, cells[cell])).1;
        set.states.retain(|(cells, _)| cells[cell] != value);
        Some(())
    })?;
    let Some((cell, value)) = chosen.filter(|_| rng.bool()) else { return Some(()) };
    for Invariant { processes, states, .. } in &mut certificate.invariants {
        let mut set = states.unpack(certificate.network.variables.len() + processes.len()).ok()?;
        set.states.retain(|(cells, _)| cells.get(cell) != Some(&value));
        *states = set.pack();
    }
    Some(())
}

pub fn words(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let View { joins, automorphisms } = some(rng, &mut certificate.invariants)?.view.as_mut()?;
    let words = joins.iter_mut().flat_map(|join| &mut join.views).map(|(_, word)| word);
    let word = rng.choice(Vec::from_iter(words.filter(|word| !word.is_empty())))?;
    match rng.u32(..5) {
        0 => word.reverse(),
        1 | 2 => word.clear(),
        _ => reindex(rng, word, automorphisms.len())?,
    }
    Some(())
}

pub fn automorphisms(rng: &mut Rng, Certificate { network, invariants, .. }: &mut Certificate) -> Option<()> {
    let automorphisms = &mut some(rng, invariants)?.view.as_mut()?.automorphisms;
    if rng.u32(..4) == 0 {
        return disturb(rng, automorphisms);
    }
    let generator = some(rng, automorphisms)?;
    change_generator(rng, generator, network.variables.len())
}

fn change_states(
    rng: &mut Rng,
    Certificate { network, invariants, .. }: &mut Certificate,
    change: impl FnOnce(&mut Rng, &View, &mut Unpacked) -> Option<()>,
) -> Option<()> {
    let Invariant { processes, states, view, .. } = some(rng, invariants)?;
    let original = states.unpack(network.variables.len() + processes.len()).ok()?;
    let mut set = original.clone();
    change(rng, view.as_ref()?, &mut set)?;
    (set != original).then(|| *states = set.pack())
}
