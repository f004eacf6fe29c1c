//! Types, and how they are resolved from their syntax.

use std::fmt;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use ttsb_check::format::Expr;

use super::facts::{ANY, Range};
use super::scope::Symbol;
use super::{Elaborator, beyond};
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, both, error};
use crate::uppaal::syntax::ast::{self, Base, Declarator, Dimension, Feature, Kind};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Type {
    /// `int` with no range written.
    PlainInt,
    Int(Range),
    /// A scalar set, which is known by where it is written.
    Scalar(Range, Span),
    /// Each text has a number.
    String,
    Bool,
    Clock,
    Channel {
        urgent: bool,
        broadcast: bool,
    },
    Array {
        element: Rc<Type>,
        indices: Range,
        index_sort: Sort,
        extent: Extent,
    },
    Struct {
        fields: Rc<[(String, Type)]>,
        extent: Extent,
    },
    Void,
    /// It has a cell, but no value.
    Double,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Extent {
    cells: usize,
    levels: usize,
    /// The types that it is made of, with an array's element counted once.
    parts: usize,
}

/// Values of different sorts are all integers here, but UPPAAL keeps them apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sort {
    Number,
    Scalar(Span),
    String,
}

/// A type, and whether it is `const` or `meta`.
#[derive(Clone)]
pub struct Qualified {
    pub of: Type,
    pub constant: bool,
    pub meta: bool,
    /// Whether `const` was put before a name or a struct, whose plain integers then keep their range.
    pub keeps_ranges: bool,
}

impl Qualified {
    pub fn plain(of: Type) -> Qualified {
        Qualified { of, constant: false, meta: false, keeps_ranges: false }
    }
}

pub fn length((min, max): Range) -> usize {
    usize::try_from(i64::from(max) - i64::from(min) + 1).unwrap_or(0)
}

impl Type {
    pub fn array(element: Type, indices: Range) -> Type {
        Type::indexed(element, indices, Sort::Number)
    }

    fn indexed(element: Type, indices: Range, index_sort: Sort) -> Type {
        let Extent { cells, levels, parts } = element.extent();
        let extent =
            Extent { cells: cells.saturating_mul(length(indices)), levels: levels + 1, parts: parts + 1 };
        Type::Array { element: element.into(), indices, index_sort, extent }
    }

    fn structure(fields: Rc<[(String, Type)]>) -> Type {
        let levels = fields.iter().map(|field| field.1.extent().levels).max().unwrap_or(0) + 1;
        let total = |measure: fn(Extent) -> usize| {
            fields.iter().map(|field| measure(field.1.extent())).sum::<usize>()
        };
        let extent =
            Extent { cells: total(|extent| extent.cells), levels, parts: total(|extent| extent.parts) + 1 };
        Type::Struct { fields, extent }
    }

    fn extent(&self) -> Extent {
        match self {
            Type::Array { extent, .. } | Type::Struct { extent, .. } => *extent,
            _ => Extent { cells: 1, levels: 0, parts: 1 },
        }
    }

    pub fn cells(&self) -> usize {
        self.extent().cells
    }

    fn bounded(self, span: Span) -> Outcome<Type> {
        limits::CELLS.check(self.cells(), span)?;
        limits::FIELDS.check(self.extent().parts, span)?;
        limits::TYPE_NESTING.check(self.extent().levels, span)?;
        Ok(self)
    }

    /// The values of an integer or a bool.
    pub fn range(&self) -> Option<Range> {
        match self {
            Type::PlainInt => Some((i16::MIN.into(), i16::MAX.into())),
            Type::Int(range) | Type::Scalar(range, _) => Some(*range),
            Type::String => Some((0, i32::MAX)),
            Type::Bool => Some((0, 1)),
            _ => None,
        }
    }

    pub fn sort(&self) -> Sort {
        match self {
            Type::Scalar(_, set) => Sort::Scalar(*set),
            Type::String => Sort::String,
            _ => Sort::Number,
        }
    }

    pub fn is_all_doubles(&self) -> bool {
        self.find_leaf(|leaf| *leaf != Type::Double).is_none()
    }

    pub fn has_double(&self) -> bool {
        self.find_leaf(|leaf| *leaf == Type::Double).is_some()
    }

    /// With no range on its plain integers.
    pub fn unbounded(&self) -> Type {
        self.map_leaves(&|leaf| if *leaf == Type::PlainInt { Type::Int(ANY) } else { leaf.clone() })
    }

    pub fn is_integer(&self) -> bool {
        self.range().is_some()
    }

    pub fn is_compound(&self) -> bool {
        self.extent().levels > 0
    }

