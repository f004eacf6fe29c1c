//! A solved game as a certificate's relation or refutation.

use itertools::Itertools;
use ttsb_check::format::{self, Member, StateSet};

use super::game::Game;
use super::product::GROUP;
use crate::budget::metered::sorted_by_key;
use crate::budget::{Meter, Stop};
use crate::certificate::Packer;
use crate::symmetry::Symmetry;
use crate::zone::{Atom, merge, subtract_all};

/// The duplicator's winning region: the explored zones minus the losses.
pub(super) fn relation(game: &Game, symmetry: &Symmetry) -> Result<(format::Symmetry, StateSet), Stop> {
    pack(game, symmetry, |pair, meter| {
        let (zone, lost) = (game.arena.pairs[pair].zone.clone(), &game.by_pair[pair].lost);
        let kept = subtract_all(vec![zone], lost.conjunctions(), meter)?;
        let mut zones = kept.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| (), meter)?;
        zones
            .into_iter()
            .map(|(zone, ())| meter.charge(zone.closure_work()).map(|()| (zone.constraints(), 0)))
            .collect()
    })
}

/// The spoiler's attractor, with its ranks. Where a loss is reached by a delay, the valuations before the delay rank one higher.
pub(super) fn refutation(game: &Game, symmetry: &Symmetry) -> Result<(format::Symmetry, StateSet), Stop> {
    pack(game, symmetry, |pair, _| {
        let members = game.by_pair[pair].losses.iter().flat_map(|&index| {
            let (loss, rank) = (&game.losses[index], 2 * index as u32);
            let before = (loss.eventual != loss.immediate).then(|| (loss.eventual.clone(), rank + 1));
            [(loss.immediate.clone(), rank)].into_iter().chain(before)
        });
        Ok(members.collect())
    })
}

/// `zones` gives the zones to export for a pair, each with its rank.
fn pack(
    game: &Game,
    symmetry: &Symmetry,
    zones: impl Fn(usize, &mut Meter) -> Result<Vec<(Vec<Atom>, u32)>, Stop>,
) -> Result<(format::Symmetry, StateSet), Stop> {
    let arena = &game.arena;
    let mut packer = Packer::new(&arena.product.machines[GROUP].clocks);
    let meter = &mut Meter::finishing(arena.product.budget);
    for pair in sorted_by_key(arena.pairs.len(), |pair| &arena.pairs[pair].cells, meter)? {
        meter.pay()?;
        let zones = zones(pair, meter)?;
        if !zones.is_empty() {
            let hints = packer.hints(arena.targets(pair).iter().map(|&(_, word)| arena.word(word)));
            let member = |(atoms, rank)| Member { zone: packer.zone(atoms), rank, hints: hints.clone() };
            let members = zones.into_iter().map(member).collect_vec();
            packer.state(&arena.pairs[pair].cells, &members);
        }
    }
    Ok(packer.finish(symmetry, &arena.initial_word))
}
