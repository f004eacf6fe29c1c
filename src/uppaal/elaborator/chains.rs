//! Chains of operators, of `?:` and of `else if`. A long one is laid out flat, since nodes may nest only so deep.

use itertools::Itertools;
use ttsb_check::format::{Expr, Operator};

use super::facts::CLOCKED;
use super::state::Elaborator;
use super::tables::Role;
use super::value::Value;
use crate::uppaal::problem::{Outcome, Span, both, gather};
use crate::uppaal::syntax::ast::{Expression, Junction};

type Operand<'a> = (Value<'a>, Span);

/// A condition of `?:` that is not constant, and its value.
struct Case<'a> {
    test: Expr,
    test_span: Span,
    then: Operand<'a>,
}

/// Subtraction counts as the addition of a negative.
fn family(operator: Operator) -> Operator {
    if operator == Operator::Subtract { Operator::Add } else { operator }
}

fn is_associative(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, Add | Multiply | Min | Max | BitAnd | BitOr | BitXor)
}

impl<'a> Elaborator<'a> {
    /// Whether a chain is laid out flat. Version 1 nested every chain that it accepted, and so has a
    /// higher threshold.
    fn is_long(&self, links: usize) -> bool {
        links > if self.reading.is_version_1() { 1_000 } else { 100 }
    }