    /// The type of each cell, in order.
    pub fn leaves(&self) -> Vec<&Type> {
        match self {
            Type::Array { element, indices, .. } => element.leaves().repeat(length(*indices)),
            Type::Struct { fields, .. } => fields.iter().flat_map(|field| field.1.leaves()).collect(),
            leaf => vec![leaf],
        }
    }

    /// The first type of a cell that passes the test.
    pub fn find_leaf(&self, test: fn(&Type) -> bool) -> Option<&Type> {
        match self {
            Type::Array { element, .. } => element.find_leaf(test),
            Type::Struct { fields, .. } => fields.iter().find_map(|field| field.1.find_leaf(test)),
            leaf => test(leaf).then_some(leaf),
        }
    }

    pub fn has_clock_or_channel(&self) -> bool {
        self.find_leaf(|leaf| matches!(leaf, Type::Clock | Type::Channel { .. })).is_some()
    }

    pub fn map_leaves(&self, change: &impl Fn(&Type) -> Type) -> Type {
        match self {
            Type::Array { element, indices, index_sort, .. } => {
                Type::indexed(element.map_leaves(change), *indices, *index_sort)
            }
            Type::Struct { fields, .. } => Type::structure(
                fields.iter().map(|(name, of)| (name.clone(), of.map_leaves(change))).collect(),
            ),
            leaf => change(leaf),
        }
    }

    /// Whether the cells correspond one to one.
    pub fn has_shape_of(&self, other: &Type) -> bool {
        self.matches(other, |a, b| length(a) == length(b))
    }

    /// Whether the cells correspond, and have the same indices.
    pub fn can_stand_for(&self, other: &Type) -> bool {
        self.matches(other, |a, b| a == b)
    }

    fn matches(&self, other: &Type, indices_match: fn(Range, Range) -> bool) -> bool {
        match (self, other) {
            (Type::Array { element: a, indices: i, .. }, Type::Array { element: b, indices: j, .. }) => {
                indices_match(*i, *j) && a.matches(b, indices_match)
            }
            (Type::Struct { fields: a, .. }, Type::Struct { fields: b, .. }) => {
                a.len() == b.len()
                    && a.iter().zip(&**b).all(|(a, b)| a.0 == b.0 && a.1.matches(&b.1, indices_match))
            }
            (Type::Channel { .. }, Type::Channel { .. }) => true,
            _ => self == other || (self.is_integer() && other.is_integer()),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::PlainInt | Type::Int(_) => f.write_str("an integer"),
            Type::Bool => f.write_str("a bool"),
            Type::Clock => f.write_str("a clock"),
            Type::Channel { .. } => f.write_str("a channel"),
            Type::Array { element, indices: (min, max), .. } => {
                write!(f, "an array [{min} to {max}], each {element}")
            }
            Type::Struct { fields, .. } => {
                write!(f, "a struct {{{}}}", itertools::join(fields.iter().map(|field| &field.0), ", "))
            }
            Type::Void => f.write_str("`void`"),
            Type::Scalar(..) => f.write_str("a scalar"),
            Type::String => f.write_str("a string"),
            Type::Double => f.write_str("a double"),
        }
    }
}

impl<'a> Elaborator<'a> {
    /// The type that a declarator makes of a base type. A constant `int` has no range.
    pub(super) fn declared_type(
        &mut self,
        base: &'a ast::Type,
        declarator: &'a Declarator,
    ) -> Outcome<Qualified> {
        let mut declared = self.resolve_type(base)?;
        if declared.of == Type::Void {
            return Err(error(base.span, "only a function can be `void`"));
        }
        for dimension in declarator.dimensions.iter().rev() {
            let (indices, sort) = self.dimension(dimension)?;
            declared.of = Type::indexed(declared.of, indices, sort).bounded(declarator.name.span)?;
        }
        Ok(declared)
    }

    pub(super) fn resolve_type(&mut self, syntax: &'a ast::Type) -> Outcome<Qualified> {
        let Qualified { mut of, constant, meta, keeps_ranges } =
            self.deeper(syntax.span, |this| this.resolve_base(syntax))?;
        self.spend(of.extent().parts, syntax.span)?;
        if syntax.urgent || syntax.broadcast {
            if of.find_leaf(|leaf| !matches!(leaf, Type::Channel { .. })).is_some() {
                return Err(error(syntax.span, "only a channel can be `urgent` or `broadcast`"));
            }
            of = of.map_leaves(&|leaf| Type::Channel {
                urgent: syntax.urgent || matches!(leaf, Type::Channel { urgent: true, .. }),
                broadcast: syntax.broadcast || matches!(leaf, Type::Channel { broadcast: true, .. }),
            });
        }
        if syntax.constant && syntax.base == Base::Int {
            of = of.unbounded();
        }
        if (syntax.constant || syntax.meta) && of.has_clock_or_channel() {
            self.tolerate(syntax.span, "a clock or a channel that is `const` or `meta`");
        } else if of == Type::String && !syntax.constant && !constant {
            self.tolerate(syntax.span, "a string that is not `const`");
        }
        Ok(Qualified {
            of,
            constant: constant || syntax.constant,
            meta: meta || syntax.meta,
            keeps_ranges: keeps_ranges || (syntax.constant && syntax.base != Base::Int),
        })
    }

