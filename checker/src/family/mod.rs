//! The network of a family as a pattern, and its instances: "The family" of `docs/families.md`. No rule is here.

mod copies;
mod instance;
mod scope;
mod show;
mod well_formed;

use hashbrown::{HashMap, HashSet};

pub(crate) use copies::Copies;
pub(crate) use instance::{Instance, Variation, instantiate};
pub(crate) use well_formed::{family_sets_of, well_formed};

use self::scope::Scope;
use crate::error::Result;
use crate::format::{Certificate, Edge, Expr, Family, FamilyViews, Node};
use crate::sets::SetId;
use crate::syntax::{Symbol, Syntax};

/// A cell that must hold N, and that does not grow, has at least this `max`.
pub(crate) const AMPLE: i32 = 32_767;

impl Certificate {
    pub(crate) fn family(&self) -> Option<&Family> {
        self.for_all.as_ref()?.family.as_ref()
    }

    pub(crate) fn family_views(&self, id: SetId) -> Option<&FamilyViews> {
        match id {
            SetId::Invariant(index) => self.invariants[index as usize].family_views.as_ref(),
            SetId::Simulation(index) => self.simulations[index as usize].family_views.as_ref(),
            SetId::Ranked(_) => None,
        }
    }
}

/// A network that stands for one instance of each size.
pub(crate) struct Pattern<'a> {
    pub syntax: &'a Syntax<'a>,
    pub family: &'a Family,
    of_member: HashSet<Symbol>,
    /// The offset of each cell that grows, and of each that starts at the size.
    growing: HashMap<Symbol, i32>,
    starting: HashMap<Symbol, i32>,
    /// For each array, whether it has something of the member that evaluates it.
    arrays_of_me: Vec<bool>,
    /// For each node.
    scopes: Vec<Scope>,
}

impl<'a> Pattern<'a> {
    /// The family's lists and the family nodes must be well-formed.
    pub fn new(syntax: &'a Syntax<'a>, family: &'a Family) -> Result<Self> {
        let symbols = |kind: fn(u32) -> Symbol, list: &'a [u32]| list.iter().copied().map(kind);
        let offsets = |kind: fn(u32) -> Symbol, list: &'a [(u32, i32)]| {
            list.iter().map(move |&(index, offset)| (kind(index), offset))
        };
        let mut pattern = Self {
            syntax,
            family,
            of_member: symbols(Symbol::Process, &family.processes)
                .chain(symbols(Symbol::Variable, &family.variables))
                .chain(symbols(Symbol::Clock, &family.clocks))
                .chain(symbols(Symbol::Channel, &family.channels))
                .collect(),
            growing: offsets(Symbol::Variable, &family.growing_variables)
                .chain(offsets(Symbol::Temporary, &family.growing_temporaries))
                .collect(),
            starting: offsets(Symbol::Variable, &family.starting_at_size).collect(),
            arrays_of_me: Vec::new(),
            scopes: Vec::new(),
        };
        pattern.arrays_of_me = scope::arrays_of_me(&pattern);
        pattern.scopes = scope::of_nodes(&pattern)?;
        Ok(pattern)
    }

    /// Whether each member has a copy of it.
    pub fn is_of_member(&self, symbol: Symbol) -> bool {
        self.of_member.contains(&symbol)
    }

    pub fn is_template(&self, process: u32) -> bool {
        self.is_of_member(Symbol::Process(process))
    }

    fn is_leaf_of_member(&self, expr: Expr) -> bool {
        Symbol::of(self.syntax.node(expr)).is_some_and(|symbol| self.is_of_member(symbol))
    }

    /// If the cell's `max` is N plus an offset, that offset.
    pub fn growth(&self, cell: Symbol) -> Option<i32> {
        self.growing.get(&cell).copied()
    }

    /// If the cell's `initial` is N plus an offset, that offset.
    pub fn start(&self, cell: Symbol) -> Option<i32> {
        self.starting.get(&cell).copied()
    }

    /// Whether it is shared, and the same at every size.
    pub fn is_plain(&self, symbol: Symbol) -> bool {
        !self.is_of_member(symbol) && self.growth(symbol).is_none() && self.start(symbol).is_none()
    }

    /// The dimension of the array that is indexed by identities.
    pub fn dimension_of_identities(&self, array: u32) -> Option<usize> {
        let found = self.family.arrays.binary_search_by_key(&array, |&(array, _)| array).ok()?;
        Some(self.family.arrays[found].1 as usize)
    }

    /// If the node is an element of an array in `arrays`, the index that says whose it is.
    pub fn owner(&self, expr: Expr) -> Option<Expr> {
        let Node::Element(array, indices) = self.syntax.node(expr) else { return None };
        Some(indices[self.dimension_of_identities(*array)?])
    }

    /// The binders that are free in the edge, in ascending order.
    pub fn selected(&self, edge: &Edge) -> Vec<u32> {
        let free = expressions_of(edge).fold(0, |free, expr| free | self.scopes[expr as usize].free_binders);
        scope::binders_in(free).collect()
    }
}

/// The guard, the channel and the update.
pub(crate) fn expressions_of(edge: &Edge) -> impl Iterator<Item = Expr> + use<> {
    [Some(edge.guard), edge.sync.map(|(_, channel)| channel), Some(edge.update)].into_iter().flatten()
}
