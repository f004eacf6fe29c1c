//! Indexes and reads references: turns them into leaves and `Element` nodes.

use ttsb_check::format::{Array, Expr, FamilyNode, Node, Operator};

use super::messages::{bad_index, double_as_integer};
use super::reference::{Index, Reference};
use super::state::Elaborator;
use super::tables::Role;
use super::types::{Sort, Type, length};
use crate::uppaal::problem::{Outcome, Span, error};

impl Elaborator<'_> {
    /// A constant index that is out of range becomes a run-time index that faults.
    pub(super) fn index(&mut self, mut array: Reference, mut value: Expr, span: Span) -> Outcome<Reference> {
        let Type::Array { element, indices: range, index_sort, .. } = array.of.clone() else {
            return Err(error(span, format!("`{}` is {}, so it cannot be indexed", array.name(), array.of)));
        };
        let is_identity = index_sort == Sort::Identity;
        match self.nodes.as_constant(value).filter(|_| !is_identity) {
            Some(index) if (range.0..=range.1).contains(&index) => {
                array.offset += index.abs_diff(range.0) as usize * element.cells();
            }
            constant => {
                if let Some(index) = constant {
                    value = self.fault(bad_index(index, &array.object.declared, range), span);
                }
                array.indices.push(Index {
                    value,
                    range,
                    stride: element.cells(),
                    level: array.level,
                    is_identity,
                });
            }
        }
        Ok(Reference { of: Type::clone(&element), level: array.level + 1, ..array })
    }

    /// The leaf or `Element` for one of its cells. The prelude is left to the caller.
    pub(super) fn cell(&mut self, reference: &Reference, cell: usize, span: Span) -> Outcome<Expr> {
        let Reference { object, offset, indices, .. } = reference;
        self.spend(1, span)?;
        self.require_no_identities(&reference.of, "copied or compared as a whole", span)?;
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
                if let Some((generic, dimension)) =
                    self.generic.as_mut().zip(indices.iter().position(|index| index.is_identity))
                {
                    generic.arrays.push((array, dimension as u32));
                }
                *self.storage.arrays.entry(key).or_insert(array)
            }
        };
        Ok(self.nodes.add(Node::Element(array, indices.iter().map(|index| index.value).collect())))
    }

    /// The value of an integer or a bool.
    pub(super) fn read(&mut self, reference: &Reference, span: Span) -> Outcome<Expr> {
        match &reference.of {
            of if of.is_integer() => {}
            Type::Double => return Err(double_as_integer(span)),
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

    /// Evaluates the run-time indices once, in the prelude, so that the reference names the same cells at
    /// each use.
    pub(super) fn pinned(&mut self, mut reference: Reference, site: Span) -> Outcome<Reference> {
        for (number, index) in reference.indices.iter_mut().enumerate() {
            if self.is_bound_identity(index) {
                continue;
            }
            let cell = self.scratch(site, Role::Index(number), "(index)", index.values())?;
            reference.prelude.push(self.nodes.assign(cell, index.value));
            index.value = cell;
        }
        Ok(reference)
    }

    /// Whether an index is `me` or a binder of a family, which nothing can change.
    pub(super) fn is_bound_identity(&self, index: &Index) -> bool {
        index.is_identity
            && matches!(self.nodes.get(index.value), Node::Family(FamilyNode::Me | FamilyNode::Binder(_)))
    }

    /// Evaluates its indices at compile time, but for identities of a family.
    pub(super) fn fixed(&mut self, mut reference: Reference, span: Span) -> Outcome<Reference> {
        if !reference.prelude.is_empty() {
            return Err(error(span, "this must name a declared variable, clock or channel"));
        }
        let stays = |index: &mut Index| {
            self.is_bound_identity(index)
                || (index.is_identity && self.nodes.as_constant(index.value).is_some())
        };
        let evaluated = Vec::from_iter(reference.indices.extract_if(.., |index| !stays(index)));
        for Index { value, range, stride, is_identity, .. } in evaluated {
            if is_identity {
                return Err(self.not_generic(
                    span,
                    "an argument can name only the process's own element of an array of size {N}",
                ));
            }
            let index = self.evaluate(value, span)?;
            if !(range.0..=range.1).contains(&index) {
                return Err(error(span, bad_index(index, &reference.object.declared, range)));
            }
            reference.offset += index.abs_diff(range.0) as usize * stride;
        }
        Ok(reference)
    }

    /// `condition ? then : otherwise` as a reference: an element of a new array, which lists every cell
    /// that either arm can name.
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
        if arms.iter().any(|(arm, _)| {
            arm.object.of.identity_dimensions() > 0 || arm.indices.iter().any(|index| index.is_identity)
        }) {
            return Err(
                self.not_generic(span, "`?:` cannot choose a place in an array of size {N}; use `if`")
            );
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
