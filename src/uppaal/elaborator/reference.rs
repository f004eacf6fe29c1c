//! Parts of declared objects, chosen by fields and by indices that may be known only at run time.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use ttsb_check::format::{Array, Expr, Node, Operator};

use super::evaluate::bad_index;
use super::facts::Range;
use super::storage::Role;
use super::types::{Type, length};
use super::{Elaborator, beyond};
use crate::uppaal::problem::{Outcome, Span, error, suggestion};
use crate::uppaal::syntax::ast::{Feature, Name};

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
    offset: usize,
    /// How many indices, constant or not, have led to it.
    level: usize,
    pub indices: Vec<Index>,
    /// What must run before it is used.
    pub prelude: Vec<Expr>,
    pub writable: bool,
    /// Its declaration, if it starts outside its range.
    pub unset: Option<Span>,
}

/// An index that is known only at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Index {
    pub value: Expr,
    pub range: Range,
    stride: usize,
    level: usize,
}

/// An object, a cell of it, and the levels that vary.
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

    pub fn starting_unset(self, unset: Option<Span>) -> Reference {
        Reference { unset, ..self }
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
    fn offsets(&self) -> Vec<usize> {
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
    fn path_to(&self, cell: usize, until: Option<&Type>) -> String {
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

impl Elaborator<'_> {
    /// A constant index that is out of range becomes a run-time index that faults.
    pub(super) fn index(&mut self, mut array: Reference, mut value: Expr, span: Span) -> Outcome<Reference> {
        let Type::Array { element, indices: range, .. } = array.of.clone() else {
            return Err(error(span, format!("`{}` is {}, so it cannot be indexed", array.name(), array.of)));
        };
        match self.nodes.as_constant(value) {
            Some(index) if (range.0..=range.1).contains(&index) => {
                array.offset += index.abs_diff(range.0) as usize * element.cells();
            }
            constant => {
                if let Some(index) = constant {
                    value = self.fault(bad_index(index, &array.object.declared, range), span);
                }
                array.indices.push(Index { value, range, stride: element.cells(), level: array.level });
            }
        }
        Ok(Reference { of: Type::clone(&element), level: array.level + 1, ..array })
    }

    /// The leaf or `Element` for one of its cells. The prelude is left to the caller.
    pub(super) fn cell(&mut self, reference: &Reference, cell: usize, span: Span) -> Outcome<Expr> {
        let Reference { object, offset, indices, .. } = reference;
        self.spend(1, span)?;
        if indices.is_empty() {
            return Ok(object.cells[offset + cell]);
        }
        let key = (object.number, offset + cell, indices.iter().map(|index| index.level).collect());
        let array = match self.storage.arrays.get(&key) {
            Some(&array) => array,
            None => {
                let elements: Vec<Expr> =
                    reference.offsets().iter().map(|offset| object.cells[offset + cell]).collect();
                let mut name = reference.path_to(cell, None);
                name.truncate(name.trim_end_matches("[]").len());
                self.spend(elements.len() + name.len(), span)?;
                let dimensions = indices.iter().map(|index| index.range).collect();
                let array = self.nodes.array(Array { name, dimensions, elements });
                *self.storage.arrays.entry(key).or_insert(array)
            }
        };
        Ok(self.nodes.add(Node::Element(array, indices.iter().map(|index| index.value).collect())))
    }

    /// The value of an integer or a bool.
    pub(super) fn read(&mut self, reference: &Reference, span: Span) -> Outcome<Expr> {
        match &reference.of {
            of if of.is_integer() => {}
            Type::Double => return Err(beyond(Feature::Double, span)),
            of => {
                return Err(error(
                    span,
                    format!("expected an integer or a bool, but `{}` is {of}", reference.name()),
                ));
            }
        }
        let value = match reference.indices.first() {
            Some(index) if matches!(self.nodes.get(index.value), Node::Fault(_)) => index.value,
            _ => self.cell(reference, 0, span)?,
        };
        let value = self.narrowed(reference, &reference.of, value)?;
        Ok(self.nodes.after(&reference.prelude, value))
    }

    /// Moves the evaluation of run-time indices into the prelude, so that it names the same cells at each use.
    pub(super) fn pinned(&mut self, mut reference: Reference, site: Span) -> Outcome<Reference> {
        for (number, index) in reference.indices.iter_mut().enumerate() {
            let cell = self.scratch(site, Role::Index(number), "(index)", index.range)?;
            reference.prelude.push(self.nodes.assign(cell, index.value));
            index.value = cell;
        }
        Ok(reference)
    }

    /// Evaluates its indices at compile time.
    pub(super) fn fixed(&mut self, mut reference: Reference, span: Span) -> Outcome<Reference> {
        if !reference.prelude.is_empty() {
            return Err(error(span, "this must name a declared variable, clock or channel"));
        }
        for Index { value, range, stride, .. } in std::mem::take(&mut reference.indices) {
            let index = self.evaluate(value, span)?;
            if !(range.0..=range.1).contains(&index) {
                return Err(error(span, bad_index(index, &reference.object.declared, range)));
            }
            reference.offset += index.abs_diff(range.0) as usize * stride;
        }
        Ok(reference)
    }

    /// `condition ? then : otherwise`, as an element of an array of all that either can be.
    pub(super) fn either(
        &mut self,
        condition: Expr,
        arms: [(Reference, Span); 2],
        span: Span,
    ) -> Outcome<Reference> {
        let [(then, _), (otherwise, _)] = &arms;
        let (of, writable) = (then.of.clone(), then.writable && otherwise.writable);
        let bools = |of: &Type| of.leaves().into_iter().map(|leaf| *leaf == Type::Bool).collect::<Vec<_>>();
        if !of.can_stand_for(&otherwise.of) || bools(&of) != bools(&otherwise.of) {
            return Err(error(span, format!("one arm of `?:` is {of}, and the other {}", otherwise.of)));
        }
        let unset = then.unset.or(otherwise.unset);
        if unset.is_some() && of != otherwise.of {
            return Err(error(span, "the arms of `?:` must have the same ranges, or initial values"));
        }
        let name = format!("({} or {})", then.object.name, otherwise.object.name);
        let mut cells = Vec::new();
        let mut positions = Vec::new();
        for (arm, site) in arms {
            let arm = self.pinned(arm, site)?;
            let mut position = self.nodes.constant(0);
            for index in &arm.indices {
                let outer =
                    self.nodes.with_constant(Operator::Multiply, position, length(index.range) as i32);
                let inner = self.nodes.with_constant(Operator::Subtract, index.value, index.range.0);
                position = self.nodes.sum(vec![outer, inner]);
            }
            position = self.nodes.with_constant(Operator::Add, position, (cells.len() / of.cells()) as i32);
            positions.push(self.nodes.after(&arm.prelude, position));
            cells.extend(
                arm.offsets().into_iter().flat_map(|offset| &arm.object.cells[offset..offset + of.cells()]),
            );
            self.spend(cells.len(), span)?;
        }
        let all = Type::array(of.clone(), (0, (cells.len() / of.cells()) as i32 - 1));
        let all = Reference { writable, unset, ..self.object(name, "?:", all, cells) };
        let position = self.nodes.conditional(condition, positions[0], positions[1]);
        self.index(all, position, span)
    }
}