    fn resolve_base(&mut self, syntax: &'a ast::Type) -> Outcome<Qualified> {
        let of = match &syntax.base {
            Base::Int => Type::PlainInt,
            Base::Range(min, max) => Type::Int(both(self.constant(min), self.constant(max))?),
            Base::Scalar(size) => {
                self.has_sorts = true;
                Type::Scalar(self.sized(size)?, syntax.span)
            }
            Base::Bool => Type::Bool,
            Base::Clock => Type::Clock,
            Base::Channel => Type::Channel { urgent: false, broadcast: false },
            Base::Void => Type::Void,
            Base::Struct(groups) => self.structure(groups)?.bounded(syntax.span)?,
            Base::Named(name) => {
                return match self.lookup(&name.text, name.span)? {
                    Symbol::Type(qualified) => Ok(qualified),
                    Symbol::Template(_) => Err(beyond(Feature::DynamicProcess, name.span)),
                    _ => Err(error(name.span, format!("`{}` is not a type", name.text))),
                };
            }
        };
        Ok(Qualified::plain(of))
    }

    fn structure(&mut self, groups: &'a [(ast::Type, Vec<Declarator>)]) -> Outcome<Type> {
        let mut fields = Vec::new();
        let mut names = FxHashSet::default();
        for (base, declarators) in groups {
            for declarator in declarators {
                let name = &declarator.name;
                if !names.insert(&name.text) {
                    return Err(error(name.span, format!("the struct has a field `{}` already", name.text)));
                }
                let Qualified { of, constant, .. } = self.declared_type(base, declarator)?;
                if constant
                    || of.find_leaf(|leaf| matches!(leaf, Type::Channel { .. } | Type::String)).is_some()
                {
                    self.tolerate(name.span, "a field that is a constant, a channel or a string");
                }
                fields.push((name.text.clone(), of));
            }
        }
        Ok(Type::structure(fields.into()))
    }

    fn dimension(&mut self, dimension: &'a Dimension) -> Outcome<(Range, Sort)> {
        let (indices, span) = match dimension {
            Dimension::Range(syntax) => (self.values_of(syntax)?, syntax.span),
            Dimension::Size(size) => {
                let named = if let Kind::Name(name) = &size.kind { self.scopes.find(name) } else { None };
                match named {
                    Some(Symbol::Type(index)) => (self.enumerable(&index.of.clone(), size.span)?, size.span),
                    _ => ((self.sized(size)?, Sort::Number), size.span),
                }
            }
        };
        if length(indices.0) == 0 {
            Err(error(span, "an array needs at least one element"))
        } else {
            Ok(indices)
        }
    }

    /// The values of a type that is used to enumerate.
    pub(super) fn values_of(&mut self, syntax: &'a ast::Type) -> Outcome<(Range, Sort)> {
        let of = self.resolve_type(syntax)?.of;
        self.enumerable(&of, syntax.span)
    }

    fn enumerable(&mut self, of: &Type, span: Span) -> Outcome<(Range, Sort)> {
        if *of == Type::Bool {
            self.tolerate(span, "`bool` as a range");
        }
        match of.range().filter(|_| *of != Type::String) {
            Some(range) => Ok((range, of.sort())),
            None => {
                Err(error(span, format!("expected a bounded integer or a scalar set, but this type is {of}")))
            }
        }
    }

    /// The type of the temporaries that take these values. Version 1 gave them more room than they are
    /// declared with, which makes no difference if the values fit anyway.
    pub(super) fn room_for(&self, declared: &Qualified, values: &[Expr]) -> Type {
        let fits = |(&value, of): (&Expr, &Type)| {
            *of != Type::PlainInt || of.range().is_some_and(|range| self.nodes.facts(value).fits(range))
        };
        if self.reading.is_version_1()
            && declared.keeps_ranges
            && values.iter().zip(declared.of.leaves()).all(fits)
        {
            return declared.of.unbounded();
        }
        declared.of.clone()
    }
}
