//! Name lookup, and the names that are predeclared.

use super::built_in;
use super::facts::ANY;
use super::state::Elaborator;
use super::symbol::{Symbol, View, usable};
use super::types::{Qualified, Sort, Type};
use crate::uppaal::problem::{Outcome, Problems, Span, error, suggestion, unsupported};
use crate::uppaal::syntax::ast::{Feature, Name};

impl<'a> Elaborator<'a> {
    pub(super) fn predeclare(&mut self) {
        let mut declare = |name, symbol| self.scopes.predeclare(name, symbol);
        let named_type = |of| Symbol::Type(Qualified::plain(of));
        for (name, min_name, max_name, range) in [
            ("int8_t", Some("INT8_MIN"), "INT8_MAX", (-128, 127)),
            ("uint8_t", None, "UINT8_MAX", (0, 255)),
            ("int16_t", Some("INT16_MIN"), "INT16_MAX", (-32_768, 32_767)),
            ("uint16_t", None, "UINT16_MAX", (0, 65_535)),
            ("int32_t", Some("INT32_MIN"), "INT32_MAX", ANY),
        ] {
            declare(name, named_type(Type::Int(range)));
            declare(max_name, Symbol::constant(range.1, Sort::Number));
            if let Some(min_name) = min_name {
                declare(min_name, Symbol::constant(range.0, Sort::Number));
            }
        }
        declare("double", named_type(Type::Double));
        declare("string", named_type(Type::String));
        for name in built_in::names() {
            declare(name, Symbol::BuiltIn);
        }
        for name in ["exit", "numOf"] {
            declare(name, Symbol::Unsupported(Feature::DynamicProcess));
        }
    }

    /// Runs `step` in a new scope inside `parent`.
    pub(super) fn within<T>(&mut self, parent: View, step: impl FnOnce(&mut Self) -> T) -> T {
        let previous = self.scopes.enter(parent);
        let result = step(self);
        self.scopes.leave(previous);
        result
    }

    /// Runs `step` with a name bound to a value.
    pub(super) fn binding<T>(
        &mut self,
        name: &'a Name,
        symbol: Symbol<'a>,
        step: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.within(self.scopes.view(), |this| {
            this.scopes.declare(name, symbol)?;
            step(this)
        })
    }

    pub(super) fn lookup(&mut self, name: &str, span: Span) -> Outcome<Symbol<'a>> {
        match self.scopes.find(name) {
            Some(symbol) => usable(symbol, span),
            None => Err(self.unknown(name, span)),
        }
    }

    /// Whether the name's declaration may have been lost to a syntax error.
    pub(super) fn was_skipped(&self, name: &str) -> bool {
        self.job.documents.iter().any(|document| document.skipped_words.contains(name))
    }

    pub(super) fn unknown(&mut self, name: &str, span: Span) -> Problems {
        if self.was_skipped(name) {
            return Problems::default();
        }
        if name == "timelock" && self.site.in_query {
            return unsupported(
                span,
                "`timelock` is supported only as `A[] not timelock` and `E<> timelock`",
            );
        }
        if name == "cost" {
            return unsupported(span, "`cost` is not declared, and priced automata are not supported");
        }
        let searched = self.scopes.enclosing_names().count();
        let hint = if self.scopes.enclosing_names().any(|(declared, _)| declared == name) {
            " yet; its declaration must come before this".to_owned()
        } else if let Some(process) = self.process_with_member(name).filter(|_| self.site.in_query) {
            format!("; did you mean `{process}.{name}`?")
        } else {
            let names = self
                .scopes
                .enclosing_names()
                .filter(|(_, symbol)| !matches!(symbol, Symbol::Unsupported(_) | Symbol::BuiltIn));
            suggestion(
                name,
                names
                    .map(|(name, _)| name)
                    .chain(["true", "false"])
                    .chain(self.site.in_query.then_some("deadlock")),
            )
        };
        self.spend(searched, span)
            .err()
            .unwrap_or_else(|| error(span, format!("`{name}` is not declared{hint}")))
    }
}
