//! Makes the cells of variables, clocks, channels, constants and temporaries.

use std::fmt::Write;
use std::rc::Rc;

use ttsb_check::format::{Channel, Expr, Node, Variable};

use super::facts::{ANY, Range};
use super::messages::bad_value;
use super::reference::{Object, Reference};
use super::state::Elaborator;
use super::tables::Role;
use super::types::{Sort, Type};
use super::valueless::IN_STATE;
use crate::network::CellOrigin;
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, error};
use crate::uppaal::syntax::ast::Name;

/// The name and origin of the current cell, during a traversal of a type.
pub struct Path {
    pub name: String,
    origin: CellOrigin,
    /// In a double, 0 for the high word and 1 for the low.
    half: usize,
}

impl Path {
    fn new(name: String, declared: &str, owner: Option<u32>) -> Path {
        Path {
            name,
            origin: CellOrigin { owner, declared: declared.to_owned(), ..CellOrigin::default() },
            half: 0,
        }
    }

    pub fn each_cell(
        &mut self,
        of: &Type,
        visit: &mut impl FnMut(&Path, &Type) -> Outcome<()>,
    ) -> Outcome<()> {
        let (name, declared) = (self.name.len(), self.origin.declared.len());
        match of {
            Type::Array { element, index_sort: Sort::Identity, .. } => {
                self.name.push_str("[*]");
                self.origin.has_identity_index = true;
                self.each_cell(element, visit)?;
                self.origin.has_identity_index = false;
                self.name.truncate(name);
                Ok(())
            }
            Type::Array { element, indices: (min, max), .. } => (*min..=*max).try_for_each(|index| {
                let _ = write!(self.name, "[{index}]");
                self.origin.indices.push(index);
                self.each_cell(element, visit)?;
                self.origin.indices.pop();
                self.name.truncate(name);
                Ok(())
            }),
            Type::Struct { fields, .. } => fields.iter().try_for_each(|(field, of)| {
                self.name.extend([".", field]);
                self.origin.declared.extend([".", field]);
                self.each_cell(of, visit)?;
                self.origin.declared.truncate(declared);
                self.name.truncate(name);
                Ok(())
            }),
            Type::Double => [".high", ".low"].into_iter().enumerate().try_for_each(|(half, suffix)| {
                (self.half, self.origin.is_bool) = (half, false);
                self.name.push_str(suffix);
                visit(self, of)?;
                self.name.truncate(name);
                Ok(())
            }),
            leaf => {
                self.origin.is_bool = *leaf == Type::Bool;
                visit(self, leaf)
            }
        }
    }

