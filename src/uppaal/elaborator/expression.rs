//! Expressions without side effects.

use ttsb_check::format::{Expr, Node, Operator};

use super::constant::{ConstantEvaluator, Failure};
use super::facts::{CLOCKED, HAS_FAULT};
use super::messages::{double_as_integer, message, unsupported_feature};
use super::reference::Reference;
use super::state::Elaborator;
use super::symbol::Symbol;
use super::types::{Sort, Type, length};
use super::value::{Double, Value};
use crate::network::Cause;
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, both, error, gather, unsupported};
use crate::uppaal::syntax::ast::{Binder, Expression, Junction, Kind, Name};

/// How many nodes may be evaluated for one constant.
const CONSTANT_FUEL: usize = 50_000_000;

impl<'a> Elaborator<'a> {
    pub(super) fn value(&mut self, expression: &'a Expression) -> Outcome<Value<'a>> {
        self.deeper(expression.span, |this| this.value_of_kind(expression))
    }

    fn value_of_kind(&mut self, expression: &'a Expression) -> Outcome<Value<'a>> {
        let span = expression.span;
        self.check_operands(expression);
        match &expression.kind {
            Kind::Number(value) => Ok(Value::Data(self.nodes.constant(*value))),
            Kind::Real(value) => Ok(Value::Double(self.double_constant(*value))),
            Kind::String(literal) => {
                let number = self.string(literal);
                Ok(Value::Data(self.nodes.constant(number)))
            }
            Kind::Name(name) => self.named(name, span),
            Kind::Index(array, index) => self.indexed(array, index),
            Kind::Member(owner, member) => self.member(owner, member),
            Kind::Call(callee, arguments) => self.applied(callee, arguments, span),
            Kind::Rate(_) => Err(unsupported(span, "a clock's rate is supported only as `x' == e`")),
            Kind::Not(operand) => self.formula(operand).map(|operand| Value::Data(self.nodes.not(operand))),
            Kind::Negate(operand) => {
                let (zero, operand) =
                    (Value::Data(self.nodes.constant(0)), (self.value(operand)?, operand.span));
                if operand.0.is_double() {
                    return self.negated_double(operand.0, operand.1).map(Value::Double);
                }
                self.combine(Operator::Subtract, (zero, span), operand, span)
            }
            Kind::Comparison(operator, left, right) => self.comparison(*operator, left, right, span),
            Kind::Chain(first, links) => self.chain(first, links, span),
            Kind::Xor(left, right) => {
                let (left, right) = both(self.formula(left), self.formula(right))?;
                let (left, right) = (self.nodes.truth(left), self.nodes.truth(right));
                Ok(Value::Data(self.equivalence(Operator::NotEqual, left, right)))
            }
            Kind::Junction(junction, operands) => self.junction(*junction, operands).map(Value::Data),
            Kind::Conditional(cases, last) => self.conditional(cases, last, false),
            Kind::Assign(operator, target, source) => self.assignment(*operator, target, source),
            Kind::Postfix(target, step) => {
                let stored = self.step(target, *step)?;
                Ok(Value::Data(self.nodes.with_constant(Operator::Subtract, stored, *step)))
            }
            Kind::Quantified(junction, binder, body) => self.quantified(*junction, binder, body, span),
            Kind::Comma(items) => self.last_of(items),
            Kind::Unsupported(feature) => Err(unsupported_feature(*feature, span)),
        }
    }

    /// An integer or a truth value that may depend on clocks.
    pub(super) fn formula(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        let value = self.value(expression)?;
        self.as_formula(value, expression.span)
    }

    /// An integer or a truth value that does not depend on clocks.
    pub(super) fn data(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        let value = self.value(expression)?;
        self.as_data(value, expression.span)
    }

    /// A whole guard, invariant or predicate.
    pub(super) fn whole_formula(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        if let Kind::String(_) = expression.kind {
            return Err(error(expression.span, "this is a string, not a condition; remove its quotes"));
        }
        self.check_sort(expression, Sort::Number);
        self.formula(expression)
    }

    pub(super) fn constant(&mut self, expression: &'a Expression) -> Outcome<i32> {
        self.check_static(expression);
        self.check_sort(expression, Sort::Number);
        let node = self.data(expression)?;
        self.evaluate(node, expression.span)
    }

    pub(super) fn reference(&mut self, expression: &'a Expression, expected: &str) -> Outcome<Reference> {
        match self.value(expression)? {
            Value::Reference(reference) => Ok(reference),
            _ => Err(error(expression.span, format!("expected {expected}"))),
        }
    }

    pub(super) fn as_formula(&mut self, value: Value, span: Span) -> Outcome<Expr> {
        match value {
            Value::Data(node) => Ok(node),
            Value::Reference(Reference { of: Type::Clock, .. }) | Value::Clocks(_) => Err(unsupported(
                span,
                "a clock can only be compared, as in `x < e` or `x - y < e`; using its value is not supported",
            )),
            Value::Reference(reference) => self.read(&reference, span),
            Value::Double(_) => Err(double_as_integer(span)),
            Value::Void(_) => Err(error(span, "this has no value")),
            Value::Function(function) => {
                Err(error(span, format!("`{0}` is a function; call it as `{0}(...)`", function.name())))
            }
            Value::Process(_) => {
                Err(error(span, "a process has no value; name one of its locations or variables after a `.`"))
            }
        }
    }

    pub(super) fn as_data(&mut self, value: Value, span: Span) -> Outcome<Expr> {
        let node = self.as_formula(value, span)?;
        match &self.site.function {
            _ if !self.nodes.facts(node).has(CLOCKED) => Ok(node),
            Some(_) => Err(unsupported(span, "clock tests inside functions are not supported")),
            None => Err(unsupported(span, "using a clock test or `deadlock` as a number is not supported")),
        }
    }

    pub(super) fn evaluate(&mut self, node: Expr, span: Span) -> Outcome<i32> {
        let mut evaluator = ConstantEvaluator::new(&self.nodes.network, CONSTANT_FUEL);
        let outcome = evaluator.value(self.within_limits(node, span)?);
        self.spend((CONSTANT_FUEL - evaluator.fuel) / 8, span)?;
        if !self.site.in_query && outcome == Err(Failure::Fault(Cause::Overflow)) {
            self.overflow.get_or_insert(span);
        }
        outcome.map_err(|failure| match failure {
            Failure::Fault(cause) => error(span, message(&cause)),
            Failure::OutOfFuel => {
                error(span, format!("computing this constant does not end within {CONSTANT_FUEL} steps"))
            }
            Failure::NotConstant if self.has_family_node(node) => {
                self.not_generic(span, "this must be the same for every {N} and every identity")
            }
            Failure::NotConstant => error(span, "this must be constant, but it depends on a variable"),
        })
    }

    pub(super) fn fault(&mut self, message: String, span: Span) -> Expr {
        let node = self.nodes.add(Node::Fault(message));
        self.located(node, span)
    }

    /// Records the span of a node that may have been folded into a `Fault`, for a query's error message.
    pub(super) fn located(&mut self, node: Expr, span: Span) -> Expr {
        if self.site.in_query && self.nodes.facts(node).has(HAS_FAULT) {
            self.fault_spans.entry(node).or_insert(span);
        }
        node
    }

    fn named(&mut self, name: &'a str, span: Span) -> Outcome<Value<'a>> {
        if name == "deadlock" && self.site.in_query {
            if !self.site.deadlock_allowed {
                return Err(error(span, "`deadlock` can stand only under `A[]` and `E<>`"));
            }
            return Ok(Value::Data(self.nodes.add(Node::Deadlock)));
        }
        match self.lookup(name, span)? {
            Symbol::Template(_) if self.site.in_query => self.family(name, span).map(Value::Process),
            symbol => self.symbol_value(symbol, name, span),
        }
    }

    pub(super) fn symbol_value(&mut self, symbol: Symbol<'a>, name: &str, span: Span) -> Outcome<Value<'a>> {
        match symbol {
            Symbol::Constant(constant) => Ok(Value::Data(self.nodes.constant(constant.value))),
            Symbol::Generic(node) => Ok(Value::Data(node)),
            Symbol::Reference(reference) => Ok(Value::Reference(reference)),
            Symbol::Function(function) => Ok(Value::Function(function)),
            Symbol::BuiltIn => self.built_in_constant(name, span).map(Value::Double),
            Symbol::Template(_) => Err(error(
                span,
                format!("`{name}` is a process or template; only a query can look inside one"),
            )),
            Symbol::Location => Err(error(
                span,
                format!(
                    "`{name}` is a location of this template, and hides the global of that name; rename one"
                ),
            )),
            _ => Err(error(span, format!("`{name}` is a type, not a value"))),
        }
    }

    fn indexed(&mut self, array: &'a Expression, index: &'a Expression) -> Outcome<Value<'a>> {
        let (array, value) = both(self.reference(array, "an array before `[`"), self.data(index))?;
        self.index(array, value, index.span).map(Value::Reference)
    }

    fn member(&mut self, owner: &'a Expression, member: &'a Name) -> Outcome<Value<'a>> {
        match self.value(owner)? {
            Value::Reference(reference) => reference.field(member).map(Value::Reference),
            Value::Process(selection) => self.process_member(selection, member, owner.span),
            _ => Err(error(owner.span, "expected a struct or a process before `.`")),
        }
    }

    fn applied(
        &mut self,
        callee: &'a Expression,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Value<'a>> {
        if let (Kind::Name(name), [argument]) = (&callee.kind, arguments)
            && name == "abs"
            && !matches!(self.scopes.find(name), Some(Symbol::Function(_)))
        {
            self.check_sort(argument, Sort::Number);
            return self.absolute(argument, span).map(Value::Data);
        }
        if let Some(name) = self.built_in(callee) {
            return self.call_built_in(name, arguments, span);
        }
        match self.value(callee)? {
            Value::Function(function) => self.call(&function, arguments, span),
            Value::Process(selection) => self.select_process(selection, arguments, span).map(Value::Process),
            Value::Data(fault)
                if matches!(callee.kind, Kind::Member(..)) && self.nodes.facts(fault).always_exits =>
            {
                // The process before the `.` does not exist.
                Ok(Value::Data(fault))
            }
            _ => Err(error(callee.span, "this is not a function")),
        }
    }

    fn comparison(
        &mut self,
        operator: Operator,
        left: &'a Expression,
        right: &'a Expression,
        span: Span,
    ) -> Outcome<Value<'a>> {
        if let (Operator::Equal, Kind::Rate(clock), _, rate) | (Operator::Equal, _, Kind::Rate(clock), rate) =
            (operator, &left.kind, &right.kind, if matches!(left.kind, Kind::Rate(_)) { right } else { left })
        {
            return self.rate(clock, rate, span).map(Value::Data);
        }
        let (first, second) = both(self.value(left), self.value(right))?;
        self.combine(operator, (first, left.span), (second, right.span), span)
    }

    pub(super) fn combine(
        &mut self,
        operator: Operator,
        left: (Value<'a>, Span),
        right: (Value<'a>, Span),
        span: Span,
    ) -> Outcome<Value<'a>> {
        if left.0.is_double() || right.0.is_double() {
            return self.double_operator(operator, left, right, span);
        }
        if left.0.is_clock_term() || right.0.is_clock_term() {
            return self.clock_operation(operator, left, right, span);
        }
        let compares = matches!(operator, Operator::Equal | Operator::NotEqual);
        let node = match (left, right) {
            ((Value::Reference(left), first), (Value::Reference(right), second))
                if compares && left.of.is_compound() =>
            {
                let equal = self.equal_cells((left, first), (right, second), span)?;
                if operator == Operator::Equal { equal } else { self.nodes.not(equal) }
            }
            (left, right) if compares => {
                let (first, second) =
                    both(self.as_formula(left.0, left.1), self.as_formula(right.0, right.1))?;
                if !self.are_boolean([first, second]) {
                    self.require_data([(first, left.1), (second, right.1)])?;
                }
                self.equivalence(operator, first, second)
            }
            (left, right) => {
                let (left, right) = both(self.as_data(left.0, left.1), self.as_data(right.0, right.1))?;
                self.nodes.binary(operator, left, right)
            }
        };
        Ok(Value::Data(self.located(node, span)))
    }

    pub(super) fn require_data(&mut self, nodes: [(Expr, Span); 2]) -> Outcome<()> {
        gather(nodes.map(|(node, span)| self.as_data(Value::Data(node), span))).map(drop)
    }

    pub(super) fn are_boolean(&self, nodes: [Expr; 2]) -> bool {
        nodes.iter().all(|&node| self.nodes.is_boolean(node))
    }

    /// `==` or `!=`. If an operand depends on clocks, both must be 0 or 1.
    fn equivalence(&mut self, operator: Operator, left: Expr, right: Expr) -> Expr {
        if ![left, right].iter().any(|&side| self.nodes.facts(side).has(CLOCKED)) {
            return self.nodes.binary(operator, left, right);
        }
        let opposite = self.nodes.not(right);
        if operator == Operator::Equal {
            self.branch(left, right, opposite)
        } else {
            self.branch(left, opposite, right)
        }
    }

    /// `?:` over truth values, whose condition may depend on clocks.
    pub(super) fn branch(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        if !self.nodes.facts(condition).has(CLOCKED) {
            return self.nodes.conditional(condition, then, otherwise);
        }
        let opposite = self.nodes.not(condition);
        let cases =
            [[condition, then], [opposite, otherwise]].map(|case| self.nodes.junction(Junction::And, case));
        self.nodes.junction(Junction::Or, cases)
    }

    fn junction(&mut self, junction: Junction, operands: &'a [Expression]) -> Outcome<Expr> {
        let mut decided = false;
        let operands = gather(operands.iter().map(|operand| {
            if decided {
                return self.unreachable(|this| this.formula(operand)).map(|()| None);
            }
            let operand = self.formula(operand)?;
            decided = self.nodes.as_truth(operand) == Some(junction.decisive());
            Ok(Some(operand))
        }))?;
        Ok(self.nodes.junction(junction, operands.into_iter().flatten()))
    }

    fn quantified(
        &mut self,
        junction: Option<Junction>,
        binder: &'a Binder,
        body: &'a Expression,
        span: Span,
    ) -> Outcome<Value<'a>> {
        let (range, sort) = self.values_of(&binder.range)?;
        if sort == Sort::Identity {
            return self.over_identities(junction, binder, body).map(Value::Data);
        }
        let outer = self.site.quantified;
        let copies = outer.saturating_mul(length(range));
        limits::COMBINATIONS.check(copies, binder.range.span)?;
        self.site.quantified = copies;
        let operands: Outcome<Vec<(Value, Span)>> = (range.0..=range.1)
            .map(|value| {
                self.binding(&binder.name, Symbol::constant(value, sort), |this| {
                    this.check_sort(body, Sort::Number);
                    let operand = match this.value(body)? {
                        term if junction.is_none() && term.is_double() => term,
                        term if junction.is_none() => Value::Data(this.as_data(term, body.span)?),
                        test => Value::Data(this.as_formula(test, body.span)?),
                    };
                    Ok((operand, body.span))
                })
            })
            .collect();
        self.site.quantified = outer;
        let operands = operands?;
        if operands.iter().any(|operand| operand.0.is_double()) {
            return self.double_sum(operands, span).map(Value::Double);
        }
        let operands = gather(operands.into_iter().map(|(operand, span)| self.as_formula(operand, span)))?;
        let node = match junction {
            Some(junction) => self.nodes.junction(junction, operands),
            None => self.nodes.sum(operands),
        };
        self.check_pure(body, node, "a quantifier");
        Ok(Value::Data(self.located(node, span)))
    }

    fn last_of(&mut self, items: &'a [Expression]) -> Outcome<Value<'a>> {
        let (last, earlier) = (&items[items.len() - 1], &items[..items.len() - 1]);
        let (prelude, value) = both(gather(earlier.iter().map(|item| self.effect(item))), self.value(last))?;
        if value.is_double() {
            let double = self.as_double(value, last.span)?;
            return Ok(Value::Double(Double { prelude: [prelude, double.prelude].concat(), ..double }));
        }
        let value = self.as_data(value, last.span)?;
        Ok(Value::Data(self.nodes.after(&prelude, value)))
    }
}
