//! The types of UPPAAL's language.

use std::fmt;
use std::rc::Rc;

use itertools::Itertools;

use super::facts::{ANY, Range};
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Type {
    /// `int` with no range written.
    PlainInt,
    Int(Range),
    /// A scalar set, which is identified by the span of its declaration.
    Scalar(Range, Span),
    /// A string, which is represented by the number of its literal.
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
    /// A double takes up two cells, for its high and its low 32 bits.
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
    /// With `--for-all`, the identities of the family, as an index or as a range to enumerate.
    Identity,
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

    pub fn indexed(element: Type, indices: Range, index_sort: Sort) -> Type {
        let Extent { cells, levels, parts } = element.extent();
        let extent =
            Extent { cells: cells.saturating_mul(length(indices)), levels: levels + 1, parts: parts + 1 };
        Type::Array { element: element.into(), indices, index_sort, extent }
    }

    pub fn structure(fields: Rc<[(String, Type)]>) -> Type {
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
            Type::Double => Extent { cells: 2, levels: 0, parts: 1 },
            _ => Extent { cells: 1, levels: 0, parts: 1 },
        }
    }

    pub fn cells(&self) -> usize {
        self.extent().cells
    }

    /// How many types it is made of, with an array's element counted once.
    pub fn parts(&self) -> usize {
        self.extent().parts
    }

    pub fn bounded(self, span: Span) -> Outcome<Type> {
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

    /// The most arrays over the identities of a family that one of its cells lies in.
    pub fn identity_dimensions(&self) -> usize {
        match self {
            Type::Array { element, index_sort, .. } => {
                element.identity_dimensions() + usize::from(*index_sort == Sort::Identity)
            }
            Type::Struct { fields, .. } => {
                fields.iter().map(|field| field.1.identity_dimensions()).max().unwrap_or(0)
            }
            _ => 0,
        }
    }

    /// The types of the cells of which each member of a family has a copy. `is_all` says that it has one of
    /// the whole.
    pub fn member_leaves(&self, is_all: bool) -> Vec<&Type> {
        match self {
            Type::Array { element, index_sort, .. } => {
                element.member_leaves(is_all || *index_sort == Sort::Identity)
            }
            Type::Struct { fields, .. } => {
                fields.iter().flat_map(|field| field.1.member_leaves(is_all)).collect()
            }
            leaf => Vec::from_iter(is_all.then_some(leaf)),
        }
    }

    pub fn is_all_doubles(&self) -> bool {
        self.find_leaf(|leaf| *leaf != Type::Double).is_none()
    }

    pub fn has_double(&self) -> bool {
        self.find_leaf(|leaf| *leaf == Type::Double).is_some()
    }

    /// The same type, with each plain `int` widened to 32 bits.
    pub fn unbounded(&self) -> Type {
        self.map_leaves(&|leaf| if *leaf == Type::PlainInt { Type::Int(ANY) } else { leaf.clone() })
    }

    pub fn is_integer(&self) -> bool {
        self.range().is_some()
    }

    pub fn is_compound(&self) -> bool {
        self.extent().levels > 0
    }

    /// The elements of an array, or the fields of a struct with their names.
    pub fn components(&self) -> Option<Vec<(Option<&str>, &Type)>> {
        match self {
            Type::Array { element, indices, .. } => Some(vec![(None, &**element); length(*indices)]),
            Type::Struct { fields, .. } => {
                Some(fields.iter().map(|(name, of)| (Some(&**name), of)).collect())
            }
            _ => None,
        }
    }

    /// The type of each cell, in order.
    pub fn leaves(&self) -> Vec<&Type> {
        match self {
            Type::Array { element, indices, .. } => element.leaves().repeat(length(*indices)),
            Type::Struct { fields, .. } => fields.iter().flat_map(|field| field.1.leaves()).collect(),
            leaf => vec![leaf; leaf.cells()],
        }
    }

    /// The first cell of each double.
    pub fn doubles(&self) -> Vec<usize> {
        let leaves = if self.has_double() { self.leaves() } else { Vec::new() };
        leaves.into_iter().positions(|leaf| *leaf == Type::Double).step_by(2).collect()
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
            (
                Type::Array { element: a, indices: i, index_sort: s, .. },
                Type::Array { element: b, indices: j, index_sort: t, .. },
            ) => {
                (*s == Sort::Identity) == (*t == Sort::Identity)
                    && indices_match(*i, *j)
                    && a.matches(b, indices_match)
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
