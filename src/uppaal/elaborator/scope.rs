//! What names stand for.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::call::Callable;
use super::facts::ANY;
use super::process::Definition;
use super::reference::Reference;
use super::types::{Qualified, Sort, Type};
use super::{Elaborator, beyond};
use crate::uppaal::problem::{Outcome, Problems, Span, error, suggestion, unsupported};
use crate::uppaal::syntax::ast::{Feature, Name};

#[derive(Clone)]
pub enum Symbol<'a> {
    Constant(Constant),
    Reference(Reference),
    Type(Qualified),
    Function(Rc<Callable<'a>>),
    Template(Rc<Definition<'a>>),
    Location,
    Beyond(Feature),
    /// Its declaration failed. Each use fails with these problems.
    Faulty(Problems),
}

#[derive(Clone, Copy)]
pub struct Constant {
    pub value: i32,
    pub sort: Sort,
    pub known: Known,
}

/// When UPPAAL knows the value of what is a constant here.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    AtCompileTime,
    /// It depends on a parameter that the `system` line leaves free.
    ForEachProcess,
    AtRunTime,
}

impl Symbol<'_> {
    pub fn constant(value: i32, sort: Sort) -> Self {
        Symbol::Constant(Constant { value, sort, known: Known::AtCompileTime })
    }

    /// What is a variable in UPPAAL, and a constant here since its uses are expanded.
    pub fn expanded(value: i32, sort: Sort) -> Self {
        Symbol::Constant(Constant { value, sort, known: Known::AtRunTime })
    }
}

/// A scope as it was at some time, without the names that were declared later.
#[derive(Clone, Copy)]
pub struct View {
    scope: usize,
    names: usize,
}

#[derive(Default)]
struct Scope<'a> {
    parent: Option<View>,
    /// Each with the number of names before it.
    names: FxHashMap<&'a str, (usize, Symbol<'a>)>,
}

pub struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    current: usize,
    /// So many scopes stay when they are left.
    kept: usize,
}

const PREDECLARED: usize = 0;
const GLOBAL: usize = 1;

const DOUBLE_NAMES: &str = "FLT_MIN FLT_MAX DBL_MIN DBL_MAX M_PI M_PI_2 M_PI_4 M_E M_LOG2E M_LOG10E M_LN2 M_LN10 \
    M_1_PI M_2_PI M_2_SQRTPI M_SQRT2 M_SQRT1_2 fabs fmod fma fmax fmin fdim exp exp2 expm1 ln log log10 log2 log1p \
    pow sqrt cbrt hypot sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc tgamma lgamma \
    ceil floor trunc round fint ldexp ilogb logb nextafter copysign fpclassify isfinite isinf isnan isnormal \
    signbit isunordered random random_arcsine random_beta random_gamma random_normal random_poisson random_tri \
    random_weibull";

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

impl<'a> Elaborator<'a> {
    pub(super) fn predeclare(&mut self) {
        let mut declare = |name, symbol| self.scopes.all[PREDECLARED].names.insert(name, (0, symbol));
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
        for name in DOUBLE_NAMES.split(' ') {
            declare(name, Symbol::Beyond(Feature::Double));
        }
        for name in ["exit", "numOf"] {
            declare(name, Symbol::Beyond(Feature::DynamicProcess));
        }
    }

    /// Runs `step` in a new scope inside `parent`.
    pub(super) fn within<T>(&mut self, parent: View, step: impl FnOnce(&mut Self) -> T) -> T {
        let number = self.scopes.all.len();
        self.scopes.all.push(Scope { parent: Some(parent), ..Scope::default() });
        let outer = std::mem::replace(&mut self.scopes.current, number);
        let result = step(self);
        self.scopes.current = outer;
        self.scopes.all.truncate(number.max(self.scopes.kept));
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

    pub(super) fn unknown(&mut self, name: &str, span: Span) -> Problems {
        if self.job.documents.iter().any(|document| document.skipped_words.contains(name)) {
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
        let scopes = || self.scopes.outwards(self.scopes.view()).map(|(scope, _)| &scope.names);
        let searched = scopes().map(|names| names.len()).sum();
        let hint = if scopes().any(|names| names.contains_key(name)) {
            " yet; its declaration must come before this".to_owned()
        } else if let Some(process) = self.process_with_member(name).filter(|_| self.site.in_query) {
            format!("; did you mean `{process}.{name}`?")
        } else {
            let names = scopes().flatten().filter(|(_, entry)| !matches!(entry.1, Symbol::Beyond(_)));
            suggestion(
                name,
                names
                    .map(|(&name, _)| name)
                    .chain(["true", "false"])
                    .chain(self.site.in_query.then_some("deadlock")),
            )
        };
        self.spend(searched, span)
            .err()
            .unwrap_or_else(|| error(span, format!("`{name}` is not declared{hint}")))
    }
}

pub fn usable<'a>(symbol: &Symbol<'a>, span: Span) -> Outcome<Symbol<'a>> {
    match symbol {
        Symbol::Faulty(problems) => Err(problems.clone()),
        Symbol::Beyond(feature) => Err(beyond(*feature, span)),
        symbol => Ok(symbol.clone()),
    }
}
