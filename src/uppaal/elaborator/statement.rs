//! The statements of a function's body.

use ttsb_check::format::{Expr, Node, Operator};

use super::Elaborator;
use super::facts::Range;
use super::scope::Symbol;
use super::storage::Role;
use super::types::{Type, length};
use crate::uppaal::problem::{Outcome, Span, both, error, gather};
use crate::uppaal::syntax::ast::{self, Binder, Declaration, Declarator, Expression, Initialiser, Statement};

/// Loops over a type are unrolled as long as they, nested, make at most so many copies of their body.
const MOST_UNROLLED: usize = 4_096;

impl<'a> Elaborator<'a> {
    /// The statements up to the first that always returns, in a scope of their own.
    pub(super) fn block(&mut self, statements: &'a [Statement]) -> Outcome<Vec<Expr>> {
        let mut left = false;
        let items = self.within(self.scopes.view(), |this| {
            gather(statements.iter().map(|statement| {
                if left {
                    return this.unreachable(|this| this.statement(statement)).map(|()| None);
                }
                let item = this.statement(statement)?;
                left = this.nodes.facts(item).leaves;
                Ok(Some(item))
            }))
        })?;
        Ok(items.into_iter().flatten().filter(|&item| !self.nodes.facts(item).is_inert()).collect())
    }

    /// The body of an `if` or a loop, which has its own scope even without braces.
    fn body(&mut self, statement: &'a Statement) -> Outcome<Expr> {
        match statement {
            Statement::Declaration(_) => self.within(self.scopes.view(), |this| this.statement(statement)),
            _ => self.statement(statement),
        }
    }

    fn statement(&mut self, statement: &'a Statement) -> Outcome<Expr> {
        let span = self.site.function.as_ref().map(|function| function.span()).unwrap_or_default();
        self.deeper(span, |this| match statement {
            Statement::Declaration(declaration) => this.local_declaration(declaration),
            Statement::Expression(expression) => this.effect(expression),
            Statement::Block(statements) => this.block(statements).map(|items| this.nodes.statements(items)),
            Statement::If(condition, then, otherwise) => this.choice(condition, then, otherwise.as_deref()),
            Statement::While(condition, body) => this.while_loop(condition, body),
            Statement::DoWhile(body, condition) => this.do_loop(body, condition),
            Statement::ForEach(binder, body) => this.range_loop(binder, body),
            Statement::Return(value, span) => this.leave(value.as_ref(), *span),
            Statement::Assert(condition) => {
                let (condition, nothing) = (this.data(condition)?, this.nodes.nothing());
                let failure = this.nodes.add(Node::Fault("an assertion fails".to_owned()));
                Ok(this.nodes.conditional(condition, nothing, failure))
            }
        })
    }

    /// A body that runs only if the condition has this truth value.
    fn guarded(
        &mut self,
        condition: &Outcome<Expr>,
        truth: bool,
        body: Option<&'a Statement>,
    ) -> Outcome<Expr> {
        match (body, condition) {
            (Some(body), Ok(condition)) if self.nodes.as_truth(*condition) == Some(!truth) => {
                self.unreachable(|this| this.body(body))?;
            }
            (Some(body), _) => return self.body(body),
            (None, _) => {}
        }
        Ok(self.nodes.nothing())
    }

    fn choice(
        &mut self,
        condition: &'a Expression,
        then: &'a Statement,
        otherwise: Option<&'a Statement>,
    ) -> Outcome<Expr> {
        let condition = self.data(condition);
        let arms =
            both(self.guarded(&condition, true, Some(then)), self.guarded(&condition, false, otherwise));
        let (condition, (then, otherwise)) = both(condition, arms)?;
        Ok(self.nodes.conditional(condition, then, otherwise))
    }

    fn while_loop(&mut self, condition: &'a Expression, body: &'a Statement) -> Outcome<Expr> {
        let condition = self.data(condition);
        let body = self.guarded(&condition, true, Some(body));
        let (condition, body) = both(condition, body)?;
        Ok(if self.nodes.as_truth(condition) == Some(false) {
            body
        } else {
            self.nodes.add(Node::While(condition, body))
        })
    }

    fn do_loop(&mut self, body: &'a Statement, condition: &'a Expression) -> Outcome<Expr> {
        let again = self.scratch(condition.span, Role::Loop, "(loop)", (0, 1))?;
        let (body, condition) = both(self.body(body), self.data(condition))?;
        let condition = self.nodes.truth(condition);
        Ok(self.repeat(again, body, condition))
    }

    /// Runs the body, and again as long as the condition after it is 1.
    fn repeat(&mut self, again: Expr, body: Expr, condition: Expr) -> Expr {
        let one = self.nodes.constant(1);
        let (start, decide) = (self.nodes.assign(again, one), self.nodes.assign(again, condition));
        let body = self.nodes.statements(vec![body, decide]);
        let repetition = self.nodes.add(Node::While(again, body));
        self.nodes.statements(vec![start, repetition])
    }

