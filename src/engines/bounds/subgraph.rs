//! The parts of a graph in which a run may let time pass for ever, as far as that shows without zones.
//!
//! Such a run resets a clock infinitely often, or else comes to a point after which nothing bounds that
//! clock from above. An arc that bounds a clock which no arc resets is *blocked* (Herbreteau, Srivathsan
//! and Walukiewicz).

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;

use crate::budget::Stop;
use crate::budget::metered::{LOOKUP_WORK, Map};
use crate::engines::liveness::graph::Graph;
use crate::engines::liveness::ranking::{Mark, rank};

/// How many single cycles are tried, which is far cheaper than the fixed point on the whole graph.
const CYCLES: usize = 48;

/// The work of listing the clocks that an arc bounds or renews.
const ARC_WORK: u64 = 300;

/// Some of a graph's vertices and arcs, both in ascending order.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Subgraph {
    pub vertices: Vec<usize>,
    pub arcs: Vec<usize>,
}

/// What a run in a subgraph does infinitely often if time diverges, because of one clock.
pub(super) struct Escape {
    /// It takes one of these arcs, which renew the clock.
    pub arcs: Vec<usize>,
    /// Or it is in one of these vertices, from which it may go on with no bound on the clock.
    pub vertices: Vec<usize>,
}

impl Subgraph {
    /// The part from which a path goes on for ever without a blocked arc, or comes to wait for ever.
    pub fn divergent(mut self, graph: &Graph) -> Result<Self, Stop> {
        loop {
            self = self.with_infinite_paths(graph)?;
            let (meter, mut renewed) = (&mut graph.meter(), BTreeSet::new());
            for &arc in &self.arcs {
                meter.charge(ARC_WORK)?;
                renewed.extend(renewed_clocks(graph, arc));
            }
            let unblocked = self.without_bounds_on(graph, |clock| !renewed.contains(clock))?;
            if unblocked.arcs.len() == self.arcs.len() {
                return Ok(self);
            }
            self = unblocked;
        }
    }

    /// The escape of each clock that an arc bounds.
    pub fn escapes(&self, graph: &Graph) -> Result<Vec<Escape>, Stop> {
        let (meter, mut clocks, mut renewals) = (&mut graph.meter(), BTreeSet::new(), Vec::new());
        for &arc in &self.arcs {
            meter.charge(2 * ARC_WORK)?;
            clocks.extend(graph.bounded_clocks(&graph.arcs[arc]));
            renewals.extend(renewed_clocks(graph, arc).map(|clock| (clock, arc)));
        }
        let mut renewals = renewals.into_iter().into_group_map();
        let escape = |clock| {
            let Self { vertices, .. } = self.without_bounds_on(graph, |&it| it == clock)?.divergent(graph)?;
            Ok(Escape { arcs: renewals.remove(&clock).unwrap_or_default(), vertices })
        };
        clocks.into_iter().map(escape).collect()
    }

    fn without_bounds_on(&self, graph: &Graph, is_chosen: impl Fn(&u32) -> bool) -> Result<Self, Stop> {
        let (meter, mut arcs) = (&mut graph.meter(), Vec::new());
        for &arc in &self.arcs {
            meter.charge(ARC_WORK)?;
            arcs.extend((!graph.bounded_clocks(&graph.arcs[arc]).iter().any(&is_chosen)).then_some(arc));
        }
        Ok(Self { vertices: self.vertices.clone(), arcs })
    }

    /// The part from which a path goes on for ever, or comes to wait for ever.
    fn with_infinite_paths(&self, graph: &Graph) -> Result<Self, Stop> {
        let meter = &mut graph.meter();
        // The vertices outside the subgraph count as targets, so a vertex that may miss them has a path inside.
        let mut marks = vec![Mark::Reaches; graph.vertices.len()];
        self.vertices.iter().for_each(|&vertex| marks[vertex] = Mark::Pending);
        let targets = |vertex| self.arcs_from(graph, vertex).iter().map(|&arc| graph.arcs[arc].to);
        let successors = |vertex| (!graph.can_wait_for_ever(vertex)).then(|| targets(vertex));
        rank(self.vertices.iter().copied(), &mut marks, successors, meter)?;
        let mut kept = Self::default();
        for &vertex in self.vertices.iter().filter(|&&vertex| marks[vertex] == Mark::MayMiss) {
            let arcs = self.arcs_from(graph, vertex);
            meter.charge(LOOKUP_WORK * (1 + arcs.len() as u64))?;
            kept.vertices.push(vertex);
            kept.arcs.extend(arcs.iter().filter(|&&arc| marks[graph.arcs[arc].to] == Mark::MayMiss));
        }
        Ok(kept)
    }

    fn arcs_from(&self, graph: &Graph, vertex: usize) -> &[usize] {
        let all = graph.arcs_from(vertex);
        let [first, end] = [all.start, all.end].map(|bound| self.arcs.partition_point(|&arc| arc < bound));
        &self.arcs[first..end]
    }

    /// Some of its cycles, found by random walks. A vertex that can wait for ever is one by itself.
    pub fn cycles(&self, graph: &Graph) -> Result<Vec<Self>, Stop> {
        let vertices = &self.vertices;
        let waiting = vertices.iter().filter(|&&vertex| graph.can_wait_for_ever(vertex)).take(CYCLES);
        let mut cycles =
            waiting.map(|&vertex| Self { vertices: vec![vertex], arcs: Vec::new() }).collect_vec();
        let (mut rng, meter) = (Rng::with_seed(0), &mut graph.meter());
        for walk in 0..CYCLES {
            let mut next = if walk % 2 == 0 { vertices.first() } else { rng.choice(vertices) }.copied();
            let (mut taken, mut depths) = (Vec::new(), Map::<_, Option<usize>>::new());
            while let Some(at) = next {
                if let Some(depth) = depths.entry(at, meter)?.replace(taken.len()) {
                    let arcs = taken.drain(depth..).sorted_unstable().collect_vec();
                    let cycle = Self {
                        vertices: arcs.iter().map(|&arc: &usize| graph.arcs[arc].from).collect(),
                        arcs,
                    };
                    if !cycles.contains(&cycle) {
                        cycles.push(cycle);
                    }
                    break;
                }
                let arc = rng.choice(self.arcs_from(graph, at)).copied();
                taken.extend(arc);
                next = arc.map(|arc| graph.arcs[arc].to);
            }
        }
        Ok(cycles)
    }
}

/// The clocks that an arc resets, or to which its permutation gives the value of another.
fn renewed_clocks(graph: &Graph, arc: usize) -> impl Iterator<Item = u32> {
    let (arc, problem) = (&graph.arcs[arc], graph.problem);
    let sources =
        (!arc.word.is_empty()).then(|| problem.sorter.sources(&arc.word, problem.machine.clocks.dimension()));
    let moved = (0..).zip(sources.into_iter().flatten()).filter(|(clock, source)| clock != source);
    arc.resets.iter().copied().chain(moved.map(|(clock, _)| clock))
}
