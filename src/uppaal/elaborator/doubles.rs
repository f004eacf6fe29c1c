//! Expressions whose values are doubles. A double is two words, and each operation keeps its result in two
//! temporaries of its own. An operation on constants is folded.

use ttsb_check::format::{DoubleOperator, DoublePart, Expr, Node, Operator};

use super::facts::ANY;
use super::maths::Function;
use super::reference::Reference;
use super::state::Elaborator;
use super::tables::Role;
use super::types::Type;
use super::value::{Double, Value};
use crate::network::{descendants, from_words, to_words};
use crate::uppaal::problem::{Outcome, Problems, Span, both, unsupported};
use crate::uppaal::syntax::ast::{Expression, Junction};

const WITH_CLOCK: &str = "comparing a clock with a double, or using its value as one, is not supported";

/// Of the temporaries of a span, those that hold its value as an operand, and those that hold its result.
const OPERAND: Role = Role::Double(0);
pub const RESULT: Role = Role::Double(1);

/// The preludes of the operands in order, and the words of each.
pub fn in_sequence(operands: impl IntoIterator<Item = Double>) -> (Vec<Expr>, Vec<[Expr; 2]>) {
    let mut operands = operands.into_iter();
    let Some(Double { mut prelude, words }) = operands.next() else { return Default::default() };
    let mut all = vec![words];
    for operand in operands {
        prelude.extend(operand.prelude);
        all.push(operand.words);
    }
    (prelude, all)
}

impl<'a> Elaborator<'a> {
    pub(super) fn double_constant(&mut self, value: f64) -> Double {
        Double { prelude: Vec::new(), words: to_words(value).map(|word| self.nodes.constant(word)) }
    }

    pub(super) fn double(&mut self, expression: &'a Expression) -> Outcome<Double> {
        let value = self.value(expression)?;
        self.as_double(value, expression.span)
    }

    /// A variable is copied out at once, since a later operand may assign to it. An integer is converted.
    pub(super) fn as_double(&mut self, value: Value, span: Span) -> Outcome<Double> {
        match value {
            Value::Double(double) => Ok(double),
            value if value.is_clock_term() => Err(unsupported(span, WITH_CLOCK)),
            Value::Reference(source) if source.of == Type::Double => {
                let source = self.pinned(source, span)?;
                let words = self.words_of(&source, 0, span)?;
                self.held(source.prelude, words, span, OPERAND)
            }
            value => {
                let mut prelude = Vec::new();
                let integer = self.as_data(value, span)?;
                let integer = self.evaluated_once(integer, &mut prelude, span)?;
                let words = self.nodes.double_words(DoubleOperator::Convert, &[integer]);
                self.held(prelude, words, span, OPERAND)
            }
        }
    }

    /// An integer that both halves of an operation can read.
    pub(super) fn evaluated_once(
        &mut self,
        integer: Expr,
        prelude: &mut Vec<Expr>,
        span: Span,
    ) -> Outcome<Expr> {
        if self.nodes.facts(integer).is_inert() {
            return Ok(integer);
        }
        let cell = self.scratch(span, OPERAND, "(integer)", ANY)?;
        prelude.push(self.nodes.assign(cell, integer));
        Ok(cell)
    }

    /// The two cells, from this one on, of a double that has a value.
    pub(super) fn words_of(&mut self, reference: &Reference, cell: usize, span: Span) -> Outcome<[Expr; 2]> {
        let words = [self.cell(reference, cell, span)?, self.cell(reference, cell + 1, span)?];
        self.require_value(words, span).map(|()| words)
    }

    pub(super) fn double_temporary(&mut self, site: Span, role: Role) -> Outcome<[Expr; 2]> {
        self.note_computing(site)?;
        let cells = self.temporary(site, role, &self.local_name("(double)"), &Type::Double)?.object;
        Ok([cells.cells[0], cells.cells[1]])
    }

    /// Stores the words in temporaries of the site, which they must not read, unless they are constants.
    pub(super) fn held(
        &mut self,
        mut prelude: Vec<Expr>,
        words: [Expr; 2],
        site: Span,
        role: Role,
    ) -> Outcome<Double> {
        if self.nodes.as_double(words).is_some() {
            return Ok(Double { prelude, words });
        }
        let cells = self.double_temporary(site, role)?;
        prelude.extend([0, 1].map(|half| self.nodes.assign(cells[half], words[half])));
        Ok(Double { prelude, words: cells })
    }

