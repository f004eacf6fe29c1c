//! Calls: how arguments are passed, and how a function is specialised to them.

use std::rc::Rc;

use ttsb_check::format::{Expr, Node};

use super::constant::{ConstantEvaluator, Failure};
use super::facts::{ANY, RETURNS, WRITES_STATE, WRITES_TEMPORARY};
use super::messages::{check_arity, message};
use super::reference::Reference;
use super::state::{Elaborator, Site};
use super::symbol::{Callable, Formal, Symbol};
use super::tables::{Binding, Functions, Role, Specialised};
use super::types::{Qualified, Type};
use super::value::Value;
use crate::uppaal::problem::{Outcome, Span, error, gather, unsupported};
use crate::uppaal::syntax::ast::{Expression, Function, Parameter};

/// One step of passing the arguments.
struct Transfer {
    /// The temporary that takes the value, unless it is run only for its effect.
    cell: Option<Expr>,
    value: Expr,
}

/// How many nodes are evaluated to see whether a call on constants is a constant.
const FOLDING_FUEL: usize = 100_000;

impl<'a> Elaborator<'a> {
    pub(super) fn callable(&mut self, syntax: &'a Function) -> Outcome<Symbol<'a>> {
        let result = self.resolve_type(&syntax.result)?.of;
        if result.has_clock_or_channel() {
            return Err(error(syntax.result.span, "a function cannot return a clock or a channel"));
        }
        let types = gather(syntax.parameters.iter().map(|parameter| self.parameter_type(parameter)))?;
        let Functions { effects, mutable_parameters, .. } = &mut self.functions;
        let effects = effects
            .entry(syntax.name.span)
            .or_insert_with(|| mutable_parameters.declare(syntax).into())
            .clone();
        self.check_function(syntax, &result);
        let written = effects.written();
        let formals = syntax.parameters.iter().zip(types).map(|(syntax, declared)| Formal {
            is_written: written.contains(syntax.declarator.name.text.as_str()),
            syntax,
            declared,
        });
        self.functions.declared += 1;
        let callable = Callable {
            number: self.functions.declared,
            syntax,
            view: self.scopes.view(),
            formals: formals.collect(),
            result,
            changes_only_doubles: self.function_changes_only_doubles(syntax, &effects),
        };
        Ok(Symbol::Function(Rc::new(callable)))
    }

    pub(super) fn parameter_type(&mut self, parameter: &'a Parameter) -> Outcome<Qualified> {
        let declared = self.declared_type(&parameter.base, &parameter.declarator)?;
        let name = &parameter.declarator.name;
        if declared.of.has_clock_or_channel() && !parameter.by_reference {
            return Err(error(
                name.span,
                format!("clocks and channels are passed by reference; write `&{}`", name.text),
            ));
        }
        Ok(declared)
    }

    pub(super) fn call(
        &mut self,
        function: &Rc<Callable<'a>>,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Value<'a>> {
        if self.site.function.as_ref().is_some_and(|caller| caller.number == function.number) {
            return Err(error(
                span,
                format!("`{}` calls itself, and UPPAAL's language has no recursion", function.name()),
            ));
        }
        check_arity(function.name(), function.formals.len(), arguments.len(), span)?;
        if function.result.has_double() {
            self.note_computing(span)?;
        }
        self.with_needed_doubles((function.number, span), |this| this.checked_call(function, arguments, span))
    }

    fn checked_call(
        &mut self,
        function: &Rc<Callable<'a>>,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Value<'a>> {
        let mut transfers = Vec::new();
        let pairs = function.formals.iter().zip(arguments);
        let bindings =
            gather(pairs.map(|(formal, argument)| self.pass(function, formal, argument, &mut transfers)))?;
        let is_closed = transfers.iter().all(|transfer| self.nodes.as_constant(transfer.value).is_some())
            && function.formals.iter().zip(&bindings).all(|(formal, binding)| match binding {
                Binding::Reference(target) if formal.syntax.by_reference => !target.writable,
                _ => true,
            });
        let prelude = self.staged(transfers, span)?;
        let call = self.specialised(function, bindings)?;
        let node = self.nodes.after(&prelude, call);
        let result = self.result_cells(function)?;
        match if is_closed && !self.has_growing_temporary(node) {
            self.fold(node, result.as_ref(), span)?
        } else {
            None
        } {
            Some(Ok(values)) => self.constant_result(function, values, span),
            Some(Err(message)) => {
                let fault = self.fault(message, span);
                self.result(function, fault, span)
            }
            None => self.result(function, node, span),
        }
    }

    fn pass(
        &mut self,
        function: &Callable,
        formal: &Formal,
        argument: &'a Expression,
        transfers: &mut Vec<Transfer>,
    ) -> Outcome<Binding> {
        let Qualified { of, constant, .. } = &formal.declared;
        let (name, span) = (&formal.syntax.declarator.name, argument.span);
        let by_reference = formal.syntax.by_reference;
        let is_mutable_reference = by_reference && !constant;
        let is_unneeded = of.is_all_doubles() && !is_mutable_reference && self.unneeded(name.span).is_some();
        if is_unneeded && self.changes_only_doubles(argument) {
            self.unreachable(|this| this.value(argument))?;
            let name_of_cell = function.local_name(&name.text);
            return self.temporary(name.span, Role::Declared, &name_of_cell, of).map(Binding::Reference);
        }
        self.check_passed(argument, of);
        let value = if is_mutable_reference { self.place(argument)? } else { self.value(argument)? };
        let is_constant =
            |value: &Value| matches!(value, Value::Reference(to) if to.object.constant && of.is_integer());
        let is_converted = *of == Type::Double && !value.is_double();
        if by_reference
            && (!constant || (matches!(value, Value::Reference(_)) && !is_constant(&value) && !is_converted))
        {
            let mut target = self.alias(value, &formal.declared, span)?;
            transfers.extend(target.prelude.drain(..).map(|value| Transfer { cell: None, value }));
            for (number, index) in target.indices.iter_mut().enumerate() {
                if self.is_bound_identity(index) {
                    continue;
                }
                let name_of_cell = function.local_name(&format!("(index of {})", name.text));
                let cell = self
                    .temporary(name.span, Role::Index(number), &name_of_cell, &Type::Int(index.values()))?
                    .object
                    .cells[0];
                transfers
                    .push(Transfer { cell: Some(cell), value: std::mem::replace(&mut index.value, cell) });
            }
            return Ok(Binding::Reference(target));
        }

        let (prelude, values) = self.cell_values(value.clone(), of, span)?;
        let leaves = of.leaves();
        let converted: Vec<Expr> =
            values.iter().zip(&leaves).map(|(&value, of)| self.converted(value, of)).collect();
        let fits = |(&value, of): (&Expr, &&Type)| {
            (self.nodes.as_constant(value).is_some() || self.is_generic_constant(value))
                && of.range().is_some_and(|range| self.always_fits(value, range))
        };
        if (*constant || !formal.is_written) && prelude.is_empty() && converted.iter().zip(&leaves).all(fits)
        {
            match (value, self.nodes.as_constant(converted[0])) {
                (_, Some(value)) if of.is_integer() => return Ok(Binding::Constant(value)),
                (_, None) if of.is_integer() => return Ok(Binding::Generic(converted[0])),
                (Value::Reference(table), _) if table.of.can_stand_for(of) && converted == values => {
                    return Ok(Binding::Reference(table));
                }
                _ => {}
            }
        }
        if *of == Type::Double
            && (*constant || !formal.is_written)
            && prelude.is_empty()
            && let [Some(high), Some(low)] = [0, 1].map(|half| self.nodes.as_constant(values[half]))
        {
            return Ok(Binding::Double([high, low]));
        }
        let room = self.storage_type(&formal.declared, &converted);
        let copy = self.temporary(name.span, Role::Declared, &function.local_name(&name.text), &room)?;
        transfers.extend(prelude.into_iter().map(|value| Transfer { cell: None, value }));
        let computes_doubles = copy.object.computes_doubles;
        if computes_doubles {
            self.require_values(of, &values, span)?;
        }
        let cells = copy.object.cells.iter().zip(converted).zip(leaves);
        let cells = cells.filter(|(_, of)| of.is_integer() || computes_doubles);
        transfers.extend(cells.map(|((&cell, value), _)| Transfer { cell: Some(cell), value }));
        Ok(Binding::Reference(if *constant { copy.read_only() } else { copy }))
    }

    /// Checks an argument for a reference parameter. Its own ranges and channel kinds stay in force.
    pub(super) fn alias(&mut self, value: Value, formal: &Qualified, span: Span) -> Outcome<Reference> {
        if let Value::Reference(target) = &value {
            self.check_alias(target, formal, span);
        }
        match value {
            Value::Reference(target) if !target.of.can_stand_for(&formal.of) => {
                Err(if target.of.has_double() || formal.of.has_double() {
                    unsupported(
                        span,
                        format!("passing {} by reference as {} is not supported", target.of, formal.of),
                    )
                } else {
                    error(span, format!("expected {}, but `{}` is {}", formal.of, target.name(), target.of))
                })
            }
            Value::Reference(target) if formal.constant => Ok(target.read_only()),
            Value::Reference(target) if target.writable => Ok(target),
            _ => Err(error(
                span,
                format!("the parameter is a reference, so it needs {} that is not constant", formal.of),
            )),
        }
    }

    /// Orders the assignments to parameters. A later argument may call the same function and overwrite
    /// them, so earlier values are kept in temporaries of the call site until then.
    fn staged(&mut self, transfers: Vec<Transfer>, site: Span) -> Outcome<Vec<Expr>> {
        let last_call =
            transfers.iter().rposition(|transfer| self.nodes.facts(transfer.value).has(WRITES_TEMPORARY));
        let (mut steps, mut deferred) = (Vec::new(), Vec::new());
        for (number, Transfer { cell, mut value }) in transfers.into_iter().enumerate() {
            match cell {
                None => steps.push(value),
                Some(cell) if last_call.is_some_and(|last| number < last) => {
                    if self.nodes.as_constant(value).is_none() {
                        let waiting = self.scratch(site, Role::Argument(number), "(argument)", ANY)?;
                        steps.push(self.nodes.assign(waiting, value));
                        value = waiting;
                    }
                    deferred.push(self.nodes.assign(cell, value));
                }
                Some(cell) => steps.push(self.nodes.assign(cell, value)),
            }
        }
        steps.extend(deferred);
        Ok(steps)
    }

    /// Where `return` puts its value.
    pub(super) fn result_cells(&mut self, function: &Callable) -> Outcome<Option<Reference>> {
        if function.result == Type::Void {
            return Ok(None);
        }
        self.temporary(function.span(), Role::Result, &function.local_name("(result)"), &function.result)
            .map(Some)
    }

    fn specialised(&mut self, function: &Rc<Callable<'a>>, bindings: Vec<Binding>) -> Outcome<Expr> {
        let key =
            (function.number, bindings, self.site.unrolled, self.site.binders, self.doubles.computed.clone());
        if let Some(known) = self.functions.specialised.get(&key) {
            self.doubles.uses += usize::from(known.uses_doubles);
            return known.call.clone();
        }
        let name = &function.syntax.name;
        self.spend(8 + name.text.len() / 4, name.span)?;
        let inside =
            Site { function: Some(function.clone()), unrolled: key.2, binders: key.3, ..Site::default() };
        let (untracked, uses) = (self.dropped.untracked.len(), self.doubles.uses);
        let outside = std::mem::replace(&mut self.site, inside);
        let outcome = self.within(function.view, |this| {
            this.scopes.declare(name, Symbol::Function(function.clone()))?;
            this.within(this.scopes.view(), |this| {
                for (formal, binding) in function.formals.iter().zip(&key.1) {
                    let symbol = match binding.clone() {
                        Binding::Constant(value) => Symbol::expanded(value, formal.declared.of.sort()),
                        Binding::Generic(node) => Symbol::Generic(node),
                        Binding::Double(words) => {
                            let name = &formal.syntax.declarator.name;
                            Symbol::Reference(this.constant_object(
                                name,
                                &Type::Double,
                                &words.map(|word| (word, name.span)),
                            )?)
                        }
                        Binding::Reference(target) => Symbol::Reference(target),
                    };
                    this.scopes.declare(&formal.syntax.declarator.name, symbol)?;
                }
                let statements = this.block(&function.syntax.body)?;
                this.finished(function, statements)
            })
        });
        self.site = outside;
        // A body that makes a clock untracked is not cached, since that counts only for calls that can be
        // reached.
        if !self.budget.exhausted && self.dropped.untracked.len() == untracked {
            let (number, uses_doubles) = (self.functions.specialised.len(), self.doubles.uses > uses);
            self.functions
                .specialised
                .insert(key, Specialised { call: outcome.clone(), number, uses_doubles });
        }
        outcome
    }

    /// Makes the `Call`. If the only `return` comes last, its value is the call's result.
    fn finished(&mut self, function: &Callable, mut statements: Vec<Expr>) -> Outcome<Expr> {
        let (leave, name) = (self.nodes.add(Node::Return), function.name().to_owned());
        let cells = self.result_cells(function)?.filter(|cells| cells.of.is_integer());
        let mut result = cells.as_ref().map_or(self.nodes.constant(0), |cells| cells.object.cells[0]);
        let last = statements
            .last()
            .map(|&last| (self.nodes.get(last).clone(), self.nodes.facts(last).always_exits));
        match last {
            Some((Node::Return, _)) => drop(statements.pop()),
            Some((Node::Sequence(items), _)) if items.last() == Some(&leave) => {
                statements.pop();
                statements.extend(&items[..items.len() - 1]);
                if let Some(range) = function.result.range()
                    && !statements.iter().any(|&statement| self.nodes.facts(statement).has(RETURNS))
                    && let Some(&Node::Assign(cell, value)) =
                        statements.last().map(|&last| self.nodes.get(last))
                    && cell == result
                    && self.always_fits(value, range)
                {
                    statements.pop();
                    result = value;
                }
            }
            Some((_, true)) => {}
            _ if function.result == Type::Void => {}
            _ => statements
                .push(self.nodes.add(Node::Fault(format!("`{name}` ends without returning a value")))),
        }
        let body = self.nodes.statements(statements);
        let span = function.span();
        let (body, result) = (self.within_limits(body, span)?, self.within_limits(result, span)?);
        Ok(self.nodes.add(Node::Call { name, body, result }))
    }

    /// Constant folding of a call: the cells of its result, or the message of its fault, if it reads no
    /// state.
    fn fold(
        &mut self,
        call: Expr,
        result: Option<&Reference>,
        span: Span,
    ) -> Outcome<Option<Result<Vec<i32>, String>>> {
        if let Some(known) = self.functions.folded.get(&call) {
            return Ok(known.clone());
        }
        let mut evaluator = ConstantEvaluator::new(&self.nodes.network, FOLDING_FUEL);
        let outcome = evaluator.value(call).and_then(|value| match result {
            Some(result) if !result.of.is_integer() => {
                result.object.cells.iter().map(|&cell| evaluator.value(cell)).collect()
            }
            _ => Ok(vec![value]),
        });
        self.spend((FOLDING_FUEL - evaluator.fuel) / 8, span)?;
        let folded = match outcome {
            Ok(values) => Some(Ok(values)),
            // From version 2 on a fault is left to run time, which reports its statement and its cause.
            Err(Failure::Fault(cause))
                if self.reading.is_version_1() && !self.nodes.facts(call).has(WRITES_STATE) =>
            {
                Some(Err(message(&cause)))
            }
            Err(_) => None,
        };
        self.functions.folded.insert(call, folded.clone());
        Ok(folded)
    }

    fn constant_result(&mut self, function: &Callable, values: Vec<i32>, span: Span) -> Outcome<Value<'a>> {
        Ok(match &function.result {
            Type::Void => Value::Void(self.nodes.nothing()),
            of if of.is_integer() => Value::Data(self.nodes.constant(values[0])),
            of => {
                let values: Vec<_> = values.into_iter().map(|value| (value, span)).collect();
                Value::Reference(self.constant_object(&function.syntax.name, of, &values)?)
            }
        })
    }

    /// A struct or a double is copied out at once, since another call may come before it is used.
    fn result(&mut self, function: &Callable, call: Expr, span: Span) -> Outcome<Value<'a>> {
        Ok(match self.result_cells(function)? {
            None => Value::Void(call),
            Some(cells) if cells.of.is_integer() => Value::Data(call),
            Some(cells) => {
                let name = self.local_name(&format!("(result of {})", function.name()));
                let mut copy = self.temporary(span, Role::Result, &name, &cells.of)?;
                copy.prelude = vec![call, self.store_cells(&copy, cells.object.cells.clone(), span)?];
                Value::Reference(copy.read_only())
            }
        })
    }
}
