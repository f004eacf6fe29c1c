//! The edges that synchronise, and the channels and variables that an index may select.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Direction, Edge, Expr, Node};

use crate::engines::compositional::Finding;
use crate::network::{Analysed, EdgeOrigin, Interval, Label};

/// An edge with a channel.
pub(super) struct Synchronisation<'a> {
    pub process: u32,
    pub index: u32,
    pub edge: &'a Edge,
    pub origin: &'a EdgeOrigin,
    pub template: &'a str,
    pub direction: Direction,
    pub channel: Expr,
    /// The channels that `channel` may yield in a run, in ascending order. There is at least one.
    pub channels: Rc<[u32]>,
}

impl<'a> Synchronisation<'a> {
    /// Equal for the copies that instances and `select` make of one edge of a template.
    pub fn written(&self) -> (&'a str, usize) {
        (self.template, self.origin.written)
    }

    pub fn shares_a_channel(&self, other: &Self) -> bool {
        let (few, many) =
            if self.channels.len() <= other.channels.len() { (self, other) } else { (other, self) };
        few.channels.iter().any(|channel| many.channels.binary_search(channel).is_ok())
    }
}

pub(super) fn of_system<'a>(analysed: &Analysed<'a>) -> Vec<Synchronisation<'a>> {
    let (mut found, mut known) = (Vec::new(), FxHashMap::<Expr, Rc<[u32]>>::default());
    for &process in &analysed.network.system {
        let origins = &analysed.origins.processes[process as usize];
        let edges = &analysed.network.processes[process as usize].edges;
        for (index, edge, origin) in itertools::izip!(0.., edges, &origins.edges) {
            let Some((direction, channel)) = edge.sync else { continue };
            let channels = known.entry(channel).or_insert_with(|| {
                let number = |leaf: &Node| if let Node::Channel(it) = *leaf { Some(it) } else { None };
                selectable(analysed, channel).into_iter().filter_map(number).sorted().collect()
            });
            // With no channel the edge is a run-time error, which a search reports.
            if !channels.is_empty() {
                let (template, channels) = (&*origins.template, channels.clone());
                found.push(Synchronisation {
                    process,
                    index,
                    edge,
                    origin,
                    template,
                    direction,
                    channel,
                    channels,
                });
            }
        }
    }
    found
}

/// The leaves that a node may stand for in a run: itself, or the elements within the intervals of its indices.
pub(super) fn selectable<'a>(analysed: &Analysed<'a>, expr: Expr) -> Vec<&'a Node> {
    let Node::Element(array, indices) = analysed.node(expr) else { return vec![analysed.node(expr)] };
    let array = &analysed.network.arrays[*array as usize];
    let mut positions = vec![0];
    for (&index, &(first, last)) in indices.iter().zip(&array.dimensions) {
        let (first, last) = (i64::from(first), i64::from(last));
        let Some(values) = analysed.intervals.of(index).meet(Interval::new(first, last)) else {
            return Vec::new();
        };
        let pairs = itertools::iproduct!(positions, values.least..=values.greatest);
        positions = pairs.map(|(outer, value)| outer * (last - first + 1) + value - first).collect();
    }
    positions.into_iter().map(|position| analysed.node(array.elements[position as usize])).collect()
}

/// A finding about these edges, at a label of the first.
pub(super) fn finding(
    analysed: &Analysed,
    rule: &str,
    edges: &[&Synchronisation],
    label: &Option<Label>,
    [message, advice]: [String; 2],
) -> Finding {
    let processes = edges.iter().map(|edge| edge.process).unique();
    Finding {
        rule: rule.to_owned(),
        place: label.as_ref().map_or(&edges[0].origin.place, |label| &label.place).clone(),
        message,
        is_warning: true,
        blocks_composition: false,
        consequence: advice,
        processes: processes.map(|process| analysed.process_name(process).to_owned()).collect(),
        companions: Vec::new(),
    }
}
