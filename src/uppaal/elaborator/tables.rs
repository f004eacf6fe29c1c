//! The tables that the elaborator fills as it goes.

use std::rc::Rc;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::Expr;

use super::reference::{ArrayKey, Object, Reference};
use super::symbol::View;
use super::types::Type;
use super::value::Family;
use super::written::{Effects, MutableParameters};
use crate::network::StatementOrigin;
use crate::uppaal::problem::{Context, Outcome, Problems, Span};

/// The objects and temporaries that have been allocated.
#[derive(Default)]
pub struct Storage {
    pub objects: usize,
    pub temporaries: FxHashMap<(Span, Role, Type), Reference>,
    pub arrays: FxHashMap<ArrayKey, u32>,
    /// The number and the name of the process whose declarations are being elaborated.
    pub owner: Option<(u32, String)>,
    /// The declarations of `meta` variables.
    pub meta: Vec<(Rc<Object>, Span, Context)>,
}

/// Distinguishes the temporaries that belong to one span of the source.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    Declared,
    /// A local or a parameter whose doubles are needed.
    Needed,
    Result,
    Double(usize),
    Index(usize),
    Argument(usize),
    Loop,
    Case,
    Check,
}

/// The declared functions, and caches of their specialisations.
#[derive(Default)]
pub struct Functions<'a> {
    pub declared: usize,
    pub mutable_parameters: MutableParameters<'a>,
    /// By the span of the function's name.
    pub effects: FxHashMap<Span, Rc<Effects<'a>>>,
    pub specialised: FxHashMap<Specialisation, Specialised>,
    pub folded: FxHashMap<Expr, Option<Result<Vec<i32>, String>>>,
}

/// A function, its arguments, the unrolling and the binders around the call, and the doubles that it needs.
pub type Specialisation = (usize, Vec<Binding>, usize, u32, Vec<Span>);

pub struct Specialised {
    pub call: Outcome<Expr>,
    /// How many came before it.
    pub number: usize,
    pub uses_doubles: bool,
}

/// Which doubles have values. A local or a parameter is known by the span of its name.
#[derive(Default)]
pub struct Doubles {
    /// Why a double has no value, by its low word.
    pub causes: Vec<Problems>,
    /// The words of each local or parameter while it has no value.
    pub unneeded: FxHashMap<Span, [i32; 2]>,
    /// Those that each call has been found to need, by its function and its span.
    pub needed: FxHashMap<(usize, Span), Vec<Span>>,
    /// Those that the current call needs.
    pub computed: Vec<Span>,
    /// Grows whenever code that is kept computes with doubles.
    pub uses: usize,
    /// The calls that only constant evaluation can make, each with its refusal.
    pub load_time_calls: FxHashMap<Expr, Problems>,
}

/// What a parameter stands for in a specialised body.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Binding {
    Constant(i32),
    Generic(Expr),
    /// The words of a constant.
    Double([i32; 2]),
    Reference(Reference),
}

/// The processes that have been instantiated.
#[derive(Default)]
pub struct Processes<'a> {
    /// One for each of the network's processes.
    pub scopes: Vec<ProcessScope<'a>>,
    /// The entries of the `system` line.
    pub families: FxHashMap<&'a str, Family>,
    /// What a name in a group stands for.
    pub by_name: FxHashMap<String, u32>,
    pub locations: usize,
    pub edges: usize,
}

/// What a query can see of a process.
pub struct ProcessScope<'a> {
    pub scope: View,
    pub locations: FxHashMap<&'a str, u32>,
}

/// What `chan priority` declares.
#[derive(Default)]
pub struct Priorities {
    pub declared: bool,
    pub default: Option<u32>,
    pub of_channels: FxHashMap<u32, u32>,
}

/// The clocks whose values are not tracked.
#[derive(Default)]
pub struct Dropped {
    /// Each clock, or element of an array of clocks, whose value is not tracked, with the unsupported
    /// construct that is the cause.
    pub untracked: Vec<(Expr, Problems)>,
    /// The first cause for each clock, once the model is complete.
    pub causes: FxHashMap<u32, Problems>,
    /// Those of `untracked` that a second reading of the model may track.
    pub trackable: Vec<Expr>,
    /// Whether the model or a query reads one of them.
    pub needs_second_reading: bool,
    /// Whether this is that reading, in which rates of 0 and 1 make stopwatches.
    pub is_second_reading: bool,
    /// The clocks that guards and invariants test: in this reading, and in the one before it.
    pub tested: FixedBitSet,
    pub tested_earlier: FixedBitSet,
}

/// What has been entered in the origins already.
#[derive(Default)]
pub struct Records {
    /// Whether the `system` line is done, so that any further process belongs to a rule.
    pub system_is_complete: bool,
    pub functions: FxHashSet<Span>,
    pub statements: FxHashMap<Span, Arc<StatementOrigin>>,
    pub statement_nodes: FxHashSet<(Expr, Span)>,
}

/// What has been found so far of the family of `--for-all`.
#[derive(Default)]
pub struct Generic<'a> {
    pub constant: &'a str,
    pub templates: Vec<u32>,
    pub arrays: Vec<(u32, u32)>,
    pub starting_at_size: Vec<(u32, i32)>,
    pub is_declared: bool,
}

impl<'a> Generic<'a> {
    pub fn new(constant: &'a str) -> Self {
        Self { constant, ..Self::default() }
    }
}
