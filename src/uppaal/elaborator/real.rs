//! Doubles that are known at compile time, as in `fint(pow(2, N))`.

use ttsb_check::format::Operator;

use super::state::Elaborator;
use super::symbol::Symbol;
use crate::network::apply;
use crate::uppaal::syntax::ast::{Expression, Feature, Kind};

#[derive(Clone, Copy)]
enum Number {
    Integer(i32),
    Real(f64),
}

impl Number {
    fn real(self) -> f64 {
        match self {
            Number::Integer(value) => value.into(),
            Number::Real(value) => value,
        }
    }

    fn combined(self, operator: Operator, other: Number) -> Option<Number> {
        if let (Number::Integer(a), Number::Integer(b)) = (self, other) {
            return apply(operator, a, b, false).ok().map(Number::Integer);
        }
        let (a, b) = (self.real(), other.real());
        Some(Number::Real(match operator {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
            Operator::Power => a.powf(b),
            Operator::Min => a.min(b),
            Operator::Max => a.max(b),
            _ => return None,
        }))
    }
}

fn applied(function: &str, arguments: &[f64]) -> Option<f64> {
    Some(match (function, arguments) {
        ("ceil", [a]) => a.ceil(),
        ("floor", [a]) => a.floor(),
        ("round", [a]) => a.round(),
        ("trunc", [a]) => a.trunc(),
        ("fabs", [a]) => a.abs(),
        ("sqrt", [a]) => a.sqrt(),
        ("log2", [a]) => a.log2(),
        ("pow", [a, b]) => a.powf(*b),
        ("fmin", [a, b]) => a.min(*b),
        ("fmax", [a, b]) => a.max(*b),
        ("fmod", [a, b]) => a % b,
        _ => return None,
    })
}

impl<'a> Elaborator<'a> {
    /// The name of one of UPPAAL's own functions on doubles.
    pub(super) fn mathematical(&self, callee: &'a Expression) -> Option<&'a str> {
        let Kind::Name(name) = &callee.kind else { return None };
        matches!(self.scopes.find(name), Some(Symbol::Unsupported(Feature::Double))).then_some(name)
    }

    /// `fint`, if its argument is known and its result fits.
    pub(super) fn truncated(&mut self, argument: &'a Expression) -> Option<i32> {
        let whole = self.real(argument)?.trunc();
        (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&whole).then_some(whole as i32)
    }

    pub(super) fn real(&mut self, expression: &'a Expression) -> Option<f64> {
        self.number(expression).map(Number::real)
    }

    fn number(&mut self, expression: &'a Expression) -> Option<Number> {
        self.spend(1, expression.span).ok()?;
        match &expression.kind {
            Kind::Real(value) => Some(Number::Real(*value)),
            Kind::Negate(operand) => Number::Integer(0).combined(Operator::Subtract, self.number(operand)?),
            Kind::Chain(first, links) => {
                let first = self.number(first)?;
                links
                    .iter()
                    .try_fold(first, |left, (operator, right)| left.combined(*operator, self.number(right)?))
            }
            Kind::Name(name) if let Some(Symbol::Reference(constant)) = self.scopes.find(name) => {
                let integer = constant.fixed_cells().filter(|_| constant.of.is_integer());
                let integer = integer.and_then(|cells| self.nodes.as_constant(cells[0])).map(Number::Integer);
                integer.or(self.storage.reals.get(&constant.object.number).copied().map(Number::Real))
            }
            Kind::Call(callee, arguments)
                if let Some(function) = self.mathematical(callee).filter(|&name| name != "fint") =>
            {
                let arguments: Option<Vec<f64>> =
                    arguments.iter().map(|argument| self.real(argument)).collect();
                applied(function, &arguments?).map(Number::Real)
            }
            _ => {
                let node = self.data(expression).ok()?;
                self.nodes.as_constant(node).map(Number::Integer)
            }
        }
    }
}
