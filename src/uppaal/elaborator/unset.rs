//! Variables with no initialiser whose range leaves out 0.
//!
//! Their cells have room for 0 and start there. Each value that goes in or comes out passes through a
//! temporary of the declared range, so reading the default is a run-time error and overwriting it is not.

use ttsb_check::format::Expr;

use super::Elaborator;
use super::evaluate::bad_value;
use super::reference::Reference;
use super::storage::Role;
use super::types::Type;
use crate::uppaal::Severity;
use crate::uppaal::problem::{Outcome, Problems, Span, error};
use crate::uppaal::syntax::ast::Name;

fn lacks_zero(leaf: &Type) -> bool {
    leaf.range().is_some_and(|(min, max)| min <= max && (min > 0 || max < 0))
}

impl Elaborator<'_> {
    /// A variable with no initialiser. `allocate` makes cells of a given type that start at 0.
    pub(super) fn defaulted(
        &mut self,
        name: &Name,
        of: &Type,
        allocate: impl FnOnce(&mut Self, &Type) -> Outcome<Reference>,
    ) -> Outcome<Reference> {
        let Some(range) = of.find_leaf(lacks_zero).and_then(Type::range) else { return allocate(self, of) };
        let roomy = of.map_leaves(&|leaf| match leaf.range() {
            Some((min, max)) if lacks_zero(leaf) => Type::Int((min.min(0), max.max(0))),
            _ => leaf.clone(),
        });
        let cells = allocate(self, &roomy)?.object;
        let cause = format!("{}, which has no initial value", bad_value(0, &name.text, range));
        self.remark(
            Severity::Warning,
            name.span,
            format!("{cause}; reading it before it is assigned is an error"),
        );
        if self.site.function.is_none() {
            let mut problems = Problems::default();
            problems.add(error(name.span, format!("{cause} and is never assigned")), &self.context);
            self.storage.unassigned.entry(name.span).or_insert(Some(problems));
        }
        let variable = self.object(cells.name.clone(), &cells.declared, of.clone(), cells.cells.clone());
        Ok(variable.starting_unset(Some(name.span)))
    }

    /// Checks a value on its way into or out of a cell of type `leaf`.
    pub(super) fn narrowed(&mut self, variable: &Reference, leaf: &Type, value: Expr) -> Outcome<Expr> {
        match (variable.unset, leaf.range()) {
            (Some(site), Some(range)) if lacks_zero(leaf) && !self.nodes.facts(value).fits(range) => {
                let check = self.temporary(site, Role::Check, &variable.object.declared, leaf)?;
                Ok(self.nodes.assign(check.object.cells[0], value))
            }
            _ => Ok(value),
        }
    }

    pub(super) fn note_assignment(&mut self, declaration: Option<Span>) {
        self.storage.unassigned.extend(declaration.map(|span| (span, None)));
    }

    /// One that is never assigned can only ever be out of range.
    pub(super) fn report_unassigned(&mut self) {
        let mut unassigned: Vec<_> = self.storage.unassigned.drain().collect();
        unassigned.sort_by_key(|(span, _)| (span.source, span.start));
        for problems in unassigned.into_iter().filter_map(|entry| entry.1) {
            self.problems.0.retain(|warning| warning.span != problems.0[0].span);
            self.report(problems, &None);
        }
    }
}
