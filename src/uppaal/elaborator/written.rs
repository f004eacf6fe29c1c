//! What a function, a statement or a template may assign to and call, judged from its syntax alone.

use rustc_hash::FxHashSet;

use crate::uppaal::syntax::ast::{Declaration, Expression, Function, Initialiser, Kind, Statement, Template};

#[derive(Default)]
pub struct Effects<'a> {
    /// What it assigns to, or passes by a reference that is not `const`. Each is a name with indices and
    /// fields.
    pub targets: Vec<&'a Expression>,
    pub callees: Vec<&'a Expression>,
    pub returns: bool,
    /// Whether it has an `assert`, or starts a process.
    pub has_others: bool,
}

impl<'a> Effects<'a> {
    pub fn written(&self) -> FxHashSet<&'a str> {
        self.targets.iter().filter_map(|target| root(target)).collect()
    }
}

/// The name at the root of a chain of indices and fields: `a` in `a[i].b`.
pub fn root(part: &Expression) -> Option<&str> {
    match &part.kind {
        Kind::Name(name) => Some(name),
        Kind::Index(whole, _) | Kind::Member(whole, _) => root(whole),
        _ => None,
    }
}

/// The parameters through which a function of some name may write, by name and position.
#[derive(Default)]
pub struct MutableParameters<'a>(FxHashSet<(&'a str, usize)>);

impl<'a> MutableParameters<'a> {
    /// Notes the function's parameters, and returns the effects of its body.
    pub fn declare(&mut self, function: &'a Function) -> Effects<'a> {
        for (position, parameter) in function.parameters.iter().enumerate() {
            if parameter.by_reference && !parameter.base.constant {
                self.0.insert((&function.name.text, position));
            }
        }
        self.search(|search| function.body.iter().for_each(|statement| search.statement(statement)))
    }

    pub fn written_by_template(&mut self, template: &'a Template) -> FxHashSet<&'a str> {
        let mut written = FxHashSet::default();
        for declaration in &template.declarations {
            written.extend(match declaration {
                Declaration::Function(function) => self.declare(function).written(),
                other => self.search(|search| search.declaration(other)).written(),
            });
        }
        let in_labels = self.search(|search| {
            let edges = template.edges.iter();
            let labels = edges.clone().flat_map(|edge| [&edge.guard, &edge.update]);
            let labels = labels.chain(template.locations.iter().map(|location| &location.invariant));
            labels.flatten().for_each(|label| search.expression(&label.content));
            edges.flat_map(|edge| &edge.sync).for_each(|sync| search.expression(&sync.content.0));
        });
        written.extend(in_labels.written());
        written
    }

    pub fn search(&self, visit: impl FnOnce(&mut Search<'_, 'a>)) -> Effects<'a> {
        let mut search = Search { mutable: self, found: Effects::default() };
        visit(&mut search);
        search.found
    }
}

pub struct Search<'s, 'a> {
    mutable: &'s MutableParameters<'a>,
    found: Effects<'a>,
}

impl<'a> Search<'_, 'a> {
    fn declaration(&mut self, declaration: &'a Declaration) {
        if let Declaration::Variables(_, variables) = declaration {
            variables.iter().flat_map(|variable| &variable.1).for_each(|value| self.initialiser(value));
        }
    }

    fn initialiser(&mut self, initialiser: &'a Initialiser) {
        match initialiser {
            Initialiser::Value(value) => self.expression(value),
            Initialiser::List(items, _) => items.iter().for_each(|item| self.initialiser(&item.1)),
        }
    }

    pub fn statement(&mut self, statement: &'a Statement) {
        match statement {
            Statement::Declaration(declaration) => self.declaration(&declaration.content),
            Statement::Expression(expression) => self.expression(&expression.content),
            Statement::Assert(condition) => {
                self.found.has_others = true;
                self.expression(&condition.content);
            }
            Statement::Return(value) => {
                self.found.returns = true;
                value.content.iter().for_each(|value| self.expression(value));
            }
            Statement::Block(statements) => statements.iter().for_each(|statement| self.statement(statement)),
            Statement::ForEach(_, body) => self.statement(body),
            Statement::While(condition, body) | Statement::DoWhile(body, condition) => {
                self.expression(&condition.content);
                self.statement(body);
            }
            Statement::If(cases, last) => {
                for (condition, body) in cases {
                    self.expression(&condition.content);
                    self.statement(body);
                }
                last.iter().for_each(|body| self.statement(body));
            }
        }
    }

    pub fn expression(&mut self, expression: &'a Expression) {
        expression.walk(&mut |part| match &part.kind {
            Kind::Assign(_, target, _) | Kind::Postfix(target, _) => self.target(target),
            Kind::Call(callee, arguments) => {
                self.found.callees.push(callee);
                let Kind::Name(function) = &callee.kind else { return };
                for (position, argument) in arguments.iter().enumerate() {
                    if self.mutable.0.contains(&(function.as_str(), position)) {
                        self.target(argument);
                    }
                }
            }
            Kind::Unsupported(_) => self.found.has_others = true,
            _ => {}
        });
    }

    fn target(&mut self, target: &'a Expression) {
        match &target.kind {
            _ if root(target).is_some() => self.found.targets.push(target),
            Kind::Index(whole, _) | Kind::Member(whole, _) => self.target(whole),
            Kind::Conditional(cases, last) => {
                cases.iter().map(|[_, then]| then).chain([&**last]).for_each(|arm| self.target(arm));
            }
            _ => {}
        }
    }
}
