//! Clock constraints, clock assignments, and the convex form of guards and invariants.

use ttsb_check::format::{Aggregate, Expr, FamilyNode, Item, Node, Operator};

use super::facts::{BOUND_OVERFLOW, CLOCKED};
use super::state::Elaborator;
use super::types::Type;
use super::value::{ClockTerm, Value};
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, both, error, unsupported};
use crate::uppaal::syntax::ast::{Expression, Junction};

const NOT_A_DIFFERENCE: &str =
    "this arithmetic on clocks is not supported; a constraint is `x ~ e`, `x - y ~ e` or `x ~ y`";

impl<'a> Elaborator<'a> {
    fn clock_term(&mut self, value: Value, span: Span) -> Outcome<ClockTerm> {
        match value {
            Value::Clocks(term) => Ok(term),
            Value::Reference(clock) if clock.of == Type::Clock => {
                if !clock.prelude.is_empty() {
                    return Err(unsupported(
                        span,
                        "comparing the result of a clock assignment is not supported",
                    ));
                }
                Ok(ClockTerm { plus: Some(self.cell(&clock, 0, span)?), ..ClockTerm::default() })
            }
            data => Ok(ClockTerm { offset: Some(self.as_data(data, span)?), ..ClockTerm::default() }),
        }
    }

    /// What `sup`, `inf` or `bounds` measures.
    pub(super) fn clock_and_offset(&mut self, expression: &'a Expression) -> Outcome<Item> {
        let value = self.value(expression)?;
        let ClockTerm { plus, minus: None, offset } = self.clock_term(value, expression.span)? else {
            let message =
                "subtracting a clock is not supported here; an item is `e`, `x`, `x + e` or `x - e`";
            return Err(unsupported(expression.span, message));
        };
        Ok(Item {
            clock: plus.unwrap_or_else(|| self.nodes.add(Node::Clock(0))),
            offset: offset.unwrap_or_else(|| self.nodes.constant(0)),
        })
    }

    /// `Add` or `Subtract`, where a missing operand is 0.
    fn offset(&mut self, operator: Operator, left: Option<Expr>, right: Option<Expr>) -> Option<Expr> {
        match (left, right) {
            (Some(left), Some(right)) => Some(self.exactly(operator, left, right)),
            (None, Some(right)) if operator == Operator::Subtract => Some(self.opposite(right)),
            _ => left.or(right),
        }
    }

    fn opposite(&mut self, offset: Expr) -> Expr {
        let zero = self.nodes.constant(0);
        self.exactly(Operator::Subtract, zero, offset)
    }

    /// `Add` or `Subtract` that never wraps: moving a term across a comparison needs the true result.
    fn exactly(&mut self, operator: Operator, left: Expr, right: Expr) -> Expr {
        let result = self.nodes.binary(operator, left, right);
        let is_small = |operand| self.nodes.facts(operand).fits((-(i32::MAX / 2), i32::MAX / 2));
        if !self.reading.wraps || (is_small(left) && is_small(right)) {
            return result;
        }
        let direction = if operator == Operator::Add { Operator::Greater } else { Operator::Less };
        let has_moved = self.nodes.binary(direction, result, left);
        let should_move = self.nodes.with_constant(Operator::Greater, right, 0);
        let is_exact = self.nodes.binary(Operator::Equal, has_moved, should_move);
        let fault = self.nodes.add(Node::Fault(BOUND_OVERFLOW.to_owned()));
        self.nodes.conditional(is_exact, result, fault)
    }

