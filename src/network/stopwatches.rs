//! The clocks that an invariant may stop, and whether they matter to a query.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Network, Node};

use super::footprint::Footprint;
use super::syntax::descendants;

/// Whether the network has a `stopped` node.
pub(crate) fn has_stopwatches(network: &Network) -> bool {
    network.nodes.iter().any(|node| matches!(node, Node::Stopped(_)))
}

#[derive(Default)]
pub(crate) struct Stopwatches {
    clocks: FixedBitSet,
    /// Whether a guard or an invariant constrains one.
    pub are_tested: bool,
    /// Those that one of them compares with another clock.
    pub in_diagonals: FixedBitSet,
}

impl Stopwatches {
    pub fn of(network: &Network) -> Self {
        let stopped = |node: &Node| if let Node::Stopped(clock) = *node { Some(clock) } else { None };
        let clocks = Footprint::of(network, network.nodes.iter().filter_map(stopped)).touches.clocks;
        let mut this = Self { clocks, ..Self::default() };
        if this.exist() {
            let labels = || network.processes.iter().flat_map(Footprint::expressions);
            this.are_tested = !this.constraints(network, labels()).is_empty();
            this.in_diagonals = this.compared(network, labels());
        }
        this
    }

    pub fn exist(&self) -> bool {
        !self.clocks.is_clear()
    }

    /// Whether a query that reads these expressions depends on the rates. If not, every clock can be taken to run.
    pub fn matter(&self, network: &Network, read: impl IntoIterator<Item = Expr>) -> bool {
        self.are_tested
            || self.exist() && !Footprint::of(network, read).touches.clocks.is_disjoint(&self.clocks)
    }

    /// Whether the model, or one of these expressions, compares a stopwatch with another clock.
    pub fn have_diagonal(&self, network: &Network, read: impl IntoIterator<Item = Expr>) -> bool {
        !self.in_diagonals.is_clear() || self.exist() && !self.compared(network, read).is_clear()
    }

    /// The stopwatches that these expressions compare with another clock.
    fn compared(&self, network: &Network, roots: impl IntoIterator<Item = Expr>) -> FixedBitSet {
        let is_diagonal =
            |sides: &[Expr; 2]| sides.iter().all(|&it| network.nodes[it as usize] != Node::Clock(0));
        let sides = self.constraints(network, roots).into_iter().filter(is_diagonal).flatten();
        &Footprint::of(network, sides).touches.clocks & &self.clocks
    }

    /// The two sides of each clock constraint on a stopwatch.
    fn constraints(&self, network: &Network, roots: impl IntoIterator<Item = Expr>) -> Vec<[Expr; 2]> {
        let sides = |expr: Expr| match network.nodes[expr as usize] {
            Node::Bound { left, right, .. } => Some([left, right]),
            _ => None,
        };
        let may_stop =
            |&side: &Expr| Footprint::clocks(network, side).any(|it| self.clocks.contains(it as usize));
        descendants(network, roots)
            .into_iter()
            .filter_map(sides)
            .filter(|it| it.iter().any(may_stop))
            .collect()
    }
}
