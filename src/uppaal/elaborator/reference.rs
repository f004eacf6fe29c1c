//! Parts of declared objects, chosen by fields and by indices that may be known only at run time.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use ttsb_check::format::Expr;

use super::facts::{Range, identities};
use super::types::{Type, length};
use crate::uppaal::problem::{Outcome, Span, error, suggestion};
use crate::uppaal::syntax::ast::Name;

/// All the cells of one declaration.
pub struct Object {
    pub number: usize,
    pub name: String,
    /// Its name without the process.
    pub declared: String,
    pub of: Type,
    /// Leaf nodes.
    pub cells: Vec<Expr>,
    pub constant: bool,
    /// Whether it has a double whose cells are temporaries.
    pub computes_doubles: bool,
}

impl PartialEq for Object {
    fn eq(&self, other: &Object) -> bool {
        self.number == other.number
    }
}

impl Eq for Object {}

impl Hash for Object {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number.hash(state);
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Reference {
    pub object: Rc<Object>,
    pub of: Type,
    /// Its first cell, when each run-time index is at its least.
    pub offset: usize,
    /// How many indices, constant or not, have led to it.
    pub level: usize,
    pub indices: Vec<Index>,
    /// The statements that must run before the reference is used.
    pub prelude: Vec<Expr>,
    pub writable: bool,
    /// The variable's declaration, if its initial value is outside its range.
    pub unset: Option<Span>,
}

/// An index that is known only at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Index {
    pub value: Expr,
    pub range: Range,
    pub stride: usize,
    pub level: usize,
    /// Whether it is an identity of a family. The range then has only the first.
    pub is_identity: bool,
}

impl Index {
    /// The range of a temporary that holds it.
    pub fn values(&self) -> Range {
        if self.is_identity { identities(self.range.0) } else { self.range }
    }
}

/// Identifies an array of the network: an object, its first cell, and the levels that are indexed at run
/// time.
pub type ArrayKey = (usize, usize, Vec<usize>);

impl Reference {
    pub fn to(object: Rc<Object>) -> Reference {
        let of = object.of.clone();
        Reference {
            object,
            of,
            offset: 0,
            level: 0,
            indices: Vec::new(),
            prelude: Vec::new(),
            writable: true,
            unset: None,
        }
    }

    pub fn read_only(self) -> Reference {
        Reference { writable: false, ..self }
    }

    /// Its leaves, if they are known at compile time.
    pub fn fixed_cells(&self) -> Option<&[Expr]> {
        let is_fixed = self.indices.is_empty() && self.prelude.is_empty();
        is_fixed.then(|| &self.object.cells[self.offset..self.offset + self.of.cells()])
    }

    /// Its first cell for each combination of run-time indices, the last running fastest.
    pub fn offsets(&self) -> Vec<usize> {
        self.indices.iter().fold(vec![self.offset], |offsets, index| {
            offsets
                .iter()
                .flat_map(|offset| (0..length(index.range)).map(move |i| offset + i * index.stride))
                .collect()
        })
    }

    /// As it would be written, with `[]` for a run-time index.
    pub fn name(&self) -> String {
        self.path_to(0, Some(&self.of))
    }

    /// The name of one of its cells, or of the part of type `until` that holds the cell.
    pub fn path_to(&self, cell: usize, until: Option<&Type>) -> String {
        let (mut of, mut offset, mut level) = (&self.object.of, self.offset + cell, 0);
        let mut path = self.object.name.clone();
        loop {
            match of {
                _ if Some(of) == until => return path,
                Type::Array { element, indices, .. } => {
                    let varies = self.indices.iter().any(|index| index.level == level);
                    let index = i64::from(indices.0) + (offset / element.cells()) as i64;
                    path += &if varies { "[]".to_owned() } else { format!("[{index}]") };
                    (of, offset, level) = (element, offset % element.cells(), level + 1);
                }
                Type::Struct { fields, .. } => {
                    let mut field = 0;
                    while offset >= fields[field].1.cells() {
                        offset -= fields[field].1.cells();
                        field += 1;
                    }
                    path.extend([".", &fields[field].0]);
                    of = &fields[field].1;
                }
                _ => return path,
            }
        }
    }

    pub fn field(mut self, name: &Name) -> Outcome<Reference> {
        let Type::Struct { fields, .. } = self.of.clone() else {
            return Err(error(name.span, format!("`{}` is {}, so it has no fields", self.name(), self.of)));
        };
        for (field, of) in fields.iter() {
            if *field == name.text {
                return Ok(Reference { of: of.clone(), ..self });
            }
            self.offset += of.cells();
        }
        let hint = suggestion(&name.text, fields.iter().map(|field| field.0.as_str()));
        Err(error(name.span, format!("this struct has no field `{}`{hint}", name.text)))
    }
}