    pub(super) fn operation(
        &mut self,
        operator: DoubleOperator,
        operands: Vec<Double>,
        span: Span,
        role: Role,
    ) -> Outcome<Double> {
        let (prelude, words) = in_sequence(operands);
        let result = self.nodes.double_words(operator, words.as_flattened());
        self.held(prelude, result, span, role)
    }

    /// A comparison, as 0 or 1. The high word of 1.0 is not 0.
    pub(super) fn compare(&mut self, operator: DoubleOperator, left: [Expr; 2], right: [Expr; 2]) -> Expr {
        let high = self.nodes.double(operator, DoublePart::High, [left, right].as_flattened());
        self.nodes.with_constant(Operator::NotEqual, high, 0)
    }

    pub(super) fn is_nan(&mut self, words: [Expr; 2]) -> Expr {
        let is_number = self.compare(DoubleOperator::Equal, words, words);
        self.nodes.not(is_number)
    }

    /// Changes the sign bit, which is the first of the high word.
    pub(super) fn masked(&mut self, [high, low]: [Expr; 2], operator: Operator, mask: i32) -> [Expr; 2] {
        [self.nodes.with_constant(operator, high, mask), low]
    }

    pub(super) fn negated_double(&mut self, value: Value, span: Span) -> Outcome<Double> {
        let Double { prelude, words } = self.as_double(value, span)?;
        // Format versions 1 and 2 subtracted from 0, and so had no negative zero.
        if !self.has_all_doubles() && self.nodes.as_double(words) == Some(0.0) {
            return Ok(self.double_constant(0.0));
        }
        Ok(Double { prelude, words: self.masked(words, Operator::BitXor, i32::MIN) })
    }

