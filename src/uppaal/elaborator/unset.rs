//! Variables with no initialiser whose range leaves out 0. They start at the end nearest to 0.
//!
//! In version 1 their cells have room for 0 and start there. Each value that goes in or comes out passes
//! through a temporary of the declared range, so reading the default is a run-time error.

use ttsb_check::format::Expr;

use super::reference::Reference;
use super::state::Elaborator;
use super::tables::Role;
use super::types::Type;
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::Outcome;
use crate::uppaal::syntax::ast::Name;

fn lacks_zero(leaf: &Type) -> bool {
    leaf.range().is_some_and(|(min, max)| min <= max && (min > 0 || max < 0))
}

fn nearest_to_zero(leaf: &Type) -> i32 {
    leaf.range().map_or(0, |(min, max)| 0.max(min).min(max))
}

impl Elaborator<'_> {
    /// A variable with no initialiser. `allocate` makes cells of a given type, with given values.
    pub(super) fn defaulted(
        &mut self,
        name: &Name,
        of: &Type,
        allocate: impl FnOnce(&mut Self, &Type, Vec<i32>) -> Outcome<Reference>,
    ) -> Outcome<Reference> {
        let zeros = vec![0; of.cells()];
        let Some(leaf) = of.find_leaf(lacks_zero) else { return allocate(self, of, zeros) };
        let cause = format!("`{}` has no initial value, and its range leaves out 0", name.text);
        if !self.reading.is_version_1() {
            let message = format!("{cause}; it starts at {}, the end nearest to 0", nearest_to_zero(leaf));
            self.remark(Severity::Warning, name.span, message);
            return allocate(self, of, of.leaves().into_iter().map(nearest_to_zero).collect());
        }
        self.remark(
            Severity::Warning,
            name.span,
            format!("{cause}; reading it before it is assigned is an error"),
        );
        let widened = of.map_leaves(&|leaf| match leaf.range() {
            Some((min, max)) if lacks_zero(leaf) => Type::Int((min.min(0), max.max(0))),
            _ => leaf.clone(),
        });
        let cells = allocate(self, &widened, zeros)?.object;
        let variable = self.object(cells.name.clone(), &cells.declared, of.clone(), cells.cells.clone());
        Ok(Reference { unset: Some(name.span), ..variable })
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
}