    pub(super) fn clock_operation(
        &mut self,
        operator: Operator,
        left: (Value, Span),
        right: (Value, Span),
        span: Span,
    ) -> Outcome<Value<'a>> {
        use Operator::*;
        let (left, right) = both(self.clock_term(left.0, left.1), self.clock_term(right.0, right.1))?;
        let node = match operator {
            Add | Subtract => {
                let (plus, minus) = clocks_of(operator, left, right, span)?;
                return Ok(Value::Clocks(ClockTerm {
                    plus,
                    minus,
                    offset: self.offset(operator, left.offset, right.offset),
                }));
            }
            Less | LessEqual => self.below(left, right, operator == Less, span)?,
            Greater | GreaterEqual => self.below(right, left, operator == Greater, span)?,
            Equal | NotEqual => {
                let differ = operator == NotEqual;
                if self.site.in_invariant {
                    self.tolerate(span, "`==` on clocks in an invariant");
                }
                let sides = [self.below(left, right, differ, span)?, self.below(right, left, differ, span)?];
                self.nodes.junction(if differ { Junction::Or } else { Junction::And }, sides)
            }
            _ => return Err(unsupported(span, NOT_A_DIFFERENCE)),
        };
        Ok(Value::Data(node))
    }

    /// `small < large`, or `<=`.
    fn below(&mut self, small: ClockTerm, large: ClockTerm, strict: bool, span: Span) -> Outcome<Expr> {
        let (plus, minus) = clocks_of(Operator::Subtract, small, large, span)?;
        let (zero, zero_clock) = (self.nodes.constant(0), self.nodes.add(Node::Clock(0)));
        let limit = self.offset(Operator::Subtract, large.offset, small.offset).unwrap_or(zero);
        let (left, right) = (plus.unwrap_or(zero_clock), minus.unwrap_or(zero_clock));
        if left == right && matches!(self.nodes.get(left), Node::Clock(_)) {
            return Ok(self.nodes.binary(
                if strict { Operator::Less } else { Operator::LessEqual },
                zero,
                limit,
            ));
        }
        self.check_clock_constant(limit, span)?;
        Ok(self.nodes.add(Node::Bound { left, right, strict, limit }))
    }

    fn check_clock_constant(&self, node: Expr, span: Span) -> Outcome<()> {
        limits::CLOCK_CONSTANT.check(self.nodes.as_constant(node).map_or(0, i32::unsigned_abs) as usize, span)
    }

    /// What a clock is set to.
    pub(super) fn clock_value(&mut self, source: &'a Expression) -> Outcome<Expr> {
        let value = self.value(source)?;
        if value.is_clock_term() {
            return Err(unsupported(source.span, "setting a clock from another clock is not supported"));
        }
        let node = self.as_data(value, source.span)?;
        self.check_clock_constant(node, source.span).map(|()| node)
    }

    /// Rewrites a formula, or its negation, so that in each discrete state it is one conjunction of constraints.
    pub(super) fn convex(&mut self, node: Expr, negated: bool, span: Span) -> Outcome<Expr> {
        self.spend(1, span)?;
        let (junction, operands) = match self.nodes.get(node).clone() {
            _ if !self.nodes.facts(node).has(CLOCKED) => {
                return Ok(if negated { self.nodes.not(node) } else { node });
            }
            Node::Not(inner) => {
                self.tolerate(
                    span,
                    "a negated clock constraint outside queries; the left side of `imply` is one",
                );
                return self.convex(inner, !negated, span);
            }
            Node::Bound { left, right, strict, limit } if negated => {
                let limit = match *self.nodes.get(limit) {
                    Node::Binary(Operator::Subtract, zero, inner)
                        if self.nodes.as_constant(zero) == Some(0) =>
                    {
                        inner
                    }
                    _ => self.opposite(limit),
                };
                return Ok(self.nodes.add(Node::Bound { left: right, right: left, strict: !strict, limit }));
            }
            Node::Stopped(_) if negated => return Err(error(span, "a clock's rate cannot be negated")),
            Node::If(_, runs, stopped)
                if !negated
                    && !self.nodes.facts(runs).has(CLOCKED)
                    && matches!(self.nodes.get(stopped), Node::Stopped(_)) =>
            {
                return Ok(node);
            }
            Node::If(condition, then, otherwise) => {
                self.tolerate(span, "a clock constraint as an arm of `?:`");
                let (then, otherwise) =
                    (self.convex(then, negated, span)?, self.convex(otherwise, negated, span)?);
                return Ok(self.nodes.conditional(condition, then, otherwise));
            }
            Node::Family(FamilyNode::Quantified { aggregate, binder, body }) => {
                if (aggregate == Aggregate::Exists) != negated {
                    return Err(self.not_generic(span, "outside queries, a clock constraint cannot be asked of just some member; use `select`"));
                }
                let (aggregate, body) = (Aggregate::Forall, self.convex(body, negated, span)?);
                return Ok(self.nodes.add(Node::Family(FamilyNode::Quantified { aggregate, binder, body })));
            }
            Node::And(operands) => (Junction::And, operands),
            Node::Or(operands) => (Junction::Or, operands),
            _ => return Ok(node),
        };
        let operands = operands
            .into_iter()
            .map(|operand| self.convex(operand, negated, span))
            .collect::<Outcome<Vec<_>>>()?;
        if (if negated { junction.dual() } else { junction }) == Junction::And {
            return Ok(self.nodes.junction(Junction::And, operands));
        }
        let (clocked, data): (Vec<Expr>, Vec<Expr>) =
            operands.iter().partition(|&&operand| self.nodes.facts(operand).has(CLOCKED));
        let (excused, truth) = (self.nodes.junction(Junction::Or, data), self.nodes.constant(1));
        match clocked[..] {
            [] => Ok(excused),
            [constraint] => Ok(self.nodes.conditional(excused, truth, constraint)),
            _ => Err(error(
                span,
                "outside queries, clock constraints cannot be alternatives, as with `||`, `!=` or a negated `&&`; split this into several edges",
            )),
        }
    }
}

/// The clocks that are added and subtracted in the sum or the difference of two terms.
fn clocks_of(
    operator: Operator,
    left: ClockTerm,
    right: ClockTerm,
    span: Span,
) -> Outcome<(Option<Expr>, Option<Expr>)> {
    let (plus, minus) =
        if operator == Operator::Add { (right.plus, right.minus) } else { (right.minus, right.plus) };
    if left.plus.and(plus).is_some() || left.minus.and(minus).is_some() {
        return Err(unsupported(span, NOT_A_DIFFERENCE));
    }
    Ok((left.plus.or(plus), left.minus.or(minus)))
}
