//! What expressions and processes may read, write, send on and receive on.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Direction, Expr, Network, Node, Process};

use super::syntax::{alternatives, descendants};

/// A set of variables, clocks and temporaries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cells {
    pub variables: FixedBitSet,
    pub clocks: FixedBitSet,
    pub temporaries: FixedBitSet,
}

impl Cells {
    fn insert(&mut self, leaf: &Node) {
        match *leaf {
            Node::Variable(variable) => self.variables.grow_and_insert(variable as usize),
            Node::Temporary(temporary) => self.temporaries.grow_and_insert(temporary as usize),
            Node::Clock(clock) if clock != 0 => self.clocks.grow_and_insert(clock as usize),
            _ => {}
        }
    }

    pub fn join(&mut self, other: &Self) {
        self.variables.union_with(&other.variables);
        self.clocks.union_with(&other.clocks);
        self.temporaries.union_with(&other.temporaries);
    }

    /// The intersection of the variables and clocks.
    pub fn common(&self, other: &Self) -> Self {
        let (variables, clocks) = (&self.variables & &other.variables, &self.clocks & &other.clocks);
        Self { variables, clocks, temporaries: FixedBitSet::new() }
    }

    /// Whether it has every variable and clock of `inner`.
    pub fn includes(&self, inner: &Self) -> bool {
        inner.variables.is_subset(&self.variables) && inner.clocks.is_subset(&self.clocks)
    }

    /// Whether they have a variable or a clock in common.
    pub fn overlaps(&self, other: &Self) -> bool {
        !self.variables.is_disjoint(&other.variables) || !self.clocks.is_disjoint(&other.clocks)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    /// What is read or written.
    pub touches: Cells,
    pub writes: Cells,
    pub sends: FixedBitSet,
    pub receives: FixedBitSet,
    /// The processes whose locations are tested.
    pub observes: FixedBitSet,
    pub asks_deadlock: bool,
}

impl Footprint {
    pub fn of(network: &Network, roots: impl IntoIterator<Item = Expr>) -> Self {
        let mut footprint = Self::default();
        for expr in descendants(network, roots) {
            if let Node::Assign(place, _) = network.nodes[expr as usize] {
                alternatives(network, place).for_each(|leaf| footprint.writes.insert(leaf));
            }
            for leaf in alternatives(network, expr) {
                match *leaf {
                    Node::At(process, _) => footprint.observes.grow_and_insert(process as usize),
                    Node::Deadlock => footprint.asks_deadlock = true,
                    _ => footprint.touches.insert(leaf),
                }
            }
        }
        footprint
    }

    pub fn of_process(network: &Network, process: &Process) -> Self {
        let mut footprint = Self::of(network, Self::expressions(process));
        for (direction, channel) in process.edges.iter().filter_map(|edge| edge.sync) {
            let side =
                if direction == Direction::Send { &mut footprint.sends } else { &mut footprint.receives };
            Self::channels(network, channel).for_each(|channel| side.grow_and_insert(channel as usize));
        }
        footprint
    }

    /// Every invariant, guard, channel and update of a process.
    pub fn expressions(process: &Process) -> impl Iterator<Item = Expr> {
        let labels = process
            .edges
            .iter()
            .flat_map(|edge| [Some(edge.guard), edge.sync.map(|sync| sync.1), Some(edge.update)]);
        process.locations.iter().map(|location| location.invariant).chain(labels.flatten())
    }

    /// The channels that an expression may yield.
    pub fn channels(network: &Network, channel: Expr) -> impl Iterator<Item = u32> + Clone {
        alternatives(network, channel)
            .filter_map(|leaf| if let Node::Channel(c) = *leaf { Some(c) } else { None })
    }

    /// The clocks that an expression may yield.
    pub fn clocks(network: &Network, clock: Expr) -> impl Iterator<Item = u32> + Clone {
        alternatives(network, clock)
            .filter_map(|leaf| if let Node::Clock(c) = *leaf { Some(c) } else { None })
    }

    pub fn join(&mut self, other: &Self) {
        self.touches.join(&other.touches);
        self.writes.join(&other.writes);
        self.sends.union_with(&other.sends);
        self.receives.union_with(&other.receives);
        self.observes.union_with(&other.observes);
        self.asks_deadlock |= other.asks_deadlock;
    }

    /// Whether one writes a variable or clock that the other touches.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.writes.overlaps(&other.touches) || other.writes.overlaps(&self.touches)
    }
}
