//! A network that stands for one network of each size, as `docs/families.md` describes.

use ttsb_check::format::{Expr, Family, Interface, Network, Node};

use super::footprint::Footprint;
use super::syntax::{alternatives, descendants};

/// The greatest value of a plain `int`. A pointer or a counter whose range does not grow must reach it.
pub(crate) const PLAIN_INT: i32 = i16::MAX as i32;

/// What makes a network the pattern of a family.
#[derive(Clone)]
pub(crate) struct Pattern {
    pub family: Family,
    /// The name of the constant that gives the size.
    pub constant: String,
    /// The model is not known to exist at a smaller size.
    pub least: u32,
}

/// The offset that a list gives a cell.
pub(crate) fn offset_of(offsets: &[(u32, i32)], cell: u32) -> Option<i32> {
    offsets.iter().find(|entry| entry.0 == cell).map(|entry| entry.1)
}

impl Pattern {
    pub fn is_template(&self, process: u32) -> bool {
        self.family.processes.contains(&process)
    }

    /// Whether each member has its own copy of this leaf.
    pub fn is_of_member(&self, leaf: &Node) -> bool {
        match leaf {
            Node::Variable(variable) => self.family.variables.contains(variable),
            Node::Clock(clock) => self.family.clocks.contains(clock),
            Node::Channel(channel) => self.family.channels.contains(channel),
            &Node::At(process, _) => self.is_template(process),
            _ => false,
        }
    }

    /// The position of the array's dimension that is indexed by identities.
    pub fn identity_dimension(&self, array: u32) -> Option<usize> {
        self.family.arrays.iter().find(|entry| entry.0 == array).map(|entry| entry.1 as usize)
    }

    /// How far the greatest value of a variable or a temporary lies above the size, if it depends on that.
    pub fn growth(&self, leaf: &Node) -> Option<i32> {
        match *leaf {
            Node::Variable(variable) => offset_of(&self.family.growing_variables, variable),
            Node::Temporary(temporary) => offset_of(&self.family.growing_temporaries, temporary),
            _ => None,
        }
    }

    pub fn starts_at_size(&self, leaf: &Node) -> bool {
        matches!(*leaf, Node::Variable(variable) if offset_of(&self.family.starting_at_size, variable).is_some())
    }

    /// Whether a leaf is another in each instance.
    pub fn varies(&self, leaf: &Node) -> bool {
        matches!(leaf, Node::Family(_))
            || self.is_of_member(leaf)
            || self.growth(leaf).is_some()
            || self.starts_at_size(leaf)
    }

    /// Whether these processes and expressions are the same at every size.
    pub fn is_plain(&self, network: &Network, processes: &[u32], others: &[Expr]) -> bool {
        let automata = processes.iter().map(|&process| &network.processes[process as usize]);
        let roots = automata.flat_map(Footprint::expressions).chain(others.iter().copied());
        let mut leaves = descendants(network, roots).into_iter().flat_map(|expr| alternatives(network, expr));
        !processes.iter().any(|&process| self.is_template(process)) && !leaves.any(|leaf| self.varies(leaf))
    }

    /// Something that an interface shares, and that is not the same at every size.
    pub fn varying_in(&self, interface: &Interface) -> Option<Node> {
        shared_by(interface).find(|leaf| self.varies(leaf))
    }
}

fn shared_by(Interface { inputs, outputs, variables, clocks }: &Interface) -> impl Iterator<Item = Node> {
    let channels = inputs.iter().chain(outputs).map(|&channel| Node::Channel(channel));
    let variables = variables.iter().map(|shared| Node::Variable(shared.0));
    channels.chain(variables).chain(clocks.iter().map(|shared| Node::Clock(shared.0)))
}