    fn range_loop(&mut self, binder: &'a Binder, body: &'a Statement) -> Outcome<Expr> {
        let range = self.range_of(&binder.range)?;
        let outer = self.site.unrolled;
        let copies = outer.saturating_mul(length(range));
        if copies > MOST_UNROLLED {
            return self.counted_loop(binder, range, body);
        }
        self.site.unrolled = copies;
        let items: Outcome<Vec<Expr>> = (range.0..=range.1)
            .map(|value| self.binding(&binder.name, Symbol::Constant(value), |this| this.body(body)))
            .collect();
        self.site.unrolled = outer;
        Ok(self.nodes.statements(items?))
    }

    fn counted_loop(
        &mut self,
        Binder { name, .. }: &'a Binder,
        (min, max): Range,
        body: &'a Statement,
    ) -> Outcome<Expr> {
        let counter =
            self.temporary(name.span, Role::Declared, &self.local_name(&name.text), &Type::Int((min, max)))?;
        let (cell, again) = (counter.object.cells[0], self.scratch(name.span, Role::Loop, "(loop)", (0, 1))?);
        let body = self.binding(name, Symbol::Reference(counter.read_only()), |this| this.body(body))?;
        let [first, no, yes] = [min, 0, 1].map(|value| self.nodes.constant(value));
        let next = self.nodes.with_constant(Operator::Add, cell, 1);
        let [start, advance] = [first, next].map(|value| self.nodes.assign(cell, value));
        let (has_next, advanced) =
            (self.nodes.with_constant(Operator::Less, cell, max), self.nodes.after(&[advance], yes));
        let condition = self.nodes.conditional(has_next, advanced, no);
        let repetition = self.repeat(again, body, condition);
        Ok(self.nodes.statements(vec![start, repetition]))
    }

    fn leave(&mut self, value: Option<&'a Expression>, span: Span) -> Outcome<Expr> {
        let result = match self.site.function.clone() {
            Some(function) => self.result_cells(&function)?,
            None => None,
        };
        let mut items = match (result, value) {
            (None, None) => Vec::new(),
            (None, Some(value)) => return Err(error(value.span, "a `void` function cannot return a value")),
            (Some(result), None) => {
                return Err(error(span, format!("this function must return {}", result.of)));
            }
            (Some(result), Some(expression)) => {
                let value = self.value(expression)?;
                let (mut items, values) = self.cell_values(value, &result.of, expression.span)?;
                items.push(self.store_cells(&result, values, span)?);
                items
            }
        };
        items.push(self.nodes.add(Node::Return));
        Ok(self.nodes.statements(items))
    }

    fn local_declaration(&mut self, declaration: &'a Declaration) -> Outcome<Expr> {
        let mut initialisations = Vec::new();
        match declaration {
            Declaration::Variables(base, variables) => {
                gather(variables.iter().map(|(declarator, initialiser)| {
                    let local = self.local(base, declarator, initialiser.as_ref(), &mut initialisations);
                    // What the initialiser does may matter even if the variable does not.
                    let failure = local.as_ref().err().cloned();
                    self.define(&declarator.name, local).and(failure.map_or(Ok(()), Err))
                }))
            }
            Declaration::Types(base, declarators) => gather(declarators.iter().map(|declarator| {
                let named = self.declared_type(base, declarator).map(Symbol::Type);
                self.define(&declarator.name, named)
            })),
            Declaration::Function(function) => {
                Err(error(function.name.span, "a function cannot be declared inside another"))
            }
            _ => Ok(Vec::new()),
        }?;
        Ok(self.nodes.statements(initialisations))
    }

    fn local(
        &mut self,
        base: &'a ast::Type,
        declarator: &'a Declarator,
        initialiser: Option<&'a Initialiser>,
        steps: &mut Vec<Expr>,
    ) -> Outcome<Symbol<'a>> {
        let (name, declared) = (&declarator.name, self.declared_type(base, declarator)?);
        if declared.of.has_clock_or_channel() {
            return Err(error(name.span, "a function cannot declare a clock or a channel"));
        }
        let values = self.initial_values(name, &declared, initialiser)?;
        let constants: Option<Vec<_>> =
            values.iter().map(|&(node, span)| Some((self.nodes.as_constant(node)?, span))).collect();
        if let Some(constants) = constants.filter(|_| declared.constant)
            && let Ok(symbol) = self.constant_symbol(name, &declared.of, &constants)
        {
            return Ok(symbol);
        }
        let mut allocate = |this: &mut Self, of: &Type| {
            let local = this.temporary(name.span, Role::Declared, &this.local_name(&name.text), of)?;
            let mut values: Vec<Expr> = values.iter().map(|value| value.0).collect();
            values.resize(of.cells(), this.nodes.constant(0));
            steps.push(this.store_cells(&local, values, name.span)?);
            Ok(local)
        };
        let local = if values.is_empty() {
            self.defaulted(name, &declared.of, allocate)
        } else {
            allocate(self, &declared.of)
        }?;
        Ok(Symbol::Reference(if declared.constant { local.read_only() } else { local }))
    }
}
