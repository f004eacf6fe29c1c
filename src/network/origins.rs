//! The source map: where in the model's text each part of the network comes from.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{Expr, Network, Node, Process};

use super::place::Place;

/// Where the network's parts were written. None of this enters the certificate's network.
#[derive(Default)]
pub(crate) struct Origins {
    /// One for each of the network's processes.
    pub processes: Vec<ProcessOrigin>,
    pub variables: Vec<CellOrigin>,
    pub temporaries: Vec<CellOrigin>,
    pub clocks: Vec<CellOrigin>,
    pub channels: Vec<CellOrigin>,
    /// The constants and the templates' parameters, as declared.
    pub constants: Vec<ConstantOrigin>,
    /// The names in the upper ends of ranges and in the sizes of arrays.
    pub size_names: BTreeSet<String>,
    /// Each `typedef` outside functions, with what it stands for, such as `int[0,4]`.
    pub types: Vec<ConstantOrigin>,
    /// The global functions and those of the templates in use, as declared.
    pub functions: Vec<FunctionOrigin>,
    pub layout: Layout,
    /// The nodes that a statement of a function has become, if they may fault.
    pub statements: Vec<(Expr, Arc<StatementOrigin>)>,
}

impl Origins {
    /// The value of a global constant, if it is an integer.
    pub(crate) fn integer_constant(&self, name: &str) -> Option<i32> {
        self.constants.iter().find(|it| it.owner.is_none() && it.name == name)?.value.parse().ok()
    }

    /// Names the statement in which a function has faulted. `stack` lists the nodes from the faulting
    /// one outwards.
    pub(crate) fn statement(&self, network: &Network, stack: &[Expr]) -> Option<String> {
        let (inside, function) = stack.iter().enumerate().find_map(|(depth, &node)| {
            match network.nodes.get(node as usize)? {
                Node::Call { name, .. } => Some((&stack[..depth], name)),
                _ => None,
            }
        })?;
        let candidates = self.statements.iter().filter(|(_, statement)| statement.function == *function);
        let candidates = candidates.into_group_map_by(|(node, _)| *node);
        // Equal statements share one node, so the fault may have arisen in any of them.
        let equals = inside.iter().rev().find_map(|node| candidates.get(node))?;
        let StatementOrigin { noun, label, .. } = &*equals[0].1;
        let mut places = equals.iter().map(|(_, statement)| statement.label.place.to_string()).unique();
        let shown = places.by_ref().take(3).join(" or ");
        let more = if places.next().is_some() { ", or one like it" } else { "" };
        Some(format!("the {noun} `{}` of `{function}` ({shown}{more})", label.text.trim_end_matches(';')))
    }
}

pub(crate) struct StatementOrigin {
    pub function: String,
    /// "statement" or "condition".
    pub noun: &'static str,
    pub label: Label,
}

/// What stands for every double in a [`ConstantOrigin`].
pub(crate) const UNSHOWN_DOUBLE: &str = "(a double)";

pub(crate) struct ConstantOrigin {
    /// The process that it is local to.
    pub owner: Option<u32>,
    pub name: String,
    /// As an initialiser, such as `{1, 2}`. A reference parameter has the name of its argument.
    pub value: String,
}

pub(crate) struct FunctionOrigin {
    pub template: Option<String>,
    /// As written, with its line breaks and comments.
    pub text: Arc<str>,
}

/// The state as UPPAAL's traces list it: the globals, then each process's parameters and locals.
#[derive(Default)]
pub(crate) struct Layout {
    /// Without clock 0.
    pub clocks: Vec<u32>,
    /// Without constants and `meta` variables.
    pub values: Vec<Slot>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Variable(u32),
    /// A parameter that is not `const`, and that nothing assigns to.
    Fixed {
        name: String,
        value: i32,
    },
}

/// The name, and the template, of the process that runs `after_update` at the end of a broadcast. It comes last in the
/// system, and the model does not have it.
pub(crate) const AFTER_UPDATE: &str = "(after_update)";

pub(crate) struct ProcessOrigin {
    /// The template that was written out, under any partial instantiations.
    pub template: String,
    pub has_branchpoints: bool,
    /// In the order of the template, then the branchpoints that have become locations.
    pub locations: Vec<LocationOrigin>,
    pub edges: Vec<EdgeOrigin>,
    /// The template's edges that the process lacks because their guards are false, each with its source and target.
    pub dropped_edges: Vec<([u32; 2], EdgeOrigin)>,
}

impl ProcessOrigin {
    /// The process's edges and then the dropped ones, each with its source and target.
    pub fn all_edges<'a>(&'a self, process: &'a Process) -> impl Iterator<Item = ([u32; 2], &'a EdgeOrigin)> {
        let ends = process.edges.iter().map(|edge| [edge.source, edge.target]);
        ends.zip(&self.edges).chain(self.dropped_edges.iter().map(|(ends, origin)| (*ends, origin)))
    }
}

/// Whether a location has no name, and is called by the id of its XML element.
pub(crate) fn is_unnamed(name: &str) -> bool {
    name.starts_with('_')
}

pub(crate) struct LocationOrigin {
    pub place: Place,
    pub invariant: Option<Label>,
    /// Its position in the model's drawing.
    pub position: Option<(i32, i32)>,
}

#[derive(Clone)]
pub(crate) struct EdgeOrigin {
    /// Which of the template's edges it is; `select` makes several of one.
    pub written: usize,
    pub place: Place,
    /// Each `select` name with its value here.
    pub selected: Vec<(String, i32)>,
    pub select: Option<Label>,
    pub guard: Option<Label>,
    pub sync: Option<Label>,
    pub update: Option<Label>,
    /// The bends in the model's drawing.
    pub nails: Vec<(i32, i32)>,
}

#[derive(Clone)]
pub(crate) struct Label {
    /// Its text, without comments and with white space folded.
    pub text: Arc<str>,
    pub place: Place,
    pub position: Option<(i32, i32)>,
}

/// The declaration that a variable, temporary, clock or channel is a cell of.
#[derive(Clone, Debug, Default)]
pub(crate) struct CellOrigin {
    /// The process that it is local to.
    pub owner: Option<u32>,
    /// Its name without process and indices, such as `slot.seen`; a function's local has that name in front.
    pub declared: String,
    /// Its index in each dimension, outermost first.
    pub indices: Vec<i32>,
    pub is_bool: bool,
    /// In the pattern of a family, whether one of those indices stands for every identity.
    pub has_identity_index: bool,
}
