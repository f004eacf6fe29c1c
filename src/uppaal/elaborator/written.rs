//! Which names a function or a template may write to, judged by its text alone.

use rustc_hash::FxHashSet;

use crate::uppaal::syntax::ast::{Declaration, Expression, Function, Initialiser, Kind, Statement, Template};

/// The parameters through which a function of some name may write, by name and position.
#[derive(Default)]
pub struct MutableParameters<'a>(FxHashSet<(&'a str, usize)>);

impl<'a> MutableParameters<'a> {
    pub fn written_by_function(&mut self, function: &'a Function) -> FxHashSet<&'a str> {
        let mut search = Search { mutable: self, written: FxHashSet::default() };
        search.function(function);
        search.written
    }

    pub fn written_by_template(&mut self, template: &'a Template) -> FxHashSet<&'a str> {
        let mut search = Search { mutable: self, written: FxHashSet::default() };
        template.declarations.iter().for_each(|declaration| search.declaration(declaration));
        let edges = template.edges.iter();
        let labels = edges.clone().flat_map(|edge| [&edge.guard, &edge.update]);
        let labels = labels.chain(template.locations.iter().map(|location| &location.invariant));
        labels.flatten().for_each(|label| search.expression(&label.content));
        edges.flat_map(|edge| &edge.sync).for_each(|sync| search.expression(&sync.content.0));
        search.written
    }
}

struct Search<'s, 'a> {
    mutable: &'s mut MutableParameters<'a>,
    written: FxHashSet<&'a str>,
}

impl<'a> Search<'_, 'a> {
    fn function(&mut self, function: &'a Function) {
        for (position, parameter) in function.parameters.iter().enumerate() {
            if parameter.by_reference && !parameter.base.constant {
                self.mutable.0.insert((&function.name.text, position));
            }
        }
        function.body.iter().for_each(|statement| self.statement(statement));
    }

    fn declaration(&mut self, declaration: &'a Declaration) {
        match declaration {
            Declaration::Function(function) => self.function(function),
            Declaration::Variables(_, variables) => {
                variables.iter().flat_map(|variable| &variable.1).for_each(|value| self.initialiser(value));
            }
            _ => {}
        }
    }

    fn initialiser(&mut self, initialiser: &'a Initialiser) {
        match initialiser {
            Initialiser::Value(value) => self.expression(value),
            Initialiser::List(items, _) => items.iter().for_each(|item| self.initialiser(&item.1)),
        }
    }

    fn statement(&mut self, statement: &'a Statement) {
        match statement {
            Statement::Declaration(declaration) => self.declaration(declaration),
            Statement::Expression(expression) | Statement::Assert(expression) => self.expression(expression),
            Statement::Return(value, _) => value.iter().for_each(|value| self.expression(value)),
            Statement::Block(statements) => statements.iter().for_each(|statement| self.statement(statement)),
            Statement::ForEach(_, body) => self.statement(body),
            Statement::While(condition, body) | Statement::DoWhile(body, condition) => {
                self.expression(condition);
                self.statement(body);
            }
            Statement::If(condition, then, otherwise) => {
                self.expression(condition);
                std::iter::once(then).chain(otherwise).for_each(|arm| self.statement(arm));
            }
        }
    }

    fn expression(&mut self, expression: &'a Expression) {
        expression.walk(&mut |part| match &part.kind {
            Kind::Assign(_, target, _) | Kind::Postfix(target, _) => self.target(target),
            Kind::Call(callee, arguments) => {
                let Kind::Name(function) = &callee.kind else { return };
                for (position, argument) in arguments.iter().enumerate() {
                    if self.mutable.0.contains(&(function.as_str(), position)) {
                        self.target(argument);
                    }
                }
            }
            _ => {}
        });
    }

    fn target(&mut self, target: &'a Expression) {
        match &target.kind {
            Kind::Name(name) => {
                self.written.insert(name);
            }
            Kind::Index(whole, _) | Kind::Member(whole, _) => self.target(whole),
            Kind::Conditional(_, then, otherwise) => {
                [then, otherwise].into_iter().for_each(|arm| self.target(arm))
            }
            _ => {}
        }
    }
}