    /// Checks an initial value against its cell's range. A bool takes any value as a truth value.
    pub fn checked(&self, value: i32, leaf: &Type, span: Span) -> Outcome<i32> {
        match leaf.range() {
            _ if *leaf == Type::Bool => Ok((value != 0).into()),
            Some((min, max)) if !(min..=max).contains(&value) => {
                Err(error(span, bad_value(value, &self.name, (min, max))))
            }
            _ => Ok(value),
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn object(&mut self, name: String, declared: &str, of: Type, cells: Vec<Expr>) -> Reference {
        self.storage.objects += 1;
        let constant = cells.iter().all(|&cell| self.nodes.as_constant(cell).is_some());
        let computes_doubles =
            of.doubles().into_iter().any(|high| self.nodes.as_constant(cells[high]).is_none());
        let (number, declared) = (self.storage.objects, declared.to_owned());
        let object = Object { number, name, declared, of, cells, constant, computes_doubles };
        Reference::to(Rc::new(object))
    }

    /// Makes one leaf for each cell of the type.
    fn allocate(
        &mut self,
        mut path: Path,
        of: &Type,
        span: Span,
        mut leaf: impl FnMut(&mut Self, &Path, &Type) -> Outcome<Node>,
    ) -> Outcome<Reference> {
        let mut cells = Vec::new();
        path.each_cell(of, &mut |path, of| {
            self.spend(1 + path.name.len() / 4, span)?;
            let node = leaf(self, path, of)?;
            cells.push(self.nodes.add(node));
            Ok(())
        })?;
        Ok(self.object(path.name, &path.origin.declared, of.clone(), cells))
    }

    fn check_capacity(&mut self, of: &Type, span: Span) -> Outcome<()> {
        self.spend(of.cells() / 4, span)?;
        let network = &self.nodes.network;
        limits::CELLS.check(
            network.variables.len() + network.temporaries.len() + network.channels.len() + of.cells(),
            span,
        )?;
        let clocks = of.leaves().into_iter().filter(|&leaf| *leaf == Type::Clock).count();
        limits::CLOCKS.check(network.clocks.len() - 1 + clocks, span)
    }

    pub(super) fn state_path(&self, name: &Name) -> Path {
        match &self.storage.owner {
            Some((owner, process)) => Path::new(format!("{process}.{}", name.text), &name.text, Some(*owner)),
            None => Path::new(name.text.clone(), &name.text, None),
        }
    }

    /// Adds to the state. `values` has one for each cell, or none for the default.
    pub(super) fn variable(&mut self, name: &Name, of: &Type, values: &[(i32, Span)]) -> Outcome<Reference> {
        self.check_capacity(of, name.span)?;
        self.check_member_cells(of, name.span)?;
        let path = self.state_path(name);
        let mut values = values.iter();
        self.allocate(path, of, name.span, |this, path, leaf| {
            let &(value, span) = values.next().unwrap_or(&(0, name.span));
            Ok(this.state_cell(path, leaf, path.checked(value, leaf, span)?))
        })
    }

    fn state_cell(&mut self, path: &Path, leaf: &Type, initial: i32) -> Node {
        let (network, name) = (&mut self.nodes.network, path.name.clone());
        let (origins, node): (_, fn(u32) -> Node) = match (leaf, leaf.range()) {
            (_, Some((min, max))) => {
                network.variables.push(Variable { name, min, max, initial });
                (&mut self.origins.variables, Node::Variable)
            }
            (Type::Clock, _) => {
                network.clocks.push(name);
                (&mut self.origins.clocks, Node::Clock)
            }
            (&Type::Channel { urgent, broadcast }, _) => {
                network.channels.push(Channel { name, broadcast, urgent, priority: 0 });
                (&mut self.origins.channels, Node::Channel)
            }
            (Type::Double, _) => return Node::Constant(IN_STATE[path.half]),
            _ => return Node::Constant(0),
        };
        origins.push(path.origin.clone());
        node(origins.len() as u32 - 1)
    }

    /// A constant array or struct. Its name leaves out the process, so that instances with equal tables
    /// share them.
    pub(super) fn constant_object(
        &mut self,
        name: &Name,
        of: &Type,
        values: &[(i32, Span)],
    ) -> Outcome<Reference> {
        let mut values = values.iter();
        let object =
            self.allocate(Path::new(name.text.clone(), &name.text, None), of, name.span, |_, path, leaf| {
                let &(value, span) = values.next().unwrap_or(&(0, name.span));
                path.checked(value, leaf, span).map(Node::Constant)
            });
        object.map(Reference::read_only)
    }

    /// The same site, role and type always give the same cells.
    pub(super) fn temporary(&mut self, site: Span, role: Role, name: &str, of: &Type) -> Outcome<Reference> {
        let is_declared_double = role == Role::Declared && of.has_double();
        let without_value = if is_declared_double { self.unneeded(site) } else { None };
        let role = if is_declared_double && without_value.is_none() { Role::Needed } else { role };
        let key = (site, role, of.clone());
        if let Some(known) = self.storage.temporaries.get(&key) {
            return Ok(known.clone());
        }
        self.check_capacity(of, site)?;
        self.require_no_identities(of, "local to a function, or passed by value", site)?;
        let object =
            self.allocate(Path::new(name.to_owned(), name, None), of, site, |this, path, leaf| {
                let (min, max) = match (leaf, leaf.range(), without_value) {
                    (Type::Double, _, Some(words)) => return Ok(Node::Constant(words[path.half])),
                    (Type::Double, _, None) => ANY,
                    (_, Some(range), _) => range,
                    _ => return Ok(Node::Constant(0)),
                };
                if min > max {
                    return Err(error(site, format!("the range {min} to {max} of `{name}` is empty")));
                }
                let temporaries = &mut this.nodes.network.temporaries;
                temporaries.push(Variable { name: path.name.clone(), min, max, initial: 0.clamp(min, max) });
                this.origins.temporaries.push(path.origin.clone());
                Ok(Node::Temporary(temporaries.len() as u32 - 1))
            })?;
        self.storage.temporaries.insert(key, object.clone());
        Ok(object)
    }

    /// A single temporary of the current function, if there is one.
    pub(super) fn scratch(&mut self, site: Span, role: Role, purpose: &str, range: Range) -> Outcome<Expr> {
        let name = self.local_name(purpose);
        Ok(self.temporary(site, role, &name, &Type::Int(range))?.object.cells[0])
    }

    pub(super) fn local_name(&self, name: &str) -> String {
        self.site.function.as_ref().map_or_else(|| name.to_owned(), |function| function.local_name(name))
    }
}
