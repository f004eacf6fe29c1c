//! Elaboration for `--for-all`: the size stays a symbol, and one member stands for all.
//!
//! In a range, the size is represented by the number [`SIZE`]. So a type keeps its usual form, and the usual
//! tests of whether a value fits in it apply. An array over the identities has one element.
//!
//! Whatever would have to be expanded once for each identity is refused here. That is an error even if nothing uses it,
//! since the model may be faulty there at some size. Whether the rest treats the members alike is decided later, on the
//! network.

use ttsb_check::format::{Aggregate, BINDERS, Expr, Family, FamilyNode, Node, Variable};

use super::facts::{MAY_FAULT, MOST_OFFSET, Range, SIZE, identities};
use super::state::Elaborator;
use super::symbol::Symbol;
use super::types::{Qualified, Sort, Type};
use crate::network::{CellOrigin, PLAIN_INT, Pattern, descendants};
use crate::uppaal::problem::{Outcome, Problems, Span, error};
use crate::uppaal::syntax::ast::{Binder, Expression, Junction, Name};

fn offset_from_size(end: i32) -> Option<i32> {
    Some(end.saturating_sub(SIZE)).filter(|offset| (-MOST_OFFSET..=MOST_OFFSET).contains(offset))
}

impl<'a> Elaborator<'a> {
    /// The symbol for the size, if this declares it.
    pub(super) fn size_symbol(&mut self, name: &Name, declared: &Qualified) -> Option<Outcome<Symbol<'a>>> {
        let is_candidate = self.scopes.is_global() && declared.constant && declared.of.is_integer();
        self.generic.as_mut().filter(|it| is_candidate && it.constant == name.text)?.is_declared = true;
        let size = self.nodes.add(Node::Family(FamilyNode::Size(0)));
        Some(self.generic_constant(size, &declared.of, name.span))
    }

    /// The symbol for a constant or a template's parameter whose value depends on the size or on an identity. Nothing checks
    /// it at run time, so it must be in its range at every size.
    pub(super) fn generic_constant(&mut self, value: Expr, of: &Type, span: Span) -> Outcome<Symbol<'a>> {
        let value = self.converted(value, of);
        let facts = self.nodes.facts(value);
        // No model has more members than a plain `int` can number.
        let numbers_members = |range: Range| {
            matches!(self.nodes.get(value), Node::Family(_))
                && range.1 == PLAIN_INT
                && facts.fits((range.0, SIZE))
        };
        if facts.has(MAY_FAULT) {
            return Err(self.not_generic(
                span,
                "this may overflow or divide by zero for some {N}; give it a value of its own",
            ));
        }
        if !of.range().is_some_and(|range| self.always_fits(value, range) || numbers_members(range)) {
            return Err(self.not_generic(
                span,
                "this may be outside its range for some {N}; declare it as a plain `const int`",
            ));
        }
        Ok(Symbol::Generic(value))
    }

    /// Whether the value depends on the size or on an identity, and on no variable.
    pub(super) fn is_generic_constant(&self, node: Expr) -> bool {
        if self.generic.is_none() {
            return false;
        }
        let all = descendants(&self.nodes.network, [node]);
        let mut all = all.iter().map(|&part| self.nodes.get(part));
        let is_closed = |part: &Node| {
            use Node::*;
            matches!(part, Constant(_) | Family(_) | Not(_) | Binary(..) | And(_) | Or(_) | Sum(_) | If(..))
        };
        all.clone().all(is_closed) && all.any(|part| matches!(part, Node::Family(_)))
    }

    pub(super) fn has_family_node(&self, node: Expr) -> bool {
        let is_generic = |part| matches!(self.nodes.get(part), Node::Family(_));
        self.generic.is_some() && descendants(&self.nodes.network, [node]).into_iter().any(is_generic)
    }

    /// The problem of something that keeps the model from being read for every size. `{N}` in the message
    /// stands for the constant.
    pub(super) fn not_generic(&self, span: Span, message: &str) -> Problems {
        let constant = self.generic.as_ref().map_or("N", |generic| generic.constant);
        error(span, message.replace("{N}", constant))
    }

    /// The greatest value of a range, or the size of an array.
    pub(super) fn upper_end(&mut self, expression: &'a Expression) -> Outcome<i32> {
        if self.generic.is_none() {
            return self.constant(expression);
        }
        let node = self.data(expression)?;
        if let Node::Family(FamilyNode::Size(offset)) = *self.nodes.get(node) {
            return Ok(SIZE + offset);
        }
        match self.evaluate(node, expression.span)? {
            end if end.abs_diff(SIZE) <= MOST_OFFSET as u32 + 1 => {
                Err(error(expression.span, "with --for-all, a range cannot end this near to 2^30"))
            }
            end => Ok(end),
        }
    }

    /// The end of a range, as it would be written.
    pub(super) fn end_text(&self, end: i32) -> String {
        match self.generic.as_ref().zip(offset_from_size(end)) {
            Some((generic, 0)) => generic.constant.to_owned(),
            Some((generic, offset)) => format!("{}{offset:+}", generic.constant),
            None => end.to_string(),
        }
    }

    pub(super) fn grows(&self, range: Range) -> bool {
        self.generic.is_some() && offset_from_size(range.1).is_some()
    }

    /// Whether a value is within a range at every size.
    pub(super) fn always_fits(&self, value: Expr, range: Range) -> bool {
        let facts = self.nodes.facts(value);
        let grows_along = || match *self.nodes.get(value) {
            Node::Family(_) | Node::Variable(_) | Node::Temporary(_) => self.grows(facts.range),
            Node::If(_, then, otherwise) => {
                self.always_fits(then, range) && self.always_fits(otherwise, range)
            }
            _ => false,
        };
        facts.fits(range) && (!self.grows(range) || facts.range.1 <= range.1 - SIZE + 1 || grows_along())
    }

    /// Whether evaluating a node depends on the size through the range of a temporary.
    pub(super) fn has_growing_temporary(&self, node: Expr) -> bool {
        let network = &self.nodes.network;
        let grows = |leaf: &Expr| match *self.nodes.get(*leaf) {
            Node::Temporary(cell) => offset_from_size(network.temporaries[cell as usize].max).is_some(),
            _ => false,
        };
        self.generic.is_some()
            && descendants(network, [node]).iter().any(|part| self.nodes.leaves(part).iter().any(grows))
    }

    /// The values of a range that is enumerated. The identities count as one value, of their own sort.
    pub(super) fn enumerated(&mut self, range: Range, sort: Sort, span: Span) -> Outcome<(Range, Sort)> {
        if !self.grows(range) {
            return Ok((range, sort));
        }
        if !(0..=1).contains(&range.0) || range != identities(range.0) {
            let message = "this range depends on {N}, but is not that of the identities; use `int[1,{N}]` or \
                           `int[0,{N}-1]`, and size each array by that type";
            return Err(self.not_generic(span, message));
        }
        if *self.nodes.first_identity.get_or_insert(range.0) != range.0 {
            let message = format!(
                "these identities start at {}, and earlier ones at {}; use one type for all, and size each \
                 array by it",
                range.0,
                1 - range.0
            );
            return Err(error(span, message));
        }
        Ok(((range.0, range.0), Sort::Identity))
    }

    /// The symbol for the next binder, which is in scope until `site.binders` is lowered again.
    pub(super) fn next_binder(&mut self, span: Span) -> Outcome<Expr> {
        if self.site.binders == BINDERS {
            return Err(error(span, format!("over {BINDERS} identities are bound at once")));
        }
        self.site.binders += 1;
        Ok(self.nodes.add(Node::Family(FamilyNode::Binder(self.site.binders - 1))))
    }

    /// `forall`, `exists` or `sum` over the identities.
    pub(super) fn over_identities(
        &mut self,
        junction: Option<Junction>,
        Binder { name, .. }: &'a Binder,
        body: &'a Expression,
    ) -> Outcome<Expr> {
        let (binder, symbol) = (self.site.binders, Symbol::Generic(self.next_binder(name.span)?));
        let elaborate = if junction.is_some() { Self::formula } else { Self::data };
        let body = self.binding(name, symbol, |this| elaborate(this, body));
        self.site.binders = binder;
        let aggregate = match junction {
            Some(Junction::And) => Aggregate::Forall,
            Some(Junction::Or) => Aggregate::Exists,
            None => Aggregate::Count,
        };
        Ok(self.nodes.add(Node::Family(FamilyNode::Quantified { aggregate, binder, body: body? })))
    }

    /// Notes that the next variable starts with this value. Returns the one that the pattern has in its place.
    pub(super) fn start_at_size(&mut self, value: Expr, of: &Type, span: Span) -> Outcome<Expr> {
        let (variable, is_shared) = (self.nodes.network.variables.len() as u32, !self.is_in_template());
        match (self.nodes.get(value), of.range(), &mut self.generic) {
            (&Node::Family(FamilyNode::Size(offset @ ..=0)), Some((min, PLAIN_INT..)), Some(generic))
                if is_shared =>
            {
                generic.starting_at_size.push((variable, offset));
                Ok(self.nodes.constant(min))
            }
            (Node::Family(FamilyNode::Size(1..)), ..) => Err(self.not_generic(
                span,
                "this starts above {N}; for \"nobody\", use a constant below the first identity",
            )),
            _ => {
                let message = "only a shared counter of the type `int[0,{N}]` can start at a value that depends on {N}, and no \
                               variable at one that depends on an identity; assign it on a first edge, from a committed location";
                Err(self.not_generic(span, message))
            }
        }
    }

    fn is_in_template(&self) -> bool {
        let owner = self.storage.owner.as_ref().zip(self.generic.as_ref());
        owner.is_some_and(|((process, _), generic)| generic.templates.contains(process))
    }

    /// Requires that a type has no array over the identities. `what` says what is done with it.
    pub(super) fn require_no_identities(&self, of: &Type, what: &str, span: Span) -> Outcome<()> {
        if of.identity_dimensions() == 0 {
            return Ok(());
        }
        Err(self.not_generic(span, &format!("an array of size {{N}} cannot be {what}")))
    }

    /// Requires that a variable, a clock or a channel has at most one copy for each identity.
    pub(super) fn check_member_cells(&self, of: &Type, span: Span) -> Outcome<()> {
        let in_template = self.is_in_template();
        let copies = of.identity_dimensions() + usize::from(in_template);
        if copies > 1 {
            return Err(self.not_generic(
                span,
                "this has a cell for each pair of identities, so a member's state grows with {N}",
            ));
        }
        let grows = |leaf: &&Type| leaf.range().is_some_and(|range| self.grows(range));
        if of.member_leaves(in_template).iter().any(grows) {
            let message = "each member has its own copy of this, and its range depends on {N}; a member can hold \
                           neither an identity nor a count";
            return Err(self.not_generic(span, message));
        }
        Ok(())
    }

    /// Ends the elaboration of a family: gives the cells that grow their written range, and lists the rest.
    pub(super) fn pattern(&mut self) -> Outcome<Option<Pattern>> {
        let Some(generic) = &self.generic else { return Ok(None) };
        let (constant, start) = (generic.constant, Span { end: 0, ..self.job.documents[0].span });
        if !generic.is_declared {
            return Err(error(start, format!("the model has no global integer constant `{constant}`")));
        }
        // A refinement has no system.
        let system = &self.nodes.network.system;
        let has_members =
            generic.templates.iter().any(|template| system.is_empty() || system.contains(template));
        let Some(first) = self.nodes.first_identity.filter(|_| has_members) else {
            let message = "no template in use has one process for each of {N} identities; give one a parameter of the type \
                           `int[1,{N}]`, and list it without arguments";
            return Err(self.not_generic(start, message));
        };
        let of_members = |cells: &[CellOrigin]| {
            let is_of_member = |cell: &CellOrigin| {
                cell.has_identity_index || cell.owner.is_some_and(|owner| generic.templates.contains(&owner))
            };
            Vec::from_iter((0..).zip(cells).filter(|(_, cell)| is_of_member(cell)).map(|(index, _)| index))
        };
        let family = Family {
            first,
            processes: generic.templates.clone(),
            variables: of_members(&self.origins.variables),
            clocks: of_members(&self.origins.clocks),
            channels: of_members(&self.origins.channels),
            arrays: generic.arrays.clone(),
            starting_at_size: generic.starting_at_size.clone(),
            ..Family::default()
        };
        Ok(Some(Pattern { family, constant: constant.to_owned(), least: 1 }))
    }
}

/// Lists the cells whose range ends at the size, and gives them the end that a certificate writes.
pub fn take_growth(cells: &mut [Variable]) -> Vec<(u32, i32)> {
    let growth = |(index, cell): (u32, &mut Variable)| {
        let offset = offset_from_size(cell.max)?;
        cell.max = i32::MAX;
        Some((index, offset))
    };
    (0..).zip(cells).filter_map(growth).collect()
}
