//! The network's variables, temporaries, clocks and channels, by the declaration that each is from.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use ttsb_check::format::{Network, Node};

use crate::network::{Footprint, Origins};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kind {
    Variable,
    Temporary,
    Clock,
    Channel,
}

pub(super) type CellId = (Kind, u32);

/// A cell's declaration, and its position in it. The instances of a template share their declarations.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub declaration: usize,
    pub owner: Option<u32>,
    pub indices: Vec<i32>,
}

/// The cells in a footprint.
#[derive(Default)]
pub(super) struct Cells {
    pub addresses: BTreeMap<CellId, Address>,
    cells: FxHashMap<Address, CellId>,
}

impl Cells {
    pub fn new(network: &Network, origins: &Origins, footprint: &Footprint) -> Self {
        let channels = (0..network.channels.len())
            .filter(|&c| footprint.sends.contains(c) || footprint.receives.contains(c));
        let lists = [
            (Kind::Variable, &origins.variables, footprint.touches.variables.clone()),
            (Kind::Temporary, &origins.temporaries, footprint.touches.temporaries.clone()),
            (Kind::Clock, &origins.clocks, footprint.touches.clocks.clone()),
            (Kind::Channel, &origins.channels, channels.collect()),
        ];
        let mut this = Self::default();
        let mut declarations = FxHashMap::default();
        for (kind, list, used) in lists {
            for index in used.ones() {
                let (origin, cell) = (&list[index], (kind, index as u32));
                let template = origin.owner.map(|owner| &origins.processes[owner as usize].template);
                // Locals of different functions may have one name, and are told apart by their order.
                let mut namesakes = (0..).map(|namesake| {
                    let count = declarations.len();
                    let declaration =
                        *declarations.entry((kind, template, &origin.declared, namesake)).or_insert(count);
                    Address { declaration, owner: origin.owner, indices: origin.indices.clone() }
                });
                let Some(address) = namesakes.find(|address| !this.cells.contains_key(address)) else {
                    continue;
                };
                this.cells.insert(address.clone(), cell);
                this.addresses.insert(cell, address);
            }
        }
        this
    }

    pub fn id(leaf: &Node) -> Option<CellId> {
        match *leaf {
            Node::Variable(index) => Some((Kind::Variable, index)),
            Node::Temporary(index) => Some((Kind::Temporary, index)),
            Node::Clock(index) => Some((Kind::Clock, index)),
            Node::Channel(index) => Some((Kind::Channel, index)),
            _ => None,
        }
    }

    pub fn at(&self, address: &Address) -> Option<CellId> {
        self.cells.get(address).copied()
    }
}

/// Applies a transposition: each value of the pair becomes the other, and any other value stays.
pub(crate) fn exchange<T: PartialEq + Copy>(value: T, (a, b): (T, T)) -> T {
    match value {
        _ if value == a => b,
        _ if value == b => a,
        _ => value,
    }
}

/// Applies the transpositions in turn.
pub(super) fn permuted<'p, T: PartialEq + Copy + 'p>(
    value: T,
    pairs: impl IntoIterator<Item = &'p (T, T)>,
) -> T {
    pairs.into_iter().fold(value, |value, &pair| exchange(value, pair))
}
