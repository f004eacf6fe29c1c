//! Warnings about what UPPAAL refuses, though it has a clear meaning here.

use ttsb_check::format::{Expr, Operator};

use super::facts::{ANY, Range, WRITES_STATE, WRITES_TEMPORARY};
use super::reference::Reference;
use super::state::Elaborator;
use super::symbol::{Known, Symbol};
use super::types::{Qualified, Sort, Type};
use crate::uppaal::problem::{Outcome, Span, leniency};
use crate::uppaal::syntax::ast::{Declaration, Expression, Function, Kind, Name, Parameter, Statement};

impl<'a> Elaborator<'a> {
    pub(super) fn tolerate(&mut self, span: Span, what: &str) {
        self.problems.add(leniency(span, what), &self.context);
    }

    /// The declared type of a variable or a part of one, or of a function's result.
    pub(super) fn type_of(&self, expression: &Expression) -> Option<Type> {
        match &expression.kind {
            Kind::Name(name) => match self.scopes.find(name)? {
                Symbol::Reference(reference) => Some(reference.of.clone()),
                _ => None,
            },
            Kind::Index(array, _) => match self.type_of(array)? {
                Type::Array { element, .. } => Some(Type::clone(&element)),
                _ => None,
            },
            Kind::Member(owner, member) => match self.type_of(owner)? {
                Type::Struct { fields, .. } => {
                    fields.iter().find(|field| field.0 == member.text).map(|field| field.1.clone())
                }
                _ => None,
            },
            Kind::Call(callee, _) => match &callee.kind {
                Kind::Name(name) => match self.scopes.find(name)? {
                    Symbol::Function(function) => Some(function.result.clone()),
                    _ => None,
                },
                _ => None,
            },
            _ => None,
        }
    }

    /// `None` if it is not known.
    fn sort_of(&self, expression: &Expression) -> Option<Sort> {
        match &expression.kind {
            Kind::String(_) => Some(Sort::String),
            Kind::Name(name) if let Some(Symbol::Constant(constant)) = self.scopes.find(name) => {
                Some(constant.sort)
            }
            Kind::Name(_) | Kind::Index(..) | Kind::Member(..) | Kind::Call(..) => {
                self.type_of(expression).filter(Type::is_integer).map(|of| of.sort())
            }
            Kind::Conditional(_, like) | Kind::Assign(_, like, _) => self.sort_of(like),
            Kind::Comma(items) => self.sort_of(items.last()?),
            _ => Some(Sort::Number),
        }
    }

    pub(super) fn check_sort(&mut self, expression: &Expression, expected: Sort) {
        let Some(found) = self.has_sorts.then(|| self.sort_of(expression)).flatten() else { return };
        let what = match (found, expected) {
            _ if found == expected => return,
            (Sort::String, _) | (_, Sort::String) => "mixing strings with numbers",
            (Sort::Number, _) => "a number where a scalar belongs",
            (_, Sort::Number) => "a scalar where a number belongs",
            _ => "mixing two scalar sets",
        };
        self.tolerate(expression.span, what);
    }

    /// Checks a value that is copied, or passed by reference, to something of this type.
    pub(super) fn check_passed(&mut self, expression: &Expression, to: &Type) {
        if to.is_integer() {
            self.check_sort(expression, to.sort());
        } else if let Some(from) = self.type_of(expression)
            && from.has_shape_of(to)
            && !are_equivalent(&from, to)
        {
            self.tolerate(expression.span, "mixing arrays or structs whose ranges differ");
        }
    }

    pub(super) fn check_operands(&mut self, expression: &Expression) {
        match &expression.kind {
            Kind::Assign(None, left, right)
            | Kind::Comparison(Operator::Equal | Operator::NotEqual, left, right) => {
                self.check_alike(left, right);
            }
            _ if !self.has_sorts => {}
            Kind::Index(array, index) => {
                if let Some(Type::Array { index_sort, .. }) = self.type_of(array) {
                    self.check_sort(index, index_sort);
                }
            }
            Kind::Conditional(cases, last) => {
                for [condition, then] in cases {
                    self.check_sort(condition, Sort::Number);
                    self.check_alike(last, then);
                }
            }
            Kind::Member(..) | Kind::Call(..) | Kind::Quantified(..) | Kind::Comma(_) => {}
            other => other.operands().into_iter().for_each(|operand| self.check_sort(operand, Sort::Number)),
        }
    }

    fn check_alike(&mut self, model: &Expression, other: &Expression) {
        match self.type_of(model) {
            Some(of) if of.is_compound() => self.check_passed(other, &of),
            _ if !self.has_sorts => {}
            _ => self.sort_of(model).into_iter().for_each(|sort| self.check_sort(other, sort)),
        }
    }

    pub(super) fn check_alias(&mut self, target: &Reference, formal: &Qualified, span: Span) {
        if target.writable && target.of.can_stand_for(&formal.of) && !are_equivalent(&target.of, &formal.of) {
            self.tolerate(
                span,
                "a reference to a variable of another range or type; the variable's own holds",
            );
        }
    }