    pub(super) fn chain(
        &mut self,
        first: &'a Expression,
        links: &'a [(Operator, Expression)],
        span: Span,
    ) -> Outcome<Value<'a>> {
        let (mut value, operands) = both(
            self.value(first),
            gather(
                links.iter().map(|(operator, operand)| Ok((*operator, (self.value(operand)?, operand.span)))),
            ),
        )?;
        let mut so_far = first.span;
        for run in operands.chunk_by(|a, b| family(a.0) == family(b.0)) {
            let mut run = run.to_vec();
            let (operator, whole) = (family(run[0].0), span.to(run[run.len() - 1].1.1));
            let has_double = value.is_double() || run.iter().any(|(_, operand)| operand.0.is_double());
            if self.is_long(run.len()) && is_associative(operator) && !has_double {
                // The numbers are regrouped first, and the clocks are added afterwards.
                let numbers = run.extract_if(.., |(_, operand)| !operand.0.is_clock_term()).collect_vec();
                let mut first = (value, so_far);
                if first.0.is_clock_term() {
                    let zero = (Value::Data(self.nodes.constant(0)), so_far);
                    run.insert(0, (operator, std::mem::replace(&mut first, zero)));
                }
                (value, so_far) = (Value::Data(self.regrouped(operator, first, numbers)?), whole);
            }
            for (operator, operand) in run {
                let whole = span.to(operand.1);
                value = self.combine(operator, (value, so_far), operand, whole)?;
                so_far = whole;
            }
        }
        Ok(value)
    }

    /// Regroups an associative chain to reduce its depth. The operands are still evaluated in order, and
    /// the result is the same modulo 2 to the 32.
    fn regrouped(
        &mut self,
        operator: Operator,
        first: Operand<'a>,
        run: Vec<(Operator, Operand<'a>)>,
    ) -> Outcome<Expr> {
        let mut terms = vec![self.as_data(first.0, first.1)?];
        for (sign, (operand, span)) in run {
            let term = self.as_data(operand, span)?;
            terms.push(if sign == Operator::Subtract { self.nodes.negated(term) } else { term });
        }
        if operator == Operator::Add {
            return Ok(self.nodes.sum(terms));
        }
        while terms.len() > 1 {
            let pairs = terms.chunks(2);
            terms = pairs
                .map(|pair| pair.get(1).map_or(pair[0], |&right| self.nodes.binary(operator, pair[0], right)))
                .collect();
        }
        Ok(terms[0])
    }

    /// A chain of `?:`. If its arms are integer variables, the result is a reference only if `as_place`
    /// is set.
    pub(super) fn conditional(
        &mut self,
        cases: &'a [[Expression; 2]],
        last: &'a Expression,
        as_place: bool,
    ) -> Outcome<Value<'a>> {
        let (mut value, span) = (self.chosen_arm(cases, last, as_place)?, cases[0][0].span.to(last.span));
        // An arm that is never taken still makes the result a double.
        let mut arms = cases.iter().map(|[_, then]| then).chain([last]);
        let is_number = matches!(value, Value::Data(_) | Value::Reference(_));
        if is_number && !as_place && self.has_all_doubles() && arms.any(|arm| self.is_double(arm)) {
            value = Value::Double(self.as_double(value, span)?);
        }
        if value.is_double() && !as_place {
            self.note_computing(span)?;
        }
        Ok(value)
    }

    fn chosen_arm(
        &mut self,
        cases: &'a [[Expression; 2]],
        last: &'a Expression,
        as_place: bool,
    ) -> Outcome<Value<'a>> {
        let arm = if as_place { Self::place } else { Self::value };
        let (mut open, mut taken) = (Vec::new(), None);
        let cases = gather(cases.iter().map(|[condition, then]| {
            if taken.is_some() {
                return self.unreachable(|this| both(this.formula(condition), arm(this, then)));
            }
            let test = self.formula(condition)?;
            match self.nodes.as_truth(test) {
                Some(false) => return self.unreachable(|this| arm(this, then)),
                Some(true) => taken = Some(then),
                None => {
                    open.push(Case { test, test_span: condition.span, then: (arm(self, then)?, then.span) })
                }
            }
            Ok(())
        }));
        let skipped = if taken.is_some() { self.unreachable(|this| arm(this, last)) } else { Ok(()) };
        let otherwise = taken.unwrap_or(last);
        let (_, value) = both(both(cases, skipped), arm(self, otherwise))?;

        let is_number = |value: &Value| match value {
            Value::Data(node) => !self.nodes.facts(*node).has(CLOCKED),
            Value::Reference(reference) => !as_place && reference.of.is_integer(),
            _ => false,
        };
        let is_plain = |case: &Case| is_number(&Value::Data(case.test)) && is_number(&case.then.0);
        if self.is_long(open.len()) && is_number(&value) && open.iter().all(is_plain) {
            let cases = gather(
                open.into_iter().map(|Case { test, then, .. }| Ok((test, self.as_data(then.0, then.1)?))),
            );
            let (cases, value) = both(cases, self.as_data(value, otherwise.span))?;
            return self.first_of(&cases, value, last.span).map(Value::Data);
        }
        let chosen = open.into_iter().try_rfold((value, otherwise.span), |rest, case| {
            let span = case.test_span.to(last.span);
            Outcome::Ok((self.alternative(case, rest, span, as_place)?, span))
        });
        Ok(chosen?.0)
    }

    fn alternative(
        &mut self,
        case: Case<'a>,
        rest: Operand<'a>,
        span: Span,
        as_place: bool,
    ) -> Outcome<Value<'a>> {
        let (Case { test, test_span, then: (first, first_span) }, (second, second_span)) = (case, rest);
        let data_test = self.as_data(Value::Data(test), test_span);
        Ok(match (first, second) {
            (first, second) if !as_place && (first.is_double() || second.is_double()) => {
                let arms = both(self.as_double(first, first_span), self.as_double(second, second_span))?;
                Value::Double(self.double_choice(data_test?, arms.into(), span)?)
            }
            (Value::Reference(first), Value::Reference(second)) if as_place || !first.of.is_integer() => {
                Value::Reference(self.either(
                    data_test?,
                    [(first, first_span), (second, second_span)],
                    span,
                )?)
            }
            (Value::Void(first), Value::Void(second) | Value::Data(second))
            | (Value::Data(first), Value::Void(second)) => {
                let [first, second] = [first, second].map(|arm| self.as_data(Value::Data(arm), span));
                Value::Void(self.nodes.conditional(data_test?, first?, second?))
            }
            (first, second) => {
                let (first, second) =
                    both(self.as_formula(first, first_span), self.as_formula(second, second_span))?;
                if !self.are_boolean([first, second]) {
                    data_test?;
                    self.require_data([(first, first_span), (second, second_span)])?;
                }
                Value::Data(self.branch(test, first, second))
            }
        })
    }

    /// Runs the arm of the first condition that holds, or else the last. `site` tells this chain from others.
    pub(super) fn first_of(&mut self, cases: &[(Expr, Expr)], last: Expr, site: Span) -> Outcome<Expr> {
        if !self.is_long(cases.len()) {
            return Ok(cases
                .iter()
                .rfold(last, |rest, &(test, then)| self.nodes.conditional(test, then, rest)));
        }
        let chosen = self.scratch(site, Role::Case, "(case)", (0, cases.len() as i32))?;
        let yes = self.nodes.constant(1);
        let mut attempts = Vec::new();
        for (number, test) in (0..).zip(cases.iter().map(|case| case.0).chain([yes])) {
            let number = self.nodes.constant(number);
            let note = self.nodes.assign(chosen, number);
            attempts.push(self.nodes.after(&[note], test));
        }
        let search = self.nodes.junction(Junction::Or, attempts);
        let arms: Vec<Expr> = cases.iter().map(|case| case.1).chain([last]).collect();
        let arm = self.arm_at(chosen, 0, &arms);
        Ok(self.nodes.after(&[search], arm))
    }

    /// Finds the chosen arm by bisection. The arms are numbered from `first`.
    fn arm_at(&mut self, chosen: Expr, first: usize, arms: &[Expr]) -> Expr {
        if let [only] = arms {
            return *only;
        }
        let (low, high) = arms.split_at(arms.len() / 2);
        let is_low = self.nodes.with_constant(Operator::Less, chosen, (first + low.len()) as i32);
        let (low, high) = (self.arm_at(chosen, first, low), self.arm_at(chosen, first + low.len(), high));
        self.nodes.conditional(is_low, low, high)
    }
}
