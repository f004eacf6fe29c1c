//! Backward reachability in a graph of zones: the valuations from which some run reaches a target. This
//! is the attractor of a game with one player. Its pieces are ranked in the order in which they are found.

use std::collections::{BTreeMap, VecDeque};

use smallvec::SmallVec;
use ttsb_check::format::{Aim, Purpose, RankedSet};

use super::export::ranked_set;
use super::graph::Graph;
use crate::budget::metered::{LOOKUP_WORK, Map};
use crate::budget::{Meter, Stop};
use crate::zone::{Atom, Zone, covers};

/// A vertex's pieces are first compared with each other when it has so many.
const FIRST_COMPARISON: usize = 8;

/// Part of a vertex that is a target, or from which one delay or one arc leads to lower ranks.
struct Piece {
    atoms: Vec<Atom>,
    rank: u32,
    arc: Option<usize>,
}

/// The part of one vertex that is in the attractor.
#[derive(Default)]
struct Pieces {
    list: Vec<Piece>,
    /// The indices of enough of them to make up their union, in ascending order.
    needed: SmallVec<[u32; 4]>,
    /// How many were needed after they were last compared.
    compared: usize,
    /// Whether they cover the vertex's zone.
    is_whole: bool,
}

pub(crate) struct Attractor<'g> {
    graph: &'g Graph<'g>,
    meter: Meter<'g>,
    by_vertex: BTreeMap<usize, Pieces>,
    /// Parts of vertices whose predecessors are still to be added.
    waiting: VecDeque<(usize, Vec<Atom>)>,
    ranks: u32,
}

/// Some of a graph's arcs, by the vertex that they lead to.
pub(crate) struct IncomingArcs(Map<usize, SmallVec<[usize; 2]>>);

pub(crate) fn incoming_arcs(
    graph: &Graph,
    arcs: impl IntoIterator<Item = usize>,
) -> Result<IncomingArcs, Stop> {
    let (mut incoming, meter) = (IncomingArcs(Map::new()), &mut graph.meter());
    for arc in arcs {
        incoming.0.entry(graph.arcs[arc].to, meter)?.push(arc);
    }
    Ok(incoming)
}

impl<'g> Attractor<'g> {
    pub fn new(graph: &'g Graph<'g>) -> Self {
        Self { graph, meter: graph.meter(), by_vertex: BTreeMap::new(), waiting: VecDeque::new(), ranks: 0 }
    }

    /// Adds a part of a vertex whose zone is `whole`, and the valuations that can delay into that part.
    /// `arc` is the arc to take from the part, unless it is a target.
    pub fn add(&mut self, vertex: usize, whole: &Zone, part: Zone, arc: Option<usize>) -> Result<(), Stop> {
        self.meter.charge(6 * whole.closure_work())?;
        self.graph
            .consider(1 + self.by_vertex.get(&vertex).map_or(0, |it| it.needed.len() / FIRST_COMPARISON))?;
        let mut past = part.clone();
        if self.graph.vertices[vertex].may_delay {
            past.rewind();
            past = whole.within(&past.constraints()).expect("it includes the part");
        }
        if self.covers(vertex, &past)? {
            return Ok(());
        }
        let pieces = self.by_vertex.entry(vertex).or_default();
        for (zone, arc) in [(&part, arc)].into_iter().chain((past != part).then_some((&past, None))) {
            pieces.list.push(Piece { atoms: zone.constraints(), rank: self.ranks, arc });
            self.ranks = self.ranks.checked_add(1).ok_or(Stop::Capacity)?;
        }
        pieces.need_last(whole, &mut self.meter)?;
        pieces.is_whole = covers(pieces.conjunctions(), whole, &mut self.meter)?;
        if pieces.is_whole {
            self.waiting.push_front((vertex, whole.constraints()));
        } else {
            self.waiting.push_back((vertex, past.constraints()));
        }
        Ok(())
    }

