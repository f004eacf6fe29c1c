//! Guesses which location and edge of the model each one of the certificate is.
//!
//! An editor reorders locations and edges, and renumbers the ids that unnamed locations are called by.
//! The guess is only trusted to be one to one: the comparison tests every pair.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use ttsb_check::format::{Direction, Process};

use super::shapes::{CERTIFIED, OWN, Shape, Shapes, Side, partners, unpartnered};
use crate::network::is_unnamed;

/// The rounds of colour refinement: unnamed locations are distinguished by what lies this many edges away.
const HORIZON: usize = 12;

/// A process, with shapes for its expressions.
pub(super) struct Shaped<'a> {
    pub process: &'a Process,
    pub invariants: Vec<Shape>,
    pub labels: Vec<Labels>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Labels {
    pub guard: Shape,
    pub sync: Option<(Direction, Shape)>,
    pub update: Shape,
}

/// For each location and edge of the certificate's process, the model's. Paired edges have paired ends.
pub(super) struct Pairing {
    pub locations: Vec<Option<u32>>,
    pub edges: Vec<Option<u32>>,
    /// How many locations and edges have no exact counterpart.
    flaws: usize,
}

impl<'a> Shaped<'a> {
    pub fn new(shapes: &mut Shapes, side: Side, process: &'a Process) -> Self {
        let invariants =
            process.locations.iter().map(|location| shapes.of(side, location.invariant)).collect();
        let labels = process.edges.iter().map(|edge| Labels {
            guard: shapes.of(side, edge.guard),
            sync: edge.sync.map(|(direction, channel)| (direction, shapes.of(side, channel))),
            update: shapes.of(side, edge.update),
        });
        Self { process, invariants, labels: labels.collect() }
    }

    fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.process.locations.iter().map(|location| location.name.as_str())
    }

    fn given_names(&self) -> impl Iterator<Item = Option<&'a str>> + use<'a> {
        self.names().map(|name| Some(name).filter(|name| !is_unnamed(name)))
    }

    /// A location's attributes, except for its name and its edges.
    fn traits(&self, at: usize) -> impl std::hash::Hash + Eq + use<> {
        (self.process.locations[at].kind, self.invariants[at], self.process.initial as usize == at)
    }

    /// A hash of each location's surroundings.
    fn colours(&self) -> Vec<u64> {
        let own =
            self.given_names().enumerate().map(|(at, name)| FxBuildHasher.hash_one((name, self.traits(at))));
        (0..HORIZON).fold(own.collect_vec(), |colours, _| {
            let mut around = vec![Vec::new(); colours.len()];
            for (edge, labels) in self.process.edges.iter().zip(&self.labels) {
                around[edge.source as usize].push((true, labels, colours[edge.target as usize]));
                around[edge.target as usize].push((false, labels, colours[edge.source as usize]));
            }
            around.iter_mut().for_each(|edges| edges.sort_unstable());
            colours.iter().zip(around).map(|location| FxBuildHasher.hash_one(location)).collect()
        })
    }
}

pub(super) fn pair(sides: &[Shaped; 2]) -> Pairing {
    let by_name = with_edges(sides, partners(sides[CERTIFIED].names(), sides[OWN].names()));
    if by_name.flaws == 0 {
        return by_name;
    }
    std::cmp::min_by_key(by_name, with_edges(sides, by_structure(sides)), |pairing| pairing.flaws)
}

/// Pairs named locations by name; and unnamed ones by how they are reached, else by their surroundings, else
/// in order.
fn by_structure(sides: &[Shaped; 2]) -> Vec<Option<u32>> {
    let colours = sides.each_ref().map(Shaped::colours);
    let names = sides.each_ref().map(|side| side.given_names().collect_vec());
    let leaving = [CERTIFIED, OWN].map(|side| {
        let edges = sides[side].process.edges.iter().zip(&sides[side].labels);
        edges.map(|(edge, labels)| (edge.source, (labels, edge.target))).into_group_map()
    });
    let (mut paired, mut taken) = (vec![None; names[CERTIFIED].len()], vec![false; names[OWN].len()]);
    let mut pending = VecDeque::from([sides.each_ref().map(|side| side.process.initial)]);
    while let Some(pair @ [a, b]) = pending.pop_front() {
        let (a, b) = (a as usize, b as usize);
        if paired[a].is_some() || taken[b] || names[CERTIFIED][a] != names[OWN][b] {
            continue;
        }
        (paired[a], taken[b]) = (Some(b as u32), true);
        let edges =
            [CERTIFIED, OWN].map(|side| leaving[side].get(&pair[side]).map_or(&[][..], Vec::as_slice));
        let (mut alike, count) = (vec![None; edges[CERTIFIED].len()], edges[OWN].len());
        let colour = |side: Side, edge: usize| colours[side][edges[side][edge].1 as usize];
        pair_the_rest(&mut alike, count, |side, edge| (edges[side][edge].0, colour(side, edge)));
        pair_the_rest(&mut alike, count, |side, edge| edges[side][edge].0);
        for (edge, partner) in edges[CERTIFIED].iter().zip(alike) {
            pending.extend(partner.map(|partner| [edge.1, edges[OWN][partner as usize].1]));
        }
    }
    pair_the_rest(&mut paired, taken.len(), |side, at| (names[side][at], colours[side][at]));
    pair_the_rest(&mut paired, taken.len(), |side, at| names[side][at]);
    paired
}

/// Pairs the edges that are the same, then those with the same ends that differ least.
fn with_edges(sides: &[Shaped; 2], locations: Vec<Option<u32>>) -> Pairing {
    let [certified, own] = sides;
    let ends = |side: Side, edge: usize| {
        let edge = &sides[side].process.edges[edge];
        [edge.source, edge.target].map(|at| if side == OWN { Some(at) } else { locations[at as usize] })
    };
    let (mut edges, count) = (vec![None; certified.labels.len()], own.labels.len());
    pair_the_rest(&mut edges, count, |side, edge| (ends(side, edge), sides[side].labels[edge]));
    let is_alike = |&(at, partner): &(usize, &Option<u32>)| {
        partner.is_some_and(|partner| certified.traits(at) == own.traits(partner as usize))
    };
    let alike = locations.iter().enumerate().filter(is_alike).count() + edges.iter().flatten().count();
    pair_the_rest(&mut edges, count, |side, edge| (ends(side, edge), sides[side].labels[edge].sync));
    pair_the_rest(&mut edges, count, ends);
    let flaws = locations.len() + edges.len() + own.invariants.len() + count - 2 * alike;
    Pairing { locations, edges, flaws }
}

/// Pairs the items with equal keys, among those that have no partner yet.
fn pair_the_rest<K: std::hash::Hash + Eq>(
    paired: &mut [Option<u32>],
    own_count: usize,
    key: impl Fn(Side, usize) -> K,
) {
    let certified = paired.iter().positions(Option::is_none).collect_vec();
    let own = unpartnered(paired, own_count);
    let found =
        partners(certified.iter().map(|&item| key(CERTIFIED, item)), own.iter().map(|&item| key(OWN, item)));
    for (item, partner) in certified.into_iter().zip(found) {
        paired[item] = partner.map(|partner| own[partner as usize] as u32);
    }
}
