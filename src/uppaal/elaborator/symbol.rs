//! What a name can stand for.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use ttsb_check::format::Expr;

use super::messages::unsupported_feature;
use super::reference::Reference;
use super::types::{Qualified, Sort, Type};
use crate::uppaal::problem::{Outcome, Problems, Span};
use crate::uppaal::syntax::ast::{Feature, Function, Instantiation, Name, Parameter, Template};

#[derive(Clone)]
pub enum Symbol<'a> {
    Constant(Constant),
    /// A constant that depends on the size of a family, or on an identity.
    Generic(Expr),
    Reference(Reference),
    Type(Qualified),
    Function(Rc<Callable<'a>>),
    Template(Rc<Definition<'a>>),
    Location,
    /// One of UPPAAL's own doubles, or functions on doubles.
    BuiltIn,
    Unsupported(Feature),
    /// Its declaration failed. Each use fails with these problems.
    Faulty(Problems),
}

#[derive(Clone, Copy)]
pub struct Constant {
    pub value: i32,
    pub sort: Sort,
    pub known: Known,
}

/// When UPPAAL knows a value. Expansion makes more things constant here than they are in UPPAAL.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    AtCompileTime,
    /// It depends on a parameter that the `system` line leaves free.
    ForEachProcess,
    AtRunTime,
}

impl Symbol<'_> {
    pub fn constant(value: i32, sort: Sort) -> Self {
        Symbol::Constant(Constant { value, sort, known: Known::AtCompileTime })
    }

    /// A variable in UPPAAL that is a constant here, because its uses are expanded once for each value.
    pub fn expanded(value: i32, sort: Sort) -> Self {
        Symbol::Constant(Constant { value, sort, known: Known::AtRunTime })
    }
}

/// A scope as it was at some time, without the names that were declared later.
#[derive(Clone, Copy)]
pub struct View {
    pub scope: usize,
    pub names: usize,
}

/// A function, as declared globally or in one process.
pub struct Callable<'a> {
    pub number: usize,
    pub syntax: &'a Function,
    /// The scope of its body, without the function's own name.
    pub view: View,
    pub formals: Vec<Formal<'a>>,
    pub result: Type,
    /// Whether it changes only doubles, its own cells and its reference parameters.
    pub changes_only_doubles: bool,
}

pub struct Formal<'a> {
    pub syntax: &'a Parameter,
    pub declared: Qualified,
    pub is_written: bool,
}

impl Callable<'_> {
    pub fn name(&self) -> &str {
        &self.syntax.name.text
    }

    pub fn span(&self) -> Span {
        self.syntax.name.span
    }

    pub fn local_name(&self, name: &str) -> String {
        format!("{}.{name}", self.name())
    }
}

/// A template, or an instantiation of one.
pub struct Definition<'a> {
    pub name: &'a Name,
    pub parameters: &'a [Parameter],
    pub view: View,
    pub body: Body<'a>,
}

pub enum Body<'a> {
    /// A template, with the names that it may assign to.
    Template(&'a Template, FxHashSet<&'a str>),
    Instance(&'a Instantiation),
}

pub fn usable<'a>(symbol: &Symbol<'a>, span: Span) -> Outcome<Symbol<'a>> {
    match symbol {
        Symbol::Faulty(problems) => Err(problems.clone()),
        Symbol::Unsupported(feature) => Err(unsupported_feature(*feature, span)),
        symbol => Ok(symbol.clone()),
    }
}