    /// A binary operator of which an operand is a double.
    pub(super) fn double_operator(
        &mut self,
        operator: Operator,
        left: (Value, Span),
        right: (Value, Span),
        span: Span,
    ) -> Outcome<Value<'a>> {
        use Operator::*;
        let (left, right) = both(self.as_double(left.0, left.1), self.as_double(right.0, right.1))?;
        let operands = vec![left, right];
        let result = match operator {
            Add => self.operation(DoubleOperator::Add, operands, span, RESULT),
            Subtract => self.operation(DoubleOperator::Subtract, operands, span, RESULT),
            Multiply => self.operation(DoubleOperator::Multiply, operands, span, RESULT),
            Divide => self.operation(DoubleOperator::Divide, operands, span, RESULT),
            Power => self.at_load_time("pow", operands, span),
            Min | Max => self.extreme(operator, operands, span),
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => {
                return self.double_comparison(operator, operands, span).map(Value::Data);
            }
            _ => Err(unsupported(span, "this operator is not supported on doubles")),
        };
        result.map(Value::Double)
    }

    fn double_comparison(&mut self, operator: Operator, operands: Vec<Double>, span: Span) -> Outcome<Expr> {
        self.note_computing(span)?;
        let (prelude, words) = in_sequence(operands);
        let (left, right) = (words[0], words[1]);
        let mut test = match operator {
            Operator::Less => self.compare(DoubleOperator::Less, left, right),
            Operator::LessEqual => self.compare(DoubleOperator::LessEqual, left, right),
            Operator::Greater => self.compare(DoubleOperator::Less, right, left),
            Operator::GreaterEqual => self.compare(DoubleOperator::LessEqual, right, left),
            _ => self.compare(DoubleOperator::Equal, left, right),
        };
        if operator == Operator::NotEqual {
            test = self.nodes.not(test);
        }
        Ok(self.nodes.after(&prelude, test))
    }

    /// `Min` or `Max`. It is the first operand, unless that is a NaN or the second is further out.
    pub(super) fn extreme(
        &mut self,
        operator: Operator,
        operands: Vec<Double>,
        span: Span,
    ) -> Outcome<Double> {
        let (prelude, words) = in_sequence(operands);
        let (first, second) = (words[0], words[1]);
        let (small, large) = if operator == Operator::Min { (second, first) } else { (first, second) };
        let reasons = [self.compare(DoubleOperator::Less, small, large), self.is_nan(first)];
        let takes_second = self.nodes.junction(Junction::Or, reasons);
        let chosen = [0, 1].map(|half| self.nodes.conditional(takes_second, second[half], first[half]));
        self.held(prelude, chosen, span, RESULT)
    }

    /// `?:` with a condition that is not constant.
    pub(super) fn double_choice(&mut self, test: Expr, arms: [Double; 2], span: Span) -> Outcome<Double> {
        let words = self.double_temporary(span, RESULT)?;
        let [then, otherwise] = arms.map(|mut arm| {
            arm.prelude.extend([0, 1].map(|half| self.nodes.assign(words[half], arm.words[half])));
            self.nodes.statements(arm.prelude)
        });
        Ok(Double { prelude: vec![self.nodes.conditional(test, then, otherwise)], words })
    }

    /// Adds from left to right. Two pairs of temporaries take turns to hold the total.
    pub(super) fn double_sum(&mut self, terms: Vec<(Value, Span)>, span: Span) -> Outcome<Double> {
        let zero = self.double_constant(0.0);
        terms.into_iter().enumerate().try_fold(zero, |total, (number, (term, site))| {
            let term = self.as_double(term, site)?;
            self.operation(DoubleOperator::Add, vec![total, term], span, Role::Double(2 + number % 2))
        })
    }

    /// One of the functions of `maths.rs`. On operands that are not constants it becomes a call that only constant
    /// evaluation can make, in case the enclosing function is called on constants.
    pub(super) fn at_load_time(&mut self, name: &str, operands: Vec<Double>, span: Span) -> Outcome<Double> {
        let (mut prelude, operands) = in_sequence(operands);
        let constants: Option<Vec<f64>> = operands.iter().map(|&words| self.nodes.as_double(words)).collect();
        let function =
            if self.has_all_doubles() { Function::named(name) } else { Function::of_version_2(name) };
        if let Some((function, constants)) = function.zip(constants) {
            return Ok(Double { prelude, ..self.double_constant(function.apply(&constants)) });
        }
        let words = self.double_temporary(span, RESULT)?;
        let body = self.nodes.add(Node::Sequence([&words, operands.as_flattened()].concat()));
        let result = self.nodes.constant(0);
        let call = self.nodes.add(Node::Call { name: format!("({name})"), body, result });
        let message =
            format!("`{name}` is supported only on constants, not on values that depend on the state");
        self.doubles.load_time_calls.insert(call, unsupported(span, message));
        prelude.push(call);
        Ok(Double { prelude, words })
    }

    /// The refusal of a label or a query that still has a call made by [`Self::at_load_time`].
    pub(super) fn load_time_refusal(&self, node: Expr) -> Problems {
        let mut parts = descendants(&self.nodes.network, [node]).into_iter();
        parts.find_map(|part| self.doubles.load_time_calls.get(&part)).cloned().unwrap_or_default()
    }

    pub(super) fn evaluate_double(&mut self, double: Double, span: Span) -> Outcome<f64> {
        let [high, low] = double.words.map(|word| self.nodes.after(&double.prelude, word));
        Ok(from_words([self.evaluate(high, span)?, self.evaluate(low, span)?]))
    }

    /// An assignment to a double, with `=` or with an operator.
    pub(super) fn store_double(
        &mut self,
        operator: Option<Operator>,
        place: Reference,
        site: Span,
        source: &'a Expression,
    ) -> Outcome<Expr> {
        if !place.object.computes_doubles {
            self.require_value([0, 1].map(|half| place.object.cells[place.offset + half]), site)?;
        }
        let mut value = self.value(source)?;
        if let Some(operator) = operator {
            self.tolerate(site, "a compound assignment to a double");
            let old = (Value::Reference(place.clone()), site);
            value = self.double_operator(operator, old, (value, source.span), site)?;
        }
        let Double { mut prelude, words } = self.as_double(value, source.span)?;
        prelude.extend(self.store_words(&place, 0, words, site)?);
        Ok(self.nodes.statements(prelude))
    }

    /// The assignments to one double of a place. There are none if its doubles have no values.
    pub(super) fn store_words(
        &mut self,
        place: &Reference,
        cell: usize,
        words: [Expr; 2],
        span: Span,
    ) -> Outcome<Vec<Expr>> {
        if !place.object.computes_doubles {
            // The first word of an initialiser has the prelude of all the cells.
            let has_prelude = matches!(self.nodes.get(words[0]), Node::Sequence(_));
            return Ok(Vec::from_iter(has_prelude.then_some(words[0])));
        }
        let cells = self.words_of(place, cell, span)?;
        self.require_value(words, span)?;
        Ok([0, 1].map(|half| self.nodes.assign(cells[half], words[half])).into())
    }
}
