//! Whether an expression of the certificate is one of the model, however either numbers its nodes.
//!
//! Both sides' nodes go into one table, in which equal expressions get equal numbers: their *shapes*.
//! A shape leaves out what has no meaning (messages, and the names of functions, arrays and
//! temporaries), and which temporary is which. [`Shapes::pair_temporaries`] checks the latter.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, Family, FamilyNode, Network, Node};

use crate::network::{offset_of, operands, operands_mut};

pub(super) type Shape = u32;

/// An index into a pair: the certificate's value first, and the model's second.
pub(super) type Side = usize;
pub(super) const CERTIFIED: Side = 0;
pub(super) const OWN: Side = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Cell {
    Variable,
    Clock,
    Channel,
}

impl Cell {
    pub const ALL: [Self; 3] = [Self::Variable, Self::Clock, Self::Channel];

    pub fn names(self, network: &Network) -> Vec<&str> {
        match self {
            Self::Variable => network.variables.iter().map(|cell| cell.name.as_str()).collect(),
            // Clock 0 is the constant zero, whatever it is called.
            Self::Clock => [""].into_iter().chain(network.clocks[1..].iter().map(String::as_str)).collect(),
            Self::Channel => network.channels.iter().map(|cell| cell.name.as_str()).collect(),
        }
    }
}

/// For each item of the certificate, the model's item with an equal key. Items that share a key are paired
/// in order, so no two get the same partner.
pub(super) fn partners<K: std::hash::Hash + Eq>(
    certified: impl IntoIterator<Item = K>,
    own: impl IntoIterator<Item = K>,
) -> Vec<Option<u32>> {
    let mut free = FxHashMap::<K, std::collections::VecDeque<u32>>::default();
    (0..).zip(own).for_each(|(index, key)| free.entry(key).or_default().push_back(index));
    certified.into_iter().map(|key| free.get_mut(&key)?.pop_front()).collect()
}

/// The indices below `count` that are nobody's partner.
pub(super) fn unpartnered(partners: &[Option<u32>], count: usize) -> Vec<usize> {
    let taken: FxHashSet<u32> = partners.iter().flatten().copied().collect();
    (0..count).filter(|&index| !taken.contains(&(index as u32))).collect()
}

#[derive(PartialEq, Eq, Hash)]
enum Form {
    /// A cell, by its number in the model.
    Cell(Cell, u32),
    /// A process and a location, by their numbers in the model.
    At(u32, u32),
    /// A leaf of the certificate that the model does not have.
    Foreign(Expr),
    /// Its range and its initial value, and how far its greatest value lies above the size of a family.
    Temporary(i32, i32, i32, Option<i32>),
    /// Its dimensions, its elements, and which dimension is indexed by identities.
    Array(Vec<(i32, i32)>, Vec<Shape>, Option<u32>),
    /// A node without its operands and names, and the shapes of its operands (and array).
    Operation(Node, Vec<Shape>),
}