    /// Checks an expression that UPPAAL needs at compile time: a bound, a size, an initialiser outside
    /// functions, or an argument of a template.
    pub(super) fn check_static(&mut self, expression: &Expression) {
        for (name, span) in expression.names() {
            if self.is_known(name, Known::AtRunTime) {
                self.tolerate(
                    span,
                    &format!("`{name}` here, since it does not count as known at compile time"),
                );
            }
        }
    }

    /// When UPPAAL knows the value of an expression that is constant here.
    pub(super) fn when_known(&self, expression: &Expression) -> Known {
        let varies = expression.names().iter().any(|(name, _)| self.is_known(name, Known::ForEachProcess));
        if varies { Known::ForEachProcess } else { Known::AtCompileTime }
    }

    fn is_known(&self, name: &str, when: Known) -> bool {
        matches!(self.scopes.find(name), Some(Symbol::Constant(constant)) if constant.known == when)
    }

    /// The range of an array or a scalar set that is given by its size.
    pub(super) fn sized(&mut self, size: &'a Expression) -> Outcome<Range> {
        if self.when_known(size) == Known::ForEachProcess {
            self.tolerate(size.span, "a size that depends on a free parameter");
        }
        Ok((0, self.upper_end(size)?.saturating_sub(1)))
    }

    /// Warns of a side effect in an expression, which has been elaborated to `node`.
    pub(super) fn check_pure(&mut self, expression: &'a Expression, node: Expr, role: &str) {
        let facts = self.nodes.facts(node);
        let assigns = || !self.effects_of(expression).targets.is_empty();
        if facts.has(WRITES_STATE) || (facts.has(WRITES_TEMPORARY) && assigns()) {
            self.tolerate(expression.span, &format!("a side effect in {role}"));
        }
    }

    pub(super) fn check_function(&mut self, function: &Function, result: &Type) {
        if has_array(result) || *result == Type::String || function.result.constant {
            self.tolerate(function.result.span, "a result that is `const`, a string, or has an array");
        }
        // The `return` may have been lost to a syntax error.
        if *result != Type::Void && !function.body.last().is_some_and(returns) && !self.problems.block() {
            self.tolerate(function.name.span, "a function whose last statement need not return");
        }
        for statement in &function.body {
            if let Statement::Declaration(declaration) = statement {
                self.check_hiding(&declaration.content, &function.parameters);
            }
        }
    }

    /// Warns if a declaration at the top of a function or a template hides a parameter.
    pub(super) fn check_hiding(&mut self, declaration: &Declaration, parameters: &[Parameter]) {
        for name in declared_names(declaration) {
            if parameters.iter().any(|parameter| parameter.declarator.name == *name) {
                self.tolerate(
                    name.span,
                    "a declaration with the name of a parameter; here it hides the parameter",
                );
            }
        }
    }

    /// Checks the type of a variable that has an initialiser, or is local to a function.
    pub(super) fn check_initialisable(&mut self, name: &Name, of: &Type) {
        if self.has_sorts && has_scalar(of) {
            let place =
                if self.site.function.is_some() { "in a function's locals" } else { "with an initialiser" };
            self.tolerate(name.span, &format!("scalars, and arrays that they index, {place}"));
        }
    }
}

fn declared_names(declaration: &Declaration) -> Vec<&Name> {
    match declaration {
        Declaration::Variables(_, variables) => variables.iter().map(|variable| &variable.0.name).collect(),
        Declaration::Types(_, types) => types.iter().map(|declarator| &declarator.name).collect(),
        Declaration::Function(function) => vec![&function.name],
        _ => Vec::new(),
    }
}

/// Whether UPPAAL takes two types of the same shape to be equivalent.
fn are_equivalent(a: &Type, b: &Type) -> bool {
    match (a, b) {
        (
            Type::Array { element: a, indices: i, index_sort: s, .. },
            Type::Array { element: b, indices: j, index_sort: t, .. },
        ) => (i, s) == (j, t) && are_equivalent(a, b),
        (Type::Struct { fields: a, .. }, Type::Struct { fields: b, .. }) => {
            a.iter().zip(&**b).all(|(a, b)| are_equivalent(&a.1, &b.1))
        }
        (Type::Bool, other) | (other, Type::Bool) => *other == Type::Bool,
        _ => a.sort() == b.sort() && (a.range() == b.range() || [a, b].contains(&&Type::Int(ANY))),
    }
}

fn has_array(of: &Type) -> bool {
    match of {
        Type::Struct { fields, .. } => fields.iter().any(|field| has_array(&field.1)),
        other => other.is_compound(),
    }
}

fn has_scalar(of: &Type) -> bool {
    match of {
        Type::Array { element, index_sort, .. } => *index_sort != Sort::Number || has_scalar(element),
        Type::Struct { fields, .. } => fields.iter().any(|field| has_scalar(&field.1)),
        leaf => matches!(leaf, Type::Scalar(..)),
    }
}

/// Whether a statement always returns, as UPPAAL judges it.
fn returns(statement: &Statement) -> bool {
    match statement {
        Statement::Return(_) => true,
        Statement::Block(statements) => statements.last().is_some_and(returns),
        Statement::DoWhile(body, _) => returns(body),
        Statement::If(cases, Some(last)) => returns(last) && cases.iter().all(|case| returns(&case.1)),
        _ => false,
    }
}
