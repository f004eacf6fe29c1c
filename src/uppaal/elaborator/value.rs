//! What an expression elaborates to.

use std::rc::Rc;

use ttsb_check::format::Expr;

use super::facts::Range;
use super::reference::Reference;
use super::symbol::Callable;
use super::types::{Sort, Type};
use crate::uppaal::problem::Span;

#[derive(Clone)]
pub enum Value<'a> {
    /// An integer or a truth value, which may depend on clocks.
    Data(Expr),
    /// Something to run that yields nothing.
    Void(Expr),
    Reference(Reference),
    Clocks(ClockTerm),
    Double(Double),
    Function(Rc<Callable<'a>>),
    Process(Selection<'a>),
}

impl Value<'_> {
    pub fn is_double(&self) -> bool {
        matches!(self, Value::Double(_) | Value::Reference(Reference { of: Type::Double, .. }))
    }

    pub fn is_clock_term(&self) -> bool {
        matches!(self, Value::Clocks(_) | Value::Reference(Reference { of: Type::Clock, .. }))
    }
}

#[derive(Clone)]
pub struct Double {
    /// The statements that compute it.
    pub prelude: Vec<Expr>,
    /// Its high and its low 32 bits. They have no effects, and no other operand changes what they read.
    pub words: [Expr; 2],
}

/// `plus - minus + offset`
#[derive(Clone, Copy, Default)]
pub struct ClockTerm {
    pub plus: Option<Expr>,
    pub minus: Option<Expr>,
    pub offset: Option<Expr>,
}

/// An entry of the `system` line, with the arguments that choose one of its processes.
#[derive(Clone)]
pub struct Selection<'a> {
    pub name: &'a str,
    pub family: Family,
    pub arguments: Option<Vec<(Expr, Span)>>,
}

/// Consecutive processes, one for each combination of values of the free parameters.
#[derive(Clone)]
pub struct Family {
    pub first: u32,
    pub ranges: Vec<Range>,
    pub sorts: Vec<Sort>,
}