    /// Adds predecessors along these arcs, up to the least fixed point.
    pub fn close(&mut self, incoming: &IncomingArcs) -> Result<(), Stop> {
        let graph = self.graph;
        while let Some((vertex, atoms)) = self.waiting.pop_front() {
            let arcs = incoming.0.get(vertex).map_or(&[][..], |arcs| arcs);
            self.meter.charge(LOOKUP_WORK * (1 + arcs.len() as u64))?;
            for &arc in arcs {
                let from = graph.arcs[arc].from;
                if self.is_whole(from) {
                    continue;
                }
                let whole = graph.zone(from);
                for part in graph.predecessors(&graph.arcs[arc], &whole, &atoms)? {
                    self.add(from, &whole, part, Some(arc))?;
                }
            }
        }
        Ok(())
    }

    pub fn is_whole(&self, vertex: usize) -> bool {
        self.by_vertex.get(&vertex).is_some_and(|pieces| pieces.is_whole)
    }

    /// The first vertex of the graph that the attractor does not cover.
    pub fn first_not_whole(&self) -> Option<usize> {
        let is_whole =
            |&(number, (&vertex, pieces)): &(usize, (&usize, &Pieces))| number == vertex && pieces.is_whole;
        let first = self.by_vertex.iter().enumerate().take_while(is_whole).count();
        (first < self.graph.vertices.len()).then_some(first)
    }

    pub fn covers(&mut self, vertex: usize, zone: &Zone) -> Result<bool, Stop> {
        let Some(pieces) = self.by_vertex.get(&vertex) else { return Ok(false) };
        Ok(pieces.is_whole || covers(pieces.conjunctions(), zone, &mut self.meter)?)
    }

    /// Conjunctions whose union is the vertex's part of the attractor, the latest first.
    pub fn conjunctions(&self, vertex: usize) -> impl Iterator<Item = &[Atom]> {
        self.by_vertex.get(&vertex).into_iter().flat_map(Pieces::conjunctions)
    }

    /// The vertices that have a piece, in ascending order.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        self.by_vertex.keys().copied()
    }

    pub fn size(&self) -> usize {
        self.ranks as usize
    }

    /// `entry` is the permutation that maps the end of a run into the set.
    pub fn export(&self, aim: Aim, entry: &[u32]) -> Result<RankedSet, Stop> {
        let graph = self.graph;
        let vertices = self.by_vertex.iter().map(|(&vertex, pieces)| (graph.vertices[vertex].words, pieces));
        ranked_set(graph.problem, Purpose::CanReach(aim), entry, vertices, |pieces, writer| {
            pieces.list.iter().try_for_each(|piece| {
                writer.member(&piece.atoms, piece.rank, piece.arc.map(|arc| &graph.arcs[arc].word[..]))
            })
        })
    }
}

impl Pieces {
    fn conjunctions(&self) -> impl Iterator<Item = &[Atom]> {
        self.needed.iter().rev().map(|&piece| &self.list[piece as usize].atoms[..])
    }

    /// Counts the last piece as needed. Whenever the needed ones have doubled, it drops those that a later one
    /// includes. So a short cycle that adds a wider piece in each turn takes linear time.
    fn need_last(&mut self, whole: &Zone, meter: &mut Meter) -> Result<(), Stop> {
        self.needed.push(self.list.len() as u32 - 1);
        if self.needed.len() >= FIRST_COMPARISON.max(2 * self.compared) {
            let mut kept = Vec::<(u32, Zone)>::new();
            for &piece in self.needed.iter().rev() {
                meter.charge(whole.closure_work() + whole.work() * kept.len() as u64)?;
                let zone = whole.within(&self.list[piece as usize].atoms).expect("a piece is not empty");
                if !kept.iter().any(|(_, later)| later.includes(&zone)) {
                    kept.push((piece, zone));
                }
            }
            self.needed = kept.into_iter().rev().map(|(piece, _)| piece).collect();
            self.compared = self.needed.len();
        }
        Ok(())
    }
}
