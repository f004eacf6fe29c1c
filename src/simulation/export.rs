//! A solved game as a certificate's relation or refutation.

use itertools::Itertools;
use ttsb_check::format::{self, Member, StateSet};

use super::game::{Game, Pair};
use super::product::GROUP;
use crate::emit::Packer;
use crate::symmetry::Symmetry;
use crate::zone::{Atom, merge, subtract};

/// What was explored, less what is lost.
pub(super) fn relation(game: &Game, symmetry: &Symmetry) -> (format::Symmetry, StateSet) {
    pack(game, symmetry, |pair| {
        let kept = pair.lost.conjunctions().fold(vec![game.nodes[pair.node].zone.clone()], subtract);
        let mut zones = kept.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| ());
        zones.into_iter().map(|(zone, ())| (zone.constraints(), 0, pair.node)).collect()
    })
}

/// The losses. Where one is reached by a delay, the valuations before the delay rank one higher.
pub(super) fn refutation(game: &Game, symmetry: &Symmetry) -> (format::Symmetry, StateSet) {
    pack(game, symmetry, |pair| {
        let members = pair.losses.iter().flat_map(|&index| {
            let (loss, rank) = (&game.losses[index], 2 * index as u32);
            let before =
                (loss.eventual != loss.immediate).then(|| (loss.eventual.clone(), rank + 1, loss.node));
            [(loss.immediate.clone(), rank, loss.node)].into_iter().chain(before)
        });
        members.collect()
    })
}

/// A zone, its rank, and the node that it is a part of.
type Entry = (Vec<Atom>, u32, usize);

fn pack(
    game: &Game,
    symmetry: &Symmetry,
    entries: impl Fn(&Pair) -> Vec<Entry>,
) -> (format::Symmetry, StateSet) {
    let mut packer = Packer::new(&game.product.machines[GROUP].clocks);
    for pair in game.pairs.iter().sorted_by_key(|pair| &pair.cells) {
        let member = |(atoms, rank, node): Entry| {
            let words = game.nodes[node].targets.iter().map(|&(_, word)| game.word(word));
            Member { zone: packer.zone(atoms), rank, hints: packer.hints(words) }
        };
        let members = entries(pair).into_iter().map(member).collect_vec();
        if !members.is_empty() {
            packer.state(&pair.cells, &members);
        }
    }
    packer.finish(symmetry, &game.start.1)
}
