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
        let kept = pair.nodes.iter().flat_map(|&node| {
            let whole = vec![game.nodes[node].zone.clone()];
            let parts =
                pair.losses.iter().fold(whole, |rest, &loss| subtract(rest, &game.losses[loss].eventual));
            parts.into_iter().map(move |zone| (zone, vec![node]))
        });
        let mut zones = kept.collect_vec();
        merge(&mut zones, |nodes, more| nodes.extend(more));
        zones.into_iter().map(|(zone, nodes)| (zone.constraints(), 0, nodes)).collect()
    })
}

/// The losses. Where one is reached by a delay, the valuations before the delay rank one higher.
pub(super) fn refutation(game: &Game, symmetry: &Symmetry) -> (format::Symmetry, StateSet) {
    pack(game, symmetry, |pair| {
        let members = pair.earlier_losses.iter().chain(&pair.losses).flat_map(|&index| {
            let (loss, rank) = (&game.losses[index], 2 * index as u32);
            let before =
                (loss.eventual != loss.immediate).then(|| (loss.eventual.clone(), rank + 1, vec![loss.node]));
            [(loss.immediate.clone(), rank, vec![loss.node])].into_iter().chain(before)
        });
        members.collect()
    })
}

/// A zone, its rank, and the nodes whose successors it has.
type Entry = (Vec<Atom>, u32, Vec<usize>);

fn pack(
    game: &Game,
    symmetry: &Symmetry,
    entries: impl Fn(&Pair) -> Vec<Entry>,
) -> (format::Symmetry, StateSet) {
    let mut packer = Packer::new(&game.product.machines[GROUP].clocks);
    for pair in game.pairs.iter().sorted_by_key(|pair| &pair.cells) {
        let member = |(atoms, rank, nodes): Entry| {
            let words =
                nodes.iter().flat_map(|&node| &game.nodes[node].targets).map(|&(_, word)| game.word(word));
            Member { zone: packer.zone(atoms), rank, hints: packer.hints(words) }
        };
        let members = entries(pair).into_iter().map(member).collect_vec();
        if !members.is_empty() {
            packer.state(&pair.cells, &members);
        }
    }
    packer.finish(symmetry, &game.start.1)
}
