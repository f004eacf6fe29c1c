//! The statements of a function's body.

use ttsb_check::format::{Expr, Node, Operator};

use super::facts::Range;
use super::state::Elaborator;
use super::symbol::{Known, Symbol};
use super::tables::Role;
use super::types::{Sort, Type, length};
use crate::uppaal::problem::{Outcome, both, error, gather};
use crate::uppaal::syntax::ast::{
    self, Binder, Declaration, Declarator, Expression, Initialiser, Labelled, Statement,
};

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
                left = this.nodes.facts(item).always_exits;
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
        let uses = self.doubles.uses;
        let outcome = self.deeper(span, |this| match statement {
            Statement::Declaration(declaration) => {
                let steps = this.local_declaration(&declaration.content)?;
                Ok(this.record_statement("statement", declaration, steps))
            }
            Statement::Expression(expression) => {
                let effect = this.effect(&expression.content)?;
                Ok(this.record_statement("statement", expression, effect))
            }
            Statement::Block(statements) => this.block(statements).map(|items| this.nodes.statements(items)),
            Statement::If(cases, last) => this.choice(cases, last.as_deref()),
            Statement::While(condition, body) => this.while_loop(condition, body),
            Statement::DoWhile(body, condition) => this.do_loop(body, condition),
            Statement::ForEach(binder, body) => this.range_loop(binder, body),
            Statement::Return(value) => this.leave(value),
            Statement::Assert(assertion) => {
                let (condition, nothing) = (this.data(&assertion.content)?, this.nodes.nothing());
                this.check_pure(&assertion.content, condition, "an assertion");
                let failure = this.nodes.add(Node::Fault("an assertion fails".to_owned()));
                let check = this.nodes.conditional(condition, nothing, failure);
                Ok(this.record_statement("statement", assertion, check))
            }
        });
        match statement {
            Statement::Declaration(_) | Statement::Expression(_) => outcome,
            _ => self.kept_statement(statement, outcome, uses, span),
        }
    }

    fn test(&mut self, condition: &'a Labelled<Expression>) -> Outcome<Expr> {
        self.check_sort(&condition.content, Sort::Number);
        let test = self.data(&condition.content)?;
        Ok(self.record_statement("condition", condition, test))
    }

    /// A body that runs only if the condition holds.
    fn guarded(&mut self, condition: &Outcome<Expr>, body: &'a Statement) -> Outcome<Expr> {
        if condition.as_ref().is_ok_and(|&condition| self.nodes.as_truth(condition) == Some(false)) {
            return self.unreachable(|this| this.body(body)).map(|()| self.nodes.nothing());
        }
        self.body(body)
    }

    fn choice(
        &mut self,
        cases: &'a [(Labelled<Expression>, Statement)],
        last: Option<&'a Statement>,
    ) -> Outcome<Expr> {
        let mut is_decided = false;
        let open = gather(cases.iter().map(|(condition, body)| {
            if is_decided {
                return self.unreachable(|this| both(this.test(condition), this.body(body))).map(|()| None);
            }
            let test = self.test(condition);
            let truth = test.as_ref().ok().and_then(|&test| self.nodes.as_truth(test));
            is_decided = truth == Some(true);
            let body = self.guarded(&test, body);
            both(test, body).map(|case| (truth != Some(false)).then_some(case))
        }));
        let is_reached = Ok(self.nodes.constant(!is_decided));
        let last = match last {
            Some(body) => self.guarded(&is_reached, body),
            None => Ok(self.nodes.nothing()),
        };
        let (open, last) = both(open, last)?;
        self.first_of(&Vec::from_iter(open.into_iter().flatten()), last, cases[0].0.span)
    }

    fn while_loop(&mut self, condition: &'a Labelled<Expression>, body: &'a Statement) -> Outcome<Expr> {
        let condition = self.test(condition);
        let body = self.guarded(&condition, body);
        let (condition, body) = both(condition, body)?;
        Ok(if self.nodes.as_truth(condition) == Some(false) {
            body
        } else {
            self.nodes.add(Node::While(condition, body))
        })
    }

    fn do_loop(&mut self, body: &'a Statement, condition: &'a Labelled<Expression>) -> Outcome<Expr> {
        let again = self.scratch(condition.span, Role::Loop, "(loop)", (0, 1))?;
        let (body, condition) = both(self.body(body), self.test(condition))?;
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
        let (range, sort) = self.values_of(&binder.range)?;
        if sort == Sort::Identity {
            let message = "a loop visits the {N} identities in order; test them with `forall`, `exists` or `sum`, \
                           and let each member change its own cells, on a broadcast if need be";
            return Err(self.not_generic(binder.name.span, message));
        }
        let outer = self.site.unrolled;
        let copies = outer.saturating_mul(length(range));
        if copies > MOST_UNROLLED {
            return self.counted_loop(binder, range, sort, body);
        }
        self.site.unrolled = copies;
        let items: Outcome<Vec<Expr>> = (range.0..=range.1)
            .map(|value| self.binding(&binder.name, Symbol::expanded(value, sort), |this| this.body(body)))
            .collect();
        self.site.unrolled = outer;
        Ok(self.nodes.statements(items?))
    }

    fn counted_loop(
        &mut self,
        Binder { name, .. }: &'a Binder,
        (min, max): Range,
        sort: Sort,
        body: &'a Statement,
    ) -> Outcome<Expr> {
        let of =
            if let Sort::Scalar(set) = sort { Type::Scalar((min, max), set) } else { Type::Int((min, max)) };
        let counter = self.temporary(name.span, Role::Declared, &self.local_name(&name.text), &of)?;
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

    fn leave(&mut self, statement: &'a Labelled<Option<Expression>>) -> Outcome<Expr> {
        let (value, span) = (statement.content.as_ref(), statement.span);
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
                self.check_passed(expression, &result.of);
                let value = self.value(expression)?;
                let (mut items, values) = self.cell_values(value, &result.of, expression.span)?;
                items.push(self.store_cells(&result, values.clone(), span)?);
                // A function's last `return` may be split into its parts, so each part is recorded too.
                for &part in items.iter().chain(&values) {
                    self.record_statement("statement", statement, part);
                }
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
        self.check_initialisable(name, &declared.of);
        let values = self.initial_values(name, &declared, initialiser)?;
        let constants: Option<Vec<_>> =
            values.iter().map(|&(node, span)| Some((self.nodes.as_constant(node)?, span))).collect();
        // Whether a value is in a range that grows is known only at run time.
        let grows =
            declared.of.leaves().iter().any(|leaf| leaf.range().is_some_and(|range| self.grows(range)));
        if let Some(constants) = constants.filter(|_| declared.constant && !grows)
            && let Ok(symbol) = self.constant_symbol(name, &declared.of, &constants, Known::AtRunTime)
        {
            return Ok(symbol);
        }
        let mut allocate = |this: &mut Self, of: &Type, values: Vec<Expr>| {
            let local = this.temporary(name.span, Role::Declared, &this.local_name(&name.text), of)?;
            steps.push(this.store_cells(&local, values, name.span)?);
            Ok(local)
        };
        let local = if values.is_empty() {
            self.defaulted(name, &declared.of, |this, of, values| {
                let values = values.into_iter().map(|value| this.nodes.constant(value)).collect();
                allocate(this, of, values)
            })
        } else {
            let values: Vec<Expr> = values.iter().map(|value| value.0).collect();
            let room = self.storage_type(&declared, &values);
            allocate(self, &room, values)
        }?;
        Ok(Symbol::Reference(if declared.constant { local.read_only() } else { local }))
    }
}
