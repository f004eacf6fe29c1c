//! The symbol table: nested scopes of names.

use rustc_hash::FxHashMap;

use super::symbol::{Symbol, View};
use crate::uppaal::problem::{Outcome, error};
use crate::uppaal::syntax::ast::Name;

#[derive(Default)]
struct Scope<'a> {
    parent: Option<View>,
    /// Each symbol, with how many were declared before it.
    names: FxHashMap<&'a str, (usize, Symbol<'a>)>,
}

pub struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    current: usize,
    /// The first `kept` scopes are not freed when they are left.
    kept: usize,
}

const PREDECLARED: usize = 0;
const GLOBAL: usize = 1;

impl<'a> Scopes<'a> {
    pub fn new() -> Scopes<'a> {
        let global =
            Scope { parent: Some(View { scope: PREDECLARED, names: usize::MAX }), ..Scope::default() };
        Scopes { all: vec![Scope::default(), global], current: GLOBAL, kept: 2 }
    }

    pub fn view(&self) -> View {
        View { scope: self.current, names: self.all[self.current].names.len() }
    }

    pub fn is_global(&self) -> bool {
        self.current == GLOBAL
    }

    pub fn predeclare(&mut self, name: &'a str, symbol: Symbol<'a>) {
        self.all[PREDECLARED].names.insert(name, (0, symbol));
    }

    /// Opens a new scope inside `parent`. Returns the one that was current, for [`Self::leave`].
    pub fn enter(&mut self, parent: View) -> usize {
        self.all.push(Scope { parent: Some(parent), ..Scope::default() });
        std::mem::replace(&mut self.current, self.all.len() - 1)
    }

    pub fn leave(&mut self, previous: usize) {
        self.all.truncate(self.current.max(self.kept));
        self.current = previous;
    }

    /// Makes the current scope outlive its block.
    pub fn keep(&mut self) -> View {
        self.kept = self.all.len();
        self.view()
    }

    fn outwards(&self, view: View) -> impl Iterator<Item = (&Scope<'a>, View)> {
        std::iter::successors(Some(view), |view| self.all[view.scope].parent)
            .map(|view| (&self.all[view.scope], view))
    }

    pub fn find(&self, name: &str) -> Option<&Symbol<'a>> {
        self.outwards(self.view()).find_map(|(scope, view)| {
            scope.names.get(name).filter(|entry| entry.0 < view.names).map(|entry| &entry.1)
        })
    }

    /// Every name of the enclosing scopes, even one that is declared too late to be visible.
    pub fn enclosing_names(&self) -> impl Iterator<Item = (&'a str, &Symbol<'a>)> {
        self.outwards(self.view()).flat_map(|(scope, _)| &scope.names).map(|(&name, entry)| (name, &entry.1))
    }

    pub fn find_global(&self, name: &str) -> Option<&Symbol<'a>> {
        self.all[GLOBAL].names.get(name).map(|entry| &entry.1)
    }

    pub fn global_names(&self) -> impl Iterator<Item = (&'a str, &Symbol<'a>)> {
        self.all[GLOBAL].names.iter().map(|(&name, entry)| (name, &entry.1))
    }

    /// The scopes of a process's own declarations and of its parameters.
    fn of_process(&self, process: View) -> impl Iterator<Item = &Scope<'a>> {
        self.outwards(process).take(2).map(|(scope, _)| scope)
    }

    pub fn find_member(&self, process: View, name: &str) -> Option<&Symbol<'a>> {
        self.of_process(process).find_map(|scope| scope.names.get(name)).map(|entry| &entry.1)
    }

    pub fn member_names(&self, process: View) -> impl Iterator<Item = &'a str> {
        self.of_process(process).flat_map(|scope| scope.names.keys().copied())
    }

    pub fn declare(&mut self, name: &'a Name, symbol: Symbol<'a>) -> Outcome<()> {
        let names = &mut self.all[self.current].names;
        if names.contains_key(name.text.as_str()) {
            return Err(error(name.span, format!("`{}` is declared twice", name.text)));
        }
        names.insert(&name.text, (names.len(), symbol));
        Ok(())
    }

    /// Declares the name, in place of an earlier one of this scope.
    pub fn redeclare(&mut self, name: &'a Name, symbol: Symbol<'a>) {
        let names = &mut self.all[self.current].names;
        let position = names.get(name.text.as_str()).map_or(names.len(), |entry| entry.0);
        names.insert(&name.text, (position, symbol));
    }
}
