//! The valuations of a graph from which some run reaches given ones, ranked by when they were found.

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Aim, Purpose, RankedSet};

use super::export::Exporter;
use super::graph::Graph;
use crate::budget::Exhausted;
use crate::zone::{Atom, Zone, covers};

/// Part of a vertex that is a seed, or from which one delay or one arc leads to lower ranks.
struct Piece {
    atoms: Vec<Atom>,
    rank: u32,
    arc: Option<usize>,
}

#[derive(Default)]
struct Share {
    pieces: Vec<Piece>,
    /// Whether they make up the vertex's zone.
    is_whole: bool,
}

pub(super) struct Attractor<'g> {
    graph: &'g Graph<'g>,
    shares: BTreeMap<usize, Share>,
    /// Conjunctions about vertices, whose predecessors are yet to be added.
    waiting: VecDeque<(usize, Vec<Atom>)>,
    ranks: u32,
}

/// For each vertex, some of the arcs that lead to it.
pub(super) type Arrivals = FxHashMap<usize, Vec<usize>>;

pub(super) fn arrivals(graph: &Graph, arcs: impl IntoIterator<Item = usize>) -> Arrivals {
    let mut arrivals = Arrivals::default();
    arcs.into_iter().for_each(|arc| arrivals.entry(graph.arcs[arc].to).or_default().push(arc));
    arrivals
}

impl<'g> Attractor<'g> {
    pub fn new(graph: &'g Graph<'g>) -> Self {
        Self { graph, shares: BTreeMap::new(), waiting: VecDeque::new(), ranks: 0 }
    }

    /// Adds a part of a vertex whose zone is `whole`, and its past. `arc` is the one to take from it.
    pub fn add(&mut self, vertex: usize, whole: &Zone, part: Zone, arc: Option<usize>) {
        let mut past = part.clone();
        if self.graph.vertices[vertex].may_delay {
            past.rewind();
            past = whole.within(&past.constraints()).expect("it includes the part");
        }
        if self.covers(vertex, &past) {
            return;
        }
        let share = self.shares.entry(vertex).or_default();
        for (zone, arc) in [(&part, arc)].into_iter().chain((past != part).then_some((&past, None))) {
            share.pieces.push(Piece { atoms: zone.constraints(), rank: self.ranks, arc });
            self.ranks += 1;
        }
        share.is_whole = covers(share.pieces.iter().map(|piece| &piece.atoms[..]), whole);
        if share.is_whole {
            self.waiting.push_front((vertex, whole.constraints()));
        } else {
            self.waiting.push_back((vertex, past.constraints()));
        }
    }

    /// Adds all from which these arcs lead into what is there.
    pub fn close(&mut self, arrivals: &Arrivals) -> Result<(), Exhausted> {
        let graph = self.graph;
        while let Some((vertex, atoms)) = self.waiting.pop_front() {
            for &arc in arrivals.get(&vertex).into_iter().flatten() {
                let from = graph.arcs[arc].from;
                if self.is_whole(from) {
                    continue;
                }
                graph.problem.request.budget.spend(1)?;
                let whole = graph.zone(from);
                for part in graph.before(&graph.arcs[arc], &whole, &atoms)? {
                    self.add(from, &whole, part, Some(arc));
                }
            }
        }
        Ok(())
    }

    pub fn is_whole(&self, vertex: usize) -> bool {
        self.shares.get(&vertex).is_some_and(|share| share.is_whole)
    }

    pub fn covers(&self, vertex: usize, zone: &Zone) -> bool {
        self.is_whole(vertex) || covers(self.conjunctions(vertex), zone)
    }

    /// Those of a vertex's pieces, the latest first.
    pub fn conjunctions(&self, vertex: usize) -> impl Iterator<Item = &[Atom]> {
        self.shares
            .get(&vertex)
            .into_iter()
            .flat_map(|share| share.pieces.iter().rev())
            .map(|piece| &piece.atoms[..])
    }

    /// Those that have a piece, in order.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        self.shares.keys().copied()
    }

    pub fn size(&self) -> usize {
        self.ranks as usize
    }

    /// `entry` is the word under which the end of a run stands in the set.
    pub fn export(&self, aim: Aim, entry: &[u32]) -> Result<RankedSet, Exhausted> {
        let (graph, mut exporter) = (self.graph, Exporter::new(self.graph.problem));
        if graph.problem.request.certify {
            let shares = self.shares.iter().map(|(&vertex, share)| (graph.vertices[vertex].words, share));
            let shares = shares.sorted_by_key(|&(words, _)| words).collect_vec();
            for state in shares.chunk_by(|a, b| a.0 == b.0) {
                let pieces = state.iter().flat_map(|(_, share)| &share.pieces);
                let hint = |piece: &Piece| piece.arc.map(|arc| &graph.arcs[arc].word[..]);
                exporter
                    .state(state[0].0, pieces.map(|piece| (&piece.atoms[..], piece.rank, hint(piece))))?;
            }
        }
        Ok(exporter.finish(Purpose::CanReach(aim), entry))
    }
}
