//! A solved game as a certificate's relation or refutation.

use itertools::Itertools;
use ttsb_check::format::{self, Member, StateSet};

use super::game::Game;
use super::product::GROUP;
use crate::budget::Exhausted;
use crate::emit::Packer;
use crate::network::Meter;
use crate::symmetry::Symmetry;
use crate::zone::{Atom, merge, remainder};

/// What was explored, less what is lost.
pub(super) fn relation(game: &Game, symmetry: &Symmetry) -> Result<(format::Symmetry, StateSet), Exhausted> {
    pack(game, symmetry, |pair| {
        let (zone, lost) = (game.arena.pairs[pair].zone.clone(), &game.standings[pair].lost);
        let kept = remainder(zone, lost.conjunctions(), Meter::finishing(game.arena.product.budget))?;
        let mut zones = kept.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| ());
        Ok(zones.into_iter().map(|(zone, ())| (zone.constraints(), 0)).collect())
    })
}

/// The losses. Where one is reached by a delay, the valuations before the delay rank one higher.
pub(super) fn refutation(
    game: &Game,
    symmetry: &Symmetry,
) -> Result<(format::Symmetry, StateSet), Exhausted> {
    pack(game, symmetry, |pair| {
        let members = game.standings[pair].losses.iter().flat_map(|&index| {
            let (loss, rank) = (&game.losses[index], 2 * index as u32);
            let before = (loss.eventual != loss.immediate).then(|| (loss.eventual.clone(), rank + 1));
            [(loss.immediate.clone(), rank)].into_iter().chain(before)
        });
        Ok(members.collect())
    })
}

/// `zones` gives those of a pair, each with its rank.
fn pack(
    game: &Game,
    symmetry: &Symmetry,
    zones: impl Fn(usize) -> Result<Vec<(Vec<Atom>, u32)>, Exhausted>,
) -> Result<(format::Symmetry, StateSet), Exhausted> {
    let arena = &game.arena;
    let mut packer = Packer::new(&arena.product.machines[GROUP].clocks);
    for pair in (0..arena.pairs.len()).sorted_by_key(|&pair| &arena.pairs[pair].cells) {
        arena.product.budget.spend_to_finish()?;
        let zones = zones(pair)?;
        if !zones.is_empty() {
            let hints = packer.hints(arena.targets(pair).iter().map(|&(_, word)| arena.word(word)));
            let member = |(atoms, rank)| Member { zone: packer.zone(atoms), rank, hints: hints.clone() };
            let members = zones.into_iter().map(member).collect_vec();
            packer.state(&arena.pairs[pair].cells, &members);
        }
    }
    Ok(packer.finish(symmetry, &arena.initial_word))
}