pub(super) struct Shapes<'a> {
    networks: [&'a Network; 2],
    /// Of each network that is a pattern.
    pub families: [Option<&'a Family>; 2],
    /// For each kind, the model's cell for each of the certificate's.
    pub cells: [Vec<Option<u32>>; 3],
    /// The model's process and location for each of the certificate's. Complete before any property is shaped.
    pub locations: FxHashMap<(u32, u32), (u32, u32)>,
    /// The model's cells that occur in some shape.
    pub used: BTreeSet<(Cell, u32)>,
    table: FxHashMap<Form, Shape>,
    of_nodes: [FxHashMap<Expr, Shape>; 2],
    of_arrays: [FxHashMap<u32, Shape>; 2],
    /// Each side's temporaries, with their partners.
    temporaries: [FxHashMap<u32, u32>; 2],
    paired_nodes: FxHashSet<[Expr; 2]>,
    paired_arrays: FxHashSet<[u32; 2]>,
}

impl<'a> Shapes<'a> {
    /// The certified network must be well-formed.
    pub fn new(networks: [&'a Network; 2], families: [Option<&'a Family>; 2]) -> Self {
        Self {
            networks,
            families,
            cells: Cell::ALL.map(|kind| partners(kind.names(networks[CERTIFIED]), kind.names(networks[OWN]))),
            locations: Default::default(),
            used: Default::default(),
            table: Default::default(),
            of_nodes: Default::default(),
            of_arrays: Default::default(),
            temporaries: Default::default(),
            paired_nodes: Default::default(),
            paired_arrays: Default::default(),
        }
    }

    pub fn of(&mut self, side: Side, expr: Expr) -> Shape {
        if let Some(&shape) = self.of_nodes[side].get(&expr) {
            return shape;
        }
        let network = self.networks[side];
        let form = match network.nodes[expr as usize] {
            Node::Variable(cell) => self.cell(side, Cell::Variable, cell),
            Node::Clock(cell) => self.cell(side, Cell::Clock, cell),
            Node::Channel(cell) => self.cell(side, Cell::Channel, cell),
            Node::At(process, at) if side == OWN => Some(Form::At(process, at)),
            Node::At(process, at) => {
                self.locations.get(&(process, at)).map(|&(process, at)| Form::At(process, at))
            }
            Node::Temporary(cell) => {
                let growth = self.families[side].and_then(|it| offset_of(&it.growing_temporaries, cell));
                let cell = &network.temporaries[cell as usize];
                Some(Form::Temporary(cell.min, cell.max, cell.initial, growth))
            }
            // A literal only marks a constant as an identity.
            Node::Family(FamilyNode::Literal(identity)) => {
                Some(Form::Operation(Node::Constant(identity), Vec::new()))
            }
            ref node => {
                let mut parts =
                    Vec::from_iter(operands(node).into_iter().map(|operand| self.of(side, operand)));
                if let Node::Element(array, _) = *node {
                    parts.push(self.of_array(side, array));
                }
                Some(Form::Operation(bare(node), parts))
            }
        };
        let shape = self.number(form.unwrap_or(Form::Foreign(expr)));
        self.of_nodes[side].insert(expr, shape);
        shape
    }

    fn cell(&mut self, side: Side, kind: Cell, cell: u32) -> Option<Form> {
        if side == CERTIFIED {
            return self.cells[kind as usize][cell as usize].map(|own| Form::Cell(kind, own));
        }
        self.used.insert((kind, cell));
        Some(Form::Cell(kind, cell))
    }

    fn of_array(&mut self, side: Side, index: u32) -> Shape {
        if let Some(&shape) = self.of_arrays[side].get(&index) {
            return shape;
        }
        let array = &self.networks[side].arrays[index as usize];
        let elements = array.elements.iter().map(|&element| self.of(side, element)).collect();
        let listed = self.families[side].and_then(|it| it.arrays.iter().find(|listed| listed.0 == index));
        let shape = self.number(Form::Array(array.dimensions.clone(), elements, listed.map(|it| it.1)));
        self.of_arrays[side].insert(index, shape);
        shape
    }

    fn number(&mut self, form: Form) -> Shape {
        let next = self.table.len() as Shape;
        *self.table.entry(form).or_insert(next)
    }

    /// Whether the temporaries of two expressions of one shape correspond one to one, consistently with
    /// all earlier pairs.
    pub fn pair_temporaries(&mut self, exprs: [Expr; 2]) -> bool {
        if self.paired_nodes.contains(&exprs) {
            return true;
        }
        let networks = self.networks;
        let [certified, own] = [CERTIFIED, OWN].map(|side| &networks[side].nodes[exprs[side] as usize]);
        let leaves_pair = match (certified, own) {
            (&Node::Temporary(a), &Node::Temporary(b)) => {
                *self.temporaries[CERTIFIED].entry(a).or_insert(b) == b
                    && *self.temporaries[OWN].entry(b).or_insert(a) == a
            }
            (&Node::Element(a, _), &Node::Element(b, _)) if !self.paired_arrays.contains(&[a, b]) => {
                self.pair_all(
                    &networks[CERTIFIED].arrays[a as usize].elements,
                    &networks[OWN].arrays[b as usize].elements,
                ) && self.paired_arrays.insert([a, b])
            }
            _ => true,
        };
        leaves_pair && self.pair_all(&operands(certified), &operands(own)) && self.paired_nodes.insert(exprs)
    }

    fn pair_all(&mut self, certified: &[Expr], own: &[Expr]) -> bool {
        certified.iter().zip(own).all(|(&a, &b)| self.pair_temporaries([a, b]))
    }
}

/// What is left of a node without its operands, its array, and its name or message.
fn bare(node: &Node) -> Node {
    let mut bare = node.clone();
    operands_mut(&mut bare).into_iter().for_each(|operand| *operand = 0);
    match &mut bare {
        Node::Element(array, _) => *array = 0,
        Node::Call { name: text, .. } | Node::Fault(text) => *text = String::new(),
        _ => {}
    }
    bare
}
