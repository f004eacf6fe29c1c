//! The receivers of a broadcast whose updates may read what the other receivers write.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Direction, Expr, Network, Node, Process};

use crate::network::{Analysed, Footprint, alternatives, descendants, operands};

/// Each dependent receiver, as a channel, a position and an update.
pub(super) struct DependentReceivers(FxHashSet<(u32, u32, Expr)>);

impl DependentReceivers {
    pub fn new(analysed: &Analysed, automata: &[&Process]) -> Self {
        let network = analysed.network;
        let mut receivers = vec![Vec::new(); network.channels.len()];
        for (position, automaton) in (0..).zip(automata) {
            for edge in &automaton.edges {
                let Some((Direction::Receive, channel)) = edge.sync else { continue };
                for channel in Footprint::channels(network, channel) {
                    if network.channels[channel as usize].broadcast {
                        receivers[channel as usize].push((position, edge.update));
                    }
                }
            }
        }
        let (mut dependent, mut reads) = (FxHashSet::default(), FxHashMap::default());
        for (channel, receivers) in (0..).zip(&mut receivers) {
            // One pass finds what the earlier processes write, and the other what the later ones do.
            for _ in 0..2 {
                let mut written = FixedBitSet::new();
                for own in receivers.chunk_by(|a, b| a.0 == b.0) {
                    for &(position, update) in own {
                        let read = reads.entry(update).or_insert_with(|| variables_read(network, update));
                        if read.iter().any(|&variable| written.contains(variable as usize)) {
                            dependent.insert((channel, position, update));
                        }
                    }
                    own.iter()
                        .for_each(|&(_, update)| written.union_with(&analysed.writes(update).variables));
                }
                receivers.reverse();
            }
        }
        Self(dependent)
    }

    pub fn contains(&self, channel: u32, position: u32, update: Expr) -> bool {
        self.0.contains(&(channel, position, update))
    }
}

/// The place of an assignment is not read, but its indices are.
fn variables_read(network: &Network, update: Expr) -> Vec<u32> {
    let values = descendants(network, [update]).into_iter().flat_map(|expr| {
        let node = &network.nodes[expr as usize];
        operands(node).into_iter().skip(usize::from(matches!(node, Node::Assign(..))))
    });
    let leaves = values.chain([update]).unique().flat_map(|expr| alternatives(network, expr));
    leaves
        .filter_map(|leaf| if let Node::Variable(variable) = *leaf { Some(variable) } else { None })
        .collect()
}
